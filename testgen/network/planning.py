"""From a topology to its checked ring plan."""

import logging
import math
import os
from collections import Counter
from collections.abc import Sequence

from testgen.core import ring_cover
from testgen.core.costs import plain
from testgen.core.deadline import Deadline
from testgen.core.ring_cover import Method, Objective, PlannedRing, RingRules, Technology
from testgen.errors import InputError
from testgen.formats.source import read_source
from testgen.network.g8032 import ethernet_rings
from testgen.network.new_links import suggest_links
from testgen.network.plan import Ring, RingPlan
from testgen.network.protection import link_plans, meetings, simulate_cuts
from testgen.network.readers import read_topology
from testgen.network.topology import Topology
from testgen.prose import counted, listing

log = logging.getLogger(__name__)

MAX_PLAN_ENTRIES = 4_000_000

_SECONDS_A_LINK, _SECONDS_A_MEETING = 80e-6, 6e-6


def plan_rings(
    path: str | os.PathLike[str],
    *,
    objective: Objective = "min-sum",
    method: Method = "auto",
    max_nodes: int = 16,
    max_length: float = math.inf,
    weight: str | None = None,
    technology: Technology | None = None,
    unit: float = 24,
    parallel_rings: bool = False,
    time_limit: float | None = 30,
    seed: int = 0,
    encoding: str | None = None,
) -> RingPlan:
    """Plan the cheapest rings that protect a topology's links, as `testgen rings` does."""
    deadline = Deadline(time_limit)
    rules = RingRules(objective, max_nodes, max_length, unit, technology, parallel_rings)
    source = read_source(path, encoding)
    topology = read_topology(source, weight=weight, parallel_rings=parallel_rings)
    return make_plan(topology, rules, method, deadline, seed)


def make_plan(
    topology: Topology, rules: RingRules, method: Method, deadline: Deadline, seed: int
) -> RingPlan:
    _require_lengths(topology, rules)
    search = _search_time(topology, deadline)
    cover = ring_cover.cover_with_rings(
        topology.graph, rules, lengths=topology.lengths, method=method, deadline=search, seed=seed
    )
    rings = _named(topology, cover.rings)
    _refuse_vast_plan(rings)
    # The search for rings may have used all the time, and this one is worth a second more.
    spare = search.share(0.25) if search.remaining > 4 else Deadline(1)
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
        meetings=tuple(meetings(rings)),
        new_links=new_links,
        new_links_bound=new_links_bound,
        g8032=ethernet_rings(rings, links),
    )
    simulate_cuts(plan)
    _warn(plan)
    return plan


def all_rings(topology: Topology, rules: RingRules, deadline: Deadline) -> tuple[Ring, ...]:
    _require_lengths(topology, rules)
    rings = ring_cover.list_rings(
        topology.graph, rules, lengths=topology.lengths, deadline=deadline
    )
    return _named(topology, rings)


def _search_time(topology: Topology, deadline: Deadline) -> Deadline:
    """Keep back what building and writing a large plan will take, up to half of the time."""
    rings_at = topology.graph.degrees() / 2
    work = len(topology.links) * _SECONDS_A_LINK + float(rings_at @ rings_at) * _SECONDS_A_MEETING
    return deadline.reserving(work)


def _require_lengths(topology: Topology, rules: RingRules) -> None:
    unmeasured = [number for number, link in enumerate(topology.links) if link.length is None]
    if unmeasured and math.isfinite(rules.max_length):
        raise InputError(
            "a limit on a ring's length needs every link's length, and there is none for "
            + listing(map(topology.graph.describe, unmeasured), most=3),
            'Give the links a "length" or "km", or give their ends coordinates.',
        )


def _named(topology: Topology, rings: Sequence[PlannedRing]) -> tuple[Ring, ...]:
    def length(ring: PlannedRing) -> float | None:
        known = [km for link in ring.links if (km := topology.links[link].length) is not None]
        return plain(float(f"{sum(known):.12g}")) if len(known) == len(ring.links) else None

    return tuple(
        Ring(
            name=f"R{number}",
            nodes=tuple(topology.names[node] for node in ring.nodes),
            links=tuple(topology.links[link].position for link in ring.links),
            cost=ring.cost,
            capacity=ring.capacity,
            units_per_node=ring.units,
            equipment=ring.units * len(ring.nodes),
            length=length(ring),
        )
        for number, ring in enumerate(rings, 1)
    )


def _refuse_vast_plan(rings: Sequence[Ring]) -> None:
    """Detours grow with the square of a ring's size, and meetings with that of a hub's rings."""
    rings_at = Counter(node for ring in rings for node in ring.nodes)
    entries = sum(len(ring.nodes) ** 2 for ring in rings) + sum(n * n for n in rings_at.values())
    if entries > MAX_PLAN_ENTRIES:
        raise InputError(
            f"the detours and meetings would have {entries:,} entries, "
            f"and the limit is {MAX_PLAN_ENTRIES:,}",
            "Allow fewer nodes in a ring, or plan the network region by region.",
        )


def _warn(plan: RingPlan) -> None:
    if exposed := [" -- ".join(link.ends) for link in plan.links if link.reason]:
        count = counted(len(exposed), "link is", "links are")
        log.warning(
            "%s unprotected, as no allowed ring holds %s: %s.",
            count,
            "them" if exposed[1:] else "it",
            listing(exposed, most=4),
        )
    if single := [f"{' and '.join(m.rings)} at {m.nodes[0]}" for m in plan.single_meetings]:
        meet = counted(len(single), "pair of rings meets", "pairs of rings meet")
        log.warning("%s at one node only: %s.", meet, listing(single, most=3))
