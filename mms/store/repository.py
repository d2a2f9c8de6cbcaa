"""Everything that the store holds of one repo. A collection is kept as a repo with one scratch."""

from mms.model.commit import History
from mms.model.mapping import OWN
from mms.model.resources import Artifact, Branch, Holder, Lock, Scratch, Turn
from mms.model.snapshot import Family, Garbage, Promise, Snapshot
from mms.store.catalog import Catalog
from mms.store.interface import Graph, Store
from mms.store.log import Log, LogCache

REPO_GRAPHS = OWN + "repo:"
"""Starts the name of every graph of a repo. Its uid and a colon follow."""

_KINDS = (Branch, Lock, Scratch, Artifact, Turn, History, Family, Snapshot, Promise, Garbage)


class Repository:
    def __init__(self, store: Store, root: str, repo: Holder, cache: LogCache) -> None:
        self.store = store
        self.name = repo.key
        self.path = repo.path
        self.iri = root + repo.path
        self.prefix = f"{REPO_GRAPHS}{repo.uid}:"
        self.catalog = Catalog(store, self.prefix + "catalog", self.iri, _KINDS)
        self.log = Log(store, self.catalog, self.prefix, self.iri, cache)

    def artifact_graph(self, artifact: Artifact) -> Graph:
        return f"{self.prefix}artifact:{artifact.id}:{artifact.etag}"
