import numpy as np
import pytest
from scipy.optimize import brentq

import driftwell
from api_tests.support.circuits import circuit_of, hill, random_circuit, ring, tristable


def run(**request):
    return driftwell.run("bifurcation", request)


def events(result):
    return [(event["kind"], pytest.approx(event["at"], abs=1e-6)) for event in result["events"]]


def test_the_fold():
    result = run(circuit="self-activation", vary="m")
    assert events(result) == [("fold", 0.55216576)]
    assert result["events"][0]["state"]["x"] == pytest.approx(0.75, abs=1e-6)
    assert (len(result["branches"]), result["warnings"]) == (3, [])


def test_the_toggles_pitchforks_along_methylation_and_along_a_parameter():
    assert events(run(vary=["m_x", "m_y"])) == [
        ("branch-point", 0.25503069),
        ("branch-point", 0.76472640),
    ]
    result = run(vary="epsilon0", range=[0, 0.8], frozen=True)
    assert events(result) == [
        ("branch-point", 0.8 - 0.76472640),
        ("branch-point", 0.8 - 0.25503069),
    ]


@pytest.mark.parametrize("span", [[0.5, 4], [0, 4], [0.001, 1000]])
def test_the_hopf_point(span):
    result = run(circuit=ring(1), vary="b", range=span)
    assert events(result) == [("hopf", 2)]
    assert result["events"][0]["state"] == pytest.approx(dict.fromkeys("xyz", 1), abs=1e-6)


def test_the_tristable_circuits_pitchfork():
    assert ("branch-point", 0.774475) in events(
        run(circuit=tristable(1), vary="a", range=[0.1, 1.5])
    )


def test_a_crossing_on_the_boundary():
    gene = {"degradation": 1, "terms": [hill("activate", "x", 1, 1, "w")]}
    result = run(circuit={"parameters": {"w": 1}, "genes": {"x": gene}}, vary="w", range=[0, 3])
    assert events(result) == [("branch-point", 1)]
    high = result["branches"][-1]
    np.testing.assert_allclose(high["state"]["x"], np.array(high["at"]) - 1, atol=1e-6)


def test_a_closed_curve_along_an_input():
    terms = [
        hill("activate", "x", 1, 2, 3),
        hill("activate", "s", 1, 2),
        hill("repress", "s", 5, 2),
    ]
    circuit = {
        "inputs": ["s"],
        "genes": {"x": {"degradation": 1, "combine": "product", "terms": terms}},
    }
    result = run(circuit=circuit, vary="s", range=[0, 10])

    assert len(result["branches"]) == 3

    def excess(s):  # x = w·x²/(1 + x²) has a double root at w = 2
        return 3 * s**2 / (1 + s**2) * 25 / (25 + s**2) - 2

    assert events(result) == [("fold", brentq(excess, 1, 2.2)), ("fold", brentq(excess, 2.2, 5))]


@pytest.mark.parametrize("seed", range(8))
def test_branches_pass_through_every_fixed_point(seed):
    document = random_circuit(seed + 20)
    result, circuit = run(circuit=document, vary="s0", range=[0, 2]), circuit_of(document)
    crossings = []
    for branch in result["branches"]:
        states = np.array([*branch["state"].values(), branch["at"]])
        assert np.abs(circuit.drift(states)).max() < 1e-9
        crossings += [branch["stable"]] * np.count_nonzero(np.diff(np.sign(states[-1] - 0.777)))
    points = driftwell.run("fixed-points", {"circuit": document, "inputs": {"s0": 0.777}})["points"]
    assert sorted(crossings) == sorted(point["stable"] for point in points)


@pytest.mark.parametrize(
    ("request_", "pointer"),
    [
        ({"vary": "gama", "range": [1, 2]}, "/vary"),
        ({"vary": ["gamma", "k"], "range": [1, 2]}, "/vary"),
        ({"vary": "gamma"}, "/range"),
        ({"vary": "gamma", "range": [0, 2]}, "/range"),
        ({"vary": "gamma", "range": [2, 1]}, "/range"),
        ({"vary": "m_x", "range": [0, 2]}, "/range"),
    ],
)
def test_refusals(request_, pointer):
    with pytest.raises(driftwell.InvalidRequest) as refusal:
        run(**request_)
    assert refusal.value.errors[0]["pointer"] == pointer
