import io
import json
import subprocess
from xml.etree import ElementTree

import pandas as pd
import pytest
from matplotlib.image import imread

import driftwell
from api_tests.support.circuits import hill
from api_tests.support.processes import DRIFTWELL
from driftwell.analyses.registry import ANALYSES, prepare
from driftwell.local import execute
from driftwell.plots.render import plot


@pytest.mark.parametrize("name", ANALYSES)
def test_every_documented_example_runs_and_has_its_table_and_figures(service, name):
    operation = service.http.get("/openapi.json").json()["paths"][f"/v1/analyses/{name}"]["post"]
    job = service.run(name, operation["requestBody"]["content"]["application/json"]["example"])
    assert job["result"] == driftwell.run(name, job["request"])

    table = pd.read_csv(io.BytesIO(service.http.get(job["links"]["csv"]).content))
    expected = pd.DataFrame(ANALYSES[name].result_model.model_validate(job["result"]).table())
    pd.testing.assert_frame_equal(table.fillna(-1), expected.fillna(-1), check_dtype=False)
    assert imread(io.BytesIO(service.http.get(job["links"]["png"]).content)).std() > 0.05
    svg = service.http.get(job["links"]["svg"])
    assert svg.headers["content-type"] == "image/svg+xml"
    assert ElementTree.fromstring(svg.content).tag.endswith("svg")
    assert "mathdefault" not in svg.text


def test_users_text_stays_text(service):
    names = ["=1+1", r"$\oops{$", "--><script>alert(1)</script>", 'a,"b"', "_细胞"]
    job = service.run(
        "flip-ratio", {"conditions": {name: {} for name in names}, "t_end": 1, "cells": 9}
    )
    table = pd.read_csv(io.BytesIO(service.http.get(job["links"]["csv"]).content))
    assert set(table.condition) == {"'=1+1", names[1], f"'{names[2]}", *names[3:]}
    svg = ElementTree.fromstring(service.http.get(job["links"]["svg"]).content)
    assert not any(element.tag.endswith("script") for element in svg.iter())


def named(*names):
    return {
        "genes": {n: {"degradation": 1, "noise": 0.1, "terms": [hill("repress", n)]} for n in names}
    }


@pytest.mark.parametrize(
    ("name", "request_", "columns"),
    [
        ("trajectories", {"t_end": 0, "keep": 0, "circuit": "memory-loop"}, 5),
        ("trajectories", {"t_end": 1, "final": True, "circuit": named(*"abcdefghijklmn")}, 5),
        ("flip-ratio", {"t_end": 0, "cells": 1}, 5),
        ("dose-response", {"doses": 0}, 3),
        ("memory-map", {"strengths": 1, "durations": [3, 1, 1], "doses": 1}, 4),
        ("fixed-points", {"circuit": "memory-loop"}, 5),
        ("phase-portrait", {"circuit": named("rate", "variable"), "resolution": 2}, 4),
        ("reduction", {"t_end": 0, "resolution": 2, "compare": 1}, 4),
        ("landscape", {"circuit": named("U", "t"), "kind": "stationary", "resolution": 2}, 5),
        ("landscape", {"along": {"t_end": 0, "snapshots": 2, "path": "full"}}, 4),
        ("bifurcation", {"vary": "x", "range": [0, 2], "circuit": "memory-loop"}, 5),
        ("sweep", {"analysis": "fixed-points", "grid": {"gamma": -1}}, 3),
        ("sweep", {"analysis": "fixed-points", "grid": {"k": [1, 2], "n": [2, 4], "c": [0, 1]}}, 7),
        ("fit", {"table": "dose,response\n0,1\n0,1", "free": "n"}, 8),
        ("attractor-map", {"resolution": 2, "cells": 0, "starts": []}, 5),
    ],
)
def test_degenerate_results_still_draw_and_keep_their_columns(name, request_, columns):
    result = execute(prepare(name, request_, driftwell.Limits()))
    assert plot(name, result, "png").startswith(b"\x89PNG")
    assert len(result.table()) == columns


def test_reproduce_writes_the_paper_and_judges_its_claims(tmp_path):
    table = subprocess.check_output([DRIFTWELL, "reproduce", "--out", tmp_path], text=True)
    failing = [line for line in table.splitlines() if "does not hold" in line]
    assert len(failing) == 2
    assert "Methods as written" in failing[0]
    assert "any frozen level" in failing[1]
    assert (tmp_path / "claims.md").read_text() == table
    assert all(imread(tmp_path / f"figure-{number}.png").std() > 0.05 for number in (1, 2, 3, 4))

    def saved(folder, name):
        return json.loads((tmp_path / folder / f"{name}.json").read_text())

    name = "1bc.dose-response"
    assert driftwell.run("dose-response", saved("requests", name)) == saved("results", name)
    scan = saved("results", "4-scan.flip-ratio")["conditions"]
    expected = {0.21: None, 0.22: 0.47, 0.26: 0.24, 0.3: 0.12, 0.7: 0.06, 0.74: 0.13, 0.78: None}
    # Four standard errors of the difference between two samples of 1,500, at their widest.
    assert {m: scan[f"m = {m}"]["flip_ratio"] for m in expected} == pytest.approx(
        expected, abs=0.07
    )
