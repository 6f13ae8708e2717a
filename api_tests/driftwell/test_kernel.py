import json
import math
import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from scipy import stats

import driftwell
from api_tests.support.circuits import circuit_of, random_circuit
from driftwell.kernel import elementary, noise, steps
from driftwell.kernel.lanes import load, store, zeros
from driftwell.simulation import fixed_step
from driftwell.simulation.dynamics import Dynamics
from driftwell.simulation.timeline import Timeline


def on_lanes(function, values):
    @numba.njit
    def apply(rows):
        for row in range(len(rows)):
            store(rows, row, function(load(rows, row, zeros(4))))

    rows = values.reshape(-1, 4).copy()
    apply(rows)
    return rows.ravel()


def ulps(found, exact):
    return np.max(np.abs(found - exact) / np.spacing(np.abs(exact)))


def test_exp_is_within_three_ulp_of_libm():
    x = np.concatenate([np.linspace(-1021, 1021, 200_000), np.linspace(-1, 1, 100_000)])
    assert ulps(on_lanes(elementary.exp2, x), np.array([math.exp2(v) for v in x])) <= 3


def test_log_is_within_three_ulp_of_libm():
    x = np.concatenate([np.geomspace(3e-308, 1e308, 200_000), np.linspace(0.5, 2, 100_000)])
    assert ulps(on_lanes(elementary.log2, x), np.array([math.log2(v) for v in x])) <= 3


@numba.njit
def philox_words(counter, k0, k1):
    lanes = zeros(4)
    c0, c1 = load(counter, 0, lanes), load(counter, 1, lanes)
    words = noise.philox(c0, c1, load(counter, 2, lanes), load(counter, 3, lanes), k0, k1)
    for row in range(4):
        store(counter, row, words[row] & 0xFFFFFFFF)


@pytest.mark.parametrize(
    ("word", "answer"),
    [
        (0, "6627e8d5 e169c58d bc57ac4c 9b00dbd8"),
        (2**32 - 1, "408f276d 41c83b0e a20bc7c6 6d5451fd"),
    ],
)
def test_philox_gives_its_known_answers(word, answer):
    counter = np.full((4, 4), word, np.uint64)
    philox_words(counter, word, word)
    assert " ".join(f"{value:08x}" for value in counter[:, 0]) == answer


def test_the_extreme_words_give_the_documented_cutoff():
    @numba.njit
    def pairs(words, out):
        radius = noise.radius_of(load(words, 0, zeros(4)))
        first, second = noise.on_circle(radius, load(words, 1, zeros(4)))
        store(out, 0, first)
        store(out, 1, second)

    out = np.empty((2, 4), np.float32)
    pairs(np.array([[0, 0, 2**32 - 1, 2**32 - 1], [0, 2**31, 0, 2**31]], np.uint32), out)
    assert np.hypot(*out) == pytest.approx([6.6604, 6.6604, 0, 0], abs=1e-4)


@pytest.fixture(scope="module")
def normals():
    """[step, variable, cell], recovered from the paths of genes that only diffuse."""
    gene = {"degradation": 1e-30, "noise": 1}
    circuit = circuit_of({"genes": dict.fromkeys("abcdef", gene)})
    timeline = Timeline.build(1000, 1.0, np.arange(1001.0), [])
    dynamics, state = Dynamics(circuit, 1.0, seed=11, noise=True), np.full((6, 1024), 1e4)
    paths = np.concatenate(list(fixed_step.propagate(dynamics, timeline, state, np.arange(1024))))
    return np.diff(paths, axis=0)


def test_normals_have_the_right_distribution_and_tails(normals):
    values = normals.ravel()
    assert stats.kstest(values[::3], "norm").pvalue > 1e-3
    for power, mean, variance in [(1, 0, 1), (2, 1, 2), (3, 0, 15), (4, 3, 96)]:
        assert abs(np.mean(values**power) - mean) < 4 * math.sqrt(variance / values.size)
    for cut in (2, 3, 4, 4.5):
        expected = values.size * stats.norm.sf(cut)
        for count in (np.sum(values > cut), np.sum(values < -cut)):
            assert abs(count - expected) < 4 * math.sqrt(expected)


