"""Real `driftwell` processes on loopback, for tests and benchmarks."""

import os
import re
import signal
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path

import httpx
import psutil
import redis
from celery import Celery
from prometheus_client.parser import text_string_to_metric_families

DRIFTWELL = str(Path(sys.executable).with_name("driftwell"))


def eventually(check, seconds=60):
    """The first true value of `check`."""
    deadline = time.monotonic() + seconds
    while not (value := check()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return value


def environment(**settings):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("DRIFTWELL_")}
    return inherited | {f"DRIFTWELL_{name.upper()}": str(v) for name, v in settings.items()}


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def refusal(*arguments, **settings):
    """The one line with which a command declines to start."""
    command, env = [DRIFTWELL, *map(str, arguments)], environment(**settings)
    done = subprocess.run(command, capture_output=True, text=True, env=env, timeout=60)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1), done.stderr
    return done.stderr


def send(service, **arguments):
    """Submits by the queue."""
    job_id = uuid.uuid4()
    with Celery(broker=service.broker, set_as_current=False) as app:
        app.send_task("driftwell.submit", kwargs={"job_id": job_id, **arguments})
    return job_id


class Running:
    """A command that has said it is ready. It is stopped, by its id, on leaving the block."""

    def __init__(self, command, log_path, env, cwd=None):
        self.log_path = log_path
        with log_path.open("w") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env=env, cwd=cwd)
        try:
            eventually(lambda: "Ctrl-C" in self.log or self.process.poll() is not None, 120)
            assert self.process.poll() is None, self.log
        except BaseException:
            self.process.kill()
            raise

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    @property
    def log(self):
        return self.log_path.read_text()

    def stop(self, how=signal.SIGINT):
        self.process.send_signal(how)
        return self.process.wait(30)

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def child(self, kind):
        """`service`, `worker` or `valkey`; None while it is being restarted."""
        for child in psutil.Process(self.process.pid).children():
            with suppress(psutil.Error):
                if alive(child) and (kind in child.cmdline() or kind in child.name()):
                    return child
        return None


class Service(Running):
    def __init__(self, folder, program=DRIFTWELL, **settings):
        folder.mkdir(exist_ok=True)
        env = environment(**{"port": 0, "workers": 2, "data_dir": folder / "data"} | settings)
        super().__init__([program, "serve"], folder / "serve.log", env, cwd=folder)
        self.url = re.search(r"ready at (\S+)", self.log)[1]
        self.http = httpx.Client(base_url=self.url, timeout=90, trust_env=False)
        embedded = re.search(r"Broker +(\S+)", self.log)
        self.broker = embedded[1] if embedded else settings["redis_url"]
        self.redis = redis.Redis.from_url(self.broker.replace("redis+socket", "unix"))

    def submit(self, analysis, request, **options):
        response = self.http.post(f"/v1/analyses/{analysis}", json=request, **options)
        assert response.status_code == 202, response.text
        return response.json()["id"]

    def job(self, job_id, **params):
        """None while the job is not there, or the service is recovering."""
        with suppress(httpx.TransportError):
            response = self.http.get(f"/v1/jobs/{job_id}", params=params)
            assert response.status_code in (200, 404, 503), response.text
            return response.json() if response.status_code == 200 else None
        return None

    def ended(self, job_id, seconds=120):
        def final():
            job = self.job(job_id, wait=5)
            return job and job["finished"] and job

        return eventually(final, seconds)

    def under_way(self, job_id):
        job = eventually(lambda: (job := self.job(job_id)) and job["progress"] > 0 and job)
        assert job["status"] == "running"
        return job

    def metrics(self):
        families = text_string_to_metric_families(self.http.get("/metrics").text)
        return {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}

    def busy_processes(self, job_id):
        """The pool processes that hold a lease on this job."""
        holders = filter(None, self.redis.hvals(f"driftwell:units:{job_id}"))
        pids = {int(holder.rpartition(b"/")[2]) for holder in holders}
        return [process for process in self.descendants() if process.pid in pids and alive(process)]

    def run(self, analysis, request):
        job = self.ended(self.submit(analysis, request))
        assert job["status"] == "succeeded", job["error"]
        return job
