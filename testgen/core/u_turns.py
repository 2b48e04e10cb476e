"""The same steps in an order with few U-turns, which costs the same.

A walk pairs, at each node, the end of a step that arrives with that of one that leaves. We pair
them anew where it turns back, which may part it into cycles, and join those again where that
makes no U-turn. A cycle of two-way edges may be joined in either direction. With no one-way edges
that leaves about those U-turns that the degrees force (Kotzig, 1968). With some, it is a heuristic.
"""

import random
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from testgen.core.deadline import Deadline
from testgen.core.graph import Graph, Ints, Mask
from testgen.core.result import Walk

_RIVALS = 12  # at a hub, so many of the other visits are tried
_ROUNDS, _STEPS_IN_ALL = 200, 150_000  # for all rounds after the first
_PATIENCE = 30
_SHAKEN = 0.3  # of the nodes, so that a later round meets other cycles


def with_few_u_turns(graph: Graph, walk: Walk, deadline: Deadline, seed: int = 0) -> Walk:
    """A U-turn leads back to the node before. It is worse along the same edge than another."""
    chance = random.Random(seed)
    nodes, edges = (np.fromiter(part, np.int64, len(part)) for part in (walk.nodes, walk.edges))
    least = first = _penalties(nodes, edges).sum()
    fruitless = 0
    for done in range(1 + min(_ROUNDS, _STEPS_IN_ALL // len(nodes))):
        if deadline.expired or fruitless == _PATIENCE:
            break
        pairing = _Pairing(graph, nodes, edges, chance, deadline)
        if not pairing.undo_u_turns():
            break
        if done:
            pairing.shake()
        if (other := pairing.joined()) and (penalty := _penalties(*other).sum()) <= least:
            fruitless = 0 if penalty < least else fruitless
            (nodes, edges), least = other, penalty
        fruitless += 1
    return Walk(tuple(nodes.tolist()), tuple(edges.tolist())) if least < first else walk


def _penalties(nodes: Ints, edges: Ints) -> Ints:
    back = (nodes[:-2] == nodes[2:]) & (nodes[:-2] != nodes[1:-1])
    penalties: Ints = back * (1 + (edges[:-1] == edges[1:]))
    return penalties


class _Pairing:
    """Step s has the ends 2s and 2s + 1. A last step, which is no edge, leads back to the start.

    Only the pairs that have changed are held, so the work in Python grows with them alone.
    """

    def __init__(
        self, graph: Graph, nodes: Ints, edges: Ints, chance: random.Random, deadline: Deadline
    ) -> None:
        self._nodes, self._edges, self._chance, self._deadline = nodes, edges, chance, deadline
        self._one_way = np.append(graph.directed[edges], True)
        self._node_count, self._end_count = graph.node_count, 2 * len(nodes)
        self._changed: dict[int, int] = {}

    def undo_u_turns(self) -> bool:
        """Whether any could be undone."""
        turning = self._nodes[1 + np.flatnonzero(_penalties(self._nodes, self._edges))]
        for leaving in self._leaving(turning):
            for b in leaving:
                if self._penalty(a := self._partner(b), b):
                    others = self._chance.sample(leaving, min(len(leaving), _RIVALS))
                    d = min(others, key=lambda d: self._extra(a, b, self._partner(d), d))
                    if self._extra(a, b, self._partner(d), d) < 0:
                        self._swap(a, b, self._partner(d), d)
        return bool(self._changed)

    def shake(self) -> None:
        some = [node for node in range(self._node_count) if self._chance.random() < _SHAKEN]
        for leaving in self._leaving(np.array(some, dtype=np.int64)):
            b, d = self._chance.sample(leaving, 2)
            if self._extra(a := self._partner(b), b, c := self._partner(d), d) <= 0:
                self._swap(a, b, c, d)

    def joined(self) -> tuple[Ints, Ints] | None:
        """The nodes and edges of one walk again. None if the time ran out."""
        cycle_of = np.empty(len(self._nodes), dtype=np.int64)
        for count, steps in enumerate(self._cycles(), 1):
            cycle_of[steps >> 1] = count - 1
        cycles = _Cycles(np.bincount(cycle_of, self._one_way) > 0)
        one_of = np.zeros(self._node_count, dtype=np.int64)
        one_of[self._nodes] = cycle_of
        meetings = self._nodes[one_of[self._nodes] != cycle_of]
        for allowed in (0, 1, 2, 4):
            for leaving in self._leaving(meetings) if cycles.count > 1 else ():
                self._join_at(leaving, cycle_of, cycles, allowed)
                if cycles.count == 1:
                    break
        if cycles.count > 1:
            return None
        left_by = next(self._cycles())[1:]
        return np.append(self._nodes[(left_by + 1) >> 1], self._nodes[-1]), self._edges[
            left_by >> 1
        ]

    def _join_at(self, leaving: list[int], cycle_of: Ints, cycles: "_Cycles", allowed: int) -> None:
        ends = [*leaving, *((end - 1) % self._end_count for end in leaving)]
        ends = ends if self._chance.random() < 0.5 else ends[::-1]
        for b, d in (
            combinations(ends, 2) if len(leaving) <= _RIVALS else ((ends[0], d) for d in ends)
        ):
            (one, turned), (other, too) = (cycles.find(int(cycle_of[end >> 1])) for end in (b, d))
            reverses = (b ^ turned ^ d ^ too) & 1
            if one != other and not (reverses and cycles.fixed[one] and cycles.fixed[other]):
                a, c = self._partner(b), self._partner(d)
                if self._extra(a, b, c, d) <= allowed:
                    self._swap(a, b, c, d)
                    cycles.join(one, other, reverses)

    def _leaving(self, nodes: Ints) -> Iterator[list[int]]:
        """For each of these nodes that is passed twice or more, the ends by which steps left it."""
        wanted = np.zeros(self._node_count, dtype=bool)
        wanted[nodes] = True
        steps = np.flatnonzero(wanted[self._nodes])
        # Sorting costs more than all the rest, and a few nodes usually do, so they come in batches.
        batches = 1 + len(steps) // 5_000
        batch_of = self._nodes[steps] % batches
        for batch in range(batches):
            groups: dict[int, list[int]] = {}
            some = steps[batch_of == batch]
            for node, step in zip(self._nodes[some].tolist(), some.tolist(), strict=True):
                groups.setdefault(node, []).append(2 * step)
            if self._deadline.expired:
                return
            several = [group for group in groups.values() if len(group) > 1]
            yield from self._chance.sample(several, len(several))

    def _cycles(self) -> Iterator[Ints]:
        """The end by which each step is entered, cycle by cycle, from the last step on."""
        last = self._end_count - 2
        starts = sorted({0, last, *(end for end in self._changed if not end & 1)})
        far_end = dict(zip(starts, [start - 1 for start in (*starts[1:], last + 2)], strict=True))
        far_end |= {end: start for start, end in far_end.items()}
        for end in reversed(starts):
            runs = []
            while end in far_end:
                far = far_end.pop(end)
                del far_end[far]
                runs.append(np.arange(end, far, 2 if end < far else -2))
                end = self._partner(far)
            if runs:
                yield np.concatenate(runs)

    def _partner(self, end: int) -> int:
        return self._changed.get(end, (end + (1 if end & 1 else -1)) % self._end_count)

    def _swap(self, a: int, b: int, c: int, d: int) -> None:
        """From the pairs a, b and c, d to a, d and c, b."""
        self._changed |= {a: d, d: a, c: b, b: c}

    def _extra(self, a: int, b: int, c: int, d: int) -> int:
        penalty = self._penalty
        return penalty(a, d) + penalty(c, b) - penalty(a, b) - penalty(c, d)

    def _penalty(self, one: int, other: int) -> int:
        nodes, edges = self._nodes.data, self._edges.data
        if max(one, other) >> 1 == len(edges):
            return 0
        far = nodes[(one ^ 1) + 1 >> 1]
        if far != nodes[(other ^ 1) + 1 >> 1] or far == nodes[one + 1 >> 1]:
            return 0
        return 1 + (edges[one >> 1] == edges[other >> 1])


class _Cycles:
    """Union-find that knows which cycles were reversed. A `fixed` one has a one-way edge."""

    def __init__(self, fixed: Mask) -> None:
        self.fixed, self.count = fixed.tolist(), len(fixed)
        self._parent = [(cycle, 0) for cycle in range(self.count)]

    def find(self, cycle: int) -> tuple[int, int]:
        """The cycle that it is now part of, and 1 if it runs against that."""
        root, turned = cycle, 0
        while (above := self._parent[root])[0] != root:
            beyond = self._parent[above[0]]
            self._parent[root] = beyond[0], above[1] ^ beyond[1]
            root, turned = beyond[0], turned ^ above[1] ^ beyond[1]
        return root, turned

    def join(self, one: int, other: int, reverses: int) -> None:
        kept, gone = (one, other) if self.fixed[one] else (other, one)
        self._parent[gone] = kept, reverses
        self.count -= 1
