"""Which workers are there."""

import json

from driftwell.version import build
from worker.store import Store, key


def announce(store: Store, name: str) -> None:
    settings = store.settings
    store.run("announce", name, settings.workers, build(), round(1000 * settings.lease_seconds))


def retire(store: Store, name: str, on_purpose: bool) -> None:
    store.run("retire", name, int(on_purpose))


def live_workers(store: Store) -> dict[str, int]:
    """The number of processes of each."""
    with store.connection() as redis:
        (seconds, microseconds), entries = redis.time(), redis.hgetall(key("workers"))
    now = 1000 * seconds + microseconds / 1000
    workers = {name.decode(): json.loads(entry) for name, entry in entries.items()}
    return {name: entry["slots"] for name, entry in workers.items() if entry["expires"] > now}
