"""The search for every ring whose cost, less the prices of its features, is under a ceiling.

With no ceiling it lists the rings; with a ceiling of zero it generates columns. Paths grow from
their root over lighter links, many thousands at a time. A path is dropped once the cheapest walk
home, which may repeat nodes and so is easy to find, would not bring it under the ceiling.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from testgen.core.deadline import Deadline
from testgen.core.ring_cover.turns import Floats, Ints, RingTable, Turns

_BATCH_CELLS = 320_000  # turns in the paths extended at once
_TABLE_CELLS = 1_000_000  # of the walks home, for the roots searched at once


class Found(NamedTuple):
    """The rings that a search has found."""

    rings: RingTable
    complete: bool  # no ring under the ceiling is missing


class _Paths(NamedTuple):
    """Paths of one size, side by side."""

    root: Ints  # counted from the first root of this search
    arc: Ints  # the last one
    turns: Ints
    seen: Ints  # a bit for each visited node, modulo 64
    toll: Floats
    load: Floats
    length: Floats
    promise: Floats  # no ring that begins so has a lower reduced cost

    def only(self, rows: Ints) -> "_Paths":
        return _Paths(*(column[rows] for column in self))  # type: ignore[arg-type]


def find_rings(
    turns: Turns,
    deadline: Deadline,
    *,
    most: int,
    prices: Floats | None = None,
    ceiling: float = math.inf,
    beam: int | None = None,
) -> Found:
    """Find rings under the ceiling, and stop at about `most`.

    With a `beam`, only so many of the most promising paths of each size are followed.
    """
    links = len(turns.mesh)
    prices = np.zeros(turns.feature_count) if prices is None else prices
    at_once = max(1, _TABLE_CELLS // (2 * links * turns.mesh.most_links))
    batches: list[Ints] = []
    count, complete = 0, True
    for first in range(0, links, at_once):
        search = _Search(turns, np.arange(first, min(first + at_once, links)), prices, ceiling)
        for batch in search.run(beam):
            batches.append(batch)
            count += len(batch)
            if count > most or deadline.expired:
                return Found(turns.table(batches), complete=False)
        complete &= search.complete
    return Found(turns.table([batch for batch in batches if len(batch)]), complete)


class _Search:
    """The search from some of the roots."""

    def __init__(self, turns: Turns, roots: Ints, prices: Floats, ceiling: float) -> None:
        self.turns, self.roots, self.ceiling = turns, roots, ceiling
        self.mesh = turns.mesh
        self.complete = True
        self.root_tolls = -prices[turns.count + roots]
        self.tolls = -prices[: turns.count]
        # A sum of weights goes into the tolls, where the walks home can foresee it.
        self.additive = self.mesh.rules.objective == "min-sum"
        if self.additive:
            self.tolls = self.tolls + turns.weights[turns.into // 2]
        self.toll_home = self._walks_home(self.tolls)
        self.length_home = None
        if self.mesh.longest < math.inf:
            self.length_home = self._walks_home(turns.lengths[turns.out // 2])

    def _walks_home(self, tolls: Floats) -> Floats:
        """By links left, arc and root: the least toll from the arc round and onto the root."""
        turns, root_arcs = self.turns, 2 * self.roots
        at_home = turns.head[:, None] == turns.tail[root_arcs]
        too_heavy = np.arange(len(turns.head))[:, None] >= root_arcs
        barred = too_heavy | (turns.head[:, None] == turns.head[root_arcs])
        closing = np.full(barred.shape, math.inf)
        turn, root = np.nonzero(turns.out[:, None] == root_arcs)
        closing[turns.into[turn], root] = tolls[turn]
        closing[barred] = math.inf
        settled = at_home | barred
        table = np.full((self.mesh.most_links - 1, *closing.shape), math.inf)
        table[0] = closing
        by_choice = [  # the arcs of links that are heavier than all these roots stay barred
            (arcs[:lighter], choices[:, :lighter])
            for arcs, choices in turns.by_choice
            if (lighter := np.searchsorted(arcs, root_arcs[-1]))
        ]
        for shorter, row in pairwise(table):
            for arcs, choices in by_choice:
                row[arcs] = (shorter[turns.out[choices]] + tolls[choices, None]).min(axis=0)
            np.copyto(row, closing, where=settled)
        return table

    def run(self, beam: int | None) -> Iterator[Ints]:
        """Yield the turns of the rings, in batches of one size, which may be empty."""
        turns, count = self.turns, len(self.roots)
        batch = beam or _BATCH_CELLS // self.mesh.most_links + 1
        stack = [
            _Paths(
                root=np.arange(count),
                arc=2 * self.roots,
                turns=np.zeros((count, 0), np.int32),
                seen=1 << (turns.head[2 * self.roots] & 63),
                toll=self.root_tolls,
                load=turns.weights[self.roots],
                length=np.zeros(count),
                promise=np.zeros(count),
            )
        ]
        while stack:
            paths = self._extend(stack.pop())
            home = turns.head[paths.arc] == turns.tail[2 * self.roots[paths.root]]
            yield self._close(paths.only(np.flatnonzero(home)))
            going = np.flatnonzero(~home)
            if beam and len(going) > beam:
                going = going[np.argsort(paths.promise[going], kind="stable")[:beam]]
                self.complete = False
            stack += [paths.only(going[i : i + batch]) for i in range(0, len(going), batch)]

    def _extend(self, paths: _Paths) -> _Paths:
        """Every way to add one link that can still end under the ceiling."""
        turns = self.turns
        size = paths.turns.shape[1] + 2
        left = self.mesh.most_links - size
        parent, turn = _spread(turns.first[paths.arc], turns.first[paths.arc + 1])
        root, arc = paths.root[parent], turns.out[turn]
        toll = paths.toll[parent] + self.tolls[turn]
        load = paths.load[parent] + turns.weights[arc // 2]
        length = paths.length[parent] + turns.lengths[arc // 2]
        promise = toll + self.toll_home[left, arc, root]
        if not self.additive:
            promise += self.mesh.rules.cost(size, load, turns.weights[self.roots[root]])
        hopeful = promise < self.ceiling
        if self.length_home is not None:
            hopeful &= length + self.length_home[left, arc, root] <= self.mesh.longest
        bit = 1 << (turns.head[arc] & 63)
        repeats = hopeful & (paths.seen[parent] & bit != 0)
        if len(self.mesh.sites) > 64:  # nodes share bits, so look at the path itself
            doubt = np.flatnonzero(repeats)
            visited = turns.tail[turns.out[paths.turns[parent[doubt]]]]
            repeats[doubt] = (visited == turns.head[arc[doubt], None]).any(axis=1)
        kept = np.flatnonzero(hopeful & ~repeats)
        if turns.same_duct is not None and len(kept):
            behind = turns.into[np.column_stack([paths.turns[parent[kept]], turn[kept]])] // 2
            shared = turns.same_duct[behind.ravel(), (arc[kept] // 2).repeat(size - 1)]
            kept = kept[~shared.reshape(behind.shape).any(axis=1)]
        parent = parent[kept]
        return _Paths(
            root[kept],
            arc[kept],
            np.column_stack([paths.turns[parent], turn[kept].astype(np.int32)]),
            paths.seen[parent] | bit[kept],
            toll[kept],
            load[kept],
            length[kept],
            promise[kept],
        )

    def _close(self, paths: _Paths) -> Ints:
        turns = self.turns
        parent, turn = _spread(turns.first[paths.arc], turns.first[paths.arc + 1])
        onto_root = turns.out[turn] == 2 * self.roots[paths.root[parent]]
        return np.column_stack([paths.turns, turn[onto_root].astype(np.int32)])


def _spread(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """Every number of every range, beside the position of its range."""
    sizes = ends - starts
    position = np.repeat(np.arange(len(sizes)), sizes)
    return position, np.arange(len(position)) + (ends - sizes.cumsum())[position]
