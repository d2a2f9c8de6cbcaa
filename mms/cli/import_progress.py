"""What `mms import-git` prints while it runs, and at its end."""

import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

import click
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

from mms.cli import output
from mms.exchange.git_import import Listener, Report

_SECONDS_BETWEEN_LINES = 5
_RESULTS = {
    "created": "created at",
    "fast-forward": "moved to",
    "merge": "merged with",
}


class _Lines(Listener):
    """For a log: a line now and then, and one at the end of each stage."""

    def __init__(self) -> None:
        self._last = time.monotonic()

    def progress(self, stage: str, done: int, total: int) -> None:
        if done == total or time.monotonic() - self._last >= _SECONDS_BETWEEN_LINES:
            self._last = time.monotonic()
            click.echo(f"{stage}: {done:,} of {total:,}", err=True)

    def warn(self, text: str) -> None:
        output.warn(text.rstrip("."))


class _Bar(Listener):
    def __init__(self, bar: Progress) -> None:
        self._bar, self._task = bar, bar.add_task("Looking for new commits", total=None)

    def progress(self, stage: str, done: int, total: int) -> None:
        if stage != self._bar.tasks[0].description:
            self._bar.reset(self._task, description=stage)
        self._bar.update(self._task, completed=done, total=total)

    def warn(self, text: str) -> None:
        self._bar.console.out(f"Warning: {output.plain(text.rstrip('.'))}.", highlight=False)


@contextmanager
def shown() -> Iterator[Listener]:
    if not sys.stderr.isatty():
        yield _Lines()
        return
    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        yield _Bar(bar)


def summarise(report: Report) -> None:
    for ref in report.refs:
        name = f"{ref.kind.capitalize()} {ref.name}" + (
            f" (git's {ref.git_name})" * (ref.name != ref.git_name)
        )
        if ref.reason:
            output.warn(f"{name[0].lower()}{name[1:]} does not follow git: {ref.reason}")
        elif ref.result != "unchanged":
            output.say(f"{name}: {_RESULTS[ref.result]} {ref.commit[:8]}.")
    changed = Counter(ref.kind for ref in report.refs if not ref.reason and ref.result != "unchanged")
    if not (report.commits or changed):
        output.say("Nothing was changed." if report.refused else "Nothing new.")
        return
    output.say(
        f"Imported {_counted(report.commits, 'commit')}, with {_counted(report.merges, 'merge')}, "
        f"and set {_counted(changed['branch'], 'branch', 'es')} and {_counted(changed['lock'], 'lock')}."
    )
    output.say(
        f"Left out {_counted(report.left_out, 'commit')} that changed no triple, "
        f"and passed over {_counted(len(report.passed_over), 'revision')} that could not be read."
    )


def _counted(count: int, noun: str, plural: str = "s") -> str:
    return f"{count:,} {noun}{plural * (count != 1)}"
