import subprocess
import sys

import numpy as np
import pytest

import driftwell
from api_tests.support.circuits import circuit_of, hill
from driftwell.analyses.registry import ANALYSES, prepare


def gene_with(*terms, **fields):
    return {"circuit": {"genes": {"x": {"degradation": 1, "terms": list(terms), **fields}}}}


def pulses(*spans):
    train = [{"start": start, "end": end, "level": 1} for start, end in spans]
    return {"circuit": "memory-loop", "inputs": {"x": train}}


TERM = "/circuit/genes/x/terms/0"


@pytest.mark.parametrize(
    ("request_", "pointer", "remedy"),
    [
        ({"cels": 5}, "/cels", "Did you mean 'cells'"),
        ({"circuit": "fate_toggle"}, "/circuit", "Did you mean 'fate-toggle'"),
        ({"circuit": {}}, "/circuit", "Add `genes`"),
        ({"parameters": {"gama": 1}}, "/parameters/gama", "Did you mean 'gamma'"),
        ({"parameters": {"r_m": -1}}, "/parameters/r_m", "0 or more"),
        ({"parameters": {"n": None}}, "/parameters/n", "Give a number"),
        ({"parameters": {"r_m": 0, "p_m": 0}}, "/parameters/m0", "`m0`.*`frozen`"),
        (gene_with(hill("repress", "z")), f"{TERM}/by", "Unknown gene or input 'z'"),
        (gene_with(hill("repress", "x", "k")), f"{TERM}/threshold", "Unknown parameter 'k'"),
        (gene_with(hill("linear", "x")), f"{TERM}/threshold", "Remove `threshold`"),
        (gene_with({"effect": "repress", "by": "x"}), f"{TERM}/threshold", "Give a number"),
        (
            gene_with({"effect": "activate", "promoter": "p"}),
            f"{TERM}/promoter",
            "Unknown promoter",
        ),
        (gene_with({"effect": "activate"}), TERM, "give `by`"),
        (gene_with(basl=1), "/circuit/genes/x/basl", "Did you mean 'basal'"),
        (gene_with(degradation=-1), "/circuit/genes/x/degradation", "above 0"),
        (gene_with(basal="__import__('os')"), "/circuit/genes/x/basal", "letters, digits"),
        ({"cells": True}, "/cells", "whole number"),
        ({"cells": 2.5}, "/cells", "whole number"),
        ({"cells": 0}, "/cells", "at least 1"),
        ({"seed": -1}, "/seed", "at least 0"),
        ({"t_end": float("nan")}, "/t_end", "finite"),
        ({"t_end": 1e12}, "/t_end", "lengthen `dt`"),
        ({"method": "adaptive"}, "/method", "Set `noise` to false"),
        ({"initial": {"m_x": 1.5}}, "/initial/m_x", "from 0 to 1"),
        ({"initial": {"mx": 0.5}}, "/initial/mx", "Did you mean 'm_x'"),
        ({"inputs": {"x": []}}, "/inputs/x", "Unknown input"),
        (pulses((0, 2), (1, 3)), "/inputs/x", "overlap"),
        (pulses((2, 1)), "/inputs/x", "Raise `end`"),
        ({"cells": 500, "keep": 500, "points": 200_001}, "", "`points` or `keep`"),
    ],
)
def test_a_fault_names_the_field_and_the_remedy(request_, pointer, remedy):
    with pytest.raises(driftwell.InvalidRequest, match=remedy) as refusal:
        driftwell.run("trajectories", request_)
    assert refusal.value.errors[0]["pointer"] == pointer


def test_m0_is_worked_out_after_overrides():
    assert circuit_of("fate-toggle", r_m=0.01).promoters[0].m0 == 0.5
    assert circuit_of("fate-toggle", r_m=0, p_m=0, m0=0.3).promoters[0].m0 == 0.3


def test_a_condition_overrides_the_request():
    conditions = {"kept": {}, "changed": {"parameters": {"gamma": 3}}}
    study = prepare(
        "flip-ratio", {"parameters": {"gamma": 2}, "conditions": conditions}, driftwell.Limits()
    )
    starts = {group.name: group.ensemble.mean[0] for group in study.groups}
    assert starts == {"kept": 1 / 2, "changed": 1 / 3}


def test_numpy_values_are_numbers():
    request = {"cells": 3, "t_end": 0.5, "seed": 1}
    as_numpy = {name: np.array(value)[()] for name, value in request.items()}
    assert driftwell.run("trajectories", as_numpy) == driftwell.run("trajectories", request)


@pytest.mark.parametrize("name", ANALYSES)
def test_the_echoed_request_is_complete(name):
    echoed = prepare(name, ANALYSES[name].example, driftwell.Limits()).request.model_dump()
    assert prepare(name, echoed, driftwell.Limits()).request.model_dump() == echoed


def test_checking_a_request_loads_neither_numba_nor_a_server():
    code = (
        "import sys, driftwell; from driftwell.analyses.registry import *\n"
        "for name, kind in ANALYSES.items(): prepare(name, kind.example, driftwell.Limits())\n"
        "print({'numba', 'celery', 'redis', 'fastapi'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
