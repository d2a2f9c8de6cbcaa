"""XML written in its exclusive canonical form, which RDF/XML prescribes for rdf:XMLLiteral."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from mms.rdf.reading import limits

_XML = "http://www.w3.org/XML/1998/namespace"


@dataclass(frozen=True)
class Namespaces:
    by_prefix: Mapping[str, str]

    def of(self, name: str) -> str:
        """The namespace of an element, or of an attribute that has a prefix."""
        prefix = _prefix(name)
        return _XML if prefix == "xml" else self.by_prefix.get(prefix, "")

    def extended(self, attributes: Mapping[str, str]) -> "Namespaces":
        declared = {key[6:]: value for key, value in attributes.items() if _is_declaration(key)}
        if not declared:
            return self
        limits.NAMESPACE_LENGTH.check(max(map(len, declared.values())))
        by_prefix = {**self.by_prefix, **declared}
        limits.XML_NAMESPACES.check(len(by_prefix))
        return Namespaces(by_prefix)


class XmlLiteral:
    """Writes the tags inside one literal, declaring each namespace where it is first used."""

    def __init__(self) -> None:
        self._declared: list[Mapping[str, str]] = [{}]

    @property
    def is_inside_element(self) -> bool:
        return len(self._declared) > 1

    def start(self, name: str, attributes: Mapping[str, str], namespaces: Namespaces) -> str:
        keys = [key for key in attributes if not _is_declaration(key)]
        keys.sort(key=lambda key: (namespaces.of(key) if ":" in key else "", key.rpartition(":")[2]))
        used = {_prefix(each): namespaces.of(each) for each in (name, *(key for key in keys if ":" in key))}
        outer = self._declared[-1]
        new = {p: iri for p, iri in sorted(used.items()) if p != "xml" and outer.get(p, "") != iri}
        self._declared.append({**outer, **new} if new else outer)
        declarations = [(f"xmlns:{prefix}" if prefix else "xmlns", iri) for prefix, iri in new.items()]
        return start_tag(name, [*declarations, *((key, attributes[key]) for key in keys)])

    def end(self, name: str) -> str:
        self._declared.pop()
        return f"</{name}>"


def start_tag(name: str, attributes: Iterable[tuple[str, str]]) -> str:
    written = "".join([f' {key}="{_escape_attribute(value)}"' for key, value in attributes])
    return f"<{name}{written}>"


def escape_text(text: str) -> str:
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;").replace("\r", "&#xD;")


def _escape_attribute(value: str) -> str:
    value = value.replace("&", "&amp;").replace("<", "&lt;").replace('"', "&quot;")
    return value.replace("\t", "&#x9;").replace("\n", "&#xA;").replace("\r", "&#xD;")


def _prefix(name: str) -> str:
    return name.rpartition(":")[0]


def _is_declaration(key: str) -> bool:
    return key == "xmlns" or key.startswith("xmlns:")
