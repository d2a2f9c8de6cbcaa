"""How a caller settles conflicts. One that is left unsettled stops the merge."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from mms.diff import with_readable
from mms.errors import BadInput, MergeConflict
from mms.merge.conflicts import Choice, Conflict
from mms.model.partial_model import Model
from mms.model.prefixes import Prefixes


class Resolutions(NamedTuple):
    prefer: Choice | None = None
    by_id: Mapping[str, Choice] = MappingProxyType({})

    def choices(self, conflicts: Sequence[Conflict], ours: Model, prefixes: Prefixes) -> dict[str, Choice]:
        """The model and the prefixes are for showing those that are left unsettled."""
        chosen = {
            found.id: choice for found in conflicts if (choice := self.by_id.get(found.id, self.prefer))
        }
        if unsettled := [found.described() for found in conflicts if found.id not in chosen]:
            raise MergeConflict(with_readable(unsettled, ours, prefixes))
        if unknown := self.by_id.keys() - chosen.keys():
            raise BadInput(
                f"there is no conflict {min(unknown)[:100]!r}",
                hint="One side may have changed since. Ask again without resolutions.",
            )
        return chosen
