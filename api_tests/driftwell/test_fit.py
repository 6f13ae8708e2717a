import math

import numpy as np
import pytest
from scipy.optimize import curve_fit

import driftwell

TRUE = {"epsilon1": -2.5, "r_m": 0.06, "p_m": 0.3}
HISTORIES = [(0, 10, 2), (2, 4, 0), (3, 40, 1), (3, 40, 6)]
DOSES = np.linspace(0, 2, 11)


def fit(**request):
    return driftwell.run("fit", request)


def rows_of(doses, responses, **more):
    return [{"dose": d, "response": r, **more} for d, r in zip(doses, responses, strict=True)]


def undetermined(result):
    return {w["message"].split("`")[1] for w in result["warnings"] if w["code"] == "undetermined"}


@pytest.fixture(scope="module")
def exact():
    return simulated(HISTORIES)


def noisy(rows, rng, sd=0.01):
    return [row | {"response": row["response"] + rng.normal(0, sd)} for row in rows]


def simulated(histories):
    rows = []
    for strength, duration, gap in histories:
        request = {"priming": {"strength": strength, "duration": duration}, "gap": gap}
        curve = driftwell.run("dose-response", request | {"doses": DOSES, "parameters": TRUE})[
            "primed"
        ]
        rows += rows_of(
            DOSES, curve["response"], priming_strength=strength, priming_duration=duration, gap=gap
        )
    return rows


def test_exact_data_give_back_the_memory_parameters(exact):
    table = [row | {"response": 50 - 400 * row["response"]} for row in exact]
    result = fit(table=table, free=[*TRUE, "scale", "offset"])
    found = {name: estimate["value"] for name, estimate in result["estimates"].items()}
    assert found == pytest.approx(TRUE | {"scale": -400, "offset": 50}, rel=1e-6)
    assert (len(result["curves"]), result["warnings"]) == (4, [])


def test_intervals_cover_the_memory_parameters(exact):
    trials, rng, covered = 50, np.random.default_rng(0), []
    for _ in range(trials):
        estimates = fit(table=noisy(exact, rng), free=list(TRUE), starts=1)["estimates"]
        covered.append(
            [e["interval"][0] < TRUE[name] < e["interval"][1] for name, e in estimates.items()]
        )
    assert (np.mean(covered, axis=0) > 0.95 - 3 * math.sqrt(0.95 * 0.05 / trials)).all()
    assert not np.all(covered)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e4])
def test_a_frozen_fit_is_scipys_hill_fit_in_any_unit(unit):
    doses = np.repeat([0, 0.3, 1, 3, 10, 30, 100], 3)

    def model(dose, k, n, scale, offset):
        return offset + scale * dose**n / (dose**n + k**n)

    responses = model(doses, 7, 1.6, -900, 1000) + np.random.default_rng(1).normal(
        0, 15, len(doses)
    )
    best, covariance = curve_fit(
        model, doses, responses, [7, 1.6, -900, 1000], xtol=1e-14, ftol=1e-14
    )
    result = fit(table=rows_of(doses * unit, responses), frozen=True)
    n, scale, offset = (result["estimates"][name] for name in ("n", "scale", "offset"))
    assert [result["ec50"] / unit, n["value"], scale["value"], offset["value"]] == pytest.approx(
        best, rel=1e-6
    )
    errors = [result["estimates"]["epsilon0"]["se"] * best[0], n["se"], scale["se"], offset["se"]]
    assert errors == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-4)
    assert scale["interval"][1] - scale["value"] == pytest.approx(2.1098 * scale["se"], rel=0.1)
    assert result["rss"] == pytest.approx(np.square(responses - model(doses, *best)).sum())
    assert result["warnings"] == []


@pytest.mark.parametrize(
    ("request_", "names"),
    [
        ({"frozen": True, "free": ["epsilon0", "n", "r_m"]}, {"r_m"}),
        ({"free": ["beta", "epsilon1", "r_m"]}, {"beta", "epsilon1"}),
    ],
)
def test_what_the_data_cannot_determine_is_named(exact, request_, names):
    result = fit(table=noisy(exact, np.random.default_rng(2), 0.002), starts=2, **request_)
    assert undetermined(result) == names
    assert {name for name, e in result["estimates"].items() if e["se"] is None} == names


def test_flat_data_determine_no_curve():
    result = fit(table=rows_of([0, 1, 2, 4, 8, 16], [5] * 6), frozen=True)
    assert undetermined(result) >= {"epsilon0", "n"}


def test_without_priming_columns_cells_are_unprimed_and_a_lookalike_is_named(exact):
    table = rows_of(DOSES, [row["response"] for row in exact[:11]], pretreatment=2)
    result = fit(table=table, free="epsilon1", parameters=TRUE | {"epsilon1": -1})
    assert result["estimates"]["epsilon1"]["value"] == pytest.approx(TRUE["epsilon1"])
    (warning,) = result["warnings"]
    assert (warning["code"], "'pretreatment'" in warning["message"]) == ("unused_column", True)


def test_too_few_rows_are_refused():
    with pytest.raises(driftwell.InvalidRequest, match="Add rows"):
        fit(table=rows_of([1, 2, 3], [1, 2, 3]))


def test_a_curved_valley_does_not_pass_for_precision():
    rows, rng = simulated([(0, 10, 2), (2, 4, 1), (3, 20, 6)]), np.random.default_rng(0)
    table = [noisy(rows, rng) for _ in range(3)][-1]
    found = fit(table=table, free=list(TRUE), starts=1)["estimates"]["epsilon1"]
    assert abs(found["value"] - TRUE["epsilon1"]) > 10 * found["se"]
    assert found["interval"] is None or found["interval"][0] < TRUE["epsilon1"]


def test_ec50_follows_the_tables_own_timing():
    doses = np.array([0.3, 0.6, 1, 1.5, 2, 3])
    table = rows_of(doses, doses**4 / (1 + doses**4), priming_strength=0, priming_duration=1, gap=0)
    result = fit(table=table, free="epsilon0", parameters={"m0": 0.3})
    (curve,) = result["curves"]
    assert np.interp(result["ec50"], curve["doses"], curve["response"]) == pytest.approx(
        0.5, abs=1e-3
    )
