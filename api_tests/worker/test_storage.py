import gzip
import json
import shutil
from pathlib import Path

import pytest

from api_tests.support.processes import Service, eventually, refusal, send
from worker.store import FORMAT

STORES = Path(__file__).with_name("stores")
TINY = {"cells": 1, "t_end": 1, "seed": 1}


def contains(found, stored):
    """Later versions may add fields, and nothing else."""
    if isinstance(stored, dict):
        return all(name in found and contains(found[name], stored[name]) for name in stored)
    if isinstance(stored, list):
        return len(found) == len(stored) and all(map(contains, found, stored))
    return found == stored


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_store_of_every_released_format_opens_whole(tmp_path, version):
    """Never rewrite a fixture. A new format adds one, through `write_store.py`."""
    fixture = STORES / f"format-{version}"
    shutil.copytree(fixture / "appendonlydir", tmp_path / "data" / "appendonlydir")
    jobs = json.loads(gzip.decompress((fixture / "jobs.json.gz").read_bytes()))
    with Service(tmp_path) as service:
        listed = service.http.get("/v1/jobs").json()["jobs"]
        assert [job["id"] for job in listed] == [job["id"] for job in reversed(jobs)]
        for job in jobs:
            found = service.ended(job["id"])
            if job["finished"]:
                assert contains(found, job)
            else:
                assert found["result"] == service.run(job["analysis"], job["request"])["result"]
            for form in ("csv", "svg") if found["status"] == "succeeded" else ():
                assert service.http.get(found["links"][form]).is_success


def test_results_are_compressed_and_have_no_expiry(service):
    job = service.run("trajectories", {"t_end": 10})
    key = f"driftwell:result:{job['id']}"
    assert service.redis.strlen(key) < 0.6 * len(service.http.get(job["links"]["result"]).content)
    assert (service.redis.ttl(key), service.redis.zcard("driftwell:expiries")) == (-1, 0)


def test_retention_removes_ended_jobs_only(tmp_path):
    with Service(tmp_path, retention_seconds=1, lease_seconds=2) as service:
        running = service.submit("trajectories", {"cells": 1, "t_end": 4e7})
        done = service.run("trajectories", TINY)["id"]
        eventually(lambda: service.job(done) is None)
        assert service.redis.keys(f"*{done}*") == []
        assert service.job(running)["status"] == "running"


@pytest.mark.parametrize("limit", ["ours", "redis"])
def test_a_full_store_refuses_new_jobs_and_drops_nothing(tmp_path, limit):
    with Service(
        tmp_path, **({"max_store_bytes": 4_000_000} if limit == "ours" else {})
    ) as service:
        if limit == "redis":
            service.redis.config_set("maxmemory", 5_000_000)
        kept = []
        for _ in range(100):
            response = service.http.post("/v1/analyses/trajectories?wait=60", json={"t_end": 5})
            if response.status_code != 200:
                break
            kept.append(response.json())
        assert response.status_code == 507
        assert "DRIFTWELL_MAX_STORE_BYTES" in response.json()["detail"]
        assert kept
        assert all(service.ended(job["id"]) == job and job["result"] for job in kept)

        service.redis.config_set("maxmemory", 1)
        assert all(service.http.delete(job["links"]["self"]).status_code == 204 for job in kept)
        service.redis.config_set("maxmemory", 0)
        eventually(lambda: service.http.post("/v1/analyses/trajectories", json=TINY).is_success)


def test_a_full_queue_refuses_on_http_and_on_the_queue(tmp_path):
    with Service(tmp_path, max_queued_jobs=1) as service:
        service.submit("trajectories", {"cells": 1, "t_end": 4e7})
        response = service.http.post("/v1/analyses/trajectories", json=TINY)
        assert (response.status_code, "Retry-After" in response.headers) == (429, True)
        assert "max_queued_jobs" in response.json()["detail"]
        refused = service.ended(send(service, analysis="trajectories", request=TINY))
        assert refused["error"] == response.json()


def test_a_newer_format_is_refused(tmp_path):
    with Service(tmp_path, workers=0) as service:
        assert int(service.redis.get("driftwell:format")) == FORMAT
        service.redis.set("driftwell:format", FORMAT + 1)
        assert "Upgrade Driftwell" in refusal("worker", "--redis-url", service.broker)
    assert "Upgrade Driftwell" in refusal("serve", port=0, data_dir=tmp_path / "data")
