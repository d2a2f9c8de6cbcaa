"""Whether clients that lock old commits at the same time hold each other up."""

import random
from collections.abc import Iterator

from bench.answers import check_equal
from bench.headline import crowd
from bench.headline.stage import NO_GRACE, Stage
from bench.report import Figure
from bench.turns import take_turns

_LOCKS_IN_A_TURN = 2 * crowd.CLIENTS
_ROUNDS, _SECONDS = 4, 15
_NEWEST_LEFT_OUT = 8
"""The last commits may still have a snapshot, which would make their locks nearly free."""


def run(stage: Stage) -> Iterator[Figure]:
    ours, workload = stage.ours(**NO_GRACE), stage.workload
    wanted = _ROUNDS * len(crowd.SIDES) * _LOCKS_IN_A_TURN
    numbers = [next(stage.numbers) for _ in range(wanted + _NEWEST_LEFT_OUT)]
    commits = [ours.update(workload.modify(n)) for n in numbers]
    unlocked = random.Random(0).sample(range(wanted), wanted)

    def turn(clients: int, _: int) -> float:
        places = [unlocked.pop() for _ in range(_LOCKS_IN_A_TURN)]
        taken = crowd.seconds_each(lambda place: ours.lock(f"l{place}", commits[place]), places, clients)
        for place in places:
            # The lock has its own commit's change, and not the next one's.
            found = [
                f"value {n} 0" in ours.select_in(f"locks/l{place}", workload.values(n))
                for n in numbers[place : place + 2]
            ]
            check_equal([found, [True, False]], f"the lock l{place}")
            ours.release(f"l{place}")
        return taken

    name = f"Locks per second of {crowd.CLIENTS} clients, against one, each on another old commit"
    yield crowd.against_one(name, take_turns(crowd.SIDES, turn, range(_ROUNDS), _SECONDS), 1)
