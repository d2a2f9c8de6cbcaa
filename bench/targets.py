"""The targets that follow from the trials of a comparison."""

from collections.abc import Iterator
from statistics import median

from bench.contenders.starting import ON_FUSEKI, OURS
from bench.piled_locks import RUN, last_against_first
from bench.report import Figure, duration
from bench.results import MIDDLE, SHORT, Case, Outcome, Results
from bench.sampling import MIB

_FASTER_THAN_PEER = {MIDDLE: 50, 1_000_000: 500}


def figures(results: Results, peer: str | None) -> Iterator[Figure]:
    """Those whose trials have been run."""
    for size, least in _FASTER_THAN_PEER.items():
        if {ON_FUSEKI, peer} <= (found := results.get(Case(size), {})).keys():
            yield from _against_peer(found[ON_FUSEKI], found[peer], peer, size, least)
    for case, found in results.items():
        for who in (who for who in OURS.values() if who in found and case.length >= RUN):
            yield last_against_first(f", {who}", found[who].history, 2)
            if who == ON_FUSEKI:
                yield _disk(case, found[who].disk)


def _against_peer(ours: Outcome, other: Outcome, peer: str, size: int, least: int) -> Iterator[Figure]:
    own, theirs = median(ours.history), median(other.history)
    name = f"Commit at {size:,} triples, {ON_FUSEKI} against {peer}"
    yield Figure(
        name, f"{duration(own)} against {duration(theirs)}", theirs / own, least, "x faster", is_least=True
    )
    if size == MIDDLE and other.quads:
        name = f"Quads after {SHORT} such commits"
        measured = f"{ours.quads:,} against {other.quads:,}"
        yield Figure(name, measured, other.quads / ours.quads, 50, "x fewer", is_least=True)


def _disk(case: Case, used: list[int]) -> Figure:
    """Without compaction it would be 2x."""
    first, second = max(used[: len(used) // 2]), max(used[len(used) // 2 :])
    name = f"Peak disk on Fuseki, in the second half of {case.length:,} commits against the first"
    return Figure(name, f"{second / MIB:,.0f} against {first / MIB:,.0f} MiB", second / first, 1.3, "x")
