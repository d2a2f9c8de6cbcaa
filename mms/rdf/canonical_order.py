"""An order for the nodes of a connected graph that follows from its shape and not from their names.

Colour refinement by Hopcroft's rule tells most nodes apart, in O(m log n) and without recursion. In a tree,
those that it leaves tied are interchangeable. With cycles they need not be, so each is tried as the first,
and the least outcome wins. That search has a budget, past which two copies of a graph may be ordered apart.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

Links: TypeAlias = Mapping[str, Sequence[tuple[str, str]]]
"""For each node, its neighbours with the kind of link to each. A link is listed at both of its ends."""

_Outcome: TypeAlias = tuple[tuple[int, tuple[tuple[int, str], ...]], ...]
"""Each node's cell and links, with positions in place of names."""

# The search may pass over a graph's links this often: more for a small graph, and less for a large one.
_MOST_PASSES, _LEAST_PASSES = 500, 8
_FREE_LINK_ENDS = 400_000
_MOST_DEPTH = 16


def order_nodes(colours: Mapping[str, Sequence[str]], links: Links) -> list[str]:
    """Order the keys of `colours`, whose values say what sets each node apart from the start."""
    size = _link_ends(links)
    search = _Search(budget=min(_MOST_PASSES * size, _FREE_LINK_ENDS + _LEAST_PASSES * size))
    return search.order({node: tuple(sorted(colour)) for node, colour in colours.items()}, links, depth=0)


@dataclass
class _Search:
    budget: int

    def order(self, colours: Mapping[str, Any], links: Links, depth: int) -> list[str]:
        partition = _Partition.refined(colours, links)
        if len(partition.cells) == len(colours) or _is_tree(links) or depth == _MOST_DEPTH:
            return partition.in_any_order()
        cell_of = partition.cell_of
        parts = sorted(self._least(part, cell_of, depth) for part in partition.independent_parts())
        return sorted((node for _, order in parts for node in order), key=cell_of.__getitem__)

    def _least(self, links: Links, cell_of: Mapping[str, int], depth: int) -> tuple[_Outcome, list[str]]:
        sizes = Counter(cell_of[node] for node in links)
        smallest = min(sizes, key=lambda cell: (sizes[cell], cell))
        orders: dict[_Outcome, list[str]] = {}
        symmetries: list[dict[str, str]] = []
        covered: set[str] = set()
        for first in (node for node in links if cell_of[node] == smallest and node not in covered):
            order = self.order({node: (cell_of[node], node == first) for node in links}, links, depth + 1)
            if (earlier := orders.setdefault(_outcome(order, links, cell_of), order)) is not order:
                symmetries.append(dict(zip(earlier, order, strict=True)))
            self.budget -= _link_ends(links)
            if self.budget < 0 or _is_tree(links):
                break
            covered = _with_images(covered | {first}, symmetries)
        return min(orders.items())


def _link_ends(links: Links) -> int:
    return sum(map(len, links.values()))


def _is_tree(links: Links) -> bool:
    return _link_ends(links) == 2 * (len(links) - 1)


def _outcome(order: list[str], links: Links, cell_of: Mapping[str, int]) -> _Outcome:
    places = {node: place for place, node in enumerate(order)}
    return tuple(
        (cell_of[node], tuple(sorted((places[other], kind) for other, kind in links[node]))) for node in order
    )


def _with_images(nodes: set[str], symmetries: Sequence[Mapping[str, str]]) -> set[str]:
    """A node that a symmetry makes of another would give the same outcome."""
    new = nodes
    while new := {symmetry[node] for symmetry in symmetries for node in new} - nodes:
        nodes |= new
    return nodes


@dataclass
class _Partition:
    """Cells of nodes not yet told apart. Cells are numbered by shape alone; dicts serve as ordered sets."""

    links: Links
    cells: list[dict[str, None]]
    cell_of: dict[str, int]

    @classmethod
    def refined(cls, colours: Mapping[str, Any], links: Links) -> Self:
        alike: defaultdict[Any, dict[str, None]] = defaultdict(dict)
        for node, colour in colours.items():
            alike[colour][node] = None
        cells = [alike[colour] for colour in sorted(alike)]
        partition = cls(links, cells, {node: index for index, cell in enumerate(cells) for node in cell})
        partition._refine(range(len(cells)))
        return partition

    def in_any_order(self) -> list[str]:
        """Singles out tied nodes as they come."""
        # The list grows as it is walked, and a cell that has been passed never gains a node.
        for cell in self.cells:
            while len(cell) > 1:
                # Unlike next(iter(cell)), this does not rescan the slots of nodes that have left.
                node, _ = cell.popitem()
                cell[node] = None
                self._refine([self._move_to_new_cell([node])])
        return [node for cell in self.cells for node in cell]

    def independent_parts(self) -> Iterator[Links]:
        """The graph's connected parts, without the links that the cells already imply."""
        seen: set[str] = set()
        for start in self.cell_of:
            part, waiting = {}, [start]
            while waiting:
                if (node := waiting.pop()) not in seen:
                    seen.add(node)
                    part[node] = self._telling_links(node)
                    waiting += (other for other, _ in part[node])
            if part:
                yield part

    def _telling_links(self, node: str) -> list[tuple[str, str]]:
        """Links of one kind to every other node of a cell tell none of them apart."""
        own, links = self.cell_of[node], self.links[node]
        counts = Counter((self.cell_of[other], kind) for other, kind in links)
        return [
            (other, kind)
            for other, kind in links
            if counts[(cell := self.cell_of[other]), kind] < len(self.cells[cell]) - (cell == own)
        ]

    def _refine(self, splitters: Sequence[int]) -> None:
        """Split cells until the nodes of each have the same links into every cell."""
        queue, queued = deque(splitters), set(splitters)
        while queue and len(self.cells) < len(self.cell_of):
            splitter = queue.popleft()
            queued.remove(splitter)
            for index, parts in sorted(self._neighbours_by_cell(splitter).items()):
                pieces = [index]
                for _, nodes in sorted(parts.items()):
                    if len(nodes) < len(self.cells[index]):
                        pieces.append(self._move_to_new_cell(nodes))
                # Links into the largest piece follow from those into the others and into their old cell.
                pieces.remove(index if index in queued else max(pieces, key=lambda i: len(self.cells[i])))
                queue.extend(pieces)
                queued.update(pieces)

    def _neighbours_by_cell(self, splitter: int) -> dict[int, dict[tuple[str, ...], list[str]]]:
        kinds_of: dict[str, list[str]] = {}
        for node in self.cells[splitter]:
            for neighbour, kind in self.links[node]:
                kinds_of.setdefault(neighbour, []).append(kind)
        parts: dict[int, dict[tuple[str, ...], list[str]]] = {}
        for node, kinds in kinds_of.items():
            parts.setdefault(self.cell_of[node], {}).setdefault(tuple(sorted(kinds)), []).append(node)
        return parts

    def _move_to_new_cell(self, nodes: list[str]) -> int:
        index = len(self.cells)
        for node in nodes:
            del self.cells[self.cell_of[node]][node]
            self.cell_of[node] = index
        self.cells.append(dict.fromkeys(nodes))
        return index
