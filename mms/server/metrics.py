"""What the service counts and times, for Prometheus. No label names a repo or a user."""

import os
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest, values
from prometheus_client.metrics_core import GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector

from mms.admin.gauges import Gauge
from mms.core.service import Timings

_SHARED_FOLDER = "PROMETHEUS_MULTIPROC_DIR"
_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60, 300)


def share_between_workers(folder: str) -> None:
    """Before they are forked. Each then counts in a file there, and any of them reports the sums."""
    os.environ[_SHARED_FOLDER] = folder
    values.ValueClass = values.get_value_class()  # type: ignore[no-untyped-call]


class Metrics(Timings):
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        self._commits = self._histogram("commit", "To make a commit, with the wait for its branch.")
        self._requests = self._histogram("request", "To answer a request, to its last byte.", "route")
        self.jobs = self._histogram("job", "To run a background job.", "job_name")
        self._replies = self._counter("replies", "Replies, by their status.", "status")
        self.job_runs = self._counter("job_runs", "Runs of background jobs.", "job_name", "outcome")
        self._compactions = self._histogram("compaction", "To compact the store.")

    def committed(self, seconds: float) -> None:
        self._commits.observe(seconds)

    def compacted(self, seconds: float) -> None:
        self._compactions.observe(seconds)

    def answered(self, route: str, status: int, seconds: float) -> None:
        self._requests.labels(route).observe(seconds)
        self._replies.labels(status).inc()

    def text(self, gauges: Iterable[Gauge]) -> bytes:
        counted = self._registry
        if _SHARED_FOLDER in os.environ:
            MultiProcessCollector(counted := CollectorRegistry())  # type: ignore[no-untyped-call]
        return generate_latest(counted) + generate_latest(_Gauges(gauges))

    def _histogram(self, name: str, text: str, *labels: str) -> Histogram:
        return Histogram(f"mms_{name}_seconds", text, labels, registry=self._registry, buckets=_SECONDS)

    def _counter(self, name: str, text: str, *labels: str) -> Counter:
        return Counter(f"mms_{name}", text, labels, registry=self._registry)


class _Gauges(NamedTuple):
    gauges: Iterable[Gauge]

    def collect(self) -> Iterator[Metric]:
        for gauge in self.gauges:
            family = GaugeMetricFamily(f"mms_{gauge.name}", gauge.help, labels=[gauge.label])
            for label, value in gauge.values.items():
                family.add_metric([label], value)
            yield family
