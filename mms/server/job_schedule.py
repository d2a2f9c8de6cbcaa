"""The schedule of the background jobs."""

import logging
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime

from apscheduler.schedulers.background import BackgroundScheduler

from mms.admin import background_jobs, compaction_schedule
from mms.admin.job_leases import run_under_lease
from mms.concurrency.pacing import in_background
from mms.core.service import Service
from mms.errors import Unavailable, UnsoundStore
from mms.server.interpreter import giving_way
from mms.server.metrics import Metrics

_log = logging.getLogger(__name__)

_HURRY_SECONDS = 1


def start_jobs(service: Callable[[], Service], interval: float, metrics: Metrics) -> BackgroundScheduler:
    # A job that is still running when it is due again is skipped, which is no cause for a warning.
    logging.getLogger("apscheduler.scheduler").setLevel(logging.ERROR)
    scheduler = BackgroundScheduler(timezone=UTC, job_defaults={"coalesce": True, "misfire_grace_time": None})
    for job, sweeps in (*background_jobs.SWEEPS_BETWEEN_RUNS.items(), (compaction_schedule.compact, 1)):
        scheduler.add_job(
            _run, "interval", [job, service, metrics], id=job.__name__, seconds=interval * sweeps
        )

    def hurry() -> None:
        with suppress(Unavailable, UnsoundStore):
            if background_jobs.is_tidying_urgent(service()):
                scheduler.modify_job(background_jobs.tidy.__name__, next_run_time=datetime.now(UTC))

    if interval > _HURRY_SECONDS:
        scheduler.add_job(hurry, "interval", seconds=_HURRY_SECONDS)
    scheduler.start()
    return scheduler


def _run(job: Callable[[Service], None], service: Callable[[], Service], metrics: Metrics) -> None:
    name, outcome = job.__name__, "done"
    try:
        with metrics.jobs.labels(name).time(), in_background(), giving_way():
            run_under_lease(service(), job)
    except Unavailable as error:
        outcome = "put_off"
        _log.warning("%s is put off: %s", name, error.detail)
    except Exception:
        outcome = "failed"
        _log.exception("%s failed", name)
    metrics.job_runs.labels(name, outcome).inc()
