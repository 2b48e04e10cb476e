"""What the rings do for each link, where they meet, and the simulation of every single cut."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

from testgen.core.costs import plain
from testgen.errors import CheckFailed
from testgen.network.plan import LinkPlan, Meeting, Reason, Ring, RingPlan
from testgen.network.topology import Link, Topology


def link_plans(topology: Topology, rings: Sequence[Ring]) -> Iterator[LinkPlan]:
    """Give each link to the ring on which its detour is shortest."""
    on_link = defaultdict(list)
    for holder in rings:
        for position in holder.links:
            on_link[position].append(holder)
    for link in topology.links:
        ends = topology.names[link.ends[0]], topology.names[link.ends[1]]
        held = on_link[link.position]
        ring = min(
            held, key=lambda ring: (ring.length is None, ring.length, len(ring.links)), default=None
        )
        detour, detour_links = _detour(ring, link.position, ends[0]) if ring else ((), ())
        yield LinkPlan(
            link=link.position,
            ends=ends,
            weight=plain(link.weight),
            length=None if link.length is None else plain(link.length),
            reverse=link.reverse,
            rings=tuple(ring.name for ring in held),
            protected_by=ring.name if ring else None,
            detour=detour,
            detour_links=detour_links,
            reason=None if ring else _reason(link, topology.bridges),
        )


def _reason(link: Link, bridges: set[frozenset[int]]) -> Reason:
    span = frozenset(link.ends)
    return "loop" if len(span) == 1 else "bridge" if span in bridges else "limit"


def _detour(ring: Ring, cut: int, start: str) -> tuple[tuple[str, ...], tuple[int, ...]]:
    after = ring.links.index(cut) + 1
    nodes = ring.nodes[after:] + ring.nodes[:after]
    links = ring.links[after:] + ring.links[: after - 1]
    return (nodes, links) if nodes[0] == start else (nodes[::-1], links[::-1])


def meetings(rings: Sequence[Ring]) -> Iterator[Meeting]:
    at_node = defaultdict(list)
    for number, ring in enumerate(rings):
        for node in ring.nodes:
            at_node[node].append(number)
    shared = defaultdict(list)
    for node, numbers in at_node.items():
        for pair in combinations(numbers, 2):
            shared[pair].append(node)
    for (one, other), nodes in sorted(shared.items()):
        yield Meeting((rings[one].name, rings[other].name), tuple(nodes))


def simulate_cuts(plan: RingPlan) -> None:
    """Cut each protected link in turn, and follow its traffic round what is left of its ring.

    A cut takes the links beside it on the span too, unless they are said to run apart.
    """
    span = {link.link: set(link.ends) for link in plan.links}
    rings = {ring.name: (ring, set(ring.links)) for ring in plan.rings}
    for cut in plan.links:
        if cut.protected_by is None:
            continue
        ring, own_links = rings[cut.protected_by]
        arrives = cut.detour[:1] + cut.detour[-1:] == cut.ends
        arrives &= len(cut.detour) == len(cut.detour_links) + 1
        for hop, link in zip(pairwise(cut.detour), cut.detour_links, strict=False):
            is_down = (
                link == cut.link if plan.rules.parallel_rings else span[link] == span[cut.link]
            )
            arrives &= link in own_links and span[link] == set(hop) and not is_down
        if not (arrives and cut.link in own_links and ring.capacity >= cut.weight):
            raise CheckFailed(f"{ring.name} does not carry the traffic of link {cut.link} when cut")
