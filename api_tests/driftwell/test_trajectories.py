import math
import tracemalloc

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import driftwell
from api_tests.support.circuits import ORNSTEIN_UHLENBECK, RUNAWAY, hill, random_circuit
from driftwell.simulation import ensemble

# Its level is the integral of the input.
INTEGRATOR = {
    "inputs": ["s"],
    "genes": {"x": {"degradation": 1e-30, "terms": [{"effect": "linear", "by": "s"}]}},
}


def run(**request):
    return driftwell.run("trajectories", {"seed": 0, **request})


def codes(result):
    return [warning["code"] for warning in result["warnings"]]


@pytest.mark.parametrize(
    ("method", "variance"),
    # Heun's step is x ← (1 − dt + dt²/2)·x + (1 − dt/2)·σ√dt·z.
    [("euler", 0.125 / (1 - 0.2 / 2)), ("heun", 0.25 * 0.2 * 0.9**2 / (1 - 0.82**2))],
)
def test_ornstein_uhlenbeck_moments(method, variance):
    cells = 200_000
    result = run(circuit=ORNSTEIN_UHLENBECK, cells=cells, t_end=20, dt=0.2, method=method, points=2)
    assert abs(result["mean"]["x"][-1] - 10) < 4 * math.sqrt(variance / cells)
    assert abs(result["variance"]["x"][-1] - variance) < 4 * variance * math.sqrt(2 / cells)


def self_activation(_, state):
    x, m = state
    h = x**4 / (x**4 + math.exp(2 * (m - 5 / 6)) ** 4)
    return [h - x, -0.02 * m + 0.1 * (1 - m) * (1 - h)]


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("heun", 2)])
def test_order_of_convergence(method, order):
    exact = solve_ivp(self_activation, (0, 4), [1, 0.7], "DOP853", rtol=1e-13, atol=1e-13).y[0, -1]
    request = {"circuit": "self-activation", "initial": {"m": 0.7}, "t_end": 4, "noise": False}
    errors = [run(**request, method=method, dt=dt)["mean"]["x"][-1] - exact for dt in (0.02, 0.01)]
    assert math.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.05)


@pytest.mark.parametrize(("m", "end"), [(0.5, (0.991272, 0.233080)), (0.6, (0, 0.832214))])
def test_adaptive_gives_the_exact_ends(m, end):
    request = {"circuit": "self-activation", "initial": {"m": m}, "t_end": 50, "noise": False}
    mean = run(**request, method="adaptive")["mean"]
    assert (mean["x"][-1], mean["m"][-1]) == pytest.approx(end, abs=1e-6)


def test_cells_differ_across_parts_and_do_not_depend_on_their_number(monkeypatch):
    request = {"t_end": 5, "initial": {"m_x": {"sd": 0.05}}}
    whole = run(**request, cells=300, keep=300)
    monkeypatch.setattr(ensemble, "WORK_PER_PART", 1e4)
    split = run(**request, cells=300, keep=300, final=True)
    paths = np.array(split["paths"]["x"])
    assert len(set(paths[:, -1])) == 300
    assert split["paths"] == whole["paths"]
    assert run(**request, cells=3)["paths"]["x"] == split["paths"]["x"][:3]
    assert split["final"]["x"] == paths[:, -1].tolist()
    np.testing.assert_allclose(split["mean"]["x"], paths.mean(axis=0), rtol=1e-13)
    np.testing.assert_allclose(split["variance"]["x"], paths.var(axis=0), rtol=1e-10, atol=1e-25)


@pytest.mark.parametrize("seed", range(6))
def test_points_keep_and_key_order_never_change_a_path(seed):
    circuit = random_circuit(seed, noise=0.1)
    pulses = {"s0": [{"start": 0.123, "end": 0.777, "level": 2}]}
    request = {"t_end": 1.005, "inputs": pulses, "method": ["euler", "heun"][seed % 2]}
    first = run(**request, circuit=circuit, cells=40, points=7, final=True)
    circuit["genes"] = dict(reversed(circuit["genes"].items()))
    second = run(**request, circuit=circuit, cells=2, points=500, keep=1, final=True)
    assert {name: ends[:2] for name, ends in first["final"].items()} == second["final"]


def test_seeds_that_differ_only_in_high_bits_differ():
    assert run(seed=1, t_end=1)["paths"] != run(seed=1 + 2**40, t_end=1)["paths"]


@pytest.mark.parametrize("method", ["euler", "heun", "adaptive"])
def test_a_fractional_power_never_meets_a_negative_level(method):
    request = {"parameters": {"n": 2.5, "gamma": 4.6}, "initial": {"x": 0.2}, "t_end": 20}
    result = run(**request, circuit="self-activation", method=method, noise=method != "adaptive")
    assert 0 <= np.min(result["paths"]["x"]) < 1e-6


