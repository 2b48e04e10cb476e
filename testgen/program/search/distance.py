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


class Gap(NamedTuple):
    """The condition would flip if `seen` were `wanted`, or close to it."""

    distance: float
    seen: Any = None
    wanted: Any = None


def gap(test: str, left: Any, right: Any, outcome: bool) -> Gap:
    """How far `left test right` is from giving `outcome`. It calls none of the user's code.

    >>> gap("Gt", 3, 10, True).distance, gap("In", "cot", ["dog", "cat"], True).wanted
    (8.0, 'cat')
    """
    if test in ORDERINGS:
        return Gap(difference(left, right) + 1, left, right)
    if test == "isinstance":
        return Gap(1, left, right if outcome else left)
    if _MATCH_WHEN.get(test, test != "NotIn") != outcome:
        return Gap(1, left, left)  # any change at all may part them
    if test in _MATCH_WHEN:
        return Gap(difference(left, right), left, right)
    if test in ("In", "NotIn"):
        return _gap_to_member(left, right)
    affix = right[0] if type(right) is tuple and right else right
    if type(left) not in (str, bytes) or type(affix) is not type(left):
        return Gap(FAR)
    if test == "startswith":
        return Gap(difference(left[: len(affix)], affix), left, affix + left)
    return Gap(difference(left[-len(affix) :], affix), left, left + affix)


def _gap_to_member(item: Any, container: Any) -> Gap:
    if type(container) not in _CONTAINERS and not isinstance(container, dict):
        return Gap(FAR, item, item)
    if type(container) is str and len(item) != 1:
        return Gap(1 + len(set(item) - set(container)), container, container + item)
    members = islice(
        dict.keys(container) if isinstance(container, dict) else container, _MOST_COMPARED
    )
    gaps = (Gap(difference(item, member), item, member) for member in members)
    return min(gaps, key=operator.itemgetter(0), default=Gap(FAR, item, item))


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
