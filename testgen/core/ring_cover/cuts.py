"""The rows of the linear program: every link is covered, and parity leaves no half rings."""

from collections.abc import Iterator, Sequence
from itertools import chain, combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse

from testgen.core.cuts import odd_cuts
from testgen.core.deadline import Deadline
from testgen.core.ring_cover.result import RowKind
from testgen.core.ring_cover.turns import Floats, Turns

_VIOLATION = 0.02  # a row that is broken by less hardly raises the bound
_ALL_SUBSETS_OF = 7  # heaviest links at a node; a busier node would have too many
_LARGEST_STAR = 31  # links; past the subsets, only the heaviest 9, 11 and so on make a star


class Row(NamedTuple):
    """The rings of a cover have these features `least` times or more. With a `sign` of -1 the
    count is negated, which makes an upper limit. A row that holds for every cover
    says which `kind` of `links` it counts."""

    features: tuple[int, ...]
    least: int
    sign: int = 1
    kind: RowKind = "link"
    links: tuple[int, ...] = ()


def matrix_of(rows: Sequence[Row], turns: Turns) -> sparse.csr_array:
    sizes = [len(row.features) for row in rows]
    signs = np.repeat([float(row.sign) for row in rows], sizes)
    features = np.fromiter(chain.from_iterable(row.features for row in rows), np.int32)
    starts = np.cumsum([0, *sizes], dtype=np.int32)
    return sparse.csr_array((signs, features, starts), shape=(len(rows), turns.feature_count))


class Cuts:
    """Finds parity rows that a fractional cover breaks."""

    def __init__(self, turns: Turns, deadline: Deadline) -> None:
        self.turns, self._deadline = turns, deadline
        self.needs = np.array(turns.mesh.needs)
        self.covering = [
            Row(tuple(turns.off([k])), n, links=(k,)) for k, n in enumerate(turns.mesh.needs)
        ]
        self.link_counts = matrix_of(self.covering, turns)
        self.stars = list(self._star_rows())
        self._star_counts = matrix_of(self.stars, turns)
        self._star_needs = np.array([row.least for row in self.stars])
        self._odd = np.bincount(turns.tail, self.needs.repeat(2)) % 2 == 1

    def broken_by(self, use: Floats) -> list[Row]:
        """`use` says how often the fractional cover has each feature."""
        short = self._star_needs - self._star_counts @ use
        worst = np.argsort(-short, kind="stable")[: len(self._odd)]
        stars = [self.stars[star] for star in worst if short[star] > _VIOLATION]
        return stars or self._broken_odd_cuts(use)

    def _star_rows(self) -> Iterator[Row]:
        """A ring takes at most two links at a node, so 2k + 1 of them need k + 1 rings."""
        turns = self.turns
        at = turns.head[turns.into].tolist()
        into, out = (turns.into // 2).tolist(), (turns.out // 2).tolist()
        for node, ways in enumerate(turns.mesh.around):
            links = [link for link, _ in reversed(ways) if self.needs[link]]
            here = [turn for turn in turns.off(link for link, _ in ways) if at[turn] == node]
            few, sizes = links[:_ALL_SUBSETS_OF], range(3, min(len(links), _LARGEST_STAR) + 1, 2)
            stars = [set(star) for size in sizes for star in combinations(few, size)]
            stars += [set(links[:size]) for size in sizes if size > _ALL_SUBSETS_OF]
            for star in stars:
                touching = tuple(turn for turn in here if into[turn] in star or out[turn] in star)
                yield Row(touching, (len(star) + 1) // 2, kind="star", links=tuple(star))

    def _broken_odd_cuts(self, use: Floats) -> list[Row]:
        """Rings cross a cut an even number of times, so an odd cut has one link twice."""
        turns = self.turns
        tail, head = turns.tail[::2], turns.head[::2]
        slack = np.maximum(self.link_counts @ use - self.needs, 0)
        rows = []
        for nodes in odd_cuts(tail, head, slack, self._odd, self._deadline):
            cut = np.flatnonzero(np.isin(tail, nodes) != np.isin(head, nodes))
            if slack[cut].sum() < 1 - _VIOLATION:
                least, links = int(self.needs[cut].sum()) + 1, tuple(cut.tolist())
                rows.append(Row(tuple(turns.off(cut)), least, kind="cut", links=links))
        return rows
