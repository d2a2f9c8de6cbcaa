"""Reads of a large model. `run` is the headline's part, and `further` the rest.

The background jobs do not run, since they would reorganise the snapshots that are being measured.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bench import workloads
from bench.contenders.protocol import Mms
from bench.contenders.starting import FLUREE, started
from bench.headline.stage import NO_GRACE, Stage, staged
from bench.questions import Questions
from bench.reads import memory, table, throughput
from bench.reads.pair import BesideFluree, BesideFuseki, Pair
from bench.report import Figure

_NEIGHBOURS, _NEIGHBOURS_TRIPLES = 200, 500


def run(stage: Stage) -> Iterator[Figure]:
    with _paired(stage) as pair:
        lock = pair.lock("old")
        if isinstance(pair, BesideFluree):
            yield memory.warming(pair, lock)
        yield from table.figures(pair, lock, stage.folder)
        pair.ours.release("old")


def further(kind: str, folder: Path, large_size: int) -> Iterator[Figure]:
    with staged(kind, folder, large_size) as stage, _paired(stage) as pair:
        # Its commits give the branch an overlay, and its reads warm both sides up.
        table.warm_up(pair, lock := pair.lock("old"))
        if isinstance(pair, BesideFluree):
            memory.warming(pair, lock)
        yield throughput.two_against_one(pair.ours, lock.path)
        branch = pair.branch()
        if isinstance(pair, BesideFluree):
            yield memory.warming(pair, branch)
            yield from table.figures(pair, branch, folder)
            yield from memory.many_locks(pair)
        else:
            yield from table.figures(pair, branch, folder)
            _add_neighbours(pair, folder)
            beside = f", beside {_NEIGHBOURS} repos"
            yield from table.joins_and_paths(pair, pair.lock("crowded"), beside)
            yield from table.joins_and_paths(pair, pair.branch(), beside)
        yield from memory.exports(pair.ours, folder)


@contextmanager
def _paired(stage: Stage) -> Iterator[Pair]:
    ours, questions = stage.ours(**NO_GRACE), Questions(stage.triples)
    if ours.server.store:
        yield BesideFuseki(ours, stage.bare, questions)
        return
    with started(FLUREE, stage.folder) as fluree:
        fluree.load(stage.workload.file)
        yield BesideFluree(ours, fluree, questions)


def _add_neighbours(pair: Pair, folder: Path) -> None:
    """They use the model's predicates, and some of its subjects. The bare store stays alone."""
    others, model = Mms(pair.ours.server), workloads.generated(folder, _NEIGHBOURS_TRIPLES).file
    for _ in range(_NEIGHBOURS):
        others.load(model)
