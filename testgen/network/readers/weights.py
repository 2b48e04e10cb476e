"""From what a file says to a length and a weight for every link."""

import logging
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

import networkx as nx
import numpy as np

from testgen.core.reach import Distances
from testgen.errors import InputError, require_one_of
from testgen.network.readers.lengths import link_lengths
from testgen.network.readers.raw import FIBRES, ID, LENGTH, LINK_COLUMNS, LOAD, RawTopology
from testgen.network.topology import Demand, Link, Topology, TwoWay
from testgen.prose import counted, listing

log = logging.getLogger(__name__)

# What --weight accepts even where the file has no such column.
DISTANCE, ONE = "distance", "1"
_NO_WEIGHTS = (*LINK_COLUMNS[LENGTH], "id", "key")
_NUMBER = re.compile(r"\d[\d.,]*")
_NOT_TRAFFIC = re.compile(
    r"(?i)cost|price|len(gth|\b)|dist|km|miles|delay|latency|metric|fib(re|er)"
)


def build_topology(
    raw: RawTopology, weight: str | None, parallel_rings: bool, two_way: TwoWay | None, route: bool
) -> Topology:
    """Work out lengths and weights, and make one link of a span that is listed both ways."""
    if two_way:
        require_one_of("two_way", two_way, get_args(TwoWay))
    lengths, unit, crow_flies = link_lengths(raw)
    for_demands = two_way or ("max" if raw.directed else "sum")
    duplex = _duplex(raw.demands)
    demands = duplex if for_demands == "max" else tuple(raw.demands)
    on_links = raw if raw.directed else replace(raw, demands=demands)
    spared = _spared(raw, lengths, parallel_rings)
    weights, origin, is_traffic = _weights(on_links, spared, weight, quiet=route)
    added = two_way == "sum" and is_traffic
    reverse = _reverse_listings(raw, parallel_rings, added)
    rule = for_demands if len(duplex) < len(raw.demands) else None
    if reverse and is_traffic and not rule:
        rule = two_way or "max"
    folded = set(reverse.values())
    ids, ducts, fibres = raw.links.texts(ID, ""), raw.ducts, raw.fibres

    def link(k: int) -> Link:
        back = reverse.get(k, k)
        shared = tuple(dict.fromkeys(ducts[k] + ducts[back]))
        ways = [weights[way] for way in {k, back}]
        load = float(f"{sum(ways):.12g}") if added and ways[1:] else max(ways)
        figures = load, lengths[k], None if back == k else raw.rows[back]
        return Link(raw.rows[k], raw.ends[k], *figures, ids[k] or None, shared, fibres[k])

    links = tuple(link(k) for k in range(len(raw.ends)) if k not in folded)
    names, positions = tuple(raw.names), tuple(raw.positions)
    about = origin, crow_flies, demands, is_traffic, unit, tuple(raw.network.notes), rule
    return Topology(raw.title, names, positions, raw.geographic, links, *about)


def _duplex(demands: Sequence[Demand]) -> tuple[Demand, ...]:
    """Of the demands between two nodes, only those of the heavier direction, or else the first."""
    totals: dict[tuple[int, int], float] = defaultdict(float)
    for source, target, traffic in demands:
        totals[source, target] += traffic
    rank = {way: (total, -place) for place, (way, total) in enumerate(totals.items())}
    return tuple(d for d in demands if rank[d[:2]] >= rank.get((d.target, d.source), (-1, 0)))


def _spared(
    raw: RawTopology, lengths: list[float | None], parallel_rings: bool
) -> list[float | None]:
    """With 0 for the missing length of a link that lies on no ring, and on every path past it."""
    if None not in lengths or not any(lengths):
        return lengths
    spans = nx.MultiGraph(raw.ends) if parallel_rings else nx.Graph(raw.ends)
    bridges = set(map(frozenset, nx.bridges(spans)))
    idle = (a == b or frozenset((a, b)) in bridges for a, b in raw.ends)
    return [
        0.0 if length is None and is_idle else length
        for length, is_idle in zip(lengths, idle, strict=True)
    ]


def _reverse_listings(raw: RawTopology, parallel_rings: bool, added: bool) -> dict[int, int]:
    """Pair each link with a later one that runs back, if the file lists directions.

    An undirected file does so if most of its spans have such a pair.
    """
    waiting: dict[tuple[int, int], list[int]] = defaultdict(list)
    reverse = {}
    for position, (a, b) in enumerate(raw.ends):
        if waiting[b, a]:
            reverse[waiting[b, a].pop()] = position
        elif a != b:
            waiting[a, b].append(position)
    if not reverse or (not raw.directed and (raw.network.each_once or parallel_rings)):
        return {}
    both = counted(len(reverse), "span is", "spans are")
    if raw.directed or len(reverse) > sum(map(len, waiting.values())):
        load = "both directions together" if added else "its heavier direction"
        log.warning("%s listed in both directions. Each is planned once, for %s.", both, load)
        return reverse
    log.warning(
        "%s listed in both directions, and most are not, so each row is a link of its own.", both
    )
    return {}


def _weights(
    raw: RawTopology, lengths: list[float | None], wanted: str | None, quiet: bool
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
    if table := raw.network.table:
        numeric = {name for name, cells in table.columns() if all(map(_NUMBER.fullmatch, cells))}
        others = [name for name in others if name in numeric]
    others += [raw.links.heading(FIBRES)] if raw.links.has(FIBRES) else []
    hint = f" --weight can name {listing(others)}." if others else ""
    if not quiet:
        log.warning("%s, so the weights are %s.%s", why, origin, hint)
    return weights, origin, bool(raw.demands)


def _route_demands(raw: RawTopology, lengths: list[float]) -> list[float]:
    """Each link's load: the sum of the demands that cross it, in either direction."""
    tails, heads = np.array(raw.ends).T
    # A link is duplex. In a directed file, traffic runs against the arrows only where it must.
    back = np.array(lengths) + raw.directed * (sum(lengths) + 1)
    arcs = np.append(tails, heads), np.append(heads, tails), np.append(lengths, back)
    distances = Distances(len(raw.names), *arcs)
    from_node: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for source, target, traffic in raw.demands:
        from_node[source][target] += traffic
    loads = [0.0] * len(lengths)
    for source, wanted in from_node.items():
        forest = distances.forest(source)
        for target, traffic in wanted.items():
            for arc in forest.path_to(target):
                loads[arc % len(loads)] += traffic
    return [float(f"{load:.12g}") for load in loads]
