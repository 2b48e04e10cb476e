"""Rings with their traffic, in the node and edge numbers of the graph."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from testgen.core.ring_cover import RingCover

Demand = tuple[int, int, float]
"""Two nodes, and the traffic between them."""


class Leg(NamedTuple):
    """A stretch of a route along the ring at some position, or over links that are on no ring.

    Should its last node fail, the traffic passes to the next leg's ring at `backup`.
    """

    ring: int | None
    nodes: tuple[int, ...]
    links: tuple[int, ...]
    backup: int | None = None


class Route(NamedTuple):
    """The way that all or a part of the demand at some position takes."""

    demand: int
    traffic: Fraction
    legs: tuple[Leg, ...]


@dataclass(frozen=True, kw_only=True)
class RoutedCover(RingCover):
    """Each ring is sized for its routes. A demand has none if no path joins its ends."""

    routes: tuple[Route, ...]