@pytest.mark.parametrize("transform", [np.asarray, np.square])
def test_normals_are_uncorrelated_between_variables_cells_and_steps(normals, transform):
    z = transform(normals)
    pairs = [(z[:, i], z[:, j]) for i in range(6) for j in range(i)]
    pairs += [(z[..., lag:], z[..., :-lag]) for lag in (1, 4, 32)]
    pairs += [(z[1:], z[:-1]), (z[1:, :, :-1], z[:-1, :, 1:])]
    for a, b in pairs:
        assert abs(np.corrcoef(a.ravel(), b.ravel())[0, 1]) < 4 / math.sqrt(a.size)


@pytest.mark.parametrize("seed", range(40))
def test_the_kernel_equals_the_readable_drift(seed):
    circuit, rng = circuit_of(random_circuit(seed)), np.random.default_rng(seed)
    cells, frozen, dt = [3, 50][seed % 2], seed % 5 == 0, 0.125
    start = circuit.clip(rng.uniform(-0.2, 1.5, (len(circuit.rows), cells)))
    timeline = Timeline.build(dt, dt, np.zeros(1), [[]])
    rate = circuit.drift(start, frozen)
    euler = circuit.clip(start + dt * rate)
    heun = circuit.clip(start + dt / 2 * (rate + circuit.drift(euler, frozen)))
    occupancy = [site.occupancy(start)[0] for site in circuit.sites[: len(circuit.promoters)]]
    for method, expected in [("euler", euler), ("heun", heun)]:
        state, dynamics = start.copy(), Dynamics(circuit, dt, method, frozen=frozen)
        (records,) = fixed_step.propagate(dynamics, timeline, state, np.arange(cells))
        np.testing.assert_allclose(state, expected, rtol=1e-13, atol=1e-15)
        np.testing.assert_allclose(records[0, len(circuit.variables) :], occupancy, rtol=1e-13)


@pytest.mark.parametrize("seed", range(10))
def test_the_jacobian_equals_differences_of_the_drift(seed):
    circuit = circuit_of(random_circuit(seed))
    state = np.random.default_rng(seed).uniform(0.1, 0.9, len(circuit.rows))
    nudges = 1e-6 * np.eye(len(state))
    slopes = (
        circuit.drift(state[:, None] + nudges) - circuit.drift(state[:, None] - nudges)
    ) / 2e-6
    np.testing.assert_allclose(circuit.jacobian(state), slopes, atol=1e-7)


def test_no_request_compiles_anything_after_warming_up():
    fixed_step.warm_up()
    for cells in (1, 40):
        driftwell.run("trajectories", {"cells": cells, "t_end": 1, "initial": {"x": {"sd": 0.1}}})
        driftwell.run("trajectories", {"cells": cells, "circuit": "memory-loop", "frozen": True})
    for entry in (steps.advance_wide, steps.advance_narrow, noise.draw_starts):
        assert len(entry.signatures) == 1


def test_bits_are_the_same_without_avx512_and_a_second_start_compiles_nothing(tmp_path):
    request = {"cells": 40, "t_end": 3, "seed": 1, "method": "heun", "initial": {"g0": {"sd": 0.1}}}
    request["circuit"] = random_circuit(3, genes=4, noise=0.1)
    code = (
        "import json, driftwell; from driftwell.kernel.steps import advance_wide as kernel\n"
        f"result = driftwell.run('trajectories', {request})\n"
        "print(json.dumps([result, len(kernel.stats.cache_misses)]))"
    )
    cpu = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    expected = driftwell.run("trajectories", request)
    for misses in (1, 0):
        output = subprocess.check_output([sys.executable, "-c", code], env=os.environ | cpu)
        assert json.loads(output) == [expected, misses]
