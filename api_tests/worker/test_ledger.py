"""The scripts, driven by hand on a real server that has no workers."""

import json
import uuid
from functools import partial

import pytest

import driftwell
from api_tests.support.processes import Service
from driftwell.analyses.registry import prepare
from driftwell.simulation import ensemble
from worker import roster
from worker.broker import QUEUES, Broker
from worker.codec import result_json
from worker.errors import InternalError, StoreFull
from worker.jobs import Jobs
from worker.ledger import MERGE, Ledger
from worker.settings import Settings
from worker.store import Store, key
from worker.work import work


@pytest.fixture(scope="module")
def idle(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("idle"), workers=0) as api:
        store = Store(Settings(redis_url=api.broker))
        broker = Broker(store.settings)
        api.jobs, api.ledger = Jobs(store, broker), Ledger(store, broker)
        yield api


def submit(idle, request):
    analysis = prepare("trajectories", request, driftwell.Limits())
    return idle.jobs.submit(str(uuid.uuid4()), analysis).id


def test_a_unit_is_claimed_once_and_its_first_commit_wins(idle):
    job_id = submit(idle, {"cells": 1000})
    claim = idle.ledger.claim(job_id, 0, "first")
    assert idle.ledger.claim(job_id, 0, "second") is None
    idle.ledger.commit(claim, b"early")
    idle.ledger.commit(claim, b"late")
    assert idle.redis.hget(key("work", job_id), "0") == b"early"
    assert idle.redis.hget(key("job", job_id), "done") == b"1"
    assert not idle.ledger.renew(claim, 0.5)


@pytest.mark.parametrize("ending", ["cancel", "succeed"])
def test_nothing_late_changes_a_final_status(idle, ending):
    job_id = submit(idle, {"cells": 1000})
    claim = idle.ledger.claim(job_id, 1, "slow")
    if ending == "cancel":
        idle.http.post(f"/v1/jobs/{job_id}/cancel")
    else:
        idle.ledger.succeed(claim, b"")
    final = idle.job(job_id)
    assert final["finished"]
    idle.ledger.renew(claim, 0.9)
    idle.ledger.commit(claim, b"late")
    idle.ledger.succeed(claim, b"late")
    idle.ledger.fail(claim, InternalError("late"))
    assert idle.job(job_id) == final
    assert not idle.redis.exists(key("work", job_id), key("units", job_id))


def test_many_parts_in_any_order_leave_few_partials_and_the_same_result(idle, monkeypatch):
    monkeypatch.setattr(ensemble, "WORK_PER_PART", 1)
    request = {"cells": 32 * 150, "t_end": 0.1, "seed": 8}
    job_id = submit(idle, request)
    do, most_held, most_offered = partial(work, idle.ledger, "hand", job_id), 0, 0
    while units := sorted(map(int, idle.redis.hkeys(key("units", job_id))), reverse=True):
        most_held = max(most_held, idle.redis.hlen(key("work", job_id)))
        most_offered = max(most_offered, len(set(units) - {MERGE}))
        for unit in units * 2:
            do(unit)
    _, stored = idle.jobs.read(job_id, lambda _: True, result=True)
    assert json.loads(result_json(stored)) == driftwell.run("trajectories", request)
    assert most_offered == 4
    assert 32 <= most_held <= 40


def test_a_job_stays_with_its_own_build_while_that_has_workers(idle):
    job_id = submit(idle, {"cells": 1})
    idle.redis.hset(key("job", job_id), "build", "other")
    idle.ledger.store.run("announce", "old@host", 1, "other", 60_000)
    assert idle.ledger.claim(job_id, 0, "new") is None
    roster.retire(idle.ledger.store, "old@host", on_purpose=True)
    assert idle.ledger.claim(job_id, 0, "new").outdated


def test_stopping_a_worker_on_purpose_costs_no_tries(idle):
    job_id = submit(idle, {"cells": 1})
    for _ in range(5):
        assert idle.ledger.claim(job_id, 0, "w@host/1")
        roster.retire(idle.ledger.store, "w@host", on_purpose=True)
        idle.ledger.reap()
    assert idle.job(job_id)["status"] == "running"


def test_a_message_that_only_waits_is_not_sent_again(idle, monkeypatch):
    idle.redis.flushall()
    submit(idle, {"cells": 1000})
    waiting = idle.redis.llen(QUEUES[1])
    monkeypatch.setattr(idle.ledger, "lease_ms", 0)
    idle.ledger.reap()
    assert idle.redis.llen(QUEUES[1]) == waiting == 4


def test_a_late_renewal_does_not_take_the_next_merge(idle, monkeypatch):
    monkeypatch.setattr(ensemble, "WORK_PER_PART", 1)
    job_id = submit(idle, {"cells": 32 * 34, "t_end": 0.1})
    for part in range(34):
        if part == 32:
            merge = idle.ledger.claim(job_id, MERGE, "first")
        idle.ledger.commit(idle.ledger.claim(job_id, part, "any"), b"part")
    idle.ledger.commit(merge, b"total")
    assert not idle.ledger.renew(merge, 0)
    assert idle.ledger.claim(job_id, MERGE, "second").merged == 32


def test_unfinished_jobs_have_room_set_aside(idle, monkeypatch):
    idle.redis.flushall()
    monkeypatch.setattr(idle.jobs.store.settings, "max_store_bytes", 40_000_000)
    large = {"cells": 2000, "keep": 2000, "t_end": 2}
    for remove in (idle.jobs.cancel, idle.jobs.delete):
        job_id = submit(idle, large)
        with pytest.raises(StoreFull):
            submit(idle, large)
        remove(job_id, lambda _: True)
    assert idle.redis.hget(key("stats"), "reserved") == b"0"
