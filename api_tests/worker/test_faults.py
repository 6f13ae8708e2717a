"""Real processes are killed in the middle of a job, which must still end once, and right."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import driftwell
from api_tests.support.processes import Service, alive, eventually
from worker.broker import QUEUES

JOB = {"cells": 2000, "seed": 3, "keep": 2}
ONE_LONG_PART = {"cells": 32, "t_end": 1e6}
SUCCEEDED = "driftwell_jobs_ended_total", "succeeded"


@pytest.fixture(scope="module")
def undisturbed():
    return driftwell.run("trajectories", JOB)


@pytest.fixture(scope="module")
def victim(tmp_path_factory):
    """It serves one fault after another, so each test also shows that it has healed."""
    with Service(tmp_path_factory.mktemp("faults"), lease_seconds=2) as running:
        yield running


def kill_pool_child(service, job_id):
    eventually(lambda: service.busy_processes(job_id))[0].kill()


def kill(kind):
    return lambda service, _: service.child(kind).kill()


def lose_messages(service, _):
    for _ in range(2):
        eventually(lambda: service.redis.delete(*QUEUES))


def double_messages(service, job_id):
    seen = set()
    while not service.job(job_id)["finished"]:
        for queue in QUEUES:
            for message in set(service.redis.lrange(queue, 0, -1)) - seen:
                # A copy with a delivery tag of its own, as a second publish would have.
                copy = message.replace(b'"delivery_tag": "', b'"delivery_tag": "copy-')
                seen |= {message, copy}
                service.redis.rpush(queue, copy)
    assert seen


def freeze_redis(service, job_id):
    store = service.child("valkey")
    store.suspend()
    try:
        paths = ["/readyz", "/metrics", "/v1/jobs", f"/v1/jobs/{job_id}?wait=30"] * 15
        with ThreadPoolExecutor(len(paths)) as pool:
            responses = list(pool.map(service.http.get, paths))
        responses.append(service.http.post("/v1/analyses/fixed-points"))
        assert {(r.status_code, "Retry-After" in r.headers) for r in responses} == {(503, True)}
        assert service.http.get("/healthz").is_success
    finally:
        store.resume()


@pytest.mark.parametrize(
    "fault",
    [
        kill_pool_child,
        pytest.param(kill("worker"), id="kill_worker"),
        pytest.param(kill("service"), id="kill_api"),
        pytest.param(kill("valkey"), id="kill_redis"),
        lose_messages,
        double_messages,
        freeze_redis,
    ],
)
def test_a_job_survives(victim, undisturbed, fault):
    eventually(lambda: victim.http.get("/readyz").is_success)
    before = victim.metrics()[SUCCEEDED]
    job_id = victim.submit("trajectories", JOB)
    victim.under_way(job_id)
    fault(victim, job_id)
    assert victim.ended(job_id)["result"] == undisturbed
    jobs = victim.http.get("/v1/jobs", params={"status": "succeeded"}).json()["jobs"]
    assert victim.metrics()[SUCCEEDED] == len(jobs) > before
    eventually(lambda: len(list(filter(alive, victim.descendants()))) == 5)


def test_a_part_that_always_kills_its_process_fails_the_job_after_three_tries(victim):
    job_id, killed = victim.submit("trajectories", ONE_LONG_PART), set()
    while not (job := victim.job(job_id, wait=0.05))["finished"]:
        for process in victim.busy_processes(job_id):
            killed.add(process.pid)
            process.kill()
    assert (job["status"], len(killed)) == ("failed", 3)
    assert job["error"]["type"] == "urn:driftwell:part-crashed"


def test_a_long_part_runs_once_makes_way_and_stops_on_cancel(victim):
    jobs = [victim.submit("trajectories", ONE_LONG_PART | {"t_end": 4e7}) for _ in range(2)]
    for job_id in jobs:
        victim.under_way(job_id)
    time.sleep(3)
    for job_id in jobs:
        assert victim.redis.hget(f"driftwell:work:{job_id}", "tries:0") == b"1"
    # Both parts have many minutes to go, yet a light job gets through.
    assert victim.run("flip-ratio", {"cells": 10, "t_end": 1})
    for job_id in jobs:
        victim.http.post(f"/v1/jobs/{job_id}/cancel")
    heavy = victim.submit("trajectories", ONE_LONG_PART)
    victim.under_way(heavy)
    victim.http.delete(f"/v1/jobs/{heavy}")


def test_a_worker_whose_acknowledgement_failed_takes_work_again(tmp_path):
    with Service(tmp_path, workers=1, lease_seconds=2) as service:
        job_id = service.submit("trajectories", ONE_LONG_PART)
        service.under_way(job_id)
        (busy,), store = service.busy_processes(job_id), service.child("valkey")
        store.suspend()
        busy.kill()
        try:
            eventually(lambda: "Couldn't ack" in service.log)
        finally:
            store.resume()
        assert eventually(lambda: service.busy_processes(job_id), 30)


def test_a_small_job_overtakes_a_huge_one(victim):
    huge = victim.submit("flip-ratio", {"cells": 100_000})
    victim.under_way(huge)
    victim.run("flip-ratio", {"cells": 10, "t_end": 1})
    assert victim.http.post(f"/v1/jobs/{huge}/cancel").json()["progress"] < 0.1


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_serve_resumes_on_the_same_folder_and_leaves_no_orphans(tmp_path, undisturbed, how):
    with Service(tmp_path, lease_seconds=2) as first:
        job_id = first.submit("trajectories", JOB)
        first.under_way(job_id)
        processes = first.descendants()
        first.stop(how)
    with Service(tmp_path, lease_seconds=2) as second:
        assert not any(map(alive, processes))
        assert second.ended(job_id)["result"] == undisturbed
        assert second.metrics()[SUCCEEDED] == 1


def test_a_job_that_another_version_began_starts_over(victim, undisturbed):
    job_id = victim.submit("trajectories", JOB)
    eventually(lambda: victim.redis.hexists(f"driftwell:work:{job_id}", "0"))
    with victim.redis.pipeline() as change:
        change.hset(f"driftwell:job:{job_id}", mapping={"build": "0.0.1+old", "version": "0.0.1"})
        change.hset(f"driftwell:work:{job_id}", "0", "a partial in that version's own form")
        change.execute()
    job = victim.ended(job_id)
    assert (job["result"], job["version"]) == (undisturbed, driftwell.__version__)
