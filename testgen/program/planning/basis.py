"""Basis paths (McCabe): linearly independent paths of which every other path is a combination.

Counted by how often they use each edge, the paths span a space of dimension edges - blocks + 2, the
cyclomatic number. So every basis has that many paths, and no smaller set will do.
"""

from collections import Counter
from fractions import Fraction

import numpy as np

from testgen.core.euler import require_walkable
from testgen.core.reach import Distances
from testgen.program.flowgraph import Flowgraph, Path

_START = -1  # stands for the edge by which every path enters


def basis_paths(graph: Flowgraph) -> list[Path]:
    """The shortest path as the baseline, and one path for each way to turn off it or off another.

    Each path goes by the shortest way to one turn, takes it, and goes by the shortest way out. The
    other turns that it takes lie nearer to the entry, which makes the paths independent.
    """
    edges = graph.coverable
    tail = np.array([graph.edges[edge].tail for edge in edges])
    head = np.array([graph.edges[edge].head for edge in edges])
    steps = np.ones(len(edges))
    way_in = Distances(len(graph.blocks), tail, head, steps).forest(graph.entry)
    way_out = Distances(len(graph.blocks), head, tail, steps).forest(graph.exit)
    turns = np.flatnonzero(way_out.arc[tail] != np.arange(len(edges)))
    turns = turns[np.argsort(way_in.distance[tail[turns]], kind="stable")]
    require_walkable(int((way_in.distance[tail[turns]] + way_out.distance[head[turns]]).sum()))
    paths = [way_out.path_to(graph.entry)[::-1]] + [
        [*way_in.path_to(tail[turn]), int(turn), *way_out.path_to(head[turn])[::-1]]
        for turn in turns
    ]
    return [tuple(edges[arc] for arc in path) for path in paths]


class Span:
    """The space that some paths span, by exact Gaussian elimination."""

    def __init__(self, graph: Flowgraph) -> None:
        self._rows: dict[int, dict[int, int | Fraction]] = {}
        # How often a path takes the other edges settles how often it takes those of a tree.
        self._tree: set[int] = set()
        reached = [graph.exit]
        seen = {graph.exit}
        for block in reached:
            for edge in graph.arriving[block]:
                if (tail := graph.edges[edge].tail) not in seen:
                    seen.add(tail)
                    reached.append(tail)
                    self._tree.add(edge)

    def extend(self, path: Path) -> bool:
        """Add a path, and tell whether it is independent of those before it."""
        row: dict[int, int | Fraction] = {_START: 1}
        row |= Counter(edge for edge in path if edge not in self._tree)
        while row:
            pivot = max(row)
            known = self._rows.setdefault(pivot, row)
            if known is row:
                return True
            factor = Fraction(row[pivot], known[pivot])
            for edge, uses in known.items():
                row[edge] = row.get(edge, 0) - factor * uses
            row = {edge: uses for edge, uses in row.items() if uses}
        return False
