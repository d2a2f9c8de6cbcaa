"""The users and groups that policies name, by their names and by their IRIs."""

from typing import Literal, NamedTuple
from urllib.parse import unquote

from mms.errors import BadInput
from mms.model.access import Group, group_segment, user_iri
from mms.model.ids import check_group_id
from mms.records.catalog import Records


class Subject(NamedTuple):
    kind: Literal["user", "group"]
    name: str
    """As a token has it."""

    @classmethod
    def named(cls, user: str | None, group: str | None) -> "Subject":
        if group is not None and user is None:
            return cls("group", check_group_id(group))
        if group is not None or user is None:
            raise BadInput("name either a user or a group")
        if not user.strip():
            raise BadInput("the user's name is empty")
        return cls("user", user)

    @classmethod
    def of(cls, records: Records, root: str, iri: str) -> "Subject":
        """An IRI that is neither a user's nor a group's passes for the name of a user."""
        if (segment := iri.removeprefix(root + Group.CONTAINER)) == iri:
            return cls("user", user_name(root, iri))
        group = records.get(Group, segment)
        return cls("group", group.id if group else unquote(segment))

    def iri(self, records: Records, root: str) -> str:
        if self.kind == "user":
            return user_iri(root, self.name)
        group = registered(records, self.name)
        return root + (group.path if group else Group.CONTAINER + group_segment(self.name))

    def __str__(self) -> str:
        return self.name if self.kind == "user" else f"the group {self.name}"


def user_name(root: str, iri: str) -> str:
    name = iri.removeprefix(f"{root}/users/")
    return iri if name == iri else unquote(name)


def registered(records: Records, id_: str) -> Group | None:
    usual = records.get(Group, group_segment(id_))
    candidates = [usual] if usual and usual.id == id_ else records.all(Group).values()
    return next((group for group in candidates if group.id == id_), None)


def as_registered(records: Records, root: str, iri: str) -> str:
    """The IRI of a group such as `/eng/propulsion` has many spellings, and only one would ever match."""
    subject = Subject.of(records, root, iri)
    return subject.iri(records, root) if subject.kind == "group" else iri
