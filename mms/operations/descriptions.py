"""The Turtle that a client sends to create a resource: its own description, and where a ref starts."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from mms.errors import NotAllowed
from mms.model.mapping import MMS, MMS_DATATYPE, OWN
from mms.rdf.reading import read_turtle
from mms.rdf.terms import RDF, Term, split
from mms.rdf.writing import W3C_PREFIXES

DCT = "http://purl.org/dc/terms/"
TITLE = f"<{DCT}title>"

_RESERVED = tuple(
    f"<{namespace}"
    for namespace in (RDF, W3C_PREFIXES["rdfs"], W3C_PREFIXES["owl"], MMS, OWN, "http://www.w3.org/ns/shacl#")
)
_ROOT_FOLDERS = {"org": "orgs", "user": "users", "group": "groups", "policy": "policies", "graph": "graphs"}
_REPO_FOLDERS = {"branch": "branches", "lock": "locks", "commit": "commits", "snapshot": "snapshots"}
_OWN_PREFIXES = {"orgs": "mo", "repos": "mor", "branches": "morb", "locks": "morl", "commits": "morc"}


@dataclass(frozen=True)
class Body:
    text: str = ""
    origin: str | None = None
    """Where the request was sent, which the text may use in place of the root."""


@dataclass(frozen=True)
class Description:
    own: tuple[str, ...]
    """The client's predicates and objects."""
    links: Mapping[str, list[Term]] = field(default_factory=dict)
    """The objects of the `mms:` predicates that the caller expects, by local name."""


def prefixes(root: str, path: str) -> dict[str, str]:
    """Those that Flexo declares for the resource at a path."""
    found = {**W3C_PREFIXES, "dct": DCT, "mms": MMS, "mms-datatype": MMS_DATATYPE, "m": f"{root}/"}
    found |= {f"m-{name}": f"{root}/{folder}/" for name, folder in _ROOT_FOLDERS.items()}
    segments = path.split("/")[1:]
    for end in range(2, len(segments) + 1, 2):
        if name := _OWN_PREFIXES.get(segments[end - 2]):
            found[name] = "/".join([root, *segments[:end]])
    if repo := found.get("mor"):
        found |= {f"mor-{name}": f"{repo}/{folder}/" for name, folder in _REPO_FOLDERS.items()}
    return found


def read_description(
    body: Body, root: str, path: str, given: Mapping[Term, Term], links: tuple[str, ...] = ()
) -> Description:
    """Triples about anything but the resource are dropped. `given` holds what the service sets itself."""
    own: set[str] = set()
    linked: defaultdict[str, list[Term]] = defaultdict(list)
    expected = {f"<{MMS}{name}>": name for name in links}
    for subject, predicate, object_ in map(split, read_turtle(body.text, root + path, prefixes(root, path))):
        if _rooted(subject, body.origin, root) != f"<{root}{path}>":
            continue
        if predicate in expected:
            linked[expected[predicate]].append(_rooted(object_, body.origin, root))
        elif predicate.startswith(_RESERVED):
            if given.get(predicate) != _rooted(object_, body.origin, root):
                raise NotAllowed(
                    f"the predicate {predicate} is reserved for the service",
                    hint="Describe the resource with dct:title, dct:description or predicates of your own.",
                )
        elif object_[0] == "_":
            raise NotAllowed(f"the value of {predicate} is a blank node, whose triples would not be kept")
        elif predicate != TITLE or object_[0] == '"':
            own.add(f"{predicate} {object_}")
    return Description(tuple(sorted(own)), linked)


def _rooted(term: Term, origin: str | None, root: str) -> Term:
    is_aliased = origin and term.startswith(f"<{origin}/") and not term.startswith(f"<{root}/")
    return f"<{root}{term[len(origin) + 1 :]}" if origin and is_aliased else term
