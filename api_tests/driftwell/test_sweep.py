import pytest

import driftwell
from api_tests.support.circuits import RUNAWAY
from driftwell.analyses import sweep
from driftwell.analyses.registry import ANALYSES, prepare
from driftwell.simulation import ensemble


@pytest.fixture(params=["whole", "sliced"])
def either_way(request, monkeypatch):
    if request.param == "sliced":
        monkeypatch.setattr(sweep, "WORK_PER_PART", 1)
        monkeypatch.setattr(ensemble, "WORK_PER_PART", 1)


def test_each_run_equals_its_own_job_with_the_shared_seed(either_way):
    inner = {"cells": 70, "t_end": 3, "parameters": {"k": 0.9, "gamma": 9}}
    request = {
        "analysis": "flip-ratio",
        "request": inner,
        "grid": {"sigma": [0.1, 0.3], "gamma": [1, 2]},
    }
    request = prepare("sweep", request, driftwell.Limits()).request.model_dump()
    result = driftwell.run("sweep", request)
    points = [{"gamma": gamma, "sigma": sigma} for gamma in (1, 2) for sigma in (0.1, 0.3)]
    assert [run["parameters"] for run in result["runs"]] == points
    for point, run, ratio in zip(
        points, result["runs"], result["headlines"]["evolving.flip_ratio"], strict=True
    ):
        alone = inner | {"seed": request["request"]["seed"], "parameters": {"k": 0.9, **point}}
        assert run["result"] == driftwell.run("flip-ratio", alone)
        assert ratio == run["result"]["conditions"]["evolving"]["flip_ratio"]


def test_a_failed_point_leaves_the_rest(either_way):
    circuit = {
        "parameters": {"d": 5},
        "genes": {"wild": RUNAWAY["genes"]["wild"] | {"degradation": "d"}},
    }
    request = {"circuit": circuit, "request": {"t_end": 200}, "grid": {"d": [5, 1, -1, 4]}}
    result = driftwell.run(
        "sweep", request | {"analysis": "trajectories", "results": False, "plot": "wild.variance"}
    )
    assert result["plotted"] == ["wild.variance"]
    kinds = [run["error"] and run["error"]["type"].rpartition(":")[2] for run in result["runs"]]
    assert kinds == [None, "run-failed", "invalid-request", None]
    assert [value is None for value in result["headlines"]["wild.mean"]] == [
        False,
        True,
        True,
        False,
    ]
    assert {run["result"] for run in result["runs"]} == {None}
    assert "2 of 4 runs failed" in result["warnings"][0]["message"]


@pytest.mark.parametrize("name", [name for name in ANALYSES if name != "sweep"])
def test_any_analysis_can_be_swept(name):
    lighter = {
        "flip-ratio": {"t_end": 9},
        "attractor-map": {"t_end": 9},
        "landscape": {"along": {"t_end": 9}},
    }
    request = {"analysis": name, "request": ANALYSES[name].example | lighter.get(name, {})}
    result = driftwell.run("sweep", request | {"grid": {"epsilon1": -1.5}})
    assert result["runs"][0]["error"] is None
    assert result["plotted"]


def test_a_20_by_20_grid_of_flip_ratios(service):
    grid = {
        "epsilon1": {"start": -2, "stop": -0.5, "count": 20},
        "sigma": {"start": 0.02, "stop": 0.1, "count": 20},
    }
    assert prepare("sweep", {"analysis": "flip-ratio", "grid": grid}, driftwell.Limits())
    inner = {"cells": 32, "t_end": 300, "method": "heun", "dt": 0.25, "conditions": {"b": {}}}
    job = service.run(
        "sweep", {"analysis": "flip-ratio", "request": inner, "grid": grid, "results": False}
    )
    assert len(job["result"]["headlines"]["b.flip_ratio"]) == 400
    assert service.http.get(job["links"]["png"]).is_success


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"analysis": "sweep"}, "/analysis"),
        ({"request": {"cels": 1}}, "/request/cels"),
        ({"grid": {"gama": 1}}, "/grid/gama"),
        ({"grid": {}}, "/grid"),
        ({"grid": {"k": {"start": 1, "stop": 2}}}, "/grid/k/count"),
    ],
)
def test_refusals(change, pointer):
    with pytest.raises(driftwell.InvalidRequest) as refusal:
        driftwell.run("sweep", {"analysis": "trajectories", "grid": {"k": 1}} | change)
    assert refusal.value.errors[0]["pointer"] == pointer
