"""Filling an empty service from a backup. Nothing shows until one last transaction."""

import json
from collections.abc import Iterable, Iterator, Mapping, Set
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import IO

from mms.concurrency.heartbeat import heartbeat
from mms.core.service import OpenRepo, Service
from mms.errors import BadFile, Busy, Conflict, MmsError
from mms.exchange.backups import BACKUP
from mms.exchange.checksummed_file import check_canonical, checked_quads, decoding, read_lines
from mms.model.access import Group, Policy
from mms.model.clock import after, now
from mms.model.commit import Commit, History
from mms.model.delta_text import StoredDelta, unpack
from mms.model.ids import new_key
from mms.model.rdf_mapping import FLAG, OWN, Record, records_in, triples_of
from mms.model.resources import DeletedRepo, Holder, Org, Repo, Turn
from mms.model.snapshot import new_stamp
from mms.nameservice.backends import quadstore
from mms.rdf.named_graphs import count_named, from_quad
from mms.rdf.terms import Triple, is_iri
from mms.rdf.traits import traits_in
from mms.records.catalog import Records, Transaction
from mms.records.cluster import CLUSTER_KINDS, RESTORING, announce_group
from mms.records.repository import REPO_KINDS
from mms.records.store_format import FORMAT, check_holdable
from mms.snapshots import families, layers
from mms.store.interface import Graph, Pattern, Quad, Write
from mms.versioning.archiving import build_snapshots

_ROWS_AT_ONCE = 5_000
_BYTES_AT_ONCE = 4 * 1024 * 1024
_NEEDS_FORMAT_2 = f" <{OWN}needsFormat2> {FLAG.write(True, '')}"


def restore(service: Service, file: IO[bytes]) -> list[Repo]:
    """Its policies, groups and keys take the place of the service's own."""
    format_, records, names = _checked(service, file)
    opened = [OpenRepo.detached(service, record) for record in records if isinstance(record, Holder)]
    by_prefix = {repo.prefix: repo for repo in opened}
    repos = [record for record in records if isinstance(record, Repo)]
    if format_ > 1:
        check_holdable(service.store, _newer_content(file, by_prefix))

    def publish(txn: Transaction) -> None:
        _check_empty(service, txn)
        for old in [*txn.all(Policy).values(), *txn.all(Group).values()]:
            txn.delete(old)
        for record in records:
            txn.put(record)
        for old_group, group in txn.changes():
            if isinstance(old_group or group, Group):
                announce_group(
                    txn.write,
                    service.root,
                    *(g if isinstance(g, Group) else None for g in (old_group, group)),
                )
        txn.write.insertions[quadstore.GRAPH] += names

    with _alone(service):
        # Another restore may have finished while this one was being read.
        _check_empty(service, service.cluster.current())
        prefixes = tuple(repo.prefix for repo in opened)
        service.store.drop([graph for graph in service.store.graphs() if graph.startswith(prefixes)])
        for prefix, sections in groupby(_sections(file), lambda section: _owner(section[0])):
            if prefix in by_prefix:
                _fill(by_prefix[prefix], sections, format_)
        archived = {record.uid for record in repos if record.is_archived}
        for repo in (repo for repo in opened if repo.uid not in archived):
            build_snapshots(repo)
        service.cluster.transact(publish)
    return repos


def _checked(service: Service, file: IO[bytes]) -> tuple[int, list[Record], list[Triple]]:
    """Reads all of it. Returns its format, the cluster's records and the nameservice's triples."""
    _check_empty(service, service.cluster.current())
    with decoding(BACKUP):
        header = json.loads(next(read_lines(BACKUP, file), ""))
        if (format_ := header["store_format"]) not in range(1, FORMAT + 1):
            raise BadFile(f"the backup is of a store with the format {format_}", hint="Upgrade mms.")
        if header["root"] != service.root:
            raise Conflict(
                f"the backup has the root {header['root']}, and this service {service.root}",
                hint="Start the service on an empty store with that MMS_ROOT_CONTEXT.",
            )
        kept: dict[Graph, list[Triple]] = {service.cluster.graph: [], quadstore.GRAPH: []}
        for graph, triples in _sections(file):
            if not is_iri(graph):
                raise ValueError("a graph's name is no IRI")
            check = checked_quads if format_ > 1 and _is_scratch(graph) else check_canonical
            for batch in _bounded((graph, triple) for triple in triples):
                check(part := [triple for _, triple in batch])
                if format_ == 1 and not _is_scratch(graph) and any(t.endswith(_NEEDS_FORMAT_2) for t in part):
                    raise ValueError("it has the format 1, and a commit that needs the format 2")
                kept.get(graph, []).extend(part)
        return (
            format_,
            _records(kept[service.cluster.graph], CLUSTER_KINDS, service.root),
            kept[quadstore.GRAPH],
        )


