"""What the rings do for each link, and where they meet."""

from collections import defaultdict
from collections.abc import Iterator, Sequence, Set
from functools import partial

from testgen.core.costs import plain
from testgen.network.result import LinkPlan, Meeting, Reason, Ring
from testgen.network.topology import Link, Topology

_FIBRES_A_UNIT = 2  # one for each direction


def link_plans(
    topology: Topology, rings: Sequence[Ring], barred_by_ducts: Set[int] = frozenset()
) -> Iterator[LinkPlan]:
    """Give each link to the ring with the shortest detour, if possible one out of its ducts."""
    ducts_of = {link.position: link.ducts for link in topology.links}

    def dislike(ring: Ring, link: Link) -> tuple[bool, bool, float | None, int]:
        ducts = [duct for k in ring.links for duct in ducts_of[k]] if link.ducts else []
        shares_one = any(ducts.count(duct) > 1 for duct in link.ducts)
        return shares_one, ring.length is None, ring.length, len(ring.links)

    on_link = defaultdict(list)
    for holder in rings:
        for position in holder.links:
            on_link[position].append(holder)
    for number, link in enumerate(topology.links):
        ends = topology.names[link.ends[0]], topology.names[link.ends[1]]
        held = on_link[link.position]
        ring = min(held, key=partial(dislike, link=link), default=None)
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
            reason=None if ring else _reason(link, topology.bridges, number in barred_by_ducts),
            id=link.id,
            ducts=link.ducts,
            fibres=link.fibres,
            fibres_needed=_FIBRES_A_UNIT * sum(ring.units_per_node for ring in held),
        )


def _reason(link: Link, bridges: set[frozenset[int]], by_ducts: bool) -> Reason:
    span = frozenset(link.ends)
    if by_ducts:
        return "duct"
    return "loop" if len(span) == 1 else "bridge" if span in bridges else "limit"


def _detour(ring: Ring, cut: int, start: str) -> tuple[tuple[str, ...], tuple[int, ...]]:
    after = ring.links.index(cut) + 1
    nodes = ring.nodes[after:] + ring.nodes[:after]
    links = ring.links[after:] + ring.links[: after - 1]
    return (nodes, links) if nodes[0] == start else (nodes[::-1], links[::-1])


def meetings(rings: Sequence[Ring]) -> tuple[Meeting, ...]:
    """The rings through a hub meet in very many pairs, so each pair gets little work."""
    later: dict[str, list[int]] = defaultdict(list)
    for number, ring in reversed(list(enumerate(rings))):
        for node in ring.nodes:
            later[node].append(number)
    first_seen = {
        node: place for place, node in enumerate(dict.fromkeys(n for r in rings for n in r.nodes))
    }
    names, met = [ring.name for ring in rings], list[Meeting]()
    for ring in rings:
        shared: dict[int, tuple[str, ...]] = {}
        for node in sorted(ring.nodes, key=first_seen.__getitem__):
            later[node].pop()
            before = {other: shared[other] for other in shared.keys() & later[node]}
            shared |= dict.fromkeys(later[node], (node,))
            shared |= {other: (*nodes, node) for other, nodes in before.items()}
        met += [Meeting((ring.name, names[other]), shared[other]) for other in sorted(shared)]
    return tuple(met)
