"""What a plan does not do: the failures that it would not survive, and what it leaves out."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from testgen.core.costs import plain
from testgen.network.result import (
    DemandRoute,
    LeftOutSite,
    LinkPlan,
    LostDemand,
    Meeting,
    Ring,
    SharedDuct,
)
from testgen.network.topology import Topology


def shared_ducts(rings: Iterable[Ring], links: Iterable[LinkPlan]) -> Iterator[SharedDuct]:
    """Each duct whose cut would break a ring in two places."""
    ducts_of = {link.link: link.ducts for link in links}
    broken: dict[str, dict[str, list[int]]] = defaultdict(dict)
    for ring in rings:
        held = Counter(duct for link in ring.links for duct in ducts_of[link])
        for duct in (duct for duct in held if held[duct] > 1):
            broken[duct][ring.name] = [link for link in ring.links if duct in ducts_of[link]]
    for duct, by_ring in broken.items():
        yield SharedDuct(duct, tuple(sorted(set().union(*by_ring.values()))), tuple(by_ring))


def critical_nodes(
    links: Sequence[LinkPlan], meetings: Iterable[Meeting], routes: Sequence[DemandRoute]
) -> tuple[str, ...]:
    """The nodes whose loss would cut off traffic between others.

    Without routes, traffic may pass between any two rings that meet, and onto any other link.
    """
    critical: set[str] = set()
    if not routes:
        critical.update(meeting.nodes[0] for meeting in meetings if len(meeting.nodes) == 1)
        neighbours = Counter(
            end for span in {frozenset(k.ends) for k in links} for end in span if len(span) == 2
        )
        exposed = (link.ends for link in links if link.reason not in (None, "loop"))
        critical.update(end for ends in exposed for end in ends if neighbours[end] > 1)
    for demand in routes:
        passed = [node for leg in demand.route if leg.ring is None for node in leg.nodes]
        passed += (leg.nodes[-1] for leg, _ in pairwise(demand.route) if leg.backup is None)
        critical.update(node for node in passed if node not in demand.ends)
    return tuple(sorted(critical))


def left_out_sites(topology: Topology, rings: Iterable[Ring]) -> Iterator[LeftOutSite]:
    on_rings, unlinked = {node for ring in rings for node in ring.nodes}, set(topology.unlinked)
    for node, name in enumerate(topology.names):
        if name not in on_rings:
            yield LeftOutSite(name, "no link" if node in unlinked else "no ring")


def lost_demands(topology: Topology) -> Iterator[LostDemand]:
    for source, target, traffic in topology.stranded:
        yield LostDemand((topology.names[source], topology.names[target]), plain(traffic))
