"""Compaction without SAT: quick, and all that a large circuit has time for.

The test of each fault is cut down to its cube, and cubes that agree are merged into one vector,
the hardest fault first. Its free inputs come from whichever old test makes it detect the most.
Each further round starts from the vectors of the last (Culberson's iterated greedy).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from testgen.circuit.atpg.context import Context
from testgen.circuit.atpg.logic import Bits, Indices, Word, to_bits
from testgen.core.deadline import Deadline

_CUBES = 8192  # at a time, which bounds the memory at 5 kB a node
_BATCHES, _LEAST_BATCH = 16, 32  # of vectors between simulations, in a round
_FILLS, _MOST_FILLS = 4096, 128  # tried in a batch, and for one vector
_SCORED = 2048  # the hardest faults left, by which fills are chosen
_GUESSES = 2


class Tests(NamedTuple):
    """Vectors, and for each fault the row of one that detects it, or -1."""

    vectors: Bits
    rows: Indices

    def without_idle(self) -> "Tests":
        used = np.unique(self.rows[self.rows >= 0])
        rows = np.where(self.rows < 0, -1, np.searchsorted(used, self.rows))
        return Tests(self.vectors[used], rows)

    def then(self, others: "Tests") -> "Tests":
        """These tests, followed by those of the others that are needed."""
        later = np.where(others.rows < 0, -1, others.rows + len(self.vectors))
        rows = np.where(self.rows < 0, later, self.rows)
        return Tests(np.concatenate([self.vectors, others.vectors]), rows).without_idle()


def merge(context: Context, tests: Tests, deadline: Deadline) -> Tests:
    """Fewer vectors that detect the same faults."""
    tests = tests.without_idle()
    while not deadline.expired:
        count = len(tests.vectors)
        tests = min(_round(context, tests, deadline), tests, key=lambda own: len(own.vectors))
        if len(tests.vectors) == count:
            break
    return tests


def _round(context: Context, old: Tests, deadline: Deadline) -> Tests:
    """Merge the cubes of the faults that the fewest old vectors detect, then of those left."""
    left = np.flatnonzero(old.rows >= 0)
    words = context.model.logic.evaluate(old.vectors)
    likely = context.screen.likely(words, context.screen.observed(words), left)
    counts = np.zeros_like(old.rows)
    counts[left] = np.fromiter(map(int.bit_count, likely), np.intp)
    left = left[np.lexsort((-old.rows[left], counts[left]))]
    del words, likely
    batches, rows, cubes = [old.vectors[:0]], np.full_like(old.rows, -1), None
    size = max(_LEAST_BATCH, len(old.vectors) // _BATCHES)
    while len(left) and not deadline.expired:
        if cubes is None or cubes.is_spent(left):
            cubes = _Cubes(context, old, left[:_CUBES])
        vectors, is_free, firsts = cubes.merged(left, size)
        hard = left[:_SCORED]
        _fill(context, vectors, is_free, old, hard, 1 / counts[hard].clip(1))
        found = context.screen.detect(vectors, left, _GUESSES, meant_for=firsts)
        # Where a cube was not enough, the fault keeps its old test. Near the end, most are such.
        failed = (np.isin(left, firsts) | (len(vectors) < size // 4)) & (found < 0)
        if failed.any():
            spare = np.unique(old.rows[left[failed]])
            kept = np.isin(old.rows[left], spare) & (found < 0)
            found[kept] = len(vectors) + np.searchsorted(spare, old.rows[left[kept]])
            vectors = np.concatenate([vectors, old.vectors[spare]])
        rows[left[found >= 0]] = sum(map(len, batches)) + found[found >= 0]
        batches.append(vectors)
        left = left[found < 0]
    return Tests(np.concatenate(batches), rows).then(old)


def _fill(
    context: Context,
    vectors: Bits,
    is_free: Bits,
    old: Tests,
    faults: Indices,
    weights: NDArray[np.float64],
) -> None:
    """Set the free inputs as in a test of one of the faults, so as to detect the most weight."""
    tries = min(_FILLS // len(vectors) + 1, _MOST_FILLS)
    donors = old.vectors[old.rows[context.random.choice(faults, (len(vectors), tries))]]
    donors[:, 0] = vectors
    fills = donors & is_free[:, None] | (vectors & ~is_free)[:, None]
    lanes = len(vectors) * tries
    words = context.model.logic.evaluate(fills.reshape(lanes, vectors.shape[1]))
    likely = list(context.screen.likely(words, context.screen.observed(words), faults))
    detections = to_bits(likely, lanes).reshape(len(vectors), tries, len(faults))
    for vector, own, detected in zip(vectors, fills, detections, strict=True):
        best = np.einsum("tf,f->t", detected, weights).argmax()
        vector[:], weights[detected[best]] = own[best], 0


class _Cubes:
    """The cubes of some faults. The first fault has the highest lane, which is found at once."""

    def __init__(self, context: Context, tests: Tests, faults: Indices) -> None:
        self._context, self._faults = context, faults[::-1]
        self._needs = context.justifier.cubes(tests.vectors, tests.rows[self._faults], self._faults)
        levels, lanes = np.nonzero(to_bits(self._needs, len(faults)).T)
        ends = np.bincount(lanes, minlength=len(faults)).cumsum()
        self._levels = np.split(levels[np.argsort(lanes, kind="stable")], ends[:-1])

    def is_spent(self, left: Indices) -> bool:
        """Whether most of the faults that are now first in line have no cube here."""
        return bool(np.isin(left[:_CUBES], self._faults).mean() < 0.5)

    def merged(self, left: Indices, count: int) -> tuple[Bits, Bits, Indices]:
        """At most so many vectors for the faults left, with their free inputs and first faults."""
        waiting: Word = int.from_bytes(
            np.packbits(np.isin(self._faults, left), bitorder="little").tobytes(), "little"
        )
        vectors, firsts = self._context.random_vectors(count), []
        is_free = np.ones_like(vectors)
        for vector, free in zip(vectors, is_free, strict=True):
            if not waiting:
                break
            firsts.append(waiting.bit_length() - 1)
            fitting, levels = waiting, set[int]()
            while fitting:
                lane = fitting.bit_length() - 1
                fitting ^= 1 << lane
                waiting ^= 1 << lane
                for level in set(self._levels[lane].tolist()) - levels:
                    levels.add(level)
                    fitting ^= fitting & self._needs[level ^ 1]
            chosen = np.fromiter(levels, np.intp)
            vector[chosen >> 1], free[chosen >> 1] = chosen & 1 == 0, False
        return vectors[: len(firsts)], is_free[: len(firsts)], self._faults[firsts]
