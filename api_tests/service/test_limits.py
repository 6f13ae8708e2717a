import tracemalloc

import pytest

import driftwell
from api_tests.support.circuits import hill, random_circuit
from api_tests.support.processes import send
from driftwell.analyses.registry import prepare

WIDE = {"genes": {f"g{i}": {"degradation": 1} for i in range(401)}}
BUSY = {"genes": {"g": {"degradation": 1, "terms": [hill("repress", "g")] * 4001}}}
MANY = {"start": 0, "stop": 1, "count": 10_000}
DEEP = []
for _ in range(40):
    DEEP = [DEEP]

TOO_MUCH = [
    ("trajectories", {"label": DEEP}, "max_nesting"),
    ("trajectories", {"circuit": WIDE}, "max_variables"),
    ("trajectories", {"circuit": BUSY}, "max_terms"),
    ("flip-ratio", {"cells": 10**9}, "max_work"),
    ("trajectories", {"cells": 10**8, "t_end": 0, "final": True}, "max_result_numbers"),
    ("memory-map", {"strengths": MANY, "durations": MANY}, "max_result_numbers"),
    ("dose-response", {"cells": 10**9, "parameters": {"sigma_m": 0.1}}, "max_result_numbers"),
    ("phase-portrait", {"resolution": 10**6}, "max_result_numbers"),
    ("landscape", {"along": {"snapshots": 10**9}}, "max_result_numbers"),
    ("reduction", {"compare": 10**9}, "max_work"),
    ("attractor-map", {"resolution": 10**9}, "max_result_numbers"),
]


@pytest.mark.parametrize(("analysis", "request_", "limit"), TOO_MUCH)
def test_a_limit_is_named_on_http_and_on_the_queue(service, analysis, request_, limit):
    response = service.http.post(f"/v1/analyses/{analysis}", json=request_)
    assert response.status_code == 422
    assert limit in response.json()["detail"]
    assert (
        service.ended(send(service, analysis=analysis, request=request_))["error"]
        == response.json()
    )


@pytest.mark.parametrize(("analysis", "request_", "limit"), TOO_MUCH)
def test_a_refusal_allocates_little(analysis, request_, limit):
    tracemalloc.start()
    with pytest.raises(driftwell.LimitExceeded, match=limit):
        driftwell.run(analysis, request_)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 20e6


def test_a_large_body_is_a_413_announced_or_not(service):
    body = b" " * 5 * 2**20
    for content in (body, iter([body])):
        response = service.http.post("/v1/analyses/trajectories", content=content)
        assert (response.status_code, "max_body_bytes" in response.text) == (413, True)
    job = service.ended(send(service, analysis="trajectories", request={"label": body.decode()}))
    assert (job["error"], job["request"]) == (response.json(), {})


def test_what_users_really_bring_fits(service):
    assert prepare("flip-ratio", {"cells": 100_000}, driftwell.Limits()).cost.parts > 1000
    fifty = random_circuit(0, genes=50, noise=0.05)
    assert prepare(
        "trajectories", {"circuit": fifty, "cells": 10_000, "t_end": 2000}, driftwell.Limits()
    )
    assert len(service.run("trajectories", {"circuit": fifty})["result"]["mean"]) > 50


def test_metrics_count_jobs_and_their_latency(service):
    before = service.metrics()
    job = service.run("trajectories", {"t_end": 1})
    after = service.metrics()
    for name in [("driftwell_jobs", "succeeded"), ("driftwell_job_latency_seconds_bucket", "3600")]:
        assert after[name] > before.get(name, 0)
    assert after["driftwell_workers",] == 2
    assert after["driftwell_queue_depth",] >= 0
    service.http.delete(job["links"]["self"])
    listed = service.http.get("/v1/jobs?status=succeeded&limit=1000").json()["jobs"]
    assert service.metrics()["driftwell_jobs", "succeeded"] == len(listed)
