"""The core's rings in the network's own names."""

from collections import Counter
from collections.abc import Sequence

from testgen.core.costs import plain
from testgen.core.ring_cover import PlannedRing
from testgen.errors import InputError
from testgen.network.result import Ring
from testgen.network.topology import Topology

MAX_PLAN_ENTRIES = 4_000_000


def named_rings(topology: Topology, rings: Sequence[PlannedRing]) -> tuple[Ring, ...]:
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
