"""Rings and the routes of traffic over them, chosen together."""

from testgen.core.ring_routing.result import Demand, Leg, Route, RoutedCover
from testgen.core.ring_routing.solve import route_over_rings

__all__ = ["Demand", "Leg", "Route", "RoutedCover", "route_over_rings"]
