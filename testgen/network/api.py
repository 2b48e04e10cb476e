"""The job: read a topology, choose its rings, and check the plan."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from testgen.core import ring_cover
from testgen.core.deadline import Deadline
from testgen.core.graph import Graph
from testgen.core.ring_cover import Failure, Method, Objective, RingCover, RingRules, Technology
from testgen.core.ring_routing import RoutedCover, route_over_rings
from testgen.errors import InputError
from testgen.formats.collector import collector_paused
from testgen.formats.source import Source, read_source
from testgen.network.check import check_plan
from testgen.network.master.readers import read_rings
from testgen.network.outputs.warnings import warn_of
from testgen.network.planning import risks
from testgen.network.planning.g8032 import ethernet_rings, ethernet_traffic
from testgen.network.planning.kept import NOTHING_KEPT, Kept, changes, find_kept
from testgen.network.planning.new_links import suggest_links
from testgen.network.planning.protection import link_plans, meetings
from testgen.network.planning.rings import (
    named_rings,
    named_routes,
    refuse_vast_plan,
    with_routed_loads,
)
from testgen.network.readers import read_topology
from testgen.network.result import DemandRoute, Ring, RingPlan
from testgen.network.topology import Topology, TwoWay
from testgen.prose import counted, listing
from testgen.render.document import to_json

MAX_ROUTED = 50_000  # demands

# Measured on large plans: what building, checking and writing one takes after the search.
_SECONDS_A_LINK, _SECONDS_A_MEETING = 150e-6, 6e-6
_SECONDS_A_ROUTE = 300e-6
# New links get this share of the time that the rings leave, and are worth a second in any case.
_NEW_LINKS_SHARE, _NEW_LINKS_SECONDS = 0.25, 1
_MOST_LINKS_FOR_SMALL_RINGS, _SMALL_RINGS_SECONDS = 1_000, 0.3


def plan_rings(
    path: Any,
    *,
    objective: Objective = "min-sum",
    method: Method = "auto",
    max_nodes: int = 16,
    max_length: float = math.inf,
    weight: str | None = None,
    technology: Technology | None = None,
    unit: float = 24,
    parallel_rings: bool = False,
    survive: Failure = "links",
    route: bool = False,
    keep: str | os.PathLike[str] | RingPlan | None = None,
    two_way: TwoWay | None = None,
    columns: str | Mapping[str, str] | None = None,
    tolerance: float | None = None,
    time_limit: float | None = 30,
    seed: int = 0,
    encoding: str | None = None,
) -> RingPlan:
    """Plan the cheapest rings that protect the links in a file or in a networkx graph."""
    deadline = Deadline(time_limit)
    rules = RingRules(objective, max_nodes, max_length, unit, technology, parallel_rings, survive)
    given = read_source(path, encoding) if isinstance(path, str | os.PathLike) else path
    reading = {"weight": weight, "columns": columns, "tolerance": tolerance, "two_way": two_way}
    topology = read(given, rules, route=route, **reading)
    kept = NOTHING_KEPT
    if isinstance(keep, RingPlan):
        kept = read_kept(Source("the plan to keep", to_json(keep.document())), topology, rules)
    elif keep is not None:
        kept = read_kept(read_source(keep, encoding), topology, rules)
    return solve(topology, rules, method, deadline, seed, route=route, kept=kept)


def read(given: Any, rules: RingRules, **options: Any) -> Topology:
    """The topology of a `Source` or a networkx graph."""
    return read_topology(given, parallel_rings=rules.parallel_rings, **options)


def read_kept(source: Source, topology: Topology, rules: RingRules) -> Kept:
    """The rings of a ring list or of an earlier plan, on the links of this topology."""
    return find_kept(source, read_rings(source), topology, rules)


def extras(topology: Topology, rules: RingRules, route: bool, kept: Kept) -> list[object]:
    """What a stamp hashes only where it is used, so that the stamps of plainer plans stay valid."""
    used = {
        "survive": rules.survive != "links" and rules.survive,
        "route": route and (topology.demands, topology.two_way),
        "kept": kept.rings and kept,
        "lost": topology.stranded,
        "cables": [(k.position, *c) for k in topology.links if any(c := (k.id, k.ducts, k.fibres))],
    }
    return [(name, value) for name, value in used.items() if value]


def solve(
    topology: Topology,
    rules: RingRules,
    method: Method,
    deadline: Deadline,
    seed: int,
    *,
    route: bool = False,
    kept: Kept = NOTHING_KEPT,
) -> RingPlan:
    _require_lengths(topology, rules)
    topology = _for_routing(topology) if route else topology
    search = _search_time(topology, deadline, route)
    options = _about_links(topology)
    options.update(
        kept=[ring.links for ring in kept.rings], method=method, deadline=search, seed=seed
    )
    cover: RingCover
    if route:
        options["installed"] = [ring.units for ring in kept.rings]
        cover = route_over_rings(topology.graph, rules, topology.demands, **options)
    else:
        cover = ring_cover.cover_with_rings(_priced_graph(topology, rules), rules, **options)
    return _checked_plan(topology, rules, cover, kept, search, seed)


@collector_paused()  # a large plan is very many small objects, and none is garbage
def _checked_plan(
    topology: Topology, rules: RingRules, cover: RingCover, kept: Kept, search: Deadline, seed: int
) -> RingPlan:
    """All that follows from the rings and routes."""
    rings = named_rings(topology, cover.rings, kept.rings)
    refuse_vast_plan(rings)
    demands: tuple[DemandRoute, ...] = ()
    if isinstance(cover, RoutedCover):
        demands = tuple(named_routes(topology, rings, cover.routes, rules))
        topology, rings = with_routed_loads(topology, rings, cover.routes)
    order = {ring.name: place for place, ring in enumerate(kept.rings)}
    rings = tuple(sorted(rings, key=lambda ring: order.get(ring.name, len(order))))
    spare = search.share(_NEW_LINKS_SHARE).at_least(_NEW_LINKS_SECONDS)
    new_links, new_links_bound = suggest_links(topology, rules, set(cover.unprotected), spare, seed)
    links = tuple(link_plans(topology, rings, _barred_by_ducts(topology, rules, cover, search)))
    met, traffic = meetings(rings), ethernet_traffic(topology, links)
    view = ethernet_rings(
        rings, _small_rings(topology, rules, search), links, rules, traffic, kept.ethernet
    )
    survives_nodes = rules.survive == "nodes"
    plan = RingPlan(
        **cover.verdict(),
        title=topology.title,
        rules=rules,
        weights=topology.weights,
        nodes=topology.names,
        rings=rings,
        links=links,
        meetings=met,
        new_links=new_links,
        new_links_bound=new_links_bound,
        g8032=view,
        places=dict(zip(topology.names, topology.positions, strict=True)),
        geographic=topology.geographic,
        notes=topology.notes,
        routed=isinstance(cover, RoutedCover),
        demands=demands,
        two_way=topology.two_way,
        length_unit=topology.length_unit,
        shared_ducts=tuple(risks.shared_ducts(rings, links)),
        critical_nodes=risks.critical_nodes(links, met, demands) if survives_nodes else None,
        left_out_sites=tuple(risks.left_out_sites(topology, rings)),
        lost_demands=tuple(risks.lost_demands(topology)),
        changes=tuple(changes(kept, rings, view, rules)),
    )
    check_plan(plan, traffic)
    warn_of(plan)
    return plan


def all_rings(topology: Topology, rules: RingRules, deadline: Deadline) -> tuple[Ring, ...]:
    _require_lengths(topology, rules)
    graph = _priced_graph(topology, rules)
    rings = ring_cover.list_rings(graph, rules, **_about_links(topology), deadline=deadline)
    return named_rings(topology, rings)


def _about_links(topology: Topology) -> dict[str, Any]:
    return {"lengths": topology.lengths, "ducts": [link.ducts for link in topology.links]}


def _priced_graph(topology: Topology, rules: RingRules) -> Graph:
    """Only traffic calls for more than one unit of equipment at a node."""
    is_priced = topology.weights_are_traffic or rules.objective != "equipment"
    return topology.graph if is_priced else topology.graph.changed(cost=0)


def _small_rings(topology: Topology, rules: RingRules, search: Deadline) -> tuple[Ring, ...]:
    """More rings to cut the G.8032 view from, unless the network is large."""
    if len(topology.links) > _MOST_LINKS_FOR_SMALL_RINGS:
        return ()
    deadline = search.at_least(_SMALL_RINGS_SECONDS)
    rings = ring_cover.small_rings(
        topology.graph, rules, **_about_links(topology), deadline=deadline
    )
    return named_rings(topology, rings)


def _barred_by_ducts(
    topology: Topology, rules: RingRules, cover: RingCover, deadline: Deadline
) -> set[int]:
    """The unprotected links that would fit in a ring, were it not for the ducts."""
    if rules.survive != "ducts" or not cover.unprotected:
        return set()
    ringed = ring_cover.protectable_links(topology.graph, rules, topology.lengths, deadline)
    return ringed.intersection(cover.unprotected)


def _for_routing(topology: Topology) -> Topology:
    if not topology.demands:
        raise InputError(
            "--route needs demands, and the file has none",
            'Add lines such as "demand A -- B traffic=10" to a .topo file, or a sheet "Demands" '
            "(from, to, traffic) to a workbook. SNDlib and node-link JSON hold demands too. "
            "Loads on links are planned without --route.",
        )
    if len(topology.demands) > MAX_ROUTED:
        cause = f"the demands are past the limit of {MAX_ROUTED:,} for --route"
        raise InputError(cause, "Merge small demands, or plan without --route.")
    routed = counted(len(topology.demands) - len(topology.stranded), "demand")
    return replace(topology, weights=f"{routed} routed over the rings", weights_are_traffic=True)


def _search_time(topology: Topology, deadline: Deadline, route: bool = False) -> Deadline:
    """Keep back what building and writing a large plan will take, up to half of the time."""
    rings_at = topology.graph.degrees() / 2
    work = len(topology.links) * _SECONDS_A_LINK + float(rings_at @ rings_at) * _SECONDS_A_MEETING
    return deadline.reserving(work + route * len(topology.demands) * _SECONDS_A_ROUTE)


def _require_lengths(topology: Topology, rules: RingRules) -> None:
    if math.isinf(rules.max_length):
        return
    on_no_ring = set() if rules.parallel_rings else topology.bridges
    ringed = (
        (k, link) for k, link in enumerate(topology.links) if frozenset(link.ends) not in on_no_ring
    )
    if unmeasured := [number for number, link in ringed if link.length is None]:
        raise InputError(
            "a limit on a ring's length needs every link's length, and there is none for "
            + listing(map(topology.graph.describe, unmeasured), most=3),
            'Give the links a "length" or "km", or give their ends coordinates.',
        )
