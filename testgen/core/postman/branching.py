"""Choose the column to branch on, by trying candidates out and remembering what they gained."""

import math

import numpy as np

from testgen.core.deadline import Deadline
from testgen.core.engines.lp import LinearProgram
from testgen.core.graph import Floats, Ints

_FIRST_TRIALS = 60  # the first choice matters most
_NEW_TRIALS = 8  # each costs two short solves
_REPEATED_TRIALS = 3  # of the best known columns, whose gains may be out of date
_WHOLE = 1e-6  # a value this near to a whole number is one


def fractional(values: Floats) -> Ints:
    return np.flatnonzero(np.abs(values - np.rint(values)) > _WHOLE)


class StrongBranching:
    """Probes a few columns at each choice, and keeps their pseudo-costs for later ones."""

    def __init__(self, program: LinearProgram, deadline: Deadline) -> None:
        self._program, self._deadline = program, deadline
        # What a unit step down or up in each column added to the objective, where that is known.
        self._gains = np.full((2, program.column_count), np.nan)

    def choose(self, values: Floats, bound: float, cutoff: float) -> int:
        """The fractional column that raises the bound most in both of its branches."""
        steps = np.array([values % 1, 1 - values % 1])
        candidates = fractional(values)
        untried = candidates[np.isnan(self._gains[0, candidates])]
        untried = untried[np.argsort(-steps.min(axis=0)[untried], kind="stable")]
        promising = candidates[np.argsort(-self._scores(steps)[candidates], kind="stable")]
        trials = _FIRST_TRIALS if np.isnan(self._gains).all() else _NEW_TRIALS
        tried = np.union1d(untried[:trials], promising[:_REPEATED_TRIALS])
        most = min(cutoff - bound, 2 * bound + 1)
        for column in tried.tolist():
            if self._deadline.expired:
                break
            below = math.floor(values[column])
            for way, limits in enumerate([(-math.inf, below), (below + 1, math.inf)]):
                gain = self._program.probe(column, *limits, self._deadline) - bound
                self._gains[way, column] = min(gain, most) / steps[way, column]
        return int(tried[self._scores(steps)[tried].argmax()])

    def _scores(self, steps: Floats) -> Floats:
        scores: Floats = np.nan_to_num(np.maximum(self._gains * steps, 1e-3).prod(axis=0))
        return scores
