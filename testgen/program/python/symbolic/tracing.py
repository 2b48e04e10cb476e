"""From the lines that one call ran to the walk that it took through its flowgraph."""

import ast
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from testgen.program.flowgraph import Path
from testgen.program.readers.python import Function
from testgen.program.readers.statements import Turn

_Place = tuple[int, int]
"""A block, and a position among its lines."""


class _Trail(NamedTuple):
    """A walk, from its last edge backwards, so that extending one copies nothing."""

    edge: int
    before: "_Trail | None"


_Candidates = dict[_Place, _Trail | None]


class Tracer:
    """Follows line events.

    A line does not always settle the place: it can hold several statements, and a `finally` clause
    has several copies. So all places that fit are followed, and the likeliest comes first.
    """

    def __init__(self, function: Function) -> None:
        self._function = function
        self._graph = function.flowgraph
        self._revisited = {
            step.lineno
            for steps in function.steps
            for step in steps
            if isinstance(step, ast.With | ast.AsyncWith)
        }

    def walk(self, lines: Iterable[int]) -> Path:
        """The edges taken, as far as the lines go. Each is the first line of its statement."""
        candidates: _Candidates = {(self._graph.entry, 0): None}
        previous = None
        for line in lines:
            if line != previous:
                # Python passes a `with` line again on its way out, which is no step of ours.
                stayed = candidates if line in self._revisited else {}
                moved = self._advance(candidates, line)
                candidates = moved | stayed if moved else candidates
            previous = line
        ended = (
            trail
            for place, so_far in candidates.items()
            for (block, _), trail in self._moves(place, so_far)
            if block == self._graph.exit
        )
        trail = next(ended, next(iter(candidates.values())))
        edges = []
        while trail:
            edges.append(trail.edge)
            trail = trail.before
        return tuple(reversed(edges))

    def _advance(self, candidates: _Candidates, line: int) -> _Candidates:
        """The places on `line` that come next, and those that follow them on the same line."""
        reached: _Candidates = {}
        pending = list(candidates.items())
        for origin in pending:
            for (block, index), trail in self._moves(*origin):
                on_line = self._graph.blocks[block].lines[index : index + 1] == (line,)
                if on_line and (block, index) not in reached:
                    reached[block, index] = trail
                    pending.append(((block, index), trail))
        return reached

    def _moves(self, place: _Place, trail: _Trail | None) -> Iterator[tuple[_Place, _Trail | None]]:
        block, index = place
        midway = index + 1 < len(self._graph.blocks[block].lines)
        if midway:
            yield (block, index + 1), trail
        for edge in self._graph.leaving[block]:
            if not midway or self._function.turns[edge] is Turn.RAISES:
                yield (self._graph.edges[edge].head, 0), _Trail(edge, trail)
