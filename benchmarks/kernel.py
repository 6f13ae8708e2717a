"""The kernel on one core, beside its peers. Ours is timed through the whole of `driftwell.run`."""

import math
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numba
import numpy as np

import driftwell
from benchmarks.peers import numba_loop, numpy_loop
from benchmarks.timing import Report, Timing, race
from driftwell.arrays import Array
from driftwell.circuits.catalogue import presets
from driftwell.kernel.noise import draw
from driftwell.kernel.tables import BATCH

DT = 0.01


@contextmanager
def one_core() -> Iterator[None]:
    """Threads started inside, such as JAX's, stay on that core."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def ring(genes: int) -> dict[str, Any]:
    """The toggle's gene and promoter, repeated; each is repressed by the one before."""
    toggle = presets()["fate-toggle"].document.model_dump(exclude_unset=True)
    gene, promoter, names = (
        toggle["genes"]["x"],
        toggle["promoters"]["m_x"],
        [f"g{i:02}" for i in range(genes)],
    )
    own, other = gene["terms"]
    return toggle | {
        "genes": {
            name: gene | {"terms": [own | {"promoter": f"m_{name}"}, other | {"by": names[i - 1]}]}
            for i, name in enumerate(names)
        },
        "promoters": {f"m_{name}": promoter | {"bound_by": name} for name in names},
    }


def ours(cells: int, count: int, **request: Any) -> Array:
    request |= {
        "cells": cells,
        "t_end": count * DT,
        "points": 1,
        "keep": 0,
        "final": True,
        "seed": 1,
    }
    return np.array(list(driftwell.run("trajectories", request)["final"].values())[:2])


def noise_alone(cells: int, count: int) -> Callable[[], None]:
    @numba.njit
    def fill(normals: Array, counters: Array, key: Array, batches: int) -> None:
        for step in range(batches):
            draw(normals, 2, counters, step, BATCH, 0, key)

    room = np.empty(4 * BATCH + 16, np.float32)
    normals = room[-room.ctypes.data % 64 // 4 :][: 4 * BATCH].reshape(4, BATCH)
    counters = np.arange(2 * BATCH, dtype=np.uint64).reshape(2, BATCH)
    return partial(fill, normals, counters, np.ones(2, np.int64), cells * count // BATCH)


def agree(a: Array, b: Array) -> bool:
    """In the mean of x and the variance of x − y, within four standard errors."""
    samples = [(a[0], b[0]), (np.square(a[0] - a[1]), np.square(b[0] - b[1]))]
    return all(
        abs(p.mean() - q.mean()) < 4 * math.sqrt((p.var() + q.var()) / len(p)) for p, q in samples
    )


class Heat:
    """One race of contenders at one size."""

    def __init__(self, report: Report, title: str, work: float, contenders: dict[str, Any]) -> None:
        self.report, self.title, self.work = report, title, work
        self.timings: dict[str, Timing] = race(contenders, seconds=15)

    def nanoseconds(self, name: str) -> float:
        return self.timings[name].typical / self.work * 1e9

    def lead(self, target: float, *peers: str) -> None:
        peer = min(peers, key=self.nanoseconds)
        times = ", ".join(f"{name} {self.nanoseconds(name):.1f}" for name in ("ours", *peers))
        ratio = self.nanoseconds(peer) / self.nanoseconds("ours")
        self.report.at_least(
            f"{self.title}, beside {peer}", ratio, target, f"ns a cell-step: {times}"
        )
        same = all(agree(self.timings["ours"].value, self.timings[name].value) for name in peers)
        self.report.check("  the same statistics", same, "")


def _toggle(report: Report, cells: int, count: int) -> None:
    from benchmarks.peers import jax_scan

    runs = {
        "ours": ours,
        "NumPy": numpy_loop.final_levels,
        "numba": numba_loop.final_levels,
        "JAX": jax_scan.scan_levels,
        "Diffrax": jax_scan.diffrax_levels,
        "drift": partial(ours, noise=False),
    }
    contenders = {name: partial(run, cells, count) for name, run in runs.items()}
    heat = Heat(
        report,
        f"Toggle, {cells} cells",
        cells * count,
        contenders | {"noise": noise_alone(cells, count)},
    )
    if cells == 500:
        heat.lead(20, "NumPy")
    heat.lead(12, "JAX", "Diffrax")
    heat.lead(6, "numba")
    drift, noise = heat.nanoseconds("drift"), heat.nanoseconds("noise")
    ratio = heat.nanoseconds("ours") / (drift + noise)
    report.at_most(
        f"{heat.title}, over its floor", ratio, 1.3, f"drift {drift:.1f} + noise {noise:.1f}"
    )
    if cells == 500:
        extra = {name: heat.timings[name].first - heat.timings[name].typical for name in runs}
        report.note(
            "  compiling, not counted",
            ", ".join(f"{k} {extra[k]:.1f} s" for k in ("numba", "JAX", "Diffrax")),
        )


def beside_numpy(
    report: Report, title: str, target: float, count: int, n: float = 4, genes: int = 2
) -> None:
    contenders = {
        "ours": partial(ours, 500, count, circuit=ring(genes), parameters={"n": n}),
        "NumPy": partial(numpy_loop.final_levels, 500, count, n, genes),
    }
    Heat(report, title, 500 * count, contenders).lead(target, "NumPy")


def _start_up(report: Report) -> None:
    code = (
        "import time; from driftwell.simulation.fixed_step import warm_up\n"
        "start = time.time(); warm_up(); print(time.time() - start)"
    )
    with tempfile.TemporaryDirectory() as cache:
        env = os.environ | {"NUMBA_CACHE_DIR": cache}
        cold, warm = (
            float(subprocess.check_output([sys.executable, "-c", code], env=env)) for _ in range(2)
        )
    report.note(
        "Our kernel, not counted below", f"compiles in {cold:.1f} s, then loads in {warm:.1f} s"
    )


def measure(report: Report) -> None:
    _start_up(report)
    with one_core():
        _toggle(report, 500, 10_000)
        _toggle(report, 10_000, 600)
        beside_numpy(report, "Fractional n", 6, 4000, n=3.5)
        beside_numpy(report, "20 genes", 6, 1000, genes=20)
        single = {
            "ours": partial(ours, 1, 10**6),
            "numba": partial(numba_loop.final_levels, 1, 10**6),
        }
        mine, theirs = (timing.typical * 1e3 for timing in race(single, seconds=4).values())
        report.at_most(
            "One cell, beside numba", mine / theirs, 2, f"ns a step: {mine:.0f} and {theirs:.0f}"
        )
        if platform.machine() == "x86_64":
            code = (
                "from benchmarks import kernel, timing; report = timing.Report()\n"
                "kernel.beside_numpy(report, 'Without AVX-512', 1, 6000); exit(bool(report.missed))"
            )
            older = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
            if subprocess.run([sys.executable, "-c", code], env=os.environ | older).returncode:
                report.missed.append("Without AVX-512")
