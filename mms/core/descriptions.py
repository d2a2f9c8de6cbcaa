"""The Turtle that a client sends to create a resource: its own description, and where a ref starts."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from mms.errors import NotAllowed, TooLarge
from mms.model.rdf_mapping import MMS, MMS_DATATYPE, OWN
from mms.model.roles import ROLE
from mms.rdf.reading import read_turtle
from mms.rdf.terms import RDF, Term, is_rdf_12, split
from mms.rdf.writing import W3C_PREFIXES

DCT = "http://purl.org/dc/terms/"
TITLE = f"<{DCT}title>"

MOST_CHARACTERS = 256 * 1024
"""Of a description, which every process keeps in memory."""

_RESERVED = tuple(
    f"<{namespace}"
    for namespace in (RDF, W3C_PREFIXES["rdfs"], W3C_PREFIXES["owl"], MMS, OWN, "http://www.w3.org/ns/shacl#")
)
_ROOT_FOLDERS = {
    "org": "orgs",
    "user": "users",
    "group": "groups",
    "policy": "policies",
    "graph": "graphs",
    "object": "objects",
}
_REPO_FOLDERS = {
    "branch": "branches",
    "lock": "locks",
    "commit": "commits",
    "snapshot": "snapshots",
    "artifact": "artifacts",
    "graph": "graphs",
}
_OWN_PREFIXES = {
    "orgs": "mo",
    "repos": "mor",
    "collections": "moc",
    "branches": "morb",
    "locks": "morl",
    "commits": "morc",
    "scratches": "mors",
    "groups": "mg",
    "policies": "mp",
}


@dataclass(frozen=True)
class Body:
    text: str = ""
    origins: tuple[str, ...] = ()
    """The service's addresses, which the text may use in place of the root."""
    user: str | None = None
    """The caller's IRI, which the text may write as `mu:`."""


@dataclass(frozen=True)
class Description:
    own: tuple[str, ...]
    """The client's predicates and objects."""
    links: Mapping[str, list[Term]] = field(default_factory=dict)
    """The objects of the `mms:` predicates that the caller expects, by local name."""


def prefixes(root: str, path: str) -> dict[str, str]:
    """Those that Flexo declares for the resource at a path."""
    found = {**W3C_PREFIXES, "dct": DCT, "mms": MMS, "mms-datatype": MMS_DATATYPE, "m": f"{root}/"}
    found["mms-object"] = ROLE.removesuffix("Role.")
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
    declared = prefixes(root, path) | ({"mu": body.user} if body.user else {})
    expected = {f"<{MMS}{name}>": name for name in links}
    for subject, predicate, object_ in map(split, read_turtle(body.text, root + path, declared)):
        if _rooted(subject, body.origins, root) != f"<{root}{path}>":
            continue
        if predicate in expected:
            linked[expected[predicate]].append(_rooted(object_, body.origins, root))
        elif given.get(predicate) != _rooted(object_, body.origins, root) and not _is_dropped(
            predicate, object_
        ):
            own.add(f"{predicate} {object_}")
    _check_size([*own, *(term for terms in linked.values() for term in terms)])
    return Description(checked_description(own), linked)


def checked_description(pairs: Iterable[str]) -> tuple[str, ...]:
    description = tuple(sorted(pairs))
    for predicate, _, object_ in (pair.partition(" ") for pair in description):
        if is_reserved(predicate):
            raise NotAllowed(
                f"the predicate {predicate} is reserved for the service",
                hint="Describe the resource with dct:title, dct:description or predicates of your own.",
            )
        if is_rdf_12(object_):
            raise NotAllowed(f"the value of {predicate} is a term of RDF 1.2, which only a model can hold")
        if object_[0] == "_":
            raise NotAllowed(f"the value of {predicate} is a blank node, whose triples would not be kept")
    _check_size(description)
    return description


def is_reserved(predicate: Term) -> bool:
    return predicate.startswith(_RESERVED)


def _check_size(parts: Iterable[str]) -> None:
    if sum(map(len, parts)) > MOST_CHARACTERS:
        raise TooLarge(f"the description is over the limit of {MOST_CHARACTERS:,} characters")


def _is_dropped(predicate: Term, object_: Term) -> bool:
    return predicate == TITLE and object_[0] != '"'


def _rooted(term: Term, origins: Iterable[str], root: str) -> Term:
    for origin in sorted((root, *origins), key=len, reverse=True):
        if term.startswith(f"<{origin}/"):
            return f"<{root}{term[len(origin) + 1 :]}"
    return term