@pytest.mark.parametrize("method", ["euler", "heun"])
def test_noise_stays_in_range(method):
    request = {"parameters": {"sigma": 0.5, "sigma_m": 0.5}, "initial": {"x": 0, "m": 1}}
    paths = run(**request, circuit="self-activation", t_end=10, points=1001, method=method)["paths"]
    assert (np.min(paths["x"]), np.min(paths["m"]), np.max(paths["m"])) == (0, 0, 1)


def test_freezing_holds_methylation_noise_included():
    result = run(frozen=True, t_end=5, initial={"m_x": {"mean": 0.3, "sd": 0.1}})
    assert np.ptp(result["paths"]["m_x"], axis=1).max() == 0
    assert result["variance"]["m_x"][-1] == pytest.approx(0.01, rel=4 * math.sqrt(2 / 100))
    assert result["variance"]["x"][-1] > 0


@pytest.mark.parametrize(
    ("t_end", "dt", "times"),
    [(0.3, 0.1, [0, 0.1, 0.2, 0.3]), (1, 0.3, [0, 0.3, 0.6, 0.3 * 3, 1]), (0, 0.1, [0])],
)
def test_step_counts(t_end, dt, times):
    result = run(circuit={"genes": {"x": {"degradation": 1}}}, t_end=t_end, dt=dt)
    assert result["t"] == times
    assert result["mean"]["x"][-1] == pytest.approx(np.prod(1 - np.diff(times)), rel=1e-14)


@pytest.mark.parametrize("method", ["euler", "heun", "adaptive"])
@pytest.mark.parametrize(("start", "end"), [(0.02, 0.07), (0, 10), (0.25, 3.333)])
def test_a_pulse_acts_for_exactly_its_length(method, start, end):
    pulse = {"s": [{"start": start, "end": end, "level": 1}]}
    result = run(
        circuit=INTEGRATOR, inputs=pulse, initial={"x": 0}, dt=0.1, t_end=12, method=method
    )
    assert result["mean"]["x"][-1] == pytest.approx(end - start, rel=1e-9)


def test_the_pieces_of_a_split_step_have_noise_of_their_own():
    circuit = {"inputs": ["s"], "genes": {"x": {"degradation": 1e-30, "noise": 1}}}
    pulse = {"s": [{"start": 0.2, "end": 0.7, "level": 1}]}
    result = run(circuit=circuit, inputs=pulse, initial={"x": 100}, dt=1, t_end=1, cells=20_000)
    assert result["variance"]["x"][-1] == pytest.approx(1, abs=4 * math.sqrt(2 / 20_000))


def test_an_unstable_step_is_refused_with_one_that_works():
    with pytest.raises(driftwell.InvalidRequest, match=r"Set `dt` to 0\.0002 or less"):
        run(parameters={"gamma": 500})
    assert codes(run(parameters={"gamma": 500}, dt=0.0002, t_end=0.1)) == []


def test_stiff_regulation_is_warned_of_with_a_step_that_works():
    circuit = {"genes": {"x": {"degradation": 1, "terms": [hill("repress", "x", 1, 8, 300)]}}}
    (warning,) = run(circuit=circuit, dt=0.1, t_end=5)["warnings"]
    dt = float(warning["message"].split()[-3])
    cured = run(circuit=circuit, dt=dt, t_end=5)
    x = cured["mean"]["x"][-1]
    assert (warning["code"], codes(cured)) == ("step_too_long", [])
    assert 300 / (1 + x**8) == pytest.approx(x, rel=1e-6)


@pytest.mark.parametrize("method", ["euler", "adaptive"])
@pytest.mark.parametrize("epsilon1", [-1000, 1000])
def test_extreme_binding_stays_finite(method, epsilon1):
    request = {"parameters": {"epsilon1": epsilon1}, "initial": {"x": 0, "m": 0}, "t_end": 1}
    result = run(**request, circuit="self-activation", noise=False, method=method)
    assert set(result["occupancy"]["m"]) == {0}


@pytest.mark.parametrize(
    ("method", "time"),
    [("euler", 0.01 * math.log(1e100) / math.log(1.02)), ("adaptive", math.log(1e100) / 2)],
)
def test_a_diverging_run_names_the_time_and_the_variable(method, time):
    with pytest.raises(driftwell.RunFailed, match="'wild'") as failure:
        run(circuit=RUNAWAY, t_end=1000, method=method)
    said = float(failure.value.detail.split("t = ")[1].split(". ")[0])
    assert said == pytest.approx(time, abs=0.2)


def test_memory_does_not_grow_with_the_steps():
    def peak(t_end):
        tracemalloc.start()
        run(cells=128, t_end=t_end)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    run(t_end=1)
    assert peak(2000) < 1.3 * peak(20)
