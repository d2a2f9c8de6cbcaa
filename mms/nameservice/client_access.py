"""The nameservice as one caller may use it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mms.errors import AlreadyExists, BadInput, Forbidden, NotAllowed, StalePush
from mms.model.rights import Rights
from mms.model.roles import Action
from mms.nameservice import Address, Concern, Entry, Nameservice, Pushed
from mms.nameservice.records import GRAPH_SOURCE, LEDGER
from mms.nameservice.search.config import SearchConfig

_MOST_DEPENDENCIES = 32


def may(rights: Rights, action: Action, address: Address, entry: Entry | None) -> bool:
    """A branch's record and its search go with the branch. Any other goes with the repo that its name starts
    with, whether or not that exists, and is shown only to those who may read what it depends on."""
    org, repo, *_ = (*address.name.split("/"), "")
    path = f"/orgs/{org}/repos/{repo}"
    if entry is None or entry.meta["kind"] == LEDGER or is_search(address):
        if rights.allows(action, f"{path}/branches/{address.branch}") and (entry or action == "Read"):
            return True
        return entry is None and rights.allows(action, path)
    dependencies = map(Address.parse, entry.meta["dependencies"] or ())
    return rights.allows(action, path) and all(may(rights, "Read", needed, None) for needed in dependencies)


def is_search(address: Address) -> bool:
    return address.name.split("/")[2:] == ["search"]


@dataclass(frozen=True)
class ClientAccess:
    nameservice: Nameservice
    rights: Rights
    push_branch_config: Callable[[Address, Concern | None, Concern], Pushed]
    """A branch's config also changes the branch, so its repo has to take that push."""

    def require(self, action: Action, address: Address) -> Entry | None:
        if not may(self.rights, action, address, entry := self.nameservice.lookup(address)):
            raise Forbidden(
                f"the permission to {action.lower()} the branch or repo behind {address} is needed"
            )
        return entry

    def entries(self, kind: str | None, source_type: str | None) -> list[Entry]:
        found = self.nameservice.entries(kind, source_type)
        return [entry for entry in found if may(self.rights, "Read", entry.address, entry)]

    def get(self, address: Address) -> Entry:
        return self.require("Read", address) or self.nameservice.get(address)

    def register(self, address: Address, fields: dict[str, Any]) -> Entry:
        old = self.require("Update", address)
        source_type, dependencies, config = map(fields.get, ("source_type", "dependencies", "config"))
        if fields.get("kind", GRAPH_SOURCE) != GRAPH_SOURCE or is_search(address):
            raise NotAllowed("the records of a branch and of its search are made by the service")
        if not (isinstance(source_type, str) and source_type):
            raise BadInput(
                "a graph source needs a source_type", hint='Send {"source_type": "f:HnswIndex"}, say.'
            )
        is_list = isinstance(dependencies, list) and len(dependencies) <= _MOST_DEPENDENCIES
        if dependencies is not None and not (is_list and all(isinstance(text, str) for text in dependencies)):
            raise BadInput(f"dependencies must be an array of up to {_MOST_DEPENDENCIES} addresses")
        if old and old.meta["kind"] != GRAPH_SOURCE:
            raise AlreadyExists(f"{address} is, or was, the address of a branch", hint="Choose another name.")
        for needed in map(Address.parse, dependencies or ()):
            self.get(needed)
        entry = Entry.unborn(address, GRAPH_SOURCE, source_type=source_type, dependencies=dependencies)
        return self.nameservice.register(
            entry.with_concerns(config=Concern(int(config is not None), config).checked())
        )

    def retract(self, address: Address) -> Entry:
        entry = self.require("Update", address) or self.nameservice.get(address)
        if entry.meta["kind"] != GRAPH_SOURCE:
            raise NotAllowed(f"{address} is retracted by deleting its branch")
        return self.nameservice.retract(address)

    def push(
        self, address: Address, name: str, expected: Concern | None, new: Concern, is_rebuild: bool
    ) -> Concern:
        """Without `expected`, any lower watermark will do. A branch's config and a rebuild need an admin."""
        entry = self.require("Update", address) or self.nameservice.get(address)
        if is_rebuild or (name == "config" and entry.meta["kind"] == LEDGER):
            self.require("Delete", address)
        if name == "head":
            raise NotAllowed("a head moves only by commits", hint="Commit to the branch.")
        if name == "config" and is_search(address):
            SearchConfig.of(new.checked().payload)
        if name == "config" and entry.meta["kind"] == LEDGER and not entry.meta["retracted"]:
            is_updated, actual = self.push_branch_config(address, expected, new)
        elif expected is None:
            is_updated, actual = self.nameservice.advance(address, name, new, is_rebuild=is_rebuild)
        else:
            is_updated, actual = self.nameservice.push(address, name, expected, new, is_rebuild=is_rebuild)
        if not is_updated:
            raise StalePush(
                f"the {name} of {address} is at {actual.v}, and the push does not follow on that",
                actual._asdict(),
            )
        return actual
