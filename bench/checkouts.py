"""This checkout against another, on a model without named graphs.

One process can be a few percent quicker than the next for all its life, so both services are started afresh
for each of several sittings. On Fuseki both use this checkout's store, so that neither has the warmer JVM.
The background jobs do not run, since they would be timed with whichever side came next.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from bench import workloads
from bench.answers import check_equal, triples_in
from bench.contenders.protocol import Mms
from bench.questions import assemblies, join_without, path_without
from bench.report import Figure
from bench.results import MIDDLE
from bench.sampling import seconds
from bench.site import store_url
from bench.turns import Rounds, ask_in_turns, paired, take_turns, warmed
from bench.workloads import Sparql, Workload
from bench.writers import WRITES, Writer
from tests.support.server import Server

_MOST = 1.05
_SITTINGS = 4
_LOAD_SECONDS, _SECONDS = 15, 2.5
_HERE = Path(__file__).resolve().parents[1]


def run(kind: str, folder: Path, large_size: int, other: Path) -> Iterator[Figure]:
    """A larger model would leave time for too few loads."""
    workload = workloads.generated(folder, min(MIDDLE, large_size))
    found: defaultdict[str, Rounds] = defaultdict(list)
    with store_url(kind, folder / "store") as url:
        for sitting in range(_SITTINGS):
            with ExitStack() as stack:
                own = Path(stack.enter_context(TemporaryDirectory(dir=folder)))
                servers = [_server(checkout, own / str(n), url) for n, checkout in enumerate((other, _HERE))]
                sides = [Mms(stack.enter_context(server)) for server in servers]
                for name, pairs in _sitting(sides, workload, own, range(sitting, workload.triples // 10)):
                    found[name] += pairs
    for name, pairs in found.items():
        yield paired(f"{name}, at {workload.triples:,} triples, against {other.name}", pairs, _MOST)


def _server(checkout: Path, folder: Path, store: str | None) -> Server:
    prelude = (
        f"import os; os.chdir({str(checkout)!r})\n"
        f"import mms; assert os.path.samefile(mms.__path__[0], 'mms'), mms.__path__"
    )
    settings = {"PYTHONPATH": checkout, "MMS_SWEEP_INTERVAL": 86_400, "MMS_COMPACT_AFTER": 0}
    return Server(folder, store, prelude=prelude, **settings)


def _sitting(
    sides: list[Mms], workload: Workload, folder: Path, rounds: range
) -> Iterator[tuple[str, Rounds]]:
    small = workloads.generated(folder, 2_000).file
    for side in sides:
        side.load(small)
    yield (
        "Load",
        take_turns(sides, lambda side, _: seconds(side.load, workload.file), rounds[:10], _LOAD_SECONDS),
    )

    for side in sides:
        side.update(assemblies())
        side.read_until_warm(map(join_without, count(rounds.stop)))
    for name, query in (("Point query", workload.point), ("Join", join_without), ("Path", path_without)):
        yield name, warmed(ask_in_turns([partial(_ask, side, query) for side in sides], rounds, _SECONDS))

    files = {side: folder / f"export-{n}.nt" for n, side in enumerate(sides)}
    exports = take_turns(sides, lambda side, _: seconds(side.export, files[side]), rounds, 2 * _SECONDS)
    check_equal(map(triples_in, files.values()), "the export")
    yield "Export as N-Triples", warmed(exports)

    writers = [Writer(side, workload) for side in sides]
    for name, write in WRITES.items():
        yield name, warmed(take_turns(writers, write, rounds[:200], _SECONDS))


def _ask(side: Mms, query: Callable[[int], Sparql], n: int) -> bytes:
    return side.results_in("branches/master", query(n))
