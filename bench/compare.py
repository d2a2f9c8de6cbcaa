"""Which contender is tried on which case."""

import multiprocessing
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from bench import trial, workloads
from bench.contenders.starting import BARE, FLUREE, OURS, Peer
from bench.results import MIDDLE, QUDT, SHORT, Case, Outcome
from bench.workloads import SMALL

_PEERS_COMMITS_WHEN_LARGE = 3


def plan(
    stores: Sequence[str], peer: Peer | None, large: int, long: int
) -> Iterator[tuple[Case, dict[str, str | Peer]]]:
    """Each case with its contenders by name, who run one after the other."""
    versioned = [*([FLUREE] if "embedded" in stores else []), *(OURS[store] for store in stores)]
    sizes = sorted({SMALL, min(MIDDLE, large), large})
    models = [*sizes, *([QUDT] if workloads.qudt_file() else [])]
    everyone: dict[str, str | Peer] = {
        who: who for who in (*versioned, *(BARE[store] for store in reversed(stores)))
    }
    if peer:
        everyone[peer.name] = peer
    for model in models:
        yield Case(model), everyone
    for length in sorted({min(10 * SHORT, long), long} - {SHORT}):
        yield Case(min(MIDDLE, large), length), {who: who for who in versioned}


def run(case: Case, who: str | Peer, folder: Path) -> Outcome:
    """In a new process, so that what runs within it starts with no memory in use."""
    if isinstance(who, Peer) and case.model != QUDT and int(case.model) > MIDDLE:
        case = case._replace(length=_PEERS_COMMITS_WHEN_LARGE)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(trial.run, who, case, folder).result()
