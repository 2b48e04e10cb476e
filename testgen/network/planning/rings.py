"""The core's rings and routes in the network's own names."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import count

from testgen.core.costs import plain
from testgen.core.ring_cover import PlannedRing, RingRules
from testgen.core.ring_routing import Route
from testgen.errors import InputError
from testgen.network.planning.kept import KeptRing
from testgen.network.result import DemandRoute, Leg, Ring
from testgen.network.topology import Topology

MAX_PLAN_ENTRIES = 4_000_000


def named_rings(
    topology: Topology, rings: Sequence[PlannedRing], kept: Sequence[KeptRing] = ()
) -> tuple[Ring, ...]:
    """In the same order. New rings are numbered on from the kept ones, which stay as written."""
    as_kept = {frozenset(ring.links): ring for ring in kept}
    numbers = (re.fullmatch(r"R(\d{1,9})", ring.name) for ring in kept)
    new_numbers = count(max((int(number[1]) for number in numbers if number), default=0) + 1)

    def named(ring: PlannedRing) -> Ring:
        old = as_kept.pop(frozenset(ring.links), None)
        links = [topology.links[link] for link in (old or ring).links]
        is_traffic = topology.weights_are_traffic
        return Ring(
            name=old.name if old else f"R{next(new_numbers)}",
            nodes=old.nodes if old else tuple(topology.names[node] for node in ring.nodes),
            links=tuple(link.position for link in links),
            cost=ring.cost,
            capacity=ring.capacity if is_traffic else None,
            units_per_node=ring.units if is_traffic else 1,
            equipment=(ring.units if is_traffic else 1) * len(links),
            length=total_length(link.length for link in links),
            loads=tuple(plain(link.weight) for link in links) if is_traffic else None,
            kept=bool(old),
        )

    return tuple(map(named, rings))


def total_length(lengths: Iterable[float | None]) -> float | None:
    """Their sum, if all are known."""
    known = list(lengths)
    return None if None in known else plain(float(f"{sum(filter(None, known)):.12g}"))


def named_routes(
    topology: Topology, rings: Sequence[Ring], routes: Iterable[Route], rules: RingRules
) -> Iterator[DemandRoute]:
    names, position = topology.names, [link.position for link in topology.links]
    for route in routes:
        source, target, _ = topology.demands[route.demand]
        legs = tuple(
            Leg(
                None if leg.ring is None else rings[leg.ring].name,
                tuple(names[node] for node in leg.nodes),
                tuple(position[link] for link in leg.links),
                names[leg.backup] if leg.backup is not None and rules.survive == "nodes" else None,
            )
            for leg in route.legs
        )
        yield DemandRoute((names[source], names[target]), plain(route.traffic), legs)


def with_routed_loads(
    topology: Topology, rings: Sequence[Ring], routes: Iterable[Route]
) -> tuple[Topology, tuple[Ring, ...]]:
    """The links with the traffic of the routes for their weights, and the rings with their part."""
    routes = list(routes)
    scale = 10 ** max((route.traffic.denominator for route in routes), default=1).bit_length()
    on_link, on_span = Counter[int](), Counter[tuple[int | None, int]]()
    for route in routes:
        amount = int(route.traffic * scale)  # whole numbers add up much faster than fractions
        for leg in route.legs:
            for link in leg.links:
                on_span[leg.ring, topology.links[link].position] += amount
    for (_, position), amount in on_span.items():
        on_link[position] += amount
    links = tuple(replace(k, weight=on_link[k.position] / scale) for k in topology.links)
    return replace(topology, links=links), tuple(
        replace(ring, loads=tuple(plain(Fraction(on_span[at, k], scale)) for k in ring.links))
        for at, ring in enumerate(rings)
    )


def refuse_vast_plan(rings: Sequence[Ring]) -> None:
    """Detours grow with the square of a ring's size, and meetings with that of a hub's rings."""
    rings_at = Counter(node for ring in rings for node in ring.nodes)
    entries = sum(len(ring.nodes) ** 2 for ring in rings) + sum(n * n for n in rings_at.values())
    if entries > MAX_PLAN_ENTRIES:
        raise InputError(
            f"the detours and meetings would have {entries:,} entries, "
            f"and the limit is {MAX_PLAN_ENTRIES:,}",
            "Allow fewer nodes in a ring, or plan the network region by region.",
        )
