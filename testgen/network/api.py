"""The job: read a topology, choose its rings, and check the plan."""

import logging
import math
import os
from collections.abc import Mapping
from typing import Any

from testgen.core import ring_cover
from testgen.core.deadline import Deadline
from testgen.core.ring_cover import Method, Objective, RingRules, Technology
from testgen.errors import InputError
from testgen.formats.source import read_source
from testgen.network.check import check_plan
from testgen.network.planning.g8032 import ethernet_rings
from testgen.network.planning.new_links import suggest_links
from testgen.network.planning.protection import link_plans, meetings
from testgen.network.planning.rings import named_rings, refuse_vast_plan
from testgen.network.readers import read_topology
from testgen.network.result import Ring, RingPlan
from testgen.network.topology import Topology
from testgen.prose import counted, listing

log = logging.getLogger(__name__)

# Measured on large plans: what building, checking and writing one takes after the search.
_SECONDS_A_LINK, _SECONDS_A_MEETING = 80e-6, 6e-6
# New links get this share of the time that the rings leave, and are worth a second in any case.
_NEW_LINKS_SHARE, _NEW_LINKS_SECONDS = 0.25, 1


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
    columns: str | Mapping[str, str] | None = None,
    tolerance: float | None = None,
    time_limit: float | None = 30,
    seed: int = 0,
    encoding: str | None = None,
) -> RingPlan:
    """Plan the cheapest rings that protect the links in a file or in a networkx graph."""
    deadline = Deadline(time_limit)
    rules = RingRules(objective, max_nodes, max_length, unit, technology, parallel_rings)
    given = read_source(path, encoding) if isinstance(path, str | os.PathLike) else path
    topology = read(given, rules, weight=weight, columns=columns, tolerance=tolerance)
    return solve(topology, rules, method, deadline, seed)


def read(given: Any, rules: RingRules, **options: Any) -> Topology:
    """The topology of a `Source` or a networkx graph."""
    return read_topology(given, parallel_rings=rules.parallel_rings, **options)


def solve(
    topology: Topology, rules: RingRules, method: Method, deadline: Deadline, seed: int
) -> RingPlan:
    _require_lengths(topology, rules)
    search = _search_time(topology, deadline)
    cover = ring_cover.cover_with_rings(
        topology.graph, rules, lengths=topology.lengths, method=method, deadline=search, seed=seed
    )
    rings = named_rings(topology, cover.rings)
    refuse_vast_plan(rings)
    spare = search.share(_NEW_LINKS_SHARE).at_least(_NEW_LINKS_SECONDS)
    new_links, new_links_bound = suggest_links(topology, rules, set(cover.unprotected), spare, seed)
    links = tuple(link_plans(topology, rings))
    plan = RingPlan(
        **cover.verdict(),
        title=topology.title,
        rules=rules,
        weights=topology.weights,
        nodes=topology.names,
        rings=rings,
        links=links,
        meetings=meetings(rings),
        new_links=new_links,
        new_links_bound=new_links_bound,
        g8032=ethernet_rings(rings, links),
        places=dict(zip(topology.names, topology.positions, strict=True)),
        geographic=topology.geographic,
    )
    check_plan(plan)
    _warn(plan)
    return plan


def all_rings(topology: Topology, rules: RingRules, deadline: Deadline) -> tuple[Ring, ...]:
    _require_lengths(topology, rules)
    rings = ring_cover.list_rings(
        topology.graph, rules, lengths=topology.lengths, deadline=deadline
    )
    return named_rings(topology, rings)


def _search_time(topology: Topology, deadline: Deadline) -> Deadline:
    """Keep back what building and writing a large plan will take, up to half of the time."""
    rings_at = topology.graph.degrees() / 2
    work = len(topology.links) * _SECONDS_A_LINK + float(rings_at @ rings_at) * _SECONDS_A_MEETING
    return deadline.reserving(work)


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


def _warn(plan: RingPlan) -> None:
    if exposed := [" -- ".join(link.ends) for link in plan.links if link.reason]:
        count = counted(len(exposed), "link is", "links are")
        them, named = "them" if exposed[1:] else "it", listing(exposed, most=4)
        log.warning("%s unprotected, as no allowed ring holds %s: %s.", count, them, named)
    if single := [f"{' and '.join(m.rings)} at {m.nodes[0]}" for m in plan.single_meetings]:
        meet = counted(len(single), "pair of rings meets", "pairs of rings meet")
        log.warning("%s at one node only: %s.", meet, listing(single, most=3))
