"""The merge of three files. The engine decides the graph, and a text is handed over only if it says that."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from mms.errors import BadRdf, MmsError
from mms.exchange.local_files.contents import Content
from mms.exchange.local_files.git_lines import merge_lines, passages_by_line, with_markers
from mms.exchange.local_files.graph_merge import GraphMerge
from mms.exchange.local_files.namespace_moves import Reading, read_versions
from mms.exchange.local_files.rdf_file import RdfFile, Saving, decoded
from mms.exchange.local_files.relative_iris import is_relative
from mms.exchange.local_files.syntaxes import syntax_of
from mms.exchange.local_files.syntaxes.interface import Inexpressible
from mms.exchange.local_files.syntaxes.jsonld import Json
from mms.exchange.local_files.text_merge.alignment import three_way
from mms.exchange.local_files.text_merge.blank_labels import with_common_labels
from mms.exchange.local_files.text_merge.statement_merge import MergedText, merge_statements
from mms.exchange.local_files.text_merge.values import ValueMerge
from mms.merge import Choice, Conflict
from mms.rdf.reading.formats import Family


@dataclass(frozen=True)
class MergedFile:
    data: bytes
    is_clean: bool
    """If not, the data have markers. Only a binary file, which cannot have any, is left as ours."""
    notes: Sequence[str] = ()
    is_left_to_git: bool = False
    """The lines were merged and not the graphs. The notes say why."""
    conflicts: Sequence[Conflict] = ()
    """Those of the graphs that no preference has settled."""
    readable_conflicts: Sequence[dict[str, Any]] = ()
    """The same, as the service describes them."""


def merge_files(
    base: bytes,
    ours: bytes,
    theirs: bytes,
    name: str = "",
    *,
    prefer: Choice | None = None,
    marker_size: int = 7,
) -> MergedFile:
    """The content decides the format, so the name may be that of a temporary file."""
    versions = (base, ours, theirs)
    try:
        merge = _FileMerge(read_versions(versions, name), name, marker_size)
    except BadRdf as error:
        merged = _merged_by_line(versions, marker_size)
        return replace(merged, notes=[f"{error.detail}; so the lines were merged as git does", *merged.notes])
    try:
        return merge.merged(prefer)
    except Inexpressible as error:
        return merge.left_in_conflict(f"the merged graph does not fit into the file's text: {error}")
    except Exception as error:
        # After a driver that fails, git leaves our version without markers, and theirs is easily lost.
        return merge.left_in_conflict(f"the merge has failed with {error!r}")


class _FileMerge:
    def __init__(self, reading: Reading, name: str, marker_size: int) -> None:
        self._files, self._base, self._notes = reading
        self._name, self._marker_size = name, marker_size
        self._saving = _merged_saving(self._files)
        self._content = cache(self._content_of)
        self._graphs: GraphMerge | None = None

    def merged(self, prefer: Choice | None) -> MergedFile:
        self._graphs = graphs = GraphMerge(self._files)
        sides: list[Choice] = ["ours", "theirs"] if graphs.conflicts else ["both"]
        shown = [prefer] if prefer and graphs.conflicts else sides
        wanted = {choice: graphs.result(choice) for choice in dict.fromkeys([*sides, *shown])}
        if len(shown) == 1 and (text := self._gits_text(wanted[shown[0]])) is not None:
            return MergedFile(self._encoded(text), True, self._notes)
        passages, notes = self._own_text(graphs, wanted)
        columns = [list(wanted).index(choice) for choice in shown]
        for choice, column in zip(shown, columns, strict=True):
            self._check("".join(texts[column] for texts in passages), wanted[choice])
        halves = [(texts[columns[0]], texts[columns[-1]]) for texts in passages]
        data = self._encoded(with_markers(halves, self._marker_size))
        merged = MergedFile(data, all(ours == theirs for ours, theirs in halves), self._notes + notes)
        return merged if merged.is_clean else self._with_conflicts(merged)

    def left_in_conflict(self, cause: str) -> MergedFile:
        """With git's conflicts. If it sees none, its text is in doubt, so all differences are marked."""
        _, ours, theirs = self._files
        lines = merge_lines([file.text.encode() for file in self._files], self._marker_size)
        if lines and not lines.is_clean:
            text = lines.data.decode()
        else:
            text = with_markers(passages_by_line(ours.text, theirs.text), self._marker_size)
        saving = self._saving if self._saving.can_encode(text) else Saving()
        notes = [*self._notes, f"{cause}; so the lines are left in conflict"]
        merged = MergedFile(saving.encoded(text), False, notes, is_left_to_git=True)
        with suppress(Exception):
            return self._with_conflicts(merged)
        return merged

    def _with_conflicts(self, merged: MergedFile) -> MergedFile:
        if graphs := self._graphs:
            return replace(merged, conflicts=graphs.conflicts, readable_conflicts=graphs.readable_conflicts())
        return merged

    def _gits_text(self, wanted: Content) -> str | None:
        lines = merge_lines([file.text.encode() for file in self._files], self._marker_size)
        if lines and lines.is_clean:
            with suppress(Inexpressible):
                self._check(text := lines.data.decode(), wanted)
                return text
        return None

    def _own_text(self, graphs: GraphMerge, wanted: Mapping[Choice, Content]) -> MergedText:
        files, notes = self._files, []
        base, ours, theirs = (file.family for file in files)
        family = three_way(base, ours, theirs) or ours or theirs
        if {ours, theirs} - {family, None}:
            notes.append("one side has changed the format, so the other's comments and layout are not kept")
            files = [files[1] if ours is family else files[2]] * 3
        elif base not in (family, None):
            files = [RdfFile.read(b"", self._name), *files[1:]]
        if family is Family.JSON:
            return MergedText(_json_passages(files, list(wanted)), notes)
        syntax = syntax_of(files)
        merged = merge_statements(syntax, files, self._base, wanted, graphs.old_names(), self._content)
        return merged._replace(notes=notes + merged.notes)

    def _check(self, text: str, wanted: Content) -> None:
        if is_relative(text) or self._content(text) != wanted:
            raise Inexpressible("what could be made of it says something else")

    def _content_of(self, text: str) -> Content:
        try:
            return Content(RdfFile.read(self._encoded(text), self._name, self._base, "the result").triples)
        except BadRdf as error:
            raise Inexpressible(error.detail) from error

    def _encoded(self, text: str) -> bytes:
        if not self._saving.can_encode(text):
            raise Inexpressible(f"{self._saving.encoding} lacks one of its characters")
        return self._saving.encoded(text)


