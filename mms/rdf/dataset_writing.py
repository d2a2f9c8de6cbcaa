"""A default graph and named graphs as one document, written piece by piece."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import IO, cast

import pyoxigraph as ox

from mms.rdf.chunks import Chunk
from mms.rdf.named_graphs import FOLDED, unfolded
from mms.rdf.results import Emit, Output
from mms.rdf.sorting import Sorter
from mms.rdf.writing import JSON_LD, N_QUADS, N_TRIPLES, TRIG, check_fit_for_json_ld, write_graph

_FOLDED = FOLDED.encode()
_NAMED = re.compile(rb"^([^ ]++ )(%b[^ ]++)( .*) \.$" % re.escape(_FOLDED), re.MULTILINE)

_MARK = b"~"
"""While lines are sorted, this and the name stand before those of a named graph. No term sorts after it."""

_MARKED = re.compile(rb"^%b([^ ]++) (.*) \.$" % _MARK, re.MULTILINE)


def write_dataset(chunks: Iterable[Chunk], media_type: str, prefixes: Mapping[str, str], emit: Emit) -> None:
    """The chunks are folded. In TriG and JSON-LD, the same triples always give the same bytes.

    Raises NotAcceptable, before anything is written, if the format cannot express them.
    """
    if media_type == N_QUADS:
        write_graph((_unfolded(chunk, name_first=False) for chunk in chunks), N_TRIPLES, {}, emit)
        return
    with Sorter() as sorter:
        for chunk in chunks:
            if media_type == JSON_LD:
                check_fit_for_json_ld(chunk, "Ask for TriG or N-Quads.")
            sorter.add(_unfolded(chunk, name_first=True))
        output, syntax = Output(emit), ox.RdfFormat.from_media_type(media_type)
        declared = dict(prefixes) if media_type == TRIG else None
        ox.serialize(_quads(sorter), cast(IO[bytes], output), syntax, prefixes=declared)
        output.finish()


def _unfolded(chunk: Chunk, *, name_first: bool) -> bytes:
    if _FOLDED not in chunk:
        return chunk
    # For each triple of a named graph: what precedes it, its subject, its predicate and its object.
    parts = _NAMED.split(chunk)
    subjects, keys, objects = parts[1::4], parts[2::4], parts[3::4]
    predicates, names = dict[bytes, bytes](), dict[bytes, bytes]()
    for key in set(keys):
        predicate, graph = unfolded(key.decode())
        predicates[key] = predicate.encode()
        names[key] = (_MARK + b"%b " if name_first else b" %b .") % str(graph).encode()
    parts[2::4] = map(predicates.__getitem__, keys)
    if name_first:
        parts[1::4] = map(bytes.__add__, map(names.__getitem__, keys), subjects)
        parts[3::4] = [object_ + b" ." for object_ in objects]
    else:
        parts[3::4] = map(bytes.__add__, objects, map(names.__getitem__, keys))
    return b"".join(parts)


def _quads(sorter: Sorter) -> Iterator[ox.Quad]:
    for lines in sorter.batches():
        text = b"".join(lines)
        if lines and lines[-1].startswith(_MARK):
            parts = _MARKED.split(text)
            parts[1::3], parts[2::3] = parts[2::3], [b" %b ." % name for name in parts[1::3]]
            text = b"".join(parts)
        yield from ox.parse(text, ox.RdfFormat.N_QUADS, lenient=True)
