"""Starting each contender by its name, on an empty store of its own."""

import shlex
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import mms
from bench.contenders.bare import BareFuseki, BareOxigraph
from bench.contenders.folder import OpenFolder
from bench.contenders.interface import Contender
from bench.contenders.protocol import Mms, Protocol
from tests.support.fuseki import start_fuseki
from tests.support.server import Server

EMBEDDED, OXIGRAPH, FLUREE = "mms, embedded", "bare Oxigraph", "Fluree"
ON_FUSEKI, FUSEKI = "mms on Fuseki", "bare Fuseki"
OPENED = "mms.open"

OURS = {"embedded": EMBEDDED, "fuseki": ON_FUSEKI}
BARE = {"embedded": OXIGRAPH, "fuseki": FUSEKI}


class Peer(NamedTuple):
    """A server that somebody else has started."""

    name: str
    url: str
    token: str | None
    store: str | None
    reset: str | None
    """A command that restarts it on an empty store, and may print the ids of its processes."""

    def restart(self) -> list[int]:
        printed = subprocess.check_output(shlex.split(self.reset), text=True) if self.reset else ""
        return list(map(int, printed.split()))


@contextmanager
def started(who: str | Peer, parent: Path, **settings: float) -> Iterator[Contender]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(dir=parent)))
        if isinstance(who, Peer):
            # What Flexo is left with would fill the disk under the next contender.
            stack.callback(who.restart)
            yield Protocol(who.url, who.token, who.store, who.restart())
        elif who == OXIGRAPH:
            yield BareOxigraph(folder)
        elif who == EMBEDDED:
            yield Mms(stack.enter_context(Server(folder, **settings)))
        elif who == OPENED:
            yield OpenFolder(stack.enter_context(mms.open(folder)))
        elif who == FLUREE:
            # Only the comparison needs it installed.
            from bench.contenders.fluree import Fluree, fluree

            yield Fluree(stack.enter_context(fluree.connect(folder)))
        else:
            fuseki = start_fuseki(folder / "fuseki", fast_start=False)
            stack.callback(fuseki.stop)
            java = [fuseki.pid] if fuseki.pid else []
            if who == FUSEKI:
                yield BareFuseki(fuseki.url, java)
            else:
                yield Mms(stack.enter_context(Server(folder, fuseki.url, **settings)), java)
