import numpy as np
import pytest
from scipy.integrate import solve_ivp

import driftwell
from api_tests.support.circuits import RUNAWAY, circuit_of, hill, random_circuit, tristable
from driftwell.equilibria.enclosure import Enclosure


def search(**request):
    result = driftwell.run("fixed-points", request)
    states = np.array([list(point["state"].values()) for point in result["points"]])
    return states, [point["stable"] for point in result["points"]], result


def assert_found(states, expected, tolerance):
    np.testing.assert_allclose(states[:, : len(expected[0])], expected, atol=tolerance, rtol=0)


def test_self_activation_frozen():
    states, stable, result = search(circuit="self-activation", methylation={"m": 0.4})
    assert_found(states, [[0], [0.366666], [0.965288]], 1e-6)
    assert (states[0, 0], stable, result["complete"]) == (0, [True, False, True], True)


@pytest.mark.parametrize(("m", "count"), [(0.552, 3), (0.55216575, 3), (0.55216577, 1), (5 / 6, 1)])
def test_roots_near_the_fold(m, count):
    states, _, result = search(circuit="self-activation", methylation={"m": m})
    assert (len(states), result["complete"]) == (count, True)
    assert states[1:, 0] == pytest.approx(0.75, abs=0.02)


def test_self_activation_in_full_has_a_saddle_beside_the_fold():
    states, stable, _ = search(circuit="self-activation")
    assert_found(states, [[0, 5 / 6], [0.753422, 0.552150], [0.998652, 0.006695]], 1e-6)
    assert stable == [True, False, True]


@pytest.mark.parametrize(
    ("m", "attractors", "saddles"),
    [
        ((0.8, 0.8), [(0.625, 0.625)], []),
        ((0.5, 0.8), [(1.15902, 0.22444)], []),
        ((0.5, 0.5), [(0.22854, 1.15886), (1.15886, 0.22854)], [(0.80401, 0.80401)]),
        (
            (0.16, 0.16),
            [(0.20458, 1.22838), (0.92580, 0.92580), (1.22838, 0.20458)],
            [(0.53527, 1.17850), (1.17850, 0.53527)],
        ),
    ],
)
def test_the_frozen_toggle(m, attractors, saddles):
    states, stable, result = search(methylation={"m_x": m[0], "m_y": m[1]})
    assert (len(states), result["complete"]) == (len(attractors) + len(saddles), True)
    assert_found(states[stable], attractors, 6e-6)
    if saddles:
        assert_found(states[np.logical_not(stable)], saddles, 6e-6)


def test_eigenvalues_at_rest():
    (point,) = search(methylation={})[2]["points"]
    np.testing.assert_allclose(point["eigenvalues"], [[-0.130, 0], [-1.6, 0]], atol=5e-4)


def test_the_full_toggle():
    states, stable, _ = search()
    saddle, fate = (
        [0.633657, 0.633657, 0.772170, 0.772170],
        [1.233874, 0.189176, 0.089329, 0.799795],
    )
    assert_found(states, [np.take(fate, [1, 0, 3, 2]), saddle, fate], 1e-6)
    assert stable == [True, False, True]


def test_states_come_in_mirror_pairs():
    for m in np.linspace(0, 1, 41):
        states = search(methylation={"m_x": m, "m_y": m})[0][:, :2]
        np.testing.assert_allclose(states[::-1, ::-1], states, atol=1e-9)


def test_a_known_tristable_circuit():
    states, stable, _ = search(circuit=tristable(1))
    assert_found(states[stable], [(0.003922, 1.996078), (1, 1), (1.996078, 0.003922)], 1e-6)


def test_levels_from_a_hundredth_to_a_thousand():
    terms = [hill("activate", "x", 0.01, 2, 0.03), hill("activate", "x", 400, 4, 1000)]
    states, stable, result = search(circuit={"genes": {"x": {"degradation": 1, "terms": terms}}})
    x = np.polynomial.Polynomial([0, 1])
    low, high = x**2 + 1e-4, x**4 + 400.0**4
    exact = (0.03 * x * high + 1000 * x**3 * low - low * high).roots()
    exact = np.sort([0, *(z.real for z in exact if abs(z.imag) < 1e-9 and z.real > 0)])
    np.testing.assert_allclose(states[:, 0], exact, rtol=1e-7)
    assert (stable, result["complete"]) == ([True, False, True, False, True], True)


@pytest.mark.parametrize(("n", "certain"), [(1, True), (2.5, True), (0.5, False)])
def test_a_root_on_the_boundary_with_any_power(n, certain):
    gene = {"degradation": 1, "terms": [hill("activate", "x", 1, n, 2)]}
    states, stable, result = search(circuit={"genes": {"x": gene}})
    assert (states[0, 0], stable[0], result["complete"]) == (0, n > 1, certain)
    assert np.abs(states[:, 0] - 1).min() < 1e-12


