"""How to split a fractional cover into two subproblems, neither of which holds it.

Each split is on a count that is whole in every real cover. The one that matters under `min-max` is
how many rings reach a given weight, since those counts alone fix the cost. After them come the
uses of a turn.
"""

import numpy as np

from testgen.core.ring_cover.cuts import Row
from testgen.core.ring_cover.turns import Floats, Turns

WHOLE = 1e-4  # a count this near to a whole number is one


def branches(turns: Turns, use: Floats) -> tuple[Row, ...]:
    """An upper and a lower limit, or nothing if every count is whole."""
    return _on_level(turns, use) or _on_feature(use)


def fraction(values: Floats) -> Floats:
    """How far each value is from a whole number."""
    distance = np.abs(values - values.round())
    return np.where(distance > WHOLE, distance, 0)


def _on_level(turns: Turns, use: Floats) -> tuple[Row, ...]:
    """Take the tallest range of weights with one fractional count, and split it in the middle."""
    if turns.mesh.rules.objective != "min-max":
        return ()
    reaching = use[turns.count :][::-1].cumsum()[::-1]
    rises = np.diff(turns.weights, prepend=0)
    plateau = np.cumsum(np.abs(np.diff(reaching, prepend=0)) > WHOLE)
    at_stake = np.bincount(plateau, rises * fraction(reaching))
    if not at_stake.any():
        return ()
    levels = np.flatnonzero((plateau == at_stake.argmax()) & (fraction(reaching) > 0))
    height = rises[levels].cumsum()
    level = levels[np.searchsorted(height, height[-1] / 2)]
    return _either_side(tuple(range(turns.count + level, turns.feature_count)), reaching[level])


def _on_feature(use: Floats) -> tuple[Row, ...]:
    feature = int(fraction(use).argmax())
    return _either_side((feature,), use[feature]) if fraction(use)[feature] else ()


def _either_side(features: tuple[int, ...], count: float) -> tuple[Row, Row]:
    return Row(features, -int(count), sign=-1), Row(features, int(count) + 1)
