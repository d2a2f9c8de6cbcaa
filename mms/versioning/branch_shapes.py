"""The SHACL shapes that every change to a branch must meet."""

from collections.abc import Set
from contextlib import suppress
from dataclasses import replace

from mms.core.branch_reservations import Reservation
from mms.core.service import OpenRepo
from mms.errors import LimitExceeded, NotFound
from mms.model.delta import Delta
from mms.model.delta_text import StoredDelta, pack, unpack
from mms.model.ids import new_key
from mms.model.partial_model import Model
from mms.model.resources import Branch
from mms.model.snapshot import Garbage
from mms.rdf.blank_nodes import labelled_like
from mms.rdf.terms import Triple
from mms.records.catalog import Moved, Transaction
from mms.records.repository import branch_in
from mms.shacl import Shapes
from mms.snapshots.pending_graphs import PendingGraph
from mms.snapshots.view import View, head_view
from mms.versioning.branch_config import configure

MOST_SHAPE_TRIPLES = 20_000


def check_shapes(repo: OpenRepo, branch: Branch, head: View, delta: Delta) -> None:
    if branch.shapes and delta:
        repo.service.validators.check_change(
            _load(repo, branch.shapes), head, head.content, delta, was_one_graph=not head.snapshot.named
        )


def shapes_at(repo: OpenRepo, head: View, id_: str) -> Model | None:
    """Those that the branch had when its head was looked up."""
    key = branch_in(head.records, repo, id_).shapes
    return _load(repo, key).graph if key else None


def shapes_of(repo: OpenRepo, id_: str) -> Set[Triple]:
    while True:
        with suppress(Moved):
            return _load(repo, _key(branch_in(repo.catalog.current(), repo, id_))).triples


def put_shapes(repo: OpenRepo, id_: str, triples: Set[Triple]) -> bool:
    """The head must meet them, since later checks look only at what changes. True if the branch had none."""
    if len(triples) > MOST_SHAPE_TRIPLES:
        raise LimitExceeded(f"the shapes are over the limit of {MOST_SHAPE_TRIPLES:,} triples")
    shapes, validators = Shapes(labelled_like(triples, ())), repo.service.validators
    validators.check_shapes(shapes)
    stored = pack(Delta(added=shapes.triples))

    def plan(txn: Transaction) -> bool:
        if (branch := branch_in(txn, repo, id_)).commit != seen.commit:
            raise Moved
        pending.publish(txn)
        discard_shapes(txn, repo, branch)
        configure(txn, repo, replace(branch, shapes=key))
        return branch.shapes is None

    with repo.writers.of(id_), Reservation(repo.catalog, id_) as reservation:
        while True:
            key = f"{new_key()}-{stored.digest}"
            with suppress(Moved), repo.builder.draft() as draft:
                seen = branch_in(state := reservation.wait_for_turn(), repo, id_)
                validators.check_model(shapes, head_view(repo, state, seen).content())
                pending = PendingGraph(draft, repo.shapes_graph(key), stored.triples)
                return repo.catalog.transact(plan)
            reservation.lose()


def delete_shapes(repo: OpenRepo, id_: str) -> None:
    def plan(txn: Transaction) -> None:
        _key(branch := branch_in(txn, repo, id_))
        discard_shapes(txn, repo, branch)
        configure(txn, repo, replace(branch, shapes=None))

    repo.catalog.transact(plan)


def discard_shapes(txn: Transaction, repo: OpenRepo, branch: Branch) -> None:
    if branch.shapes:
        txn.put(Garbage(id=new_key(), graphs=(repo.shapes_graph(branch.shapes),)))


def _key(branch: Branch) -> str:
    if branch.shapes is None:
        raise NotFound(
            f"the branch {branch.id} has no shapes", hint="Set some first, as `mms branch shapes` does."
        )
    return branch.shapes


def _load(repo: OpenRepo, key: str) -> Shapes:
    graph, cache = repo.shapes_graph(key), repo.service.shapes
    if (shapes := cache.get(graph)) is None:
        stored = StoredDelta(repo.log.stored([graph])[graph], key.partition("-")[2])
        if all(branch.shapes != key for branch in repo.catalog.current().all(Branch).values()):
            raise Moved
        shapes = Shapes(unpack(stored, f"the shapes graph {graph}").added)
        cache.put(graph, shapes, len(shapes.triples))
    return shapes
