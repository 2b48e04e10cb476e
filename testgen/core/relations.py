"""Reachability for a relation that is not held as a graph. It needs no numpy, unlike `reach`."""

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

_Node = TypeVar("_Node", bound=Hashable)


def reached(starts: Iterable[_Node], onward: Callable[[_Node], Iterable[_Node]]) -> set[_Node]:
    """The starts, and all that some steps `onward` lead to.

    >>> sorted(reached([1], lambda n: [2 * n % 7]))
    [1, 2, 4]
    """
    found = set(starts)
    waiting = list(found)
    while waiting:
        fresh = set(onward(waiting.pop())) - found
        found |= fresh
        waiting += fresh
    return found
