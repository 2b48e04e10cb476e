"""Rings as vectors, so that one product prices a million of them.

An *arc* is a link with a direction: arcs 2k and 2k + 1 run along link k. A *turn* is the passage
from one arc to the next at a node. A ring is read from its root, the heaviest link, along the
root's even arc. Its *features* are its turns and its root. Every row of the linear program counts
features, so whatever rows there are, a ring's price is the sum of its features' prices.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from testgen.core.ring_cover.mesh import Mesh, Ring

Ints = NDArray[np.integer]
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class RingTable:
    """One row of features, one cost and one root for each ring."""

    features: sparse.csr_array
    costs: Floats
    roots: Ints

    def __len__(self) -> int:
        return len(self.costs)

    def __getitem__(self, rows: Ints) -> "RingTable":
        return RingTable(self.features[rows], self.costs[rows], self.roots[rows])

    def __add__(self, other: "RingTable") -> "RingTable":
        return RingTable(
            sparse.vstack([self.features, other.features], format="csr"),
            np.concatenate([self.costs, other.costs]),
            np.concatenate([self.roots, other.roots]),
        )

    def reduced_costs(self, prices: Floats) -> Floats:
        reduced: Floats = self.costs - self.features @ prices
        return reduced

    def best_of_each_root(self, reduced: Floats, most: int) -> Ints:
        """Rings of one root are alike, and a linear program gains more from variety."""
        order = np.lexsort((reduced, self.roots))
        roots = self.roots[order]
        return order[np.arange(len(roots)) - np.searchsorted(roots, roots) < most]


class Turns:
    """All the turns of a block, sorted by the arc they come from."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.weights, self.lengths = np.array(mesh.weights), np.array(mesh.lengths)
        self.tail = np.array(mesh.ends).ravel()
        self.head = np.array(mesh.ends)[:, ::-1].ravel()
        pairs = [
            (arc, self._arc(link, node))
            for arc, (behind, node) in enumerate(
                zip(self.tail.tolist(), self.head.tolist(), strict=True)
            )
            for link, ahead in mesh.around[node]
            if link != arc // 2 and (ahead != behind or mesh.rules.parallel_rings)
        ]
        self._number = {pair: turn for turn, pair in enumerate(pairs)}
        self.into, self.out = np.array(pairs).T
        self.first = np.searchsorted(self.into, np.arange(2 * len(mesh) + 1))
        # Arcs with the same number of turns, and those turns as a matrix with a column for each.
        choices = np.diff(self.first)
        alike = (np.flatnonzero(choices == number) for number in np.unique(choices))
        self.by_choice = [(a, self.first[a] + np.arange(choices[a[0]])[:, None]) for a in alike]
        self.count = len(pairs)
        self.feature_count = self.count + len(mesh)
        self.same_duct = _same_duct(mesh) if mesh.has_ducts else None

    def _arc(self, link: int, leaving: int) -> int:
        return 2 * link + (self.mesh.ends[link][0] != leaving)

    def off(self, links: Iterable[int]) -> list[int]:
        """The turns that leave these links: a ring takes one for each of them that it uses."""
        return [turn for k in links for turn in range(self.first[2 * k], self.first[2 * k + 2])]

    def prices_of(self, links: Floats) -> Floats:
        """The prices of the features, by which a ring is worth the sum of these on its links."""
        return np.append(links[self.into // 2], np.zeros(len(self.mesh)))

    def table(self, batches: Sequence[Ints]) -> RingTable:
        """Tabulate matrices of turns, with a row for each ring that starts at its root."""
        indices, sizes, costs, roots = ([np.zeros(0, np.int32)] for _ in range(4))
        for turns in batches:
            root = (self.into[turns[:, 0]] // 2).astype(np.int32)
            load = self.weights[self.into // 2][turns].sum(axis=1)
            indices.append(np.column_stack([turns, self.count + root]).ravel())
            sizes.append(np.full(len(turns), turns.shape[1] + 1))
            costs.append(self.mesh.rules.cost(turns.shape[1], load, self.weights[root]))
            roots.append(root)
        starts = np.concatenate([[0], *sizes]).cumsum().astype(np.int32)
        features = sparse.csr_array(
            (np.ones(starts[-1]), np.concatenate(indices, dtype=np.int32), starts),
            shape=(len(starts) - 1, self.feature_count),
        )
        return RingTable(features, np.concatenate(costs, dtype=float), np.concatenate(roots))

    def table_of(self, rings: Iterable[Ring]) -> RingTable:
        return self.table([np.array([self._turns_of(ring)]) for ring in rings])

    def _turns_of(self, ring: Ring) -> list[int]:
        arcs = list(map(self._arc, ring, self.mesh.nodes_of(ring)))
        if max(arcs) % 2:
            arcs = [arc ^ 1 for arc in reversed(arcs)]
        at = arcs.index(max(arcs))
        arcs = arcs[at:] + arcs[: at + 1]
        return [self._number[pair] for pair in pairwise(arcs)]

    def rings_of(self, table: RingTable) -> list[Ring]:
        rings = []
        for root, (start, end) in zip(
            table.roots.tolist(), pairwise(table.features.indptr), strict=True
        ):
            features = table.features.indices[start:end]
            turns = features[features < self.count]
            following = dict(zip(self.into[turns].tolist(), self.out[turns].tolist(), strict=True))
            arcs = [2 * root]
            while len(arcs) < len(turns):
                arcs.append(following[arcs[-1]])
            rings.append(tuple(arc // 2 for arc in arcs))
        return rings


def _same_duct(mesh: Mesh) -> sparse.csr_array:
    """For any two links, how many ducts they share."""
    number: dict[str, int] = {}
    ducts = [number.setdefault(duct, len(number)) for ducts in mesh.ducts for duct in ducts]
    starts = np.cumsum([0, *map(len, mesh.ducts)])
    lies_in = sparse.csr_array((np.ones(len(ducts)), ducts, starts))
    return (lies_in @ lies_in.T).sorted_indices()
