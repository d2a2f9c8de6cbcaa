"""What a branch demands of a change: SHACL shapes, and protection.

Both are fields of the branch's record, so that a commit looks nothing up. Its nameservice config shows them,
and changes in the same transaction.
"""

from collections.abc import Set
from contextlib import suppress
from dataclasses import replace

from mms.errors import BadInput, BranchProtected, LimitExceeded, NotFound
from mms.model.delta import Delta
from mms.model.delta_text import StoredDelta, pack, unpack
from mms.model.ids import new_key
from mms.model.resources import Branch
from mms.model.snapshot import Garbage
from mms.nameservice import Concern
from mms.nameservice.rules import Pushed
from mms.operations.revisions import branch_in, head_view
from mms.operations.service import OpenRepo
from mms.operations.turns import Writer
from mms.rdf.blank_nodes import labelled_like
from mms.rdf.terms import Triple
from mms.shacl import Shapes
from mms.snapshots.aside import Aside
from mms.snapshots.view import View
from mms.store.catalog import Moved, Transaction

MOST_SHAPE_TRIPLES = 20_000


def check_not_protected(branch: Branch, hint: str | None = None) -> None:
    if branch.is_protected:
        raise BranchProtected(f"the branch {branch.id} is protected, and takes only merges", hint=hint)


def check_shapes(repo: OpenRepo, branch: Branch, head: View, delta: Delta) -> None:
    if branch.shapes and delta:
        repo.service.validators.check_change(_load(repo, branch.shapes), head, head.content, delta)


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
        aside.publish(txn)
        discard_shapes(txn, repo, branch)
        _configure(txn, repo, replace(branch, shapes=key))
        return branch.shapes is None

    with repo.writers.of(id_), Writer(repo.catalog, id_) as writer:
        while True:
            key = f"{new_key()}-{stored.digest}"
            with suppress(Moved), repo.builder.draft() as draft:
                seen = branch_in(state := writer.wait_for_turn(), repo, id_)
                validators.check_model(shapes, head_view(repo, state, seen).content())
                aside = Aside(draft, repo.shapes_graph(key), stored.triples)
                return repo.catalog.transact(plan)
            writer.lose()


def delete_shapes(repo: OpenRepo, id_: str) -> None:
    def plan(txn: Transaction) -> None:
        _key(branch := branch_in(txn, repo, id_))
        discard_shapes(txn, repo, branch)
        _configure(txn, repo, replace(branch, shapes=None))

    repo.catalog.transact(plan)


def discard_shapes(txn: Transaction, repo: OpenRepo, branch: Branch) -> None:
    if branch.shapes:
        txn.put(Garbage(id=new_key(), graphs=(repo.shapes_graph(branch.shapes),)))


def protect(repo: OpenRepo, id_: str, is_protected: bool) -> Branch:
    return repo.catalog.transact(
        lambda txn: _configure(txn, repo, replace(branch_in(txn, repo, id_), is_protected=is_protected))
    )


def push_config(repo: OpenRepo, id_: str, expected: Concern | None, new: Concern) -> Pushed:
    """As any push to the nameservice, but `protected` takes effect and `validator` must stay."""
    payload = new.checked().payload or {}
    if not isinstance(is_protected := payload.get("protected", False), bool):
        raise BadInput("protected must be true or false")

    def plan(txn: Transaction) -> Pushed:
        branch, entry = branch_in(txn, repo, id_), repo.service.nameservice.get(repo.address(id_))
        actual = entry.concerns["config"]
        if new.v <= actual.v or not (expected is None or actual.is_same(expected.checked())):
            return Pushed(False, actual)
        if payload.get("validator") != _validator(branch):
            raise BadInput("a push may not change validator", hint="PUT or DELETE the branch's /shapes.")
        txn.put(replace(branch, is_protected=is_protected))
        repo.service.names.configure_branch(txn.write, entry, new)
        return Pushed(True, new)

    return repo.catalog.transact(plan)


def _configure(txn: Transaction, repo: OpenRepo, branch: Branch) -> Branch:
    if branch != txn.get(Branch, branch.id):
        entry = repo.service.nameservice.get(repo.address(branch.id))
        v, payload = entry.concerns["config"]
        ours = {"protected": branch.is_protected, "validator": _validator(branch)}
        payload = {
            name: value for name, value in ((payload or {}) | ours).items() if value or name not in ours
        }
        repo.service.names.configure_branch(txn.write, entry, Concern(v + 1, payload))
    return txn.put(branch)


def _validator(branch: Branch) -> dict[str, str] | None:
    return {"type": "shacl", "digest": branch.shapes.partition("-")[2]} if branch.shapes else None


def _key(branch: Branch) -> str:
    if branch.shapes is None:
        raise NotFound(f"the branch {branch.id} has no shapes", hint="PUT some first.")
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
