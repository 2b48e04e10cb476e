"""What solvers return: an answer, its cost, and a bound that says how good it is."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any


class Objective(StrEnum):
    """What is minimised. The count is the number of paths, or of departures from the start."""

    COST = "cost"
    COUNT = "count"
    COUNT_THEN_COST = "count-then-cost"


@dataclass(frozen=True, kw_only=True)
class Result:
    """No valid answer costs less than `lower_bound`. `optimal` is true only when proved."""

    method: str
    cost: float
    lower_bound: float
    optimal: bool

    @property
    def gap(self) -> float:
        """The share of the cost that a better answer could save, at most."""
        return (self.cost - self.lower_bound) / self.cost if self.cost else 0.0

    def verdict(self) -> dict[str, Any]:
        """The fields that every result document has where something was minimised."""
        return {
            "method": self.method,
            "cost": self.cost,
            "lower_bound": self.lower_bound,
            "optimal": self.optimal,
        }


@dataclass(frozen=True)
class Walk:
    """`edges[i]` leads from `nodes[i]` to `nodes[i + 1]`."""

    nodes: tuple[int, ...]
    edges: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Counted(Result):
    """A result with a count. No valid answer has a count below `count_bound`.

    Where the count comes first, `lower_bound` holds for answers with no higher a count.
    """

    count: int
    count_bound: int


@dataclass(frozen=True, kw_only=True)
class Walks(Counted):
    """Covering paths, or the one walk of a tour."""

    walks: tuple[Walk, ...]


@dataclass(frozen=True, kw_only=True)
class Completion(Walks):
    """An Euler tour with the arcs `added` to allow it, numbered after the graph's own edges."""

    added: tuple[tuple[int, int], ...]


@dataclass(frozen=True, kw_only=True)
class Flow(Counted):
    """Edge `e` carries `flow[e]` in all, of which `backward[e]` runs from head to tail."""

    flow: tuple[int, ...]
    backward: tuple[int, ...]
