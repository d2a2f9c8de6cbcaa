"""Whether writers that queue for one branch commit more per second than one writer does."""

from collections.abc import Callable, Iterator
from itertools import islice

from bench.contenders.protocol import Mms
from bench.headline import commits, crowd
from bench.headline.stage import Stage
from bench.report import Figure
from bench.turns import Rounds, take_turns, warmed
from bench.workloads import Sparql

_COMMITS_IN_A_TURN = {"embedded": 160, "fuseki": 48}
_ROUNDS, _SECONDS = 12, 6


def run(stage: Stage) -> Iterator[Figure]:
    ours = stage.ours(**commits.SETTINGS)
    for kind, change in commits.kinds(stage).items():
        name = f"Commits per second of {crowd.CLIENTS} writers on one branch, against one: each {kind}"
        yield crowd.against_one(name, warmed(_in_turns(stage, ours, change)), 2 if ours.server.store else 1.2)


def _in_turns(stage: Stage, ours: Mms, change: Callable[[int], Sparql]) -> Rounds:
    made: list[str] = []

    def turn(clients: int, _: int) -> float:
        updates = map(change, islice(stage.numbers, _COMMITS_IN_A_TURN[stage.kind]))
        return crowd.seconds_each(lambda update: made.append(ours.update(update)), updates, clients)

    before = ours.length()
    rounds = take_turns(crowd.SIDES, turn, range(_ROUNDS), _SECONDS)
    assert len(set(made)) == len(made) == ours.length() - before, "not every update has a commit of its own"
    return rounds
