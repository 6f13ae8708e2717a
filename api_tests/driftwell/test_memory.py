import numpy as np
import pytest

import driftwell
from api_tests.support.circuits import hill
from driftwell.circuits.catalogue import presets


def run(**request):
    return driftwell.run("dose-response", request)


@pytest.mark.parametrize(
    ("request_", "expected"),
    [
        ({}, (0.905474, 0.717422, 0.188051, -0.178912)),
        ({"parameters": {"c": 1}}, (0.849229, 0.616413, 0.232816, -0.247809)),
        ({"dt": 0.001}, (0.905851, 0.713361, 0.192491, -0.183049)),
    ],
)
def test_figure_1(request_, expected):
    result = run(**request_)
    found = (
        result["naive"]["ec50"],
        result["primed"]["ec50"],
        result["ec50_shift"],
        result["delta_m"],
    )
    assert found == pytest.approx(expected, abs=1e-6)
    assert result["warnings"] == []


def test_one_maximum_for_both_curves_would_give_another_shift():
    result = run()
    half = max(result["primed"]["response"]) / 2
    naive, primed = (
        np.interp(half, result[k]["response"], result["doses"]) for k in ("naive", "primed")
    )
    assert naive - primed == pytest.approx(0.195, abs=5e-4)


def test_the_map_and_its_collapse():
    result = driftwell.run("memory-map", {})
    shift, delta_m = np.array(result["ec50_shift"]), np.array(result["delta_m"])
    for strength, duration, expected in [
        (1, 5, (0.066780, -0.061269)),
        (4, 20, (0.254002, -0.248279)),
    ]:
        at = result["strengths"].index(strength), result["durations"].index(duration)
        assert (shift[at], delta_m[at]) == pytest.approx(expected, abs=1e-6)
    # Any history is matched by an unprimed locus that merely starts at the same methylation.
    bare = run(priming={"duration": 0}, gap=0, initial={"m": 0.8 + delta_m[7, 9]})
    assert run()["naive"]["ec50"] - bare["primed"]["ec50"] == pytest.approx(shift[7, 9], abs=1e-12)


def test_doses_that_stop_early_are_warned_of():
    result = run(doses={"start": 0, "stop": 1, "count": 100})
    assert result["ec50_shift"] == pytest.approx(0.087, abs=5e-4)
    assert [warning["code"] for warning in result["warnings"]] == ["unsaturated"]


@pytest.mark.parametrize("doses", [0, 1.5, [5, 6]])
def test_an_ec50_outside_the_doses_is_null(doses):
    result = run(doses=doses)
    assert (result["ec50_shift"], result["warnings"][0]["code"]) == (None, "no_ec50")


def test_the_order_of_doses_does_not_matter():
    assert run(doses=[2, 0, 1, 0.5])["ec50_shift"] == run(doses=[0, 0.5, 1, 2])["ec50_shift"]


@pytest.mark.parametrize("window", [0, 0.77, 1.93])
def test_times_between_steps_converge_on_the_adaptive_answer(window):
    request = {
        "priming": {"duration": 3.14},
        "gap": 0.333,
        "test_duration": 1.93,
        "doses": [0.5, 1],
    }
    exact = run(**request, readout_window=window, method="adaptive", dt=0.001)
    stepped = run(**request, readout_window=window, method="heun", dt=0.03)
    assert stepped["primed"]["response"] == pytest.approx(exact["primed"]["response"], abs=1e-5)


def test_a_promoter_behind_a_noisy_gene_matches_its_trajectories():
    circuit = presets()["memory-loop"].document.model_dump()
    circuit["promoters"]["m"]["bound_by"] = "tf"
    circuit["genes"] = {
        "tf": {"degradation": 1, "noise": 0.1, "terms": [hill("activate", "x", weight=3)]}
    }
    shared = {"circuit": circuit, "cells": 40, "seed": 4}
    response = run(**shared, doses=[0.3, 0.9])["primed"]["response"][1]
    pulses = [{"start": 0, "end": 10, "level": 2}, {"start": 12, "end": 14, "level": 0.9}]
    paths = driftwell.run("trajectories", shared | {"inputs": {"x": pulses}, "t_end": 14})
    assert response == pytest.approx(np.trapezoid(paths["occupancy"]["m"][-11:], dx=0.1))


def test_doses_too_far_apart_for_an_ec50_are_warned_of():
    assert [w["code"] for w in run(doses=[0, 0.03, 0.3, 3, 30])["warnings"]] == ["coarse_doses"]
