import subprocess
import sys
import uuid

import pytest
from celery import Celery

import driftwell
from api_tests.support.processes import send

REQUEST = {"cells": 3, "t_end": 1, "seed": 2}
SENDER = """
import sys
from celery import Celery
for _ in range(2):
    Celery(broker=sys.argv[1]).send_task("driftwell.submit", kwargs={
        "analysis": "trajectories", "job_id": sys.argv[2],
        "request": {"cells": 3, "t_end": 1, "seed": 2}})
assert not {"driftwell", "numpy"} & set(sys.modules)
"""


def test_a_program_with_only_celery_gets_one_job_done(service):
    job_id = str(uuid.uuid4())
    subprocess.run([sys.executable, "-c", SENDER, service.broker, job_id], check=True)
    assert service.ended(job_id)["result"] == driftwell.run("trajectories", REQUEST)
    assert [job["id"] for job in service.http.get("/v1/jobs").json()["jobs"]].count(job_id) == 1


@pytest.mark.parametrize("request_", [{"cels": 1}, {"cells": 10**8}, {"parameters": {"n": -1}}, 5])
def test_a_bad_request_fails_as_it_would_over_http(service, request_):
    job = service.ended(send(service, analysis="trajectories", request=request_))
    assert job["status"] == "failed"
    assert job["error"] == service.http.post("/v1/analyses/trajectories", json=request_).json()


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ({"analysis": "flipratio"}, "Did you mean 'flip-ratio'"),
        ({"analysis": ["trajectories"]}, "as text"),
        ({"analysis": "trajectories", "requests": {}}, "Did you mean 'request'"),
        ({"analysis": "trajectories", "request": {"t_end": float("nan")}}, "finite"),
    ],
)
def test_a_malformed_message_becomes_a_failed_job(service, arguments, remedy):
    assert remedy in service.ended(send(service, **arguments))["error"]["detail"]


class Touches:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_pickle_and_junk_are_dropped_and_the_workers_go_on(service, tmp_path):
    with Celery(broker=service.broker, set_as_current=False) as app:
        app.send_task("driftwell.submit", [Touches(tmp_path / "ran")], serializer="pickle")
        app.send_task("driftwell.submit", kwargs={"analysis": "trajectories", "job_id": "7"})
        app.send_task("driftwell.work", ["no such job", 0])
        app.send_task("no.such.task")
    assert service.ended(send(service, analysis="trajectories", request=REQUEST))["result"]
    assert not (tmp_path / "ran").exists()
    assert "restarting" not in service.log
