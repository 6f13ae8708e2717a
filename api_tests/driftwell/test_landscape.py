import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import solve_continuous_lyapunov

import driftwell
from api_tests.support.circuits import circuit_of, hill


def run(**request):
    return driftwell.run("landscape", request)


def frozen(*m, **request):
    methylation = dict(zip(["m_x", "m_y"] if len(m) == 2 else ["m"], m, strict=True))
    circuit = "fate-toggle" if len(m) == 2 else "self-activation"
    return run(circuit=circuit, methylation=methylation, **request)["snapshots"][0]


def test_the_potential_of_one_gene():
    snapshot = frozen(0.4)
    features = [(f["position"]["x"], f["U"]) for f in snapshot["wells"] + snapshot["barriers"]]
    np.testing.assert_allclose(
        features, [(0, 0), (0.965288, -0.043902), (0.366666, 0.034605)], atol=1e-6
    )
    k4 = math.exp(8 * (0.4 - 5 / 6))
    exact = [-quad(lambda x: x**4 / (x**4 + k4) - x, 0, end)[0] for end in snapshot["grid"]["x"]]
    np.testing.assert_allclose(snapshot["U"], exact, atol=1e-10)
    assert [len(frozen(m, resolution=5)["wells"]) for m in (0.5521657, 0.5521658, 5 / 6)] == [
        2,
        1,
        1,
    ]


def test_the_toggles_well_drifts():
    result = run(along={"snapshots": [200, 600, 2000]})
    table = [
        (0.637335, 0.160480, -0.000957),
        (0.684004, 0.442386, -0.041507),
        (0.710512, 0.519772, -0.108629),
    ]
    for snapshot, expected in zip(result["snapshots"], table, strict=True):
        (well,) = snapshot["wells"]
        assert (snapshot["u"], well["position"]["v"], well["U"]) == pytest.approx(
            expected, abs=3e-6
        )
    assert result["warnings"] == []


def test_the_full_path():
    snapshots = run(along={"snapshots": [200, 600, 2000], "path": "full"})["snapshots"]
    found = [list(snapshot["methylation"].values()) for snapshot in snapshots]
    expected = [(0.761442, 0.786732), (0.584301, 0.798845), (0.143621, 0.799786)]
    np.testing.assert_allclose(found, expected, atol=2e-6)


def test_the_stochastic_path_is_the_first_cell_of_trajectories():
    along = {"path": "stochastic", "t_end": 10.005, "snapshots": 3, "initial": {}}
    last = run(along=along, seed=3)["snapshots"][-1]
    paths = driftwell.run("trajectories", {"t_end": 10.005, "seed": 3, "cells": 1})["paths"]
    assert (last["t"], last["state"]) == (
        10.005,
        {name: path[0][-1] for name, path in paths.items()},
    )


def test_a_slice_that_misses_an_attractor_says_so():
    result = run(methylation={"m_x": 0.16, "m_y": 0.16})
    (snapshot,) = result["snapshots"]
    assert (len(snapshot["wells"]), snapshot["attractors"]) == (2, 3)
    assert [warning["code"] for warning in result["warnings"]] == ["wells_differ"]
    assert frozen(0.5, 0.5, u=0.4)["grid"]["v"][-1] == 0.4


def test_one_stationary_gene_is_the_scaled_potential():
    snapshot = frozen(0.4, kind="stationary")
    assert [well["U"] for well in snapshot["wells"]] == pytest.approx([200 * 0.043902, 0], abs=2e-4)
    assert snapshot["barriers"][0]["U"] == pytest.approx(200 * (0.034605 + 0.043902), abs=3e-4)


def density(*m):
    snapshot = frozen(*m, kind="stationary")
    p = np.exp(-np.array(snapshot["U"]))
    return *np.meshgrid(*snapshot["grid"].values(), indexing="ij"), p / p.sum(), snapshot


def variance(values, p):
    return np.sum(p * values**2) - np.sum(p * values) ** 2


def test_two_wells_far_apart_share_the_mass_exactly():
    x, y, p, snapshot = density(0.5, 0.5)
    assert p[x > y].sum() == pytest.approx(0.5, abs=1e-12)
    wells = [list(well["position"].values()) for well in snapshot["wells"]]
    np.testing.assert_allclose(wells, [(0.22854, 1.15886), (1.15886, 0.22854)], atol=0.012)
    (barrier,) = snapshot["barriers"]
    assert list(barrier["position"].values()) == pytest.approx([0.804, 0.804], abs=0.024)


def test_stationary_variances():
    x, y, p, _ = density(0.8, 0.8)
    assert variance(x - y, p) == pytest.approx(0.00473, abs=1e-5)
    x, y, p, _ = density(0.5, 0.8)
    jacobian = circuit_of("fate-toggle").jacobian(np.array([1.15902, 0.22444, 0.5, 0.8]))[:2, :2]
    lyapunov = solve_continuous_lyapunov(jacobian, -(0.025**2) * np.eye(2))
    assert variance(x, p) == pytest.approx(2.69e-4, abs=1e-6)
    assert variance(x, p) == pytest.approx(lyapunov[0, 0], rel=0.01)


def test_independent_genes_add_their_landscapes_over_thousands_of_e_folds():
    def gene(name):
        return {"degradation": 1, "noise": 0.012, "terms": [hill("activate", name, 0.45)]}

    surface = run(circuit={"genes": {"x": gene("x"), "y": gene("y")}}, kind="stationary")[
        "snapshots"
    ][0]
    line = [
        -2 / 0.012**2 * quad(lambda x: x**4 / (x**4 + 0.45**4) - x, 0, end)[0]
        for end in surface["grid"]["x"]
    ]
    exact = np.add.outer(line, line) - 2 * min(line)
    assert exact.max() > 1400
    np.testing.assert_allclose(surface["U"], exact, atol=1.5)
    assert len(surface["wells"]) == 4


@pytest.mark.parametrize(
    ("request_", "remedy"),
    [
        ({"kind": "stationary", "parameters": {"sigma": 0}}, "needs noise"),
        ({"kind": "stationary", "parameters": {"sigma": 1e-4}}, "Raise the noise"),
        ({"kind": "stationary", "resolution": 1000}, "to 256"),
        ({"along": {}, "methylation": {}}, "not both"),
        ({"along": {"snapshots": [3000]}}, "up to `along.t_end`"),
    ],
)
def test_refusals(request_, remedy):
    with pytest.raises(driftwell.InvalidRequest, match=remedy):
        run(**request_)


def test_the_surface_makes_room_for_inherited_noise():
    follower = {
        "degradation": 1,
        "noise": 0.2,
        "terms": [{"effect": "linear", "by": "y", "weight": 10}],
    }
    genes = {"x": follower, "y": {"degradation": 1, "basal": 1, "noise": 0.3}}
    (well,) = run(circuit={"genes": genes}, kind="stationary")["snapshots"][0]["wells"]
    assert well["position"] == pytest.approx({"x": 10, "y": 1}, rel=0.03)


def test_the_axis_reaches_a_fixed_point_that_no_bound_predicts():
    terms = [{"effect": "linear", "by": "x", "weight": 2}, hill("repress", "x", 100, 2)]
    gene = {"degradation": 1, "combine": "product", "terms": terms}
    (well,) = run(circuit={"genes": {"x": gene}})["snapshots"][0]["wells"]
    assert well["position"]["x"] == pytest.approx(100)
