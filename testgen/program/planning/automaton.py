"""Touring subpaths with the fewest paths, as a covering problem for the core.

An Aho-Corasick automaton reads a walk edge by edge, and its state is the longest end of the walk
that begins a subpath. As no subpath contains another, a walk tours a subpath exactly when it
passes the one state that spells it. The states that a flowgraph can drive the automaton into form
a graph with the same paths, in which each subpath is one required arc. So the minimum there is the
true minimum. For edge pairs this is the line graph, and for single edges the flowgraph itself.
"""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from testgen.program.flowgraph import Flowgraph
from testgen.program.planning.criteria import Subpaths


class Move(NamedTuple):
    """An arc that stands for an edge of the flowgraph, or for none."""

    tail: int
    head: int
    edge: int | None
    required: bool


@dataclass(frozen=True)
class Network:
    """Its paths from node 0 to any of the sinks are the paths of a flowgraph."""

    node_count: int
    moves: tuple[Move, ...]
    sinks: tuple[int, ...]


class _Node(NamedTuple):
    block: int
    state: int


def touring(graph: Flowgraph, subpaths: Subpaths) -> Network:
    """The network whose required arcs are the subpaths."""
    automaton = _Automaton(subpaths)
    nodes = [_Node(graph.entry, 0)]
    number = {nodes[0]: 0}
    moves: list[Move] = []
    for tail, (block, state) in enumerate(nodes):  # grows as nodes are found
        ways: list[tuple[int | None, _Node]]
        if state in subpaths.complete:
            ways = [(None, _Node(block, automaton.shorter[state]))]
        else:
            ways = [
                (edge, _Node(graph.edges[edge].head, automaton.after(state, edge)))
                for edge in graph.onward[block]
            ]
        for edge, head in ways:
            if head not in number:
                number[head] = len(nodes)
                nodes.append(head)
            moves.append(Move(tail, number[head], edge, required=edge is None))
    sinks = [
        node
        for node, (block, state) in enumerate(nodes)
        if block == graph.exit and state not in subpaths.complete
    ]
    return _contracted(moves, sinks)


def visiting(graph: Flowgraph, blocks: set[int]) -> Network:
    """The network whose required arcs are the blocks: each is split into a way in and a way out."""
    order = [graph.entry, *sorted(blocks - {graph.entry})]
    way_in = {block: 2 * rank for rank, block in enumerate(order)}
    moves = [Move(node, node + 1, None, required=True) for node in way_in.values()]
    for position in graph.coverable:
        edge = graph.edges[position]
        moves.append(Move(way_in[edge.tail] + 1, way_in[edge.head], position, required=False))
    return _contracted(moves, [way_in[graph.exit] + 1])


def _contracted(moves: list[Move], sinks: list[int]) -> Network:
    """Join each required arc to the arc before it, where there is only one such arc."""
    ways_in = Counter(move.head for move in moves)
    onward = {move.tail: move.head for move in moves if move.required and ways_in[move.tail] == 1}
    onward.pop(0, None)
    kept = [
        move._replace(head=onward[move.head], required=True) if move.head in onward else move
        for move in moves
        if move.tail not in onward
    ]
    ends = dict.fromkeys([0, *(end for move in kept for end in move[:2])])
    number = {node: rank for rank, node in enumerate(ends)}
    renumbered = (move._replace(tail=number[move.tail], head=number[move.head]) for move in kept)
    return Network(len(number), tuple(renumbered), tuple(number[sink] for sink in sinks))


class _Automaton:
    def __init__(self, subpaths: Subpaths) -> None:
        self._longer = subpaths.longer
        self._known: dict[tuple[int, int], int] = {}
        self.shorter = dict.fromkeys(self._longer[0].values(), 0)
        """For each prefix, its longest proper suffix that is a prefix too."""
        by_length = list(self.shorter)
        for state in by_length:
            for edge, longer in self._longer[state].items():
                self.shorter[longer] = self.after(self.shorter[state], edge)
                by_length.append(longer)

    def after(self, state: int, edge: int) -> int:
        passed = []
        while state and edge not in self._longer[state] and (state, edge) not in self._known:
            passed.append((state, edge))
            state = self.shorter[state]
        result = self._longer[state].get(edge) or self._known.get((state, edge), 0)
        self._known.update(dict.fromkeys(passed, result))
        return result
