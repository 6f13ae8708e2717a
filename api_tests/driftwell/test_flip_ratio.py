import math

import numpy as np
import pytest

import driftwell
from api_tests.support.circuits import tristable
from driftwell.simulation import flips


def run(**request):
    return driftwell.run("flip-ratio", {"seed": 1, **request})


def agrees(ratio, cells, reference, reference_error):
    error = math.hypot(math.sqrt(reference * (1 - reference) / cells), reference_error)
    return abs(ratio - reference) < 3.5 * error


def test_the_papers_three_groups():
    result = run(cells=5000, t_end=1000)
    varied, evolving, frozen = map(
        result["conditions"].get, ["evolving_varied", "evolving", "frozen"]
    )
    assert agrees(varied["flip_ratio"], 5000, 0.164, 0.002)
    assert agrees(evolving["flip_ratio"], 5000, 0.183, 0.002)
    assert varied["crossing_time"] == pytest.approx(7.8, rel=0.1)
    assert evolving["crossing_time"] == pytest.approx(180, rel=0.05)
    assert evolving["curve"]["flip_ratio"][0] is None
    assert (frozen["flip_ratio"], frozen["interval"], frozen["crossing_time"]) == (None,) * 3
    assert frozen["peak_variance"] == pytest.approx(0.004, rel=0.1)
    (warning,) = result["warnings"]
    assert warning["code"] == "no_crossing"
    assert f"{frozen['peak_variance']:.2g}" in warning["message"]
    assert "100% of its cells stayed undecided" in warning["message"]
    assert "attractor at x = 0.926, y = 0.926, one of 3" in warning["message"]


@pytest.mark.parametrize(
    ("epsilon0", "ratio", "error"), [(0.56, 0.394, 0.005), (0.3, 0.041, 0.001)]
)
def test_frozen_levels(epsilon0, ratio, error):
    conditions = {"c": {"frozen": True, "parameters": {"epsilon0": epsilon0}}}
    result = run(cells=2000, t_end=1000, conditions=conditions)
    assert agrees(result["conditions"]["c"]["flip_ratio"], 2000, ratio, error)


def test_the_curve_follows_from_the_paths():
    request = {"cells": 75, "t_end": 20, "dt": 0.1, "seed": 3, "initial": {"m_x": {"sd": 0.1}}}
    result = run(**request, conditions={"only": {}})
    paths = driftwell.run("trajectories", request | {"keep": 75})["paths"]
    difference = np.subtract(paths["x"], paths["y"])[:, 1:]
    fate = np.sign(difference[:, -1])
    expected = [(np.mean(fate[d > 0] < 0) + np.mean(fate[d < 0] > 0)) / 2 for d in difference.T]
    outcome = result["conditions"]["only"]
    np.testing.assert_allclose(outcome["curve"]["flip_ratio"][1:], expected)
    np.testing.assert_allclose(outcome["curve"]["variance"][1:], difference.var(axis=0))
    assert outcome["undecided"] == np.mean(np.abs(difference[:, -1]) < math.sqrt(0.05))
    assert [warning["code"] for warning in result["warnings"]] == ["undecided"]


@pytest.mark.parametrize("share", [0.02, 0.18, 0.5])
def test_the_interval_covers(share):
    trials, sizes = 2000, np.array([300, 200])
    flipped = np.random.default_rng(0).binomial(sizes, share, (trials, 2))
    intervals = np.array([flips.interval(np.array([sizes, row])) for row in flipped])
    coverage = np.mean((intervals[:, 0] <= share) & (share <= intervals[:, 1]))
    assert abs(coverage - 0.95) < 4 * math.sqrt(0.95 * 0.05 / trials)


def test_a_one_sided_start_gives_null_and_says_why():
    result = run(initial={"x": {"mean": 9, "sd": 1}}, t_end=1, conditions={"c": {}})
    assert result["conditions"]["c"]["flip_ratio"] is None
    assert result["warnings"][0]["code"] == "empty_group"


def test_other_circuits_get_evolving_and_frozen():
    assert list(run(circuit=tristable(1), t_end=1, cells=2)["conditions"]) == ["evolving", "frozen"]