def _merged_saving(files: Sequence[RdfFile]) -> Saving:
    """An empty file shows nothing of how it would be saved."""
    shown = next((file.saving for file in files if file.text), Saving())
    base, ours, theirs = (file.saving if file.text else shown for file in files)
    return Saving._make(map(three_way, base, ours, theirs))


def _json_passages(files: Sequence[RdfFile], choices: Sequence[Choice]) -> list[list[str]]:
    base, ours, theirs = with_common_labels(files, Json())
    merges = (ValueMerge(Json(), choice if choice in ("ours", "theirs") else None) for choice in choices)
    texts = [merge.value(base, ours, theirs) or merge.chosen(ours, theirs) for merge in merges]
    return list(map(list, passages_by_line(*texts))) if len(texts) == 2 else [texts]


def _merged_by_line(versions: Sequence[bytes], marker_size: int) -> MergedFile:
    base, ours, theirs = versions
    if base in (ours, theirs) or ours == theirs:
        return MergedFile(three_way(base, ours, theirs), True, is_left_to_git=True)
    if lines := merge_lines(versions, marker_size):
        return MergedFile(lines.data, lines.is_clean, is_left_to_git=True)
    # git is not installed, or takes UTF-16 for binary.
    with suppress(UnicodeError, MmsError):
        (one, saving), (other, _) = decoded(ours), decoded(theirs)
        if "\0" not in one + other:
            marked = with_markers(passages_by_line(one, other), marker_size)
            return MergedFile(saving.encoded(marked), False, is_left_to_git=True)
    return MergedFile(ours, False, ["binary files cannot be merged, so this is ours"], is_left_to_git=True)
