"""The rows of the linear program: every link is covered, and parity leaves no half rings."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import sparse

from testgen.core.cuts import odd_cuts
from testgen.core.deadline import Deadline
from testgen.core.ring_cover.turns import Floats, Turns

_VIOLATION = 0.02  # a row that is broken by less hardly raises the bound


class Row(NamedTuple):
    """The rings of a cover have these features `least` times or more. With a `sign` of -1 the
    count is negated, which makes an upper limit."""

    features: tuple[int, ...]
    least: int
    sign: int = 1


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
            Row(tuple(turns.off([k])), need) for k, need in enumerate(turns.mesh.needs)
        ]
        self.link_counts = matrix_of(self.covering, turns)
        self._odd = np.bincount(turns.tail, self.needs.repeat(2)) % 2 == 1

    def broken_by(self, use: Floats) -> list[Row]:
        """Rings cross a cut an even number of times, so an odd cut has one link twice.

        `use` says how often the fractional cover has each feature.
        """
        turns = self.turns
        tail, head = turns.tail[::2], turns.head[::2]
        slack = np.maximum(self.link_counts @ use - self.needs, 0)
        rows = []
        for nodes in odd_cuts(tail, head, slack, self._odd, self._deadline):
            cut = np.flatnonzero(np.isin(tail, nodes) != np.isin(head, nodes))
            if slack[cut].sum() < 1 - _VIOLATION:
                rows.append(Row(tuple(turns.off(cut)), int(self.needs[cut].sum()) + 1))
        return rows
