"""Writes the fixture for a new store format: python -m api_tests.worker.write_store"""

import gzip
import json
import shutil
import tempfile
from pathlib import Path

from api_tests.support.processes import Service, eventually, send
from driftwell.analyses.registry import ANALYSES
from worker.store import FORMAT

SMALL = {
    "trajectories": {"cells": 3, "points": 5, "final": True},
    "flip-ratio": {"cells": 20, "t_end": 0.2},
    "dose-response": {"doses": [0, 1, 2], "dt": 1},
    "phase-portrait": {"resolution": 3},
    "reduction": {"resolution": 3, "points": 4, "compare": 3},
    "landscape": {"resolution": 5, "along": {"snapshots": 2}},
    "bifurcation": {"circuit": "self-activation", "vary": "m", "range": [0.5, 0.6]},
    "sweep": {"request": {"doses": [0, 1, 2], "dt": 1}, "grid": {"r_m": [0.1, -1]}},
    "attractor-map": {"resolution": 3, "cells": 2, "points": 4},
}

if __name__ == "__main__":
    fixture = Path(__file__).with_name("stores") / f"format-{FORMAT}"
    fixture.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as folder:
        with Service(Path(folder)) as service:
            jobs = [service.run(n, kind.example | SMALL.get(n, {})) for n, kind in ANALYSES.items()]
            jobs.append(service.ended(send(service, analysis="trajectories", request={"cels": 1})))
            cancelled = service.submit("flip-ratio", {"cells": 100_000})
            jobs.append(service.http.post(f"/v1/jobs/{cancelled}/cancel").json())
            eventually(lambda: not service.redis.exists("unacked"))
        # With no worker about, the last job stays unfinished and no host name is stored.
        with Service(Path(folder), workers=0) as service:
            jobs.append(service.job(service.submit("trajectories", {"cells": 300, "points": 3})))
            service.redis.delete(*service.redis.keys("celery*"), *service.redis.keys("unacked*"))
            service.redis.bgrewriteaof()
            eventually(lambda: not service.redis.info("persistence")["aof_rewrite_in_progress"])
        shutil.copytree(Path(folder, "data", "appendonlydir"), fixture / "appendonlydir")
    (fixture / "jobs.json.gz").write_bytes(gzip.compress(json.dumps(jobs).encode(), mtime=0))
