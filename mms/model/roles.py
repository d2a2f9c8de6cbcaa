"""What each role permits, and the words that stand for roles on each kind of scope."""

from collections.abc import Iterable
from typing import Literal, TypeAlias

from mms.errors import BadInput
from mms.model.near_names import nearest, suggest

Action: TypeAlias = Literal["Create", "Read", "Update", "Delete"]

ROLE = "https://mms.openmbee.org/rdf/objects/Role."
RELEASE_ANY_LOCK = "ReleaseAnyLock"
"""The one role on a repo that reaches a lock in another user's namespace."""

_IN_REPO = "Branch Lock Scratch Artifact"
_BELOW_ORG = f"Repo Collection {_IN_REPO} Commit"
_ALL = f"Org {_BELOW_ORG} Group Policy"
_LEVELS = (("Admin", "RUD"), ("Write", "RU"), ("Read", "R"))
_GRANTS: dict[str, dict[str, str]] = {
    "AdminCluster": {_ALL.replace(" Commit", ""): "CRUD", "Commit": "RU"},
    "WriteCluster": {_ALL: "R", "Org": "C"},
    "ReadCluster": {_ALL: "R"},
    "AdminOrg": {"Org": "RUD", f"Repo Collection {_IN_REPO}": "CRUD", "Commit": "RU"},
    "WriteOrg": {"Org": "RU", _BELOW_ORG: "R", "Repo Collection": "C"},
    "ReadOrg": {f"Org {_BELOW_ORG}": "R"},
    "AdminRepo": {"Repo": "RUD", _IN_REPO: "CRUD", "Commit": "RU"},
    "DevelopRepo": {f"Repo {_IN_REPO} Commit": "RU", "Branch Lock Scratch": "C"},
    "WriteRepo": {f"Repo {_IN_REPO} Commit": "RU"},
    "LockRepo": {f"Repo {_IN_REPO} Commit": "R", "Lock": "C"},
    "ReadRepo": {f"Repo {_IN_REPO} Commit": "R"},
    RELEASE_ANY_LOCK: {"Lock": "RD"},
    "AdminAccessControlAny": {"Group Policy": "CRUD"},
    "WriteAccessControlAny": {"Group Policy": "R"},
    "ReadAccessControlAny": {"Group Policy": "R"},
    **{
        f"{level}{type_}": {type_: actions}
        for type_ in f"Collection {_IN_REPO} Commit Group".split()
        for level, actions in _LEVELS
    },
    # Flexo's clients may name these, and they permit nothing there either.
    **{f"{level}{type_}": {} for type_ in ("Model", "Metadata") for level, _ in _LEVELS},
}
_PERMITTED = {
    ROLE + role: {
        (action, type_) for types, actions in grants.items() for type_ in types.split() for action in actions
    }
    for role, grants in _GRANTS.items()
}

_ON_REPO = {
    "reader": ("ReadRepo",),
    "locker": ("LockRepo",),
    "writer": ("WriteRepo",),
    "developer": ("DevelopRepo",),
    "admin": ("AdminRepo", RELEASE_ANY_LOCK),
}
_ON_ORG = {word: ("ReadOrg", *roles) for word, roles in _ON_REPO.items()} | {"reader": ("ReadOrg",)}
_WORDS: dict[str, dict[str, tuple[str, ...]]] = {
    "Cluster": _ON_ORG | {"admin": ("AdminCluster",)},
    "Org": _ON_ORG | {"admin": ("AdminOrg",)},
    "Repo": _ON_REPO,
    "Lock": {"reader": ("ReadLock",), "admin": ("AdminLock",)},
    **{
        type_: {"reader": (f"Read{type_}",), "writer": (f"Write{type_}",), "admin": (f"Admin{type_}",)}
        for type_ in ("Branch", "Scratch", "Collection", "Group")
    },
}
"""By the type of the scope."""
_WITHIN = {"Cluster": _ALL, "Org": f"Org {_BELOW_ORG}", "Repo": f"Repo {_IN_REPO} Commit"}


def permits(role: str, action: Action, type_: str) -> bool:
    """A role that we do not know, as an older store may have, permits nothing."""
    return (action[0], type_) in _PERMITTED.get(role, ())


def has_effect(role: str, scope_type: str) -> bool:
    """`ReadBranch` has none on a lock, for example."""
    within = _WITHIN.get(scope_type, scope_type).split()
    return any(type_ in within for _, type_ in _PERMITTED.get(role, ()))


def checked_role(iri: str) -> str:
    if iri in _PERMITTED:
        return iri
    raise _unknown(
        iri.removeprefix(ROLE), _GRANTS, f"Write mms-object:Role.NAME. The roles are {', '.join(_GRANTS)}."
    )


def roles_named(name: str, scope_type: str) -> tuple[str, ...]:
    """The IRIs for a word such as `reader`, or for a role's own name."""
    words = _WORDS[scope_type]
    if name in words:
        return tuple(sorted(ROLE + role for role in words[name]))
    if name in _GRANTS:
        return (ROLE + name,)
    choice = f"Choose one of {', '.join(words)}"
    if name in _ON_REPO:
        raise BadInput(
            f"a {scope_type.lower()} has no role {name}", hint=f"{choice}, or grant it on the repo."
        )
    raise _unknown(name, [*words, *_GRANTS], f"{choice}. Or give a role's own name: {', '.join(_GRANTS)}.")


def names_of(roles: Iterable[str]) -> list[str]:
    return [role.removeprefix(ROLE) for role in roles]


def word_for(roles: Iterable[str], scope_type: str) -> str:
    """The roles' own names, unless a word stands for exactly those."""
    names = names_of(roles)
    fitting = (word for word, meant in _WORDS[scope_type].items() if set(meant) == set(names))
    return next(fitting, ", ".join(names))


def _unknown(name: str, known: Iterable[str], hint: str) -> BadInput:
    error = BadInput(f"there is no role {name[:300]!r}", hint=hint)
    error.facts = {"roles": list(_GRANTS)}
    suggest(error, nearest(name, known))
    return error
