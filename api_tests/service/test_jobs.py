import json
import re
import uuid

import pytest

import driftwell
from api_tests.support.circuits import RUNAWAY
from api_tests.support.processes import Service

TINY = {"cells": 2, "t_end": 1}
ENDLESS = {"cells": 100_000}


def test_wait_returns_the_job_with_its_result(service):
    response = service.http.post("/v1/analyses/trajectories?wait=60", json=TINY | {"label": "<é>"})
    job = response.json()
    assert (response.status_code, job["status"], job["progress"]) == (200, "succeeded", 1)
    assert job["created"] <= job["started"] <= job["finished"]
    assert (job["version"], job["error"]) == (driftwell.__version__, None)
    assert (job["request"]["label"], job["request"]["parameters"]["m0"]) == ("<é>", None)
    assert service.http.get(job["links"]["result"]).json() == job["result"]
    assert "result" not in service.http.get(response.headers["Location"]).json()


def test_a_drawn_seed_is_kept(service):
    job = service.run("trajectories", TINY)
    assert 0 <= job["request"]["seed"] < 2**53
    assert service.run("trajectories", job["request"])["result"] == job["result"]
    assert service.run("trajectories", TINY)["result"] != job["result"]


def test_one_worker_two_workers_and_in_process_agree_bit_for_bit(service, tmp_path):
    requests = {
        "trajectories": {"cells": 700, "seed": 5, "keep": 300, "points": 11, "final": True},
        "flip-ratio": {"cells": 450, "seed": 5, "t_end": 1000},
    }
    with Service(tmp_path, workers=1) as single:
        for analysis, request in requests.items():
            expected = driftwell.run(analysis, request)
            assert service.run(analysis, request)["result"] == expected
            assert single.run(analysis, request)["result"] == expected


def test_cancel_is_final_and_delete_removes(service):
    response = service.http.post("/v1/analyses/flip-ratio?wait=0.05", json=ENDLESS)
    assert response.status_code == 202
    links, job_id = response.json()["links"], response.json()["id"]
    service.under_way(job_id)
    assert service.http.get(links["result"]).status_code == 409
    cancelled = service.http.post(links["cancel"]).json()
    assert cancelled["status"] == "cancelled"
    service.run("trajectories", TINY)
    assert service.job(job_id) == service.http.post(links["cancel"]).json() == cancelled
    assert service.http.delete(links["self"]).status_code == 204
    assert service.http.get(links["self"]).status_code == 404
    assert service.redis.keys(f"*{job_id}*") == []


def test_events_rise_and_close_at_the_end(service):
    job_id = service.submit("trajectories", {"cells": 2000})
    with service.http.stream("GET", f"/v1/jobs/{job_id}/events") as stream:
        assert stream.headers["content-type"].startswith("text/event-stream")
        events = [json.loads(line[5:]) for line in stream.iter_lines() if line.startswith("data:")]
    progress = [event["progress"] for event in events]
    assert progress == sorted(progress)
    assert any(0 < value < 1 for value in progress)
    assert events[-1]["status"] == "succeeded"


def test_listing_pages_and_filters(service):
    good = [service.run("trajectories", TINY)["id"] for _ in range(3)]
    failed = service.ended(service.submit("trajectories", {"circuit": RUNAWAY, "t_end": 500}))
    assert "'wild'" in failed["error"]["detail"]

    def page(**params):
        body = service.http.get("/v1/jobs", params=params).json()
        return [job["id"] for job in body["jobs"]], body["next"]

    newest, cursor = page(limit=2)
    assert newest == [failed["id"], good[2]]
    assert page(limit=2, cursor=cursor)[0] == [good[1], good[0]]
    assert page(status="succeeded", analysis="trajectories", limit=1)[0] == [good[2]]
    assert page(status="queued", analysis="flip-ratio") == ([], None)


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [
        ("GET", f"/v1/jobs/{uuid.UUID(int=0)}", 404),
        ("GET", "/v1/jobs/nonsense/events", 404),
        ("POST", "/v1/analyses/flipratio", 404),
        ("GET", "/v1/circuits/none", 404),
        ("GET", "/v2", 404),
        ("PUT", "/v1/jobs", 405),
        ("POST", "/v1/analyses/trajectories?wait=61", 422),
        ("POST", "/v1/analyses/trajectories?wait=nan", 422),
        ("GET", "/v1/jobs?cursor=x", 422),
        ("GET", "/v1/jobs?stauts=failed", 422),
    ],
)
def test_errors_are_problems(service, method, path, status):
    response = service.http.request(method, path)
    assert response.status_code == response.json()["status"] == status
    assert response.headers["content-type"] == "application/problem+json"


def test_a_preset_posted_as_a_document_gives_the_same_result(service):
    for entry in service.http.get("/v1/circuits").json()["circuits"]:
        document = service.http.get(f"/v1/circuits/{entry['name']}").json()
        by_name, by_document = (
            service.run("trajectories", TINY | {"seed": 1, "circuit": circuit})["result"]
            for circuit in (entry["name"], document)
        )
        assert by_name == by_document


def test_health_and_docs_without_a_cdn(service):
    assert service.http.get("/healthz").status_code == 200
    assert service.http.get("/readyz").json() == {"workers": 2}
    assets = re.findall(r'(?:src|href)="([^"]+)"', service.http.get("/docs").text)
    assert assets
    assert all(url.startswith("/") and service.http.get(url).is_success for url in assets)
