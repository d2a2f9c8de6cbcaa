"""A file's bytes as text and as triples, and text as bytes again in the way that the file was saved."""

import io
import re
from dataclasses import dataclass
from typing import NamedTuple, Self

from mms.errors import BadEncoding, BadRdf, MmsError
from mms.exchange.local_files.relative_iris import NOWHERE
from mms.rdf.decoding import choose_encoding
from mms.rdf.reading import formats, read_dataset
from mms.rdf.reading.formats import Family
from mms.rdf.reading.source import Source
from mms.rdf.terms import Triple

_BOM = "\ufeff"
_HEAD_BYTES = 1024
_MEDIA_TYPES = dict(zip(("ttl", "nt", "trig", "nq"), formats.TURTLE_MEDIA_TYPES, strict=True))
_MEDIA_TYPES["jsonld"] = formats.JSON_LD
_LINE_END = re.compile(r"\r\n|\r|\n")
_OTHER_OWL_SYNTAX = re.compile(r"^(?:Prefix|Ontology)(?:\s*(\()|:\s)", re.MULTILINE)


class Saving(NamedTuple):
    """What an editor decides about a file. Text without it has LF for the usual line end, and ends in one."""

    encoding: str = "utf-8"
    bom: str = ""
    line_end: str = "\n"
    ends_in_line_end: bool = True

    def can_encode(self, text: str) -> bool:
        return (
            self.encoding.startswith("utf")
            or text.encode(self.encoding, "ignore").decode(self.encoding) == text
        )

    def encoded(self, text: str) -> bytes:
        """Raises UnicodeEncodeError."""
        text = text if self.ends_in_line_end else text.removesuffix("\n")
        return (self.bom + _swapped(text, self.line_end)).encode(self.encoding)


@dataclass(frozen=True, eq=False)
class RdfFile:
    text: str
    saving: Saving
    family: Family | None
    """None if the file is empty."""
    triples: set[Triple]
    """Blank nodes have the file's labels, or random ones."""
    prefixes: dict[str, str]

    @classmethod
    def read(cls, data: bytes, name: str, base: str = NOWHERE, role: str = "") -> Self:
        """The content decides the format. Raises BadRdf, which begins with the role or the name."""
        try:
            document = read_dataset(io.BytesIO(data), _media_type(name), None, base)
            text, saving = decoded(data)
            family = formats.recognise(Source.of_text(text, base)) if text.strip() else None
            if family is Family.JSON_STRING:
                raise BadRdf("this is a JSON string, and no RDF file")
        except MmsError as error:
            raise _about_a_file(error, data, role or name) from error
        return cls(text, saving, family, document.triples, document.prefixes)


def decoded(data: bytes) -> tuple[str, Saving]:
    head = data[:_HEAD_BYTES]
    encoding = choose_encoding(head, formats.declared_xml_encoding(head))
    text = data.decode(encoding)
    bom, text = _BOM * text.startswith(_BOM), text.lstrip(_BOM)
    pairs = text.count("\r\n")
    counts = {"\n": text.count("\n") - pairs, "\r\n": pairs, "\r": text.count("\r") - pairs}
    line_end = max(counts, key=counts.__getitem__)
    text = _swapped(text, line_end)
    is_ended = not text or text.endswith("\n")
    return text if is_ended else text + "\n", Saving(encoding, bom, line_end, is_ended)


def _swapped(text: str, line_end: str) -> str:
    """LF for this line end, and the reverse. So a file that mixes the two gets each of them back."""
    if line_end == "\n":
        return text
    swaps = {line_end: "\n", "\n": line_end}
    return _LINE_END.sub(lambda found: swaps.get(found[0], found[0]), text)


def _media_type(name: str) -> str | None:
    """The content still decides. This makes reading quicker, and its errors plainer."""
    return _MEDIA_TYPES.get(name.rpartition(".")[2].lower())


def _about_a_file(error: MmsError, data: bytes, name: str) -> BadRdf:
    """The reader's hints are for those who send a request."""
    detail, hint = (
        re.sub("^the body ", "it ", error.detail).replace("the service", "mms"),
        "Correct the file, and try again.",
    )
    if other := _OTHER_OWL_SYNTAX.search(data[: 16 * _HEAD_BYTES].decode("utf-8-sig", "replace")):
        detail = f"this is OWL's {'functional' if other[1] else 'Manchester'} syntax, which is not RDF"
        hint = "Save the ontology as Turtle or RDF/XML."
    elif isinstance(error, BadEncoding):
        hint = "Save the file as UTF-8."
    return BadRdf(f"{name} does not parse: {detail}", hint=hint)
