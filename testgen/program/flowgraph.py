"""The control flow of one function, whatever language it was written in."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from testgen.core.relations import reached

Arc = tuple[int, int]
"""A step between two lines as coverage.py counts it: -N is the entry or exit of the code at N."""

Path = tuple[int, ...]
"""Edges, by position, each starting where the one before it ends."""


@dataclass(frozen=True, slots=True)
class Block:
    """Statements that run one after another. `title` names it in drawings."""

    name: str
    title: str
    lines: tuple[int, ...] = ()
    code: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Edge:
    """A jump between two blocks, by position. `decision` says when it is taken."""

    tail: int
    head: int
    decision: str = ""
    line: int | None = None
    arcs: tuple[Arc, ...] = ()
    """In Python, the steps between lines that the jump can show up as."""


@dataclass(frozen=True)
class Flowgraph:
    """A directed multigraph with one entry block and one exit block."""

    name: str
    blocks: tuple[Block, ...]
    edges: tuple[Edge, ...]
    entry: int
    exit: int
    line: int | None = None
    """Where the function starts. In Python that is its first decorator, as in `co_firstlineno`."""
    last_line: int | None = None
    """Where it ends, if its lines are those of the input. A dump's are those of another file."""
    impossible: frozenset[int] = frozenset()
    """The edges of which it is proved that no run takes them on its way to the exit."""

    @cached_property
    def leaving(self) -> list[list[int]]:
        """The edges out of each block."""
        return self._grouped(edge.tail for edge in self.edges)

    @cached_property
    def arriving(self) -> list[list[int]]:
        """The edges into each block."""
        return self._grouped(edge.head for edge in self.edges)

    @cached_property
    def coverable(self) -> tuple[int, ...]:
        """The edges that lie on some path from the entry to the exit."""
        edges = {at: edge for at, edge in enumerate(self.edges) if at not in self.impossible}
        begun = reached(
            [self.entry],
            lambda block: (edges[at].head for at in self.leaving[block] if at in edges),
        )
        ending = reached(
            [self.exit],
            lambda block: (edges[at].tail for at in self.arriving[block] if at in edges),
        )
        return tuple(at for at, edge in edges.items() if edge.tail in begun and edge.head in ending)

    @cached_property
    def onward(self) -> list[list[int]]:
        """The coverable edges out of each block."""
        coverable = set(self.coverable)
        return [[edge for edge in edges if edge in coverable] for edges in self.leaving]

    @property
    def branches(self) -> set[int]:
        """The edges out of blocks that have several."""
        return {edge for edges in self.leaving if len(edges) > 1 for edge in edges}

    @property
    def uncoverable(self) -> list[int]:
        """The edges in dead code, into or inside a loop that never ends, or `impossible`."""
        return sorted(set(range(len(self.edges))).difference(self.coverable))

    def blocks_on(self, path: Path) -> list[int]:
        return [self.entry, *(self.edges[position].head for position in path)]

    def is_choice(self, edge: Edge) -> bool:
        """Whether taking an edge decides something."""
        return bool(edge.decision) and len(self.leaving[edge.tail]) > 1

    def decisions_on(self, path: Path) -> list[str]:
        """A path in words: what it decides, and on which line."""
        choices = filter(self.is_choice, (self.edges[position] for position in path))
        return [f"line {e.line}: {e.decision}" if e.line else e.decision for e in choices]

    def describe(self, position: int) -> str:
        edge = self.edges[position]
        return f"{self.blocks[edge.tail].title} -> {self.blocks[edge.head].title}"

    @property
    def is_straight(self) -> bool:
        """There is one way through, and nothing else."""
        return len(self.coverable) == len(self.edges) == len(self.blocks) - 1

    def _grouped(self, ends: Iterable[int]) -> list[list[int]]:
        groups: list[list[int]] = [[] for _ in self.blocks]
        for position, block in enumerate(ends):
            groups[block].append(position)
        return groups
