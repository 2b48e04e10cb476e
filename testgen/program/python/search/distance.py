"""Branch distance (Korel 1990): how far a condition's operands are from the other outcome."""

from __future__ import annotations

import operator
from collections.abc import Callable
from itertools import islice
from typing import Any, NamedTuple

FAR = 1e9

TESTS: dict[str, Callable[[Any, Any], Any]] = {
    "Eq": operator.eq,
    "NotEq": operator.ne,
    "Lt": operator.lt,
    "LtE": operator.le,
    "Gt": operator.gt,
    "GtE": operator.ge,
    "Is": operator.is_,
    "IsNot": operator.is_not,
    "In": lambda item, container: item in container,
    "NotIn": lambda item, container: item not in container,
    "isinstance": isinstance,
    "startswith": lambda text, prefix: text.startswith(prefix),
    "endswith": lambda text, suffix: text.endswith(suffix),
}
ORDERINGS = frozenset({"Lt", "LtE", "Gt", "GtE"})

_MATCH_WHEN = {"Eq": True, "Is": True, "NotEq": False, "IsNot": False}
_CONTAINERS = (list, tuple, set, frozenset, dict, range, str, bytes)
_MOST_COMPARED = 24


class BranchDistance(NamedTuple):
    """The condition would flip if `seen` were `wanted`, or close to it."""

    distance: float
    seen: Any = None
    wanted: Any = None
    container: Any = None
    """Or else if this held `seen`."""


def branch_distance(test: str, left: Any, right: Any, outcome: bool) -> BranchDistance:
    """How far `left test right` is from giving `outcome`. It calls none of the user's code.

    >>> branch_distance("Gt", 3, 10, True).distance
    8.0
    >>> branch_distance("In", "cot", ["dog", "cat"], True).wanted
    'cat'
    """
    if test in ORDERINGS:
        return BranchDistance(difference(left, right) + 1, left, right)
    if test == "isinstance":
        return BranchDistance(1, left, right if outcome else left)
    if _MATCH_WHEN.get(test, test != "NotIn") != outcome:
        return BranchDistance(1, left, left)  # any change at all may part them
    if test in _MATCH_WHEN:
        return BranchDistance(difference(left, right), left, right)
    if test in ("In", "NotIn"):
        return _distance_to_member(left, right)
    affix = right[0] if type(right) is tuple and right else right
    if type(left) not in (str, bytes) or type(affix) is not type(left):
        return BranchDistance(FAR)
    if test == "startswith":
        return BranchDistance(difference(left[: len(affix)], affix), left, affix + left)
    return BranchDistance(difference(left[-len(affix) :], affix), left, left + affix)


def _distance_to_member(item: Any, container: Any) -> BranchDistance:
    if type(container) not in _CONTAINERS and not issubclass(type(container), dict):
        return BranchDistance(FAR, item, item, container)
    if type(container) in (str, bytes) and type(item) is type(container) and len(item) != 1:
        return BranchDistance(1 + len(set(item) - set(container)), container, container + item)
    if type(container) is bytes and type(item) is bytes:
        return BranchDistance(1, container, container + item)
    members = islice(
        dict.keys(container) if issubclass(type(container), dict) else container, _MOST_COMPARED
    )
    distances = (
        BranchDistance(difference(item, member), item, member, container) for member in members
    )
    return min(
        distances, key=operator.itemgetter(0), default=BranchDistance(FAR, item, item, container)
    )


def difference(left: Any, right: Any) -> float:
    kind = type(left)
    if kind in (int, float, bool) and type(right) in (int, float, bool):
        try:
            apart = float(abs(left - right))
        except OverflowError:
            return 1e300
        return apart if apart < 1e300 else 1e300  # also for NaN
    if kind is not type(right) or kind not in (str, bytes, list, tuple):
        return FAR
    total = float(abs(len(left) - len(right)))
    for one, other in zip(left[:_MOST_COMPARED], right):
        if kind is str:
            apart = abs(ord(one) - ord(other))
        else:
            apart = FAR if type(one) in (list, tuple) else difference(one, other)
        total += apart / (apart + 1)
    return total
