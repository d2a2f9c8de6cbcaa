"""What `Branch.commit` is given, as the body of a request."""

import io
import os
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from email.message import Message
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, NamedTuple

from mms.errors import BadInput, BadRdf

if TYPE_CHECKING:
    from mms.client.local_contexts import ContextFile

N_TRIPLES = "application/n-triples"
N_QUADS = "application/n-quads"

_MOST_IN_MEMORY = 16 * 1024 * 1024


class Upload(NamedTuple):
    body: bytes | IO[bytes]
    media_type: str | None
    is_dataset: bool | None
    """None if the service must tell from the content. A file is then seekable, to be sent again."""


@contextmanager
def upload_of(
    model: Any, media_type: str | None, is_dataset: bool | None, contexts: "Mapping[str, ContextFile] | None"
) -> Iterator[Upload]:
    if isinstance(model, str):
        raise BadInput("a string could be a file's name or its text", hint="Give a Path, or bytes.")
    if hasattr(model, "serialize"):
        if contexts:
            raise BadInput("only a JSON-LD file has a use for contexts", hint="Leave them out.")
        yield _of_rdflib(model, is_dataset)
        return
    with ExitStack() as stack:
        body = stack.enter_context(Path(model).open("rb")) if isinstance(model, os.PathLike) else model
        if isinstance(body, io.TextIOBase):
            text, body = body, stack.enter_context(tempfile.SpooledTemporaryFile(_MOST_IN_MEMORY))
            body.writelines(line.encode(errors="surrogateescape") for line in text)
            body.seek(0)
            media_type = media_type and media_type.partition(";")[0]
        if contexts:
            body, media_type = _with_contexts(
                body if isinstance(body, bytes) else body.read(), media_type, contexts
            )
        elif is_dataset is None and not (isinstance(body, bytes) or body.seekable()):
            shutil.copyfileobj(
                body, copy := stack.enter_context(tempfile.SpooledTemporaryFile(_MOST_IN_MEMORY))
            )
            copy.seek(0)
            body = copy
        yield Upload(body, media_type, is_dataset)


def has_several_graphs(refusal: BadRdf) -> bool:
    return refusal.detail.startswith("the file holds several graphs")


def _of_rdflib(model: Any, is_dataset: bool | None) -> Upload:
    import rdflib

    from mms.rdf.rdflib_terms import quad_lines

    if is_dataset is None:
        is_dataset = isinstance(model, rdflib.Dataset)
        if not is_dataset and isinstance(model, rdflib.ConjunctiveGraph) and len(list(model.contexts())) > 1:
            message = "the graphs of a ConjunctiveGraph are merged into one; dataset=True keeps them apart"
            warnings.warn(message, stacklevel=5)
    if not (is_dataset and isinstance(model, rdflib.ConjunctiveGraph)):
        return Upload(model.serialize(format="nt", encoding="utf-8"), N_TRIPLES, is_dataset)
    try:
        return Upload("".join(quad_lines(model)).encode(), N_QUADS, True)
    except ValueError as cause:
        raise BadRdf(
            f"the dataset cannot be sent: {cause}", hint="Correct it; nothing was changed."
        ) from cause


def _with_contexts(
    data: bytes, media_type: str | None, contexts: "Mapping[str, ContextFile]"
) -> tuple[bytes, str | None]:
    from mms.client.local_contexts import with_contexts

    (header := Message())["Content-Type"] = media_type or ""
    in_utf_8 = with_contexts(data, header.get_content_charset(), contexts)
    return in_utf_8, media_type and media_type.partition(";")[0]
