"""Prometheus metrics. They come from the ledger, so every API process reports the same."""

from collections.abc import Iterator
from typing import get_args

from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)

from driftwell.jobs import Status
from worker.broker import QUEUES
from worker.roster import live_workers
from worker.store import Store, key

MEDIA_TYPE = CONTENT_TYPE_PLAIN_0_0_4


class _Ledger:
    def __init__(self, store: Store) -> None:
        self.store = store

    def collect(self) -> Iterator[Metric]:
        with self.store.connection() as redis:
            stats = {name.decode(): float(n) for name, n in redis.hgetall(key("stats")).items()}
            depth, memory = sum(map(redis.llen, QUEUES)), redis.info("memory")["used_memory"]
        jobs = GaugeMetricFamily("driftwell_jobs", "Jobs in the store.", labels=["status"])
        ended = CounterMetricFamily("driftwell_jobs_ended", "Jobs ever ended.", labels=["status"])
        for status in get_args(Status):
            jobs.add_metric([status], stats.get(status, 0))
        for status in get_args(Status)[2:]:
            ended.add_metric([status], stats.get(f"ended:{status}", 0))
        bounds = [name.removeprefix("within:") for name in stats if name.startswith("within:")]
        buckets = [(bound, stats[f"within:{bound}"]) for bound in sorted(bounds, key=float)]
        buckets.append(("+Inf", sum(sample.value for sample in ended.samples)))
        yield jobs
        yield ended
        yield HistogramMetricFamily(
            "driftwell_job_latency_seconds",
            "From accepted to ended.",
            buckets,
            stats.get("seconds", 0),
        )
        yield GaugeMetricFamily("driftwell_queue_depth", "Messages waiting for a worker.", depth)
        workers = sum(live_workers(self.store).values())
        yield GaugeMetricFamily("driftwell_workers", "Worker processes.", workers)
        yield GaugeMetricFamily("driftwell_store_bytes", "Memory that Redis uses.", memory)


def exposition(store: Store) -> bytes:
    return generate_latest(_Ledger(store))
