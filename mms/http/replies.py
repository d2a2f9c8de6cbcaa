"""Operations' results as HTTP responses."""

import errno
import hashlib
import json
import logging
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import chain
from typing import Any, TypeAlias
from urllib.parse import urlencode

from flask import Response, request

from mms.admin.repo_status import snapshot_links
from mms.admin.resources import Page
from mms.core.descriptions import prefixes
from mms.core.service import OpenRepo
from mms.errors import MmsError, NotAcceptable
from mms.http import parameters
from mms.http.context import own_url, service
from mms.http.negotiation import PLAIN_JSON, metadata_type
from mms.http.representations import as_json
from mms.model.commit import Commit
from mms.model.delta import Delta
from mms.model.ids import CommitId
from mms.model.rdf_mapping import public_triples
from mms.model.resources import Resource
from mms.rdf.terms import Triple
from mms.rdf.writing import TURTLE, document
from mms.versioning.commits import Outcome
from mms.versioning.reads import Content

Shown: TypeAlias = Resource | Commit

_log = logging.getLogger(__name__)

_PREFIXES_IN_REPLIES = {"xsd", "dct", "mms", "mms-datatype", "m-user", "mor-branch", "mor-lock", "mor-commit"}
_SMALLEST_COMPRESSED = 4096
_CUT_SHORT = b"\n\x00 This reply was cut short by an error, and is incomplete.\n"


def plain(value: Any, status: int = 200) -> Response:
    return Response(json.dumps(value, ensure_ascii=False) + "\n", status, content_type=PLAIN_JSON)


def item(record: Shown, repo: OpenRepo | None = None, related: Sequence[Shown] = ()) -> Response:
    return _tagged(_described(record, repo, related), record.etag)


def written(record: Shown, is_new: bool, repo: OpenRepo | None = None) -> Response:
    response = _tagged(_described(record, repo), record.etag)
    if is_new:
        response.status_code = 201
        response.headers["Location"] = _base(repo) + record.path
    return response


def deleted(records: Shown | Sequence[Shown], repo: OpenRepo | None = None) -> Response:
    return _described(records, repo)


def page(
    found: Page, repo: OpenRepo | None, related: Sequence[Shown] = (), more: Iterable[Triple] = ()
) -> Response:
    response = _described(found.items, repo, related, more)
    if found.has_more:
        _link_next(response, after=found.items[-1].id)
    etags = ":".join(sorted(member.etag for member in found.items))
    return _tagged(response, hashlib.sha256(etags.encode()).hexdigest())


def listing(items: Sequence[Any], **following: str) -> Response:
    """`following` is the parameter that asks for the next page. It is empty on the last."""
    response = plain(items)
    if all(following.values()):
        _link_next(response, **following)
    return response


def made(value: Any, is_new: bool, iri: str) -> Response:
    response = plain(value, 201 if is_new else 200)
    if is_new:
        response.headers["Location"] = iri
    return response


def committed(outcome: Outcome, repo: OpenRepo, status: int, preview: Mapping[str, object]) -> Response:
    """`status` is that of a new commit. No change is 200, and so is a dry run. With a preview it is JSON."""
    if outcome.commit:
        response = written(outcome.commit, True, repo)
        response.status_code = status
    elif preview or metadata_type() == PLAIN_JSON:
        sizes = {"added": len(outcome.delta.added), "removed": len(outcome.delta.removed)}
        response = plain({"id": None, "commit": outcome.branch.commit, **sizes, **preview})
    else:
        response = _described([], repo)
    return with_outcome(response, outcome)


def with_outcome(response: Response, outcome: Outcome) -> Response:
    response.headers.update({"ETag": outcome.branch.etag, **counts(outcome.delta)})
    return of_commit(with_skipped(response, outcome.skipped), outcome.branch.commit)


def with_skipped(response: Response, count: int) -> Response:
    if count:
        response.headers["MMS-Skipped"] = str(count)
    return response


def of_commit(response: Response, commit: CommitId) -> Response:
    response.headers["MMS-Commit"] = commit
    return response


