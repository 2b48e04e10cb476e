"""A network ready to plan: every link has a weight, and a length where that can be known."""

import logging
import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from statistics import median

import networkx as nx
import numpy as np

from testgen.core.graph import Graph
from testgen.core.reach import Distances
from testgen.errors import InputError
from testgen.network.survey import DISTANCE, ONE, Point, Survey
from testgen.prose import counted, listing

log = logging.getLogger(__name__)

_EARTH_RADIUS_KM = 6371.0088
# A route's length over its great circle. Outside this range the lengths are not kilometres.
_STRAIGHTEST, _MOST_WINDING = 0.9, 20


@dataclass(frozen=True)
class Link:
    position: int  # among the file's links
    ends: tuple[int, int]
    weight: float
    length: float | None
    reverse: int | None = None  # the position at which the file lists its other direction


@dataclass(frozen=True)
class Topology:
    """`weights` says in words where the weights come from."""

    title: str
    names: tuple[str, ...]
    positions: tuple[Point | None, ...]
    geographic: bool
    links: tuple[Link, ...]
    weights: str
    crow_flies: bool  # distances between positions are in the links' unit

    @cached_property
    def graph(self) -> Graph:
        tails, heads = zip(*(link.ends for link in self.links), strict=True)
        weights = [link.weight for link in self.links]
        return Graph.from_arrays(self.names, tails, heads, cost=weights, directed=False)

    @cached_property
    def bridges(self) -> set[frozenset[int]]:
        """The pairs of nodes between which a cut splits the network."""
        spans = nx.Graph(link.ends for link in self.links if link.ends[0] != link.ends[1])
        return {frozenset(block) for block in nx.biconnected_components(spans) if len(block) == 2}

    @property
    def lengths(self) -> list[float]:
        """Zero stands for a length that is not known."""
        return [link.length or 0.0 for link in self.links]

    def distance(self, a: int, b: int) -> float | None:
        """How long a new link would be, if that can be told."""
        here, there = self.positions[a], self.positions[b]
        return distance(here, there, self.geographic) if self.crow_flies else None


def distance(here: Point | None, there: Point | None, geographic: bool) -> float | None:
    """Kilometres on a great circle, or a straight line in the plane.

    >>> distance((0, 0), (0, 1), geographic=True), distance((0, 0), (3, 4), geographic=False)
    (111.2, 5.0)
    """
    if here is None or there is None:
        return None
    if not geographic:
        return float(f"{math.dist(here, there):.5g}")
    lon1, lat1, lon2, lat2 = map(math.radians, (*here, *there))
    haversine = math.sin((lat2 - lat1) / 2) ** 2
    haversine += math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    return round(2 * _EARTH_RADIUS_KM * math.asin(min(1, math.sqrt(haversine))), 1)


def build_topology(survey: Survey, weight: str | None, parallel_rings: bool) -> Topology:
    """Work out lengths and weights, and make one link of a span that is listed both ways."""
    lengths, crow_flies = _lengths(survey)
    weights, origin = _weights(survey, lengths, weight)
    reverse = _reverse_listings(survey) if survey.directed or not parallel_rings else {}
    if reverse:
        log.warning(
            "%s listed in both directions. Each is planned once, for its heavier direction.",
            counted(len(reverse), "span is", "spans are"),
        )
    folded = set(reverse.values())
    links = tuple(
        Link(k, ends, max(weights[k], weights[reverse.get(k, k)]), lengths[k], reverse.get(k))
        for k, ends in enumerate(survey.ends)
        if k not in folded
    )
    names, positions = tuple(survey.names), tuple(survey.positions)
    return Topology(survey.title, names, positions, survey.geographic, links, origin, crow_flies)


def _lengths(survey: Survey) -> tuple[list[float | None], bool]:
    """Every length that can be known, and whether distances on the map are in the same unit."""
    places = survey.positions
    direct = [distance(places[a], places[b], survey.geographic) for a, b in survey.ends]
    if all(length is None for length in survey.lengths):
        return direct, True
    pairs = list(zip(survey.lengths, direct, strict=True))
    detours = [given / straight for given, straight in pairs if given and straight] or [1]
    if not (survey.geographic and _STRAIGHTEST <= median(detours) <= _MOST_WINDING):
        return list(survey.lengths), False
    if guessed := sum(given is None and straight is not None for given, straight in pairs):
        log.warning(
            "%s no length, so kilometres on a great circle stand in.",
            counted(guessed, "link has", "links have"),
        )
    return [straight if given is None else given for given, straight in pairs], True


def _reverse_listings(survey: Survey) -> dict[int, int]:
    """Pair each link with a later one that runs back, if the file lists directions.

    An undirected file does so only if every one of its links has such a partner.
    """
    waiting: dict[tuple[int, int], list[int]] = defaultdict(list)
    reverse = {}
    for position, (a, b) in enumerate(survey.ends):
        if waiting[b, a]:
            reverse[waiting[b, a].pop()] = position
        elif a != b:
            waiting[a, b].append(position)
    return reverse if survey.directed or not any(waiting.values()) else {}


def _weights(
    survey: Survey, lengths: list[float | None], wanted: str | None
) -> tuple[list[float], str]:
    if survey.loads is not None:
        return survey.loads, f'the file\'s "{survey.load_column}"'
    known = [length for length in lengths if length is not None]
    measured = len(known) == len(lengths)
    unmeasured = counted(len(lengths) - len(known), "link has", "links have")
    ones = [1.0] * len(lengths)
    if wanted == DISTANCE and not measured:
        raise InputError(f"{unmeasured} no length", "Give lengths, or coordinates for both ends.")
    if wanted:
        return (ones, "1 for every link") if wanted == ONE else (known, "link lengths")

    if survey.demands:
        weights = _route_demands(survey, known if measured else ones)
        paths = "shortest paths" if measured else "paths of fewest links"
        origin = f"{counted(len(survey.demands), 'demand')} routed on {paths}"
        why = "the file has no link loads"
    elif measured:
        weights, origin, why = known, "link lengths", "the file has no loads or demands"
    else:
        weights, origin = ones, "1 for every link"
        why = f"the file has no loads or demands, and {unmeasured} no length"
    hint = f" --weight can name {listing(survey.other_columns)}." if survey.other_columns else ""
    log.warning("%s, so the weights are %s.%s", why, origin, hint)
    return weights, origin


def _route_demands(survey: Survey, lengths: list[float]) -> list[float]:
    """Each link's load: the sum of the demands that cross it, in either direction."""
    tails, heads = np.array(survey.ends).T
    if survey.directed:
        arcs = tails, heads, np.array(lengths)
    else:
        arcs = np.append(tails, heads), np.append(heads, tails), np.array(lengths * 2)
    distances = Distances(len(survey.names), *arcs)
    from_node: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for source, target, traffic in survey.demands:
        from_node[source][target] += traffic
    loads = [0.0] * len(lengths)
    stranded = []
    for source, wanted in from_node.items():
        forest = distances.forest(source)
        for target, traffic in wanted.items():
            if math.isinf(forest.distance[target]):
                stranded.append(f"{survey.names[source]} to {survey.names[target]}")
            for arc in forest.path_to(target):
                loads[arc % len(loads)] += traffic
    if stranded:
        log.warning("no path carries these demands, so they load no link: %s.", listing(stranded))
    return [float(f"{load:.12g}") for load in loads]
