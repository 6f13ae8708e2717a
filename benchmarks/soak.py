"""2,000 mixed jobs from 50 clients on loopback, while processes are killed at random."""

import random
import tempfile
import threading
import time
import uuid
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import psutil

import driftwell
from api_tests.support.processes import Service, eventually
from benchmarks.timing import Report

JOBS, CLIENTS, KILL_SECONDS, PATIENCE_SECONDS = 2000, 50, 6, 180
MIX: list[tuple[str, dict[str, Any]]] = [
    *[("trajectories", {"cells": 20, "t_end": 20, "seed": seed}) for seed in range(8)],
    *[("flip-ratio", {"cells": 64, "t_end": 50, "seed": seed}) for seed in range(4)],
    ("trajectories", {"cells": 256, "seed": 1, "keep": 2}),
    ("dose-response", {}),
    ("fixed-points", {}),
    ("landscape", {"methylation": {"m_x": 0.5}}),
]


class Soak:
    def __init__(self, service: Service) -> None:
        self.service = service
        self.expected = [driftwell.run(*entry) for entry in MIX]
        self.statuses: Counter[int] = Counter()

    def job(self, number: int) -> str:
        choice = random.Random(number).randrange(len(MIX))
        analysis, request = MIX[choice]
        headers, deadline = (
            {"Idempotency-Key": str(uuid.uuid4())},
            time.monotonic() + PATIENCE_SECONDS,
        )
        accepted = None
        while time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                path = f"/v1/analyses/{analysis}?wait=20"
                response = self.service.http.post(path, json=request, headers=headers)
                self.statuses[response.status_code] += 1
                if response.is_success:
                    job = response.json()
                    if (accepted := accepted or job["id"]) != job["id"]:
                        return "lost"
                    if job["finished"]:
                        return "right" if job.get("result") == self.expected[choice] else "wrong"
            time.sleep(0.3)
        return "lost"

    def jobs(self, count: int) -> Counter[str]:
        with ThreadPoolExecutor(CLIENTS) as clients:
            return Counter(clients.map(self.job, range(count)))

    def kill(self, kind: str) -> None:
        with suppress(psutil.Error, IndexError):
            if process := self.service.child("worker" if kind == "pool" else kind):
                (random.choice(process.children()) if kind == "pool" else process).kill()

    def memory(self) -> np.ndarray:
        """Resident MB of the API, the Celery parent and the largest pool process."""
        api, worker = self.service.child("service"), self.service.child("worker")
        pool = max(child.memory_info().rss for child in worker.children())
        return np.array([api.memory_info().rss, worker.memory_info().rss, pool]) / 1e6

    def recovery(self, kind: str) -> float:
        """Seconds from a kill until the one part that was running advances again."""
        job_id = self.service.submit("trajectories", {"cells": 32, "t_end": 1e6})
        self.service.under_way(job_id)
        start = time.monotonic()
        self.service.busy_processes(job_id)[0].kill() if kind == "pool" else self.kill(kind)
        time.sleep(0.5)
        stalled = eventually(lambda: self.service.job(job_id))["progress"]
        eventually(lambda: (self.service.job(job_id) or {}).get("progress", 0) > stalled)
        self.service.http.delete(f"/v1/jobs/{job_id}")
        self.service.run("fixed-points", {})
        return time.monotonic() - start


def measure(report: Report) -> None:
    kinds, rng, over = ["pool", "worker", "service", "valkey"], random.Random(0), threading.Event()
    kills: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder, Service(Path(folder)) as service:
        soak = Soak(service)

        def killer() -> None:
            while not over.wait(KILL_SECONDS * rng.uniform(0.5, 1.5)):
                kills[kind := rng.choice(kinds)] += 1
                soak.kill(kind)

        threading.Thread(target=killer, daemon=True).start()
        start, outcomes = time.monotonic(), soak.jobs(JOBS)
        over.set()
        detail = f"{dict(outcomes)} in {time.monotonic() - start:.0f} s; kills {dict(kills)}"
        report.check("Soak: none lost, none wrong", outcomes["right"] == JOBS, detail)
        report.check("  no 500", 500 not in soak.statuses, f"statuses {dict(soak.statuses)}")

        # A kill would hide a leak, so memory is watched in a calm stretch.
        soak.jobs(JOBS // 4)
        ended = service.metrics()["driftwell_jobs_ended_total", "succeeded"]
        report.check("  each ended once", ended == JOBS + JOBS // 4, f"{ended:.0f} endings")
        before = soak.memory()
        soak.jobs(JOBS // 2)
        after = soak.memory()
        detail = f"API, Celery, pool: {before.round()} to {after.round()} MB over {JOBS // 2} jobs"
        report.at_most("  memory growth", (after / before).max(), 1.1, detail)

        for kind in kinds:
            seconds = soak.recovery(kind)
            report.check(
                f"Work resumes within 30 s of killing: {kind}", seconds < 30, f"{seconds:.1f} s"
            )
