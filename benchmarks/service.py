"""Whole jobs over HTTP on two workers, and what each part costs Redis."""

import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import driftwell
from api_tests.support.processes import Service, eventually
from benchmarks.peers import numpy_loop
from benchmarks.timing import Report, race
from driftwell.analyses.registry import prepare
from worker.codec import pack_partial, unpack_partial

LARGE = {"cells": 10_000, "seed": 1, "keep": 0, "points": 2}
# Offer, pop, record as unacknowledged, claim, renew, commit, acknowledge.
WRITES_PER_PART = 7


def seconds(run: Callable[[], Any]) -> float:
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def post(service: Service, analysis: str, request: dict[str, Any]) -> Any:
    return service.http.post(f"/v1/analyses/{analysis}?wait=60", json=request).json()["result"]


def _study(report: Report, service: Service) -> None:
    ours = partial(post, service, "flip-ratio", {"seed": 1})
    times, start = [seconds(ours) for _ in range(3)], time.perf_counter()
    ratios, theirs = numpy_loop.flip_study(), time.perf_counter() - start
    mine = statistics.median(times + [seconds(ours) for _ in range(3)])
    detail = f"{mine:.2f} s and {theirs:.1f} s"
    report.at_least("The paper's study over HTTP, beside NumPy", theirs / mine, 20, detail)
    found = {name: group["flip_ratio"] for name, group in ours()["conditions"].items()}
    margin = 4 * math.sqrt(2 * 0.18 * 0.82 / 500)
    same = all(found[k] == ratios[k] or abs(found[k] - ratios[k]) < margin for k in found)
    report.check("  the same statistics", same, "")


def _large(report: Report, service: Service) -> None:
    def two_threads() -> None:
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(driftwell.run, ["trajectories"] * 2, [LARGE | {"cells": 5000}] * 2))

    runs = {
        "HTTP": partial(post, service, "trajectories", LARGE),
        "bare": partial(driftwell.run, "trajectories", LARGE),
        "two threads": two_threads,
    }
    served, bare, both = (timing.typical for timing in race(runs, seconds=30).values())
    detail = (
        f"{served:.2f} s and {bare:.2f} s; the bare kernel on both cores gains {bare / both:.2f}×"
    )
    report.at_least("A large job over HTTP, beside one core", bare / served, 1.7, detail)


def _tiny(report: Report, service: Service) -> None:
    os.environ["NOOP_REDIS"] = f"{service.broker}?virtual_host=1"
    from benchmarks.peers.celery_noop import noop

    command = [
        sys.executable,
        "-m",
        "celery",
        "-A",
        "benchmarks.peers.celery_noop",
        "-q",
        "worker",
        "-c2",
    ]
    command += ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as worker:
        try:
            tiny = partial(post, service, "trajectories", {"cells": 1, "t_end": 1, "points": 2})
            pairs = [(seconds(tiny), seconds(lambda: noop.delay().get(60))) for _ in range(500)]
        finally:
            worker.terminate()
    mine, theirs = (1e3 * statistics.median(column) for column in zip(*pairs, strict=True))
    report.at_most(
        "A tiny job, beside a Celery no-op", mine / theirs, 4, f"{mine:.1f} and {theirs:.1f} ms"
    )


def _sharing(report: Report, service: Service) -> None:
    huge = service.submit("flip-ratio", {"cells": 100_000})
    service.under_way(huge)
    small = partial(post, service, "flip-ratio", {"cells": 32, "t_end": 100})
    slowest = max(seconds(small) for _ in range(10))
    report.check(
        "A small job behind a huge one ends within 1 s", slowest < 1, f"{slowest:.2f} s at most"
    )
    service.http.delete(f"/v1/jobs/{huge}")

    long = [service.submit("trajectories", {"cells": 32, "t_end": 1e6}) for _ in range(2)]
    for job_id in long:
        service.under_way(job_id)
    slowest = max(seconds(small) for _ in range(10))
    report.check("  and behind parts that take minutes", slowest < 1, f"{slowest:.2f} s at most")
    waiting, start = (
        service.submit("trajectories", {"cells": 32, "t_end": 1e6}),
        time.perf_counter(),
    )
    for job_id in long:
        service.http.post(f"/v1/jobs/{job_id}/cancel")
    eventually(lambda: service.job(waiting)["started"])
    freed = time.perf_counter() - start
    service.http.delete(f"/v1/jobs/{waiting}")
    report.check("Cancel frees the cores within 1 s", freed < 1, f"{freed:.2f} s")


def _capacity(report: Report, service: Service) -> None:
    def redis_cpu() -> float:
        cpu = service.redis.info("cpu")
        return cpu["used_cpu_sys"] + cpu["used_cpu_user"]

    request = {"cells": 5000, "seed": 1}
    analysis = prepare("flip-ratio", request, driftwell.Limits())
    parts, before = analysis.cost.parts, redis_cpu()
    part = 2 * seconds(partial(post, service, "flip-ratio", request)) / parts
    cpu = (redis_cpu() - before) / parts
    write, read = (
        statistics.median(seconds(command) for _ in range(200))
        for command in (partial(service.redis.set, "probe", 1), partial(service.redis.get, "probe"))
    )
    disk = WRITES_PER_PART * max(write - read, 0)
    stored, total = pack_partial(analysis.run_part(1)), analysis.run_part(0)
    merge = statistics.median(
        seconds(lambda: analysis.merge(total, unpack_partial(stored))) for _ in range(50)
    )
    report.note(
        "A part of a flip ratio", f"{1e3 * part:.0f} ms of work, {len(stored) / 1e3:.0f} kB"
    )
    report.note("  Redis", f"{1e3 * cpu:.2f} ms of CPU and {1e3 * disk:.2f} ms of disk syncs")
    report.note("  merging", f"{1e3 * merge:.2f} ms")
    limits = f"{part / (cpu + disk):.0f} with syncs, {part / cpu:.0f} without"
    report.note("  workers that one job's merging keeps up with", f"{part / merge:.0f}")
    report.note("  workers that one Redis feeds", limits)


def measure(report: Report) -> None:
    with tempfile.TemporaryDirectory() as folder, Service(Path(folder)) as service:
        for step in (_study, _large, _tiny, _sharing, _capacity):
            step(report, service)
