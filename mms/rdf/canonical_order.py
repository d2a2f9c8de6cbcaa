"""An order for the nodes of a connected graph that follows from its shape and not from their names.

This is colour refinement by Hopcroft's rule, in O(m log n) and without recursion. Nodes that it cannot
tell apart are singled out one at a time. In a tree such nodes are interchangeable, so the order is
canonical. With cycles they nearly always are; where not, two copies of a graph may get different orders.
"""

from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self, TypeAlias

Links: TypeAlias = Mapping[str, Sequence[tuple[str, str]]]
"""For each node, its neighbours with the kind of link to each. A link is listed at both of its ends."""

_Trace: TypeAlias = list[tuple[int, tuple[str, ...], int]]

# A trial refines a copy of the graph. Both bounds hold for one graph, over all of its ties.
MAX_TRIALS = 64
MAX_TRIAL_LINKS = 200_000


def order_nodes(colours: Mapping[str, Sequence[str]], links: Links) -> list[str]:
    """Order the keys of `colours`, whose values say what sets each node apart from the start."""
    alike: defaultdict[tuple[str, ...], dict[str, None]] = defaultdict(dict)
    for node, colour in colours.items():
        alike[tuple(sorted(colour))][node] = None
    cells = [alike[colour] for colour in sorted(alike)]
    if len(cells) < len(colours):
        cell_of = {node: index for index, cell in enumerate(cells) for node in cell}
        partition = _Partition(links, cells, cell_of)
        partition.refine(range(len(cells)))
        partition.break_ties()
    return [node for cell in cells for node in cell]


@dataclass
class _Partition:
    """Cells of nodes not yet told apart. Cells are numbered by shape alone; dicts serve as ordered sets."""

    links: Links
    cells: list[dict[str, None]]
    cell_of: dict[str, int]

    def break_ties(self) -> None:
        link_ends = sum(map(len, self.links.values()))
        is_tree = link_ends == 2 * (len(self.cell_of) - 1)
        trials = 0 if is_tree else min(MAX_TRIALS, 2 * MAX_TRIAL_LINKS // link_ends)
        # The list grows as it is walked, and a cell that has been passed never gains a node.
        for cell in self.cells:
            while len(cell) > 1:
                if len(cell) <= trials:
                    trials -= len(cell)
                    node = min(cell, key=lambda candidate: self._copy()._single_out(candidate))
                else:
                    # Unlike next(iter(cell)), this does not rescan the slots of nodes that have left.
                    node, _ = cell.popitem()
                    cell[node] = None
                self._single_out(node)

    def refine(self, splitters: Sequence[int]) -> _Trace:
        """Split cells until the nodes of each have the same links into every cell, and list the splits."""
        queue, queued = deque(splitters), set(splitters)
        trace: _Trace = []
        while queue and len(self.cells) < len(self.cell_of):
            splitter = queue.popleft()
            queued.remove(splitter)
            for index, parts in sorted(self._neighbours_by_cell(splitter).items()):
                pieces = [index]
                for kinds, nodes in sorted(parts.items()):
                    trace.append((index, kinds, len(nodes)))
                    if len(nodes) < len(self.cells[index]):
                        pieces.append(self._move_to_new_cell(nodes))
                # Links into the largest piece follow from those into the others and into their old cell.
                pieces.remove(index if index in queued else max(pieces, key=lambda i: len(self.cells[i])))
                queue.extend(pieces)
                queued.update(pieces)
        return trace

    def _neighbours_by_cell(self, splitter: int) -> dict[int, dict[tuple[str, ...], list[str]]]:
        kinds_of: dict[str, list[str]] = {}
        for node in self.cells[splitter]:
            for neighbour, kind in self.links[node]:
                kinds_of.setdefault(neighbour, []).append(kind)
        parts: dict[int, dict[tuple[str, ...], list[str]]] = {}
        for node, kinds in kinds_of.items():
            parts.setdefault(self.cell_of[node], {}).setdefault(tuple(sorted(kinds)), []).append(node)
        return parts

    def _single_out(self, node: str) -> _Trace:
        return self.refine([self._move_to_new_cell([node])])

    def _move_to_new_cell(self, nodes: list[str]) -> int:
        index = len(self.cells)
        for node in nodes:
            del self.cells[self.cell_of[node]][node]
            self.cell_of[node] = index
        self.cells.append(dict.fromkeys(nodes))
        return index

    def _copy(self) -> Self:
        return type(self)(self.links, [cell.copy() for cell in self.cells], self.cell_of.copy())
