"""Small commits, against Fluree's for the embedded store and against the bare store's for Fuseki."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from itertools import islice
from statistics import median

from bench.answers import check_equal
from bench.contenders.bare import BareFuseki
from bench.contenders.interface import Contender
from bench.contenders.starting import FLUREE, OPENED, started
from bench.headline.stage import Stage
from bench.report import Figure
from bench.sampling import seconds
from bench.turns import Rounds, paired, take_turns
from bench.workloads import Block, Sparql

SETTINGS = {"MMS_COMPACT_AFTER": 0}
"""The other jobs run as usual. A compaction would stop the bare graph's writer too."""

_COMMITS_IN_A_TURN = 20
_WARMING_ROUNDS, _WARMING_SECONDS = 25, 8
_ROUNDS, _SECONDS = 30, 6


def kinds(stage: Stage) -> dict[str, Callable[[int], Sparql]]:
    return {"inserts 10 triples": stage.workload.insert, "replaces 5 triples": stage.workload.modify}


def run(stage: Stage) -> Iterator[Figure]:
    ours = stage.ours(**SETTINGS)
    with ExitStack() as stack:
        others: list[Contender]
        if store := ours.server.store:
            # The bare graph is in the service's own Fuseki, so that neither side has the warmer JVM.
            others, targets = [BareFuseki(store, [])], {"over HTTP": 2.0}
        else:
            others = [stack.enter_context(started(who, stage.folder)) for who in (FLUREE, OPENED)]
            targets = {"over HTTP": 1.5, "through `mms.open`": 1.2}
        for other in others:
            other.load(stage.workload.file)
            other.settle()
        sides = [others[0], ours, *others[1:]]

        for change in kinds(stage).values():
            _in_turns(stage, sides, change, _WARMING_ROUNDS, _WARMING_SECONDS)
        measured = {
            kind: _in_turns(stage, sides, change, _ROUNDS, _SECONDS) for kind, change in kinds(stage).items()
        }
        check_equal((sorted(side.select(_committed_values)) for side in sides), "the committed values")
    for place, (how, most) in enumerate(targets.items(), 1):
        for kind, rounds in measured.items():
            pairs = [(times[0], times[place]) for times in rounds]
            yield paired(f"Commit that {kind}, {how}, against the rival", pairs, most)


def _in_turns(
    stage: Stage, sides: Sequence[Contender], change: Callable[[int], Sparql], rounds: int, budget: float
) -> Rounds:
    """In a round, every side makes the same commits, and its time is their median."""
    numbers = [list(islice(stage.numbers, _COMMITS_IN_A_TURN)) for _ in range(rounds)]

    def turn(side: Contender, round_: int) -> float:
        return median(seconds(side.update, change(n)) for n in numbers[round_])

    return take_turns(sides, turn, range(rounds), budget)


def _committed_values(block: Block) -> str:
    pattern = '?s ?p ?o FILTER(STRSTARTS(STR(?o), "value "))'
    return f"SELECT ?o {block(pattern)}"