def _newer_content(file: IO[bytes], repos: Mapping[str, OpenRepo]) -> Iterator[Triple]:
    """What the scratches hold, and what the commits that need format 2 have added."""
    digests: dict[Graph, str] = {}
    for graph, triples in _sections(file):
        if (repo := repos.get(_owner(graph))) and graph == repo.log.graph:
            commits = records_in(triples, [Commit], repo.iri)
            digests = {repo.log.delta_graph(c): c.digest for c in commits if c.needs_format_2}
        elif graph in digests:
            yield from unpack(StoredDelta(list(triples), digests[graph]), "a delta in the backup").added
        elif _is_scratch(graph):
            yield from map(from_quad, triples)


def _check_empty(service: Service, records: Records) -> None:
    if len(records.all(Org)) + len(records.all(DeletedRepo)) or service.nameservice.entries():
        raise Conflict("a backup is restored only into a new store", hint="Start a service on an empty one.")


@contextmanager
def _alone(service: Service) -> Iterator[None]:
    """The lease also keeps the sweeper from taking the new graphs for strays."""
    holder, seconds = new_key(), service.settings.lease

    def hold(txn: Transaction) -> None:
        if (other := txn.get(Turn, RESTORING)) and other.holder != holder and other.expires_at > now():
            raise Busy("another restore is running, or was cut off a moment ago")
        txn.put(Turn(id=RESTORING, holder=holder, expires_at=after(seconds)))

    service.cluster.transact(hold)
    try:
        with heartbeat(seconds, partial(service.cluster.transact, hold)):
            yield
    finally:
        # If the store fails here, the lease runs out instead.
        with suppress(MmsError):
            service.cluster.transact(lambda txn: list(map(txn.delete, list(txn.all(Turn).values()))))


def _fill(repo: OpenRepo, sections: Iterable[tuple[Graph, Iterator[Triple]]], format_: int) -> None:
    """It starts out archived, since that is a repo without snapshots."""

    def rows() -> Iterator[Quad]:
        for graph, triples in sections:
            if graph == repo.catalog.graph:
                records = _records(triples, REPO_KINDS, repo.iri)
                write = Write(requires_none=[Pattern(graph)])
                repo.catalog.found(
                    write, (replace(r, is_archived=True) if isinstance(r, History) else r for r in records)
                )
                if format_ > 1:
                    repo.format.require_2(write)
                repo.store.write(write)
            elif _is_scratch(graph):
                _fill_scratch(repo, graph.rpartition(":")[2], set(map(from_quad, triples)))
            else:
                yield from ((graph, triple) for triple in triples)

    def add(batch: list[Quad], txn: Transaction) -> None:
        for graph, triple in batch:
            txn.write.insertions[graph].append(triple)

    for batch in _bounded(rows()):
        repo.catalog.transact(partial(add, batch))


def _fill_scratch(repo: OpenRepo, family: str, content: Set[Triple]) -> None:
    """Its record may lack traits, as the first release wrote it, or have some that the content has lost."""
    traits, named = traits_in(content), count_named(content)

    def announce(txn: Transaction) -> None:
        repo.format.admit(txn.write, traits)
        for scratch in families.members(txn, family):
            stamp = new_stamp() if scratch.is_outdated else scratch.stamp
            txn.put(replace(scratch, traits=traits, named=named, stamp=stamp))

    repo.catalog.transact(announce)
    layers.load_base(repo.store, layers.Layer.named(repo.prefix, family), content, traits)


def _records(triples: Iterable[Triple], kinds: Iterable[type[Record]], base: str) -> list[Record]:
    """A record is written from its fields, so those must be as harmless as its triples."""
    with decoding(BACKUP):
        records = list(records_in(triples, kinds, base))
        check_canonical(triple for record in records for triple in triples_of(record, base))
    return records


def _sections(file: IO[bytes]) -> Iterator[tuple[Graph, Iterator[Triple]]]:
    graph = ""

    def graph_of(line: str) -> Graph:
        nonlocal graph
        graph = line[2:] if line.startswith("G ") else graph
        return graph

    for name, lines in groupby(read_lines(BACKUP, file), graph_of):
        if name:
            yield name, (line for line in lines if not line.startswith("G "))


def _owner(graph: Graph) -> str:
    return ":".join(graph.split(":")[:4]) + ":"


def _is_scratch(graph: Graph) -> bool:
    return graph.startswith(f"{_owner(graph)}layer:")


def _bounded(quads: Iterable[Quad]) -> Iterator[list[Quad]]:
    batch, size = list[Quad](), 0
    for quad in quads:
        batch.append(quad)
        if len(batch) >= _ROWS_AT_ONCE or (size := size + len(quad[1])) >= _BYTES_AT_ONCE:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
