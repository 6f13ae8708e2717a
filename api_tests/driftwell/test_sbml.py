from xml.etree import ElementTree

import libsbml
import numpy as np
import pytest
import roadrunner

import driftwell
from api_tests.support.circuits import hill, random_circuit
from driftwell.sbml import to_sbml

PULSES = [
    {"start": 0, "end": 3, "level": 2},
    {"start": 3, "end": 4.5, "level": 0.5},
    {"start": 11.02, "end": 11.07, "level": 9},
]
AWKWARD = {
    "parameters": {"pi": 0.7, "exp": 2, "inf": -0.5},
    "genes": {
        "pi": {"degradation": "pi", "terms": [hill("repress", "true", 1e-3, "exp")]},
        "true": {"degradation": 1e-5, "terms": [{"effect": "activate", "promoter": "avogadro"}]},
    },
    "promoters": {
        "avogadro": {
            "bound_by": "pi",
            "n": 1.5,
            "epsilon1": "inf",
            "epsilon0": -1,
            "r_m": 1,
            "p_m": 1,
            "m0": 0.2,
        }
    },
}
CASES = [
    {"circuit": "memory-loop", "inputs": {"x": PULSES}, "parameters": {"c": 1}},
    {"circuit": "self-activation", "initial": {"m": 0.6}, "parameters": {"n": 2.5}},
    {"circuit": "fate-toggle", "initial": {"m_x": 0.5, "y": 0.1}},
    {"circuit": AWKWARD},
    *[{"circuit": random_circuit(seed, noise=0.1), "inputs": {"s0": PULSES}} for seed in range(12)],
]


@pytest.mark.parametrize("request_", CASES)
def test_libsbml_finds_no_fault_and_roadrunner_agrees(request_):
    text = to_sbml(request_, driftwell.Limits())
    document = libsbml.readSBMLFromString(text)
    document.checkConsistency()
    assert (document.getLevel(), document.getErrorLog().toString()) == (3, "")

    exact = {"method": "adaptive", "noise": False, "t_end": 20, "points": 21, "cells": 1}
    ours = driftwell.run("trajectories", request_ | exact)["mean"]
    simulator = roadrunner.RoadRunner(text)
    simulator.integrator.relative_tolerance, simulator.integrator.absolute_tolerance = 1e-11, 1e-13
    theirs = simulator.simulate(0, 20, 21, list(ours))
    np.testing.assert_allclose(np.transpose(theirs), list(ours.values()), atol=1e-6, rtol=1e-6)


def test_the_route_notes_the_noise_and_keeps_a_label_as_text(service):
    label = '"><x a="&amp; µ'
    response = service.http.post(
        "/v1/sbml", json={"label": label + "\x00", "parameters": {"sigma": 0.5}}
    )
    model = ElementTree.fromstring(response.content).find("{*}model")
    amplitudes = {
        entry.get("id"): entry.get("amplitude") for entry in model.iterfind(".//{*}variable")
    }
    assert amplitudes == {"x": "0.5", "y": "0.5", "m_x": "0.001", "m_y": "0.001"}
    assert "simulators will ignore them" in response.text
    assert model.get("name") == label
    assert service.http.post("/v1/sbml", json={"initial": {"z": 1}}).status_code == 422