def counts(delta: Delta) -> dict[str, str]:
    return {"MMS-Added": str(len(delta.added)), "MMS-Removed": str(len(delta.removed))}


def changed(delta: Delta, status: int) -> Response:
    """For what has no commits."""
    return Response(
        f"+{len(delta.added)} -{len(delta.removed)}\n", status, counts(delta), mimetype="text/plain"
    )


def content_head(commit: CommitId | None, media_type: str) -> Response:
    response = Response(iter(()), mimetype=media_type, headers={"Vary": "Accept, Accept-Encoding"})
    return of_commit(response, commit) if commit else response


def content(found: Content, media_type: str) -> Response:
    response = content_head(found.commit, media_type)
    chunks: Iterable[bytes] = chain([found.start], until_failure(found.rest or ()))
    if len(found.start) >= _SMALLEST_COMPRESSED and request.accept_encodings["gzip"]:
        response.headers["Content-Encoding"] = "gzip"
        chunks = _compressed(chunks)
    if found.rest:
        response.response = chunks
        response.call_on_close(found.rest.close)
    else:
        response.set_data(b"".join(chunks))
    return response


def until_failure(chunks: Iterable[bytes], mark: bytes = _CUT_SHORT) -> Iterator[bytes]:
    """The status has been sent, so a failure can only break the reply: its syntax and its framing."""
    try:
        yield from chunks
    except MmsError as error:
        _log.warning("a reply was cut short: %s", error.detail)
        yield mark
        raise ConnectionResetError(errno.ECONNRESET, error.detail) from error


def _link_next(response: Response, **following: str) -> None:
    response.headers["Link"] = f'<{own_url()}?{urlencode(request.args.to_dict() | following)}>; rel="next"'


def _compressed(chunks: Iterable[bytes]) -> Iterator[bytes]:
    packer = zlib.compressobj(1, wbits=31)
    yield from map(packer.compress, chunks)
    yield packer.flush()


def _base(repo: OpenRepo | None) -> str:
    return repo.iri if repo else service().root


def _described(
    records: Shown | Sequence[Shown],
    repo: OpenRepo | None,
    related: Sequence[Shown] = (),
    more: Iterable[Triple] = (),
) -> Response:
    media_type, base, root = metadata_type(), _base(repo), service().root
    several = records if isinstance(records, Sequence) else [records]
    if media_type == PLAIN_JSON:
        objects = [as_json(record, base) for record in several]
        response = plain(objects if several is records else objects[0])
    else:
        triples = [triple for record in (*several, *related) for triple in public_triples(record, base)]
        triples += snapshot_links(repo, several) if repo else ()
        declared = dict(_prefixes_at(root, base))
        if isinstance(records, Commit):
            # Flexo's command-line client takes a commit's id from the first IRI with `/commits/ID` in it.
            declared["morc"] = base + records.path
        response = _document([*triples, *more], media_type, declared)
    response.headers["Vary"] = "Accept"
    return response


@lru_cache(maxsize=64)
def _prefixes_at(root: str, base: str) -> Mapping[str, str]:
    known = prefixes(root, base.removeprefix(root))
    return {name: iri for name, iri in known.items() if name in _PREFIXES_IN_REPLIES}


def _document(triples: list[Triple], media_type: str, declared: dict[str, str]) -> Response:
    try:
        return Response(document(triples, media_type, declared), mimetype=media_type)
    except NotAcceptable:
        if request.method in ("GET", "HEAD"):
            raise
        # The write has happened, so its reply must not look like a refusal.
        return _document(triples, TURTLE, declared)


def _tagged(response: Response, etag: str) -> Response:
    """Flexo sends a tag without quotes, and its clients build `locks/Commit.{ETag}` from the header."""
    response.headers["ETag"] = etag
    if request.method in ("GET", "HEAD"):
        (conditions := parameters.conditions()).check_match(etag)
        if conditions.excludes(etag):
            response.status_code = 304
        elif request.method == "HEAD":
            response.status_code = 204
    return response
