"""Users' keys, and their signatures on commits. The service never holds a private key."""

from collections.abc import Iterable
from dataclasses import replace

from mms.batching import batches
from mms.core.service import OpenRepo, Service, record_in
from mms.errors import BadSignature, Conflict, Forbidden, LimitExceeded, NotFound, SignaturesAtStake
from mms.model.clock import now
from mms.model.commit import Commit
from mms.model.rdf_mapping import OWN
from mms.model.resources import COMMIT_LINK
from mms.model.rights import Rights
from mms.model.signatures import Key, Signature, key_id, read_public_key, read_signature, signs
from mms.records.catalog import Transaction

MOST_KEYS = 100
"""Of one user, retired ones included."""


def register_key(service: Service, user: str, text: str) -> tuple[Key, bool]:
    """Returns the key, and whether it is new."""
    public_key = read_public_key(text)
    key = Key(id=key_id(user, public_key), user=user, public_key=public_key, created=now())

    def plan(txn: Transaction) -> tuple[Key, bool]:
        if (old := txn.get(Key, key.id)) and old.retired:
            raise Conflict(f"the key {key.id} has been retired", hint="Make a new one.")
        if not old and sum(other.user == user for other in txn.all(Key).values()) >= MOST_KEYS:
            raise LimitExceeded(f"a user may register {MOST_KEYS} keys", hint="Use one that you have.")
        return old or txn.put(key), old is None

    return service.cluster.transact(plan)


def retire_key(service: Service, user: str, rights: Rights, id_: str) -> Key:
    """It signs nothing more, and what it has signed stays valid."""

    def plan(txn: Transaction) -> Key:
        if (key := record_in(txn, Key, id_)).user != user and not rights.administers("/"):
            raise Forbidden("only its user or an administrator of the cluster may retire a key")
        return txn.put(replace(key, retired=key.retired or now()))

    return service.cluster.transact(plan)


def keys(service: Service, user: str | None = None) -> list[Key]:
    found = (key for key in service.cluster.current().all(Key).values() if user in (None, key.user))
    return sorted(found, key=lambda key: (key.created, key.id))


def key_behind(service: Service, user: str, signature: object, hash_: str) -> tuple[Key, str]:
    """The user's key that made a signature, and that signature as it is stored."""
    stored = read_signature(signature)
    key = next((key for key in keys(service, user) if signs(key.public_key, stored, hash_)), None)
    if key is None:
        raise BadSignature(f"none of your keys made this signature over {hash_}")
    if key.retired:
        raise BadSignature(f"the key {key.id} has been retired")
    return key, stored


def signatures_on(repo: OpenRepo, commits: Iterable[Commit]) -> list[Signature]:
    links = batches((COMMIT_LINK.write(commit.id, repo.iri) for commit in commits), 1_000)
    found = (signature for batch in links for signature in repo.signatures.having(OWN + "signs", batch))
    return sorted(found, key=lambda signature: (signature.time, signature.id))


def sign(repo: OpenRepo, commit: Commit, user: str, signature: object) -> tuple[Signature, bool]:
    """Returns the signature, and whether it is new."""

    def plan(txn: Transaction) -> tuple[Signature, bool]:
        key, stored = key_behind(repo.service, user, signature, repo.log.get(commit.id).hash)
        if old := next((found for found in signatures_on(repo, [commit]) if found.id == key.id), None):
            return old, False
        new = Signature(
            id=key.id, commit=commit.id, user=user, time=now(), public_key=key.public_key, signature=stored
        )
        return repo.signatures.add(txn.write, new), True

    return repo.catalog.transact(plan)


def unsign(repo: OpenRepo, commit: Commit, key: str, user: str, rights: Rights) -> Signature:
    def plan(txn: Transaction) -> Signature:
        if (old := next((found for found in signatures_on(repo, [commit]) if found.id == key), None)) is None:
            raise NotFound(f"commit {commit.id} has no signature by the key {key!r}")
        if old.user != user and not rights.administers(repo.path):
            raise Forbidden("only its signer or an administrator of the repo may remove a signature")
        repo.signatures.remove(txn.write, old)
        return old

    return repo.catalog.transact(plan)


def void(txn: Transaction, repo: OpenRepo, commits: Iterable[Commit], force: bool) -> None:
    """These commits are about to go, or to get new hashes."""
    found = signatures_on(repo, commits)
    if found and not force:
        raise SignaturesAtStake(
            f"this would void {len(found):,} of the signatures, as on commit {found[0].commit}"
        )
    for signature in found:
        repo.signatures.remove(txn.write, signature)
