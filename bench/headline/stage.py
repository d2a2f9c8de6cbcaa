"""A service and a model, which several parts use in turn so that the model is loaded once."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from itertools import count
from pathlib import Path

from bench import workloads
from bench.contenders.interface import Contender
from bench.contenders.protocol import Mms
from bench.contenders.starting import BARE, OURS, started
from bench.sampling import seconds

NO_JOBS = {"MMS_SWEEP_INTERVAL": 86_400, "MMS_COMPACT_AFTER": 0}
"""Only what the service finds urgent is still done in the background."""
NO_GRACE = NO_JOBS | {"MMS_SNAPSHOT_GRACE": 0}
"""For a part whose snapshots a later one must be able to have swept."""


class Stage:
    """Whatever is costly is made when a part first asks for it, so that each part can also run alone."""

    def __init__(self, kind: str, folder: Path, triples: int, stack: ExitStack) -> None:
        self.kind, self.folder, self.triples, self._stack = kind, folder, triples, stack
        self.numbers = count()
        """For the workload's changes, so that none is sent twice."""
        self.load_seconds = self.bare_load_seconds = 0.0
        self._ours: Mms | None = None

    @cached_property
    def workload(self) -> workloads.Workload:
        return workloads.generated(self.folder, self.triples)

    def ours(self, **settings: float) -> Mms:
        """The service with the model in it, restarted if it has other settings than these."""
        if self._ours is None:
            ours = self._stack.enter_context(started(OURS[self.kind], self.folder, **settings))
            assert isinstance(ours, Mms)
            self.load_seconds = seconds(ours.load, self.workload.file)
            self._ours = ours
        elif self._ours.server.settings != settings:
            self._ours.restart(**settings)
        return self._ours

    @cached_property
    def bare(self) -> Contender:
        """A store of the same kind and of its own, with the model as it was generated."""
        bare = self._stack.enter_context(started(BARE[self.kind], self.folder))
        self.bare_load_seconds = seconds(bare.load, self.workload.file)
        return bare


@contextmanager
def staged(kind: str, folder: Path, triples: int) -> Iterator[Stage]:
    with ExitStack() as stack:
        yield Stage(kind, folder, triples, stack)
