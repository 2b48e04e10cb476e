"""From what a file says to a length and a weight for every link."""

import logging
import math
from collections import defaultdict
from statistics import median

import numpy as np

from testgen.core.reach import Distances
from testgen.errors import InputError
from testgen.network.readers.raw import LENGTH, LINK_COLUMNS, LOAD, RawTopology
from testgen.network.topology import Link, Topology, distance
from testgen.prose import counted, listing

log = logging.getLogger(__name__)

# What --weight accepts even where the file has no such column.
DISTANCE, ONE = "distance", "1"
_NO_WEIGHTS = (*LINK_COLUMNS[LENGTH], "id", "key")

# A route's length over its great circle. Outside this range the lengths are not kilometres.
_STRAIGHTEST, _MOST_WINDING = 0.9, 20


def build_topology(raw: RawTopology, weight: str | None, parallel_rings: bool) -> Topology:
    """Work out lengths and weights, and make one link of a span that is listed both ways."""
    lengths, crow_flies = _lengths(raw)
    weights, origin = _weights(raw, lengths, weight)
    reverse = _reverse_listings(raw) if raw.directed or not parallel_rings else {}
    if reverse:
        log.warning(
            "%s listed in both directions. Each is planned once, for its heavier direction.",
            counted(len(reverse), "span is", "spans are"),
        )
    folded = set(reverse.values())
    links = tuple(
        Link(k, ends, max(weights[k], weights[reverse.get(k, k)]), lengths[k], reverse.get(k))
        for k, ends in enumerate(raw.ends)
        if k not in folded
    )
    names, positions = tuple(raw.names), tuple(raw.positions)
    return Topology(raw.title, names, positions, raw.geographic, links, origin, crow_flies)


def _lengths(raw: RawTopology) -> tuple[list[float | None], bool]:
    """Every length that can be known, and whether distances on the map are in the same unit."""
    places = raw.positions
    direct = [distance(places[a], places[b], raw.geographic) for a, b in raw.ends]
    stated = [None if math.isnan(km) else km for km in raw.links.costs(LENGTH, math.nan)]
    if all(length is None for length in stated):
        return direct, True
    pairs = list(zip(stated, direct, strict=True))
    detours = [given / straight for given, straight in pairs if given and straight] or [1]
    if not (raw.geographic and _STRAIGHTEST <= median(detours) <= _MOST_WINDING):
        return stated, False
    if guessed := sum(given is None and straight is not None for given, straight in pairs):
        log.warning(
            "%s no length, so kilometres on a great circle stand in.",
            counted(guessed, "link has", "links have"),
        )
    return [straight if given is None else given for given, straight in pairs], True


def _reverse_listings(raw: RawTopology) -> dict[int, int]:
    """Pair each link with a later one that runs back, if the file lists directions.

    An undirected file does so only if every one of its links has such a partner.
    """
    waiting: dict[tuple[int, int], list[int]] = defaultdict(list)
    reverse = {}
    for position, (a, b) in enumerate(raw.ends):
        if waiting[b, a]:
            reverse[waiting[b, a].pop()] = position
        elif a != b:
            waiting[a, b].append(position)
    return reverse if raw.directed or not any(waiting.values()) else {}


def _weights(
    raw: RawTopology, lengths: list[float | None], wanted: str | None
) -> tuple[list[float], str]:
    column = wanted or LOAD
    if raw.links.has(column) or wanted not in (None, DISTANCE, ONE):
        return raw.links.costs(column), f'the file\'s "{raw.links.heading(column)}"'
    known = [length for length in lengths if length is not None]
    measured = len(known) == len(lengths)
    unmeasured = counted(len(lengths) - len(known), "link has", "links have")
    ones = [1.0] * len(lengths)
    if wanted == DISTANCE and not measured:
        raise InputError(f"{unmeasured} no length", "Give lengths, or coordinates for both ends.")
    if wanted:
        return (ones, "1 for every link") if wanted == ONE else (known, "link lengths")

    if raw.demands:
        weights = _route_demands(raw, known if measured else ones)
        paths = "shortest paths" if measured else "paths of fewest links"
        origin = f"{counted(len(raw.demands), 'demand')} routed on {paths}"
        why = "the file has no link loads"
    elif measured:
        weights, origin, why = known, "link lengths", "the file has no loads or demands"
    else:
        weights, origin = ones, "1 for every link"
        why = f"the file has no loads or demands, and {unmeasured} no length"
    others = [name for name in raw.links.others() if name.lower() not in _NO_WEIGHTS]
    hint = f" --weight can name {listing(others)}." if others else ""
    log.warning("%s, so the weights are %s.%s", why, origin, hint)
    return weights, origin


def _route_demands(raw: RawTopology, lengths: list[float]) -> list[float]:
    """Each link's load: the sum of the demands that cross it, in either direction."""
    tails, heads = np.array(raw.ends).T
    if raw.directed:
        arcs = tails, heads, np.array(lengths)
    else:
        arcs = np.append(tails, heads), np.append(heads, tails), np.array(lengths * 2)
    distances = Distances(len(raw.names), *arcs)
    from_node: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for source, target, traffic in raw.demands:
        from_node[source][target] += traffic
    loads = [0.0] * len(lengths)
    stranded = []
    for source, wanted in from_node.items():
        forest = distances.forest(source)
        for target, traffic in wanted.items():
            if math.isinf(forest.distance[target]):
                stranded.append(f"{raw.names[source]} to {raw.names[target]}")
            for arc in forest.path_to(target):
                loads[arc % len(loads)] += traffic
    if stranded:
        log.warning("no path carries these demands, so they load no link: %s.", listing(stranded))
    return [float(f"{load:.12g}") for load in loads]
