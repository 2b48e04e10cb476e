"""From what a file says to a length and a weight for every link."""

import logging
import math
import re
from collections import defaultdict
from statistics import median

import numpy as np

from testgen.core.reach import Distances
from testgen.errors import InputError
from testgen.formats.columns import Columns
from testgen.formats.units import KILOMETRES_IN, converted, parse_unit, unit_in
from testgen.network.readers.raw import (
    DUCT,
    FIBRES,
    ID,
    LENGTH,
    LINK_COLUMNS,
    LOAD,
    SRLG,
    UNIT,
    RawTopology,
)
from testgen.network.topology import Link, Topology, distance
from testgen.prose import counted, listing

log = logging.getLogger(__name__)

# What --weight accepts even where the file has no such column.
DISTANCE, ONE = "distance", "1"
_NO_WEIGHTS = (*LINK_COLUMNS[LENGTH], "id", "key")
_NO_DUCT = ("", "-", "none", "null", "n/a", "na", "nan", "?", "unknown")
_NOT_TRAFFIC = re.compile(
    r"(?i)cost|price|len(gth|\b)|dist|km|miles|delay|latency|metric|fib(re|er)"
)

# A route's length over its great circle. Outside this range the lengths are not kilometres.
_STRAIGHTEST, _MOST_WINDING = 0.9, 20


def build_topology(raw: RawTopology, weight: str | None, parallel_rings: bool) -> Topology:
    """Work out lengths and weights, and make one link of a span that is listed both ways."""
    lengths, unit, crow_flies = _lengths(raw)
    weights, origin, is_traffic = _weights(raw, lengths, weight)
    reverse = _reverse_listings(raw) if raw.directed or not parallel_rings else {}
    if reverse:
        log.warning(
            "%s listed in both directions. Each is planned once, for its heavier direction.",
            counted(len(reverse), "span is", "spans are"),
        )
    folded = set(reverse.values())
    ids, ducts = raw.links.texts(ID, ""), _ducts(raw.links)
    fibres = _fibres(raw.links)

    def link(k: int) -> Link:
        back = reverse.get(k, k)
        shared = tuple(dict.fromkeys(ducts[k] + ducts[back]))
        figures = max(weights[k], weights[back]), lengths[k], reverse.get(k)
        return Link(k, raw.ends[k], *figures, ids[k] or None, shared, fibres[k])

    links = tuple(link(k) for k in range(len(raw.ends)) if k not in folded)
    names, positions = tuple(raw.names), tuple(raw.positions)
    about = origin, crow_flies, tuple(raw.demands), is_traffic, unit
    return Topology(raw.title, names, positions, raw.geographic, links, *about)


def _ducts(links: Columns) -> list[list[str]]:
    """A cell may list several: "north; bridge", "10 20" or "[10, 20]"."""
    cells = map(";".join, zip(links.texts(DUCT, ""), links.texts(SRLG, ""), strict=True))
    parts = (re.split(r"[;,|]|(?<=\d) (?=\d)", cell) for cell in cells)
    names = ([part.strip("[]\"' ") for part in listed] for listed in parts)
    return [[name for name in listed if name.lower() not in _NO_DUCT] for listed in names]


def _fibres(links: Columns) -> list[int | None]:
    """A count may have words after it, as in "48F"."""
    counts = (re.match(r"\d{1,6}(?!\d)", cell) for cell in links.texts(FIBRES, ""))
    return [int(count[0]) if count else None for count in counts]


def _stated_lengths(links: Columns) -> tuple[list[float | None], str | None]:
    """The lengths in the file's own unit, or in kilometres if it has several."""
    lengths = [None if math.isnan(length) else length for length in links.costs(LENGTH, math.nan)]
    usual = unit_in(links.heading(LENGTH)) or ""
    units = links.values(UNIT, parse_unit, usual, f"Write one of {listing(KILOMETRES_IN)}.")
    pairs = list(zip(lengths, units, strict=True))
    used = {unit for length, unit in pairs if length}
    if len(used) < 2:
        return lengths, next(iter(used), usual) or None
    if "" in used:
        row = next(row for row, (length, unit) in enumerate(pairs) if length and not unit)
        raise links.error(row, "this length has no unit, and others have", "Give it one.")
    return [length and converted(length, unit, "km") for length, unit in pairs], "km"


def _lengths(raw: RawTopology) -> tuple[list[float | None], str | None, bool]:
    """Every length that can be known, its unit, and whether the map's distances compare with it."""
    places = raw.positions
    direct = [distance(places[a], places[b], raw.geographic) for a, b in raw.ends]
    stated, unit = _stated_lengths(raw.links)
    if all(length is None for length in stated):
        return direct, "km" if raw.geographic and any(direct) else None, True
    direct = [km and converted(km, "km", unit or "km") for km in direct]
    pairs = list(zip(stated, direct, strict=True))
    detours = [given / straight for given, straight in pairs if given and straight] or [1]
    if not (raw.geographic and _STRAIGHTEST <= median(detours) <= _MOST_WINDING):
        return stated, unit, False
    if guessed := sum(given is None and straight is not None for given, straight in pairs):
        log.warning(
            "%s no length, so the distance on a great circle stands in.",
            counted(guessed, "link has", "links have"),
        )
    lengths = [straight if given is None else given for given, straight in pairs]
    return lengths, unit or ("km" if any(direct) else None), True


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
) -> tuple[list[float], str, bool]:
    """The weights, where they come from, and whether they are traffic."""
    column = wanted or LOAD
    if raw.links.has(column) or wanted not in (None, DISTANCE, ONE):
        weights, heading = raw.links.costs(column), raw.links.heading(column)
        return weights, f'the file\'s "{heading}"', not _NOT_TRAFFIC.search(heading)
    known = [length for length in lengths if length is not None]
    measured = len(known) == len(lengths)
    unmeasured = counted(len(lengths) - len(known), "link has", "links have")
    ones = [1.0] * len(lengths)
    if wanted == DISTANCE and not measured:
        raise InputError(f"{unmeasured} no length", "Give lengths, or coordinates for both ends.")
    if wanted:
        return (
            (ones, "1 for every link", False) if wanted == ONE else (known, "link lengths", False)
        )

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
    others += [raw.links.heading(FIBRES)] if raw.links.has(FIBRES) else []
    hint = f" --weight can name {listing(others)}." if others else ""
    log.warning("%s, so the weights are %s.%s", why, origin, hint)
    return weights, origin, bool(raw.demands)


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
