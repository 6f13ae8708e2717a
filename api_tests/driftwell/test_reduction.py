import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

import driftwell
from api_tests.support.circuits import random_circuit, ring

FOLD = 0.55216576


def run(**request):
    return driftwell.run("reduction", {"seed": 1, "compare": 0, "resolution": 11, **request})


def test_self_activation_has_two_stable_branches_and_three_rest_points():
    result = run(circuit="self-activation", resolution=201)
    low, middle, high = result["branches"]
    assert [branch["stable"] for branch in result["branches"]] == [True, False, True]
    assert (max(low["state"]["x"]), low["state"]["m"][0], low["state"]["m"][-1]) == (0, 0, 1)
    for branch in (middle, high):
        end = branch["state"]["m"][-1], branch["state"]["x"][-1]
        assert end == pytest.approx((FOLD, 0.75), abs=1e-7)
    assert [point["stable"] for point in result["rest_points"]] == [True, False, True]
    flow, on_low = result["flow"], np.array(result["flow"]["branch"]) == 0
    m = np.array(flow["state"]["m"])[on_low]
    np.testing.assert_allclose(np.array(flow["rate"]["m"])[on_low], 0.1 - 0.12 * m, atol=1e-14)
    np.testing.assert_allclose(
        np.array(flow["potential"])[on_low], 0.06 * m**2 - 0.1 * m, atol=1e-12
    )


def test_a_path_jumps_at_the_fold_when_quadrature_says():
    result = run(
        circuit="self-activation", parameters={"p_m": 0.4, "m0": 5 / 6}, initial={"m": 0.45}
    )

    def rate(m):
        x = brentq(lambda x: x**3 / (x**4 + math.exp(8 * (m - 5 / 6))) - 1, 0.75, 1)
        return -0.02 * m + 0.4 * (1 - m) * (1 - x)

    (jump,) = result["trajectory"]["jumps"]
    assert jump["t"] == pytest.approx(quad(lambda m: 1 / rate(m), 0.45, FOLD - 1e-8)[0], rel=1e-5)
    assert (jump["before"]["m"], jump["after"]["x"]) == pytest.approx((FOLD, 0), abs=1e-6)
    assert result["trajectory"]["state"]["m"][-1] == pytest.approx(0.4 / 0.42)


def test_the_toggles_reduced_path_and_pitchforks():
    result = run()
    path = result["trajectory"]
    for t, m in {
        200: (0.756082, 0.788826),
        600: (0.563567, 0.799071),
        2000: (0.140137, 0.799787),
    }.items():
        at = path["t"].index(t)
        assert (path["state"]["m_x"][at], path["state"]["m_y"][at]) == pytest.approx(m, abs=2e-6)
    assert path["jumps"] == []
    (unstable,) = (
        branch["state"]["m_x"]
        for branch in result["branches"]
        if not branch["stable"]
        and np.allclose(branch["state"]["x"], branch["state"]["y"], atol=1e-5)
    )
    assert (unstable[0], unstable[-1]) == pytest.approx((0.25503069, 0.76472640), abs=1e-7)


def test_the_ensemble_is_compared_by_fate():
    result = run(compare=1000, t_end=1000)
    (other,) = (fate for fate in result["ensemble"] if not fate["followed"])
    error = math.sqrt(0.23 * 0.77 / 1000)
    assert other["share"] == pytest.approx(0.23, abs=4 * error)
    assert result["max_gap_all_cells"] == pytest.approx(0.12, abs=0.005 + 4 * 0.45 * error)
    assert result["max_gap"] == pytest.approx(0.02, abs=0.01)
    clear = run(compare=300, t_end=1000, initial={"m_x": 0.75, "m_y": 0.85})
    assert [fate["share"] for fate in clear["ensemble"]] == [1]
    assert clear["max_gap"] == pytest.approx(0.016, abs=0.006)


def test_the_symmetric_start_never_commits_and_a_tie_is_declared():
    state = run(initial={})["trajectory"]["state"]
    assert (state["m_x"][-1], state["m_y"][-1]) == pytest.approx((0.772170, 0.772170), abs=1e-6)
    tied = run(initial={"m_x": 0.5, "m_y": 0.5})
    assert "symmetric_start" in [warning["code"] for warning in tied["warnings"]]


@pytest.mark.parametrize("seed", range(6))
def test_the_full_model_nears_the_reduced_path_as_methylation_slows(seed):
    circuit = random_circuit(seed)
    for promoter in circuit["promoters"].values():
        promoter["r_m"], promoter["p_m"] = promoter["r_m"] / 1e4, promoter["p_m"] / 1e4
    request = {"t_end": 1e5, "compare": 1, "method": "adaptive", "inputs": {"s0": 1}}
    assert run(circuit=circuit, **request)["max_gap"] < 2e-3


def test_an_oscillator_has_no_branch_to_follow():
    promoter = {"bound_by": "x", "n": 2, "epsilon1": -1, "r_m": 0.1, "p_m": 0.1}
    with pytest.raises(driftwell.RunFailed, match="oscillate"):
        run(circuit=ring(5) | {"promoters": {"m": promoter}}, initial={"x": 2})


def test_the_attractor_map():
    result = driftwell.run("attractor-map", {"resolution": 51, "cells": 0})
    count = np.array(result["count"])
    assert [count[i, j] for i, j in [(40, 40), (25, 40), (25, 25), (8, 8)]] == [1, 1, 2, 3]
    assert (count == count.T).all()
    h = 1.15902**4 / (1.15902**4 + math.exp(4 * (0.5 - 0.8)))
    assert result["field"]["m_x"][25][40] == pytest.approx(
        -0.0025 * 0.5 + 0.005 * (1 - h), rel=1e-4
    )
    assert result["field"]["m_x"][25][25] is None
    assert [path["one_attractor"] for path in result["reduced"]] == [True, True]


@pytest.mark.parametrize(("sd", "share"), [(0, 0.997), (0.05, 0.96)])
def test_single_well_drift_holds(sd, share):
    initial = {"m_x": {"sd": sd}, "m_y": {"sd": sd}}
    request = {"resolution": 2, "starts": [], "cells": 300, "t_end": 600, "points": 151, "seed": 1}
    result = driftwell.run("attractor-map", request | {"initial": initial})
    # The reference is itself a sample of 300.
    error = math.sqrt(2 * share * (1 - share) / 300)
    assert result["share_at_one_attractor"] == pytest.approx(share, abs=3 * error)


def test_a_path_gets_past_a_fold_where_expression_lingers():
    parameters = {"n": 2, "epsilon1": -0.5, "gamma": 0.55}
    (jump,) = run(circuit="self-activation", parameters=parameters, initial={"m": 0.6})[
        "trajectory"
    ]["jumps"]
    # For n = 2 the fold lies at x = K = 1/(2·gamma).
    assert jump["before"]["m"] == pytest.approx(5 / 6 + 2 * math.log(1 / 1.1), abs=1e-5)