def test_linear_loops_are_bounded_or_said_not_to_be():
    loop = {
        name: {
            "degradation": 1,
            "basal": 1,
            "terms": [{"effect": "linear", "by": by, "weight": 0.99}],
        }
        for name, by in ("ab", "ba")
    }
    states, _, result = search(circuit={"genes": loop})
    assert_found(states, [[100, 100]], 1e-9)
    assert result["complete"]
    assert [warning["code"] for warning in search(circuit=RUNAWAY)[2]["warnings"]] == ["incomplete"]


def test_a_degenerate_root_is_reported_once_and_in_doubt():
    gene = {"degradation": 1, "terms": [hill("activate", "x", 1, 2, 2)]}
    states, _, result = search(circuit={"genes": {"x": gene}})
    assert_found(states, [[0], [1]], 1e-6)
    assert not result["complete"]


@pytest.mark.parametrize("seed", range(15))
def test_the_jacobian_stays_within_its_enclosure(seed):
    circuit, rng = circuit_of(random_circuit(seed)), np.random.default_rng(seed)
    shape, free = (len(circuit.rows), 300), np.arange(len(circuit.variables))
    low, high = np.sort([circuit.clip(rng.uniform(-0.2, 1.5, shape)) for _ in range(2)], axis=0)
    middle, radius = Enclosure(circuit, low, high).jacobian(free)
    inside = circuit.jacobian(rng.uniform(low, high))[free[:, None], free]
    assert (np.abs(inside - middle) <= radius + 1e-12 * (1 + radius)).all()


@pytest.mark.parametrize(
    ("seed", "genes"), [(seed, None) for seed in range(30)] + [(0, 8), (1, 20)]
)
def test_every_end_of_a_long_integration_is_found(seed, genes):
    document, rng = random_circuit(seed, genes), np.random.default_rng(seed)
    circuit = circuit_of(document)
    states, _, result = search(circuit=document, inputs={"s0": 0.7})
    starts = circuit.clip(rng.uniform(0, 1.6, (len(circuit.rows), 12)) ** 2)
    starts[-1] = 0.7

    def drift(_, flat):
        return circuit.drift(flat.reshape(starts.shape)).ravel()

    ends = (
        solve_ivp(drift, (0, 500), starts.ravel(), rtol=1e-7, atol=1e-9)
        .y[:, -1]
        .reshape(starts.shape)
    )
    rested = ends[:-1, np.abs(circuit.drift(ends)).max(axis=0) < 1e-6].T
    assert len(rested) or not any(point["stable"] for point in result["points"])
    for end in rested:
        assert np.abs(states - end).max(axis=1).min() < 1e-3
    everything = np.vstack([states.T, np.full(len(states), 0.7)])
    assert np.abs(circuit.drift(everything)).max() < 1e-10
    assert result["complete"] or genes


def test_the_phase_portrait_follows_the_equations():
    result = driftwell.run("phase-portrait", {})
    circuit, axes = circuit_of("self-activation"), result["axes"]
    at = np.array([axes["x"][7], axes["m"][3]])
    assert [result["field"][name][7][3] for name in "xm"] == pytest.approx(circuit.drift(at))
    for row, name in enumerate("xm"):
        for curve in result["nullclines"][name]:
            assert np.abs(circuit.drift(np.array([curve["x"], curve["m"]]))[row]).max() < 1e-4
    boundary, fold = sorted(result["nullclines"]["x"], key=lambda curve: max(curve["x"]))
    assert (max(boundary["x"]), max(fold["m"])) == pytest.approx((0, 0.55217), abs=1e-4)
    assert len(result["points"]) == 3


@pytest.mark.parametrize(
    ("analysis", "circuit", "needed"),
    [
        ("phase-portrait", "fate-toggle", "two free variables"),
        ("dose-response", "fate-toggle", "an input"),
        ("memory-map", "self-activation", "an input"),
        ("flip-ratio", "self-activation", "two genes"),
        ("reduction", "memory-loop", "a gene"),
        ("landscape", "memory-loop", "one or two genes"),
        ("attractor-map", "self-activation", "two promoters"),
    ],
)
def test_a_circuit_that_does_not_fit_is_told_what_is_needed(analysis, circuit, needed):
    with pytest.raises(driftwell.InvalidRequest, match=needed):
        driftwell.run(analysis, {"circuit": circuit})


def test_a_fractional_power_never_meets_a_negative_level():
    states, stable, _ = search(circuit="self-activation", parameters={"n": 2.5, "gamma": 4.6})
    assert_found(states[:1], [[0, 5 / 6]], 1e-12)
    assert (stable[0], states.min()) == (True, 0)
