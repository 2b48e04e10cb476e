"""The same network as ITU-T G.8032 sees it: major rings, and sub-rings that hang from them.

Ethernet rings cannot share a link, so they are the ears of a decomposition: the closed ones are
major rings, and the open ones sub-rings. Every one blocks one link, its ring protection link (RPL),
and what stays unblocked has no loop. Parallel links make one bundle, and act as one.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import count

from testgen.core.ring_cover import RingRules
from testgen.network.planning.ears import Ear, decompose
from testgen.network.planning.kept import KeptEthernetRing
from testgen.network.planning.tree_loads import Traffic, TreeLoads
from testgen.network.result import EthernetRing, LinkPlan, Ring
from testgen.network.topology import Topology

_Bundles = Mapping[int | None, tuple[int, ...]]


def ethernet_rings(
    rings: Sequence[Ring],
    others: Sequence[Ring],
    links: Sequence[LinkPlan],
    rules: RingRules,
    traffic: Traffic | None,
    kept: Sequence[KeptEthernetRing] = (),
) -> tuple[EthernetRing, ...]:
    """Cut them from the plan's `rings`, or from `others` that are allowed where that is better."""
    bundles, by_position = _bundles(links, rules), {link.link: link for link in links}
    old = list(_still_there(kept, bundles))
    whole = (
        Ear((*r.nodes, r.nodes[0]), tuple(bundles[k][0] for k in r.links), r.kept and not old)
        for r in [*rings, *others]
    )
    found = decompose([*old, *whole])
    owners = {bundles[ring.rpl][0]: ring.owner for ring in kept if ring.rpl in bundles}
    blocks = [_first_block(ear, by_position, owners) for ear in found.ears]
    tree = TreeLoads(found.ears, blocks, [link.ends for link in links if link.reason], traffic)
    names = list(_names(found.ears, by_position, bundles, {ring.name for ring in kept}))
    view = []
    for number, (ear, place) in enumerate(zip(found.ears, tree.blocked, strict=True)):
        rpl = ear.links[place]
        owned = (owners[rpl],) if rpl in owners else ear.nodes[1:-1]  # off the earlier rings
        owner, neighbour = sorted(by_position[rpl].ends, key=lambda end: end not in owned)
        loads, capacity = tree.loads_of(number)
        view.append(
            EthernetRing(
                name=names[number],
                kind="major" if ear.closed else "sub",
                nodes=ear.nodes[:-1] if ear.closed else ear.nodes,
                links=ear.links,
                parents=tuple(names[parent] for parent in found.parents[number]),
                rpl=rpl,
                owner=owner,
                neighbour=neighbour,
                bundles=tuple(bundles[link] for link in ear.links),
                loads=loads,
                capacity=capacity,
            )
        )
    return tuple(view)


def ethernet_traffic(topology: Topology, links: Sequence[LinkPlan]) -> Traffic | None:
    """The demands, or failing those each link's load as traffic between its ends."""
    if not topology.demands:
        loads = [(*link.ends, link.weight) for link in links if link.rings]
        return loads if topology.weights_are_traffic else None
    names, lost = topology.names, set(topology.stranded)
    carried = (d for d in topology.demands if d.source != d.target and d not in lost)
    return [(names[source], names[target], traffic) for source, target, traffic in carried]


def _bundles(links: Sequence[LinkPlan], rules: RingRules) -> _Bundles:
    """Each protected link with those beside it, unless they are known to run apart."""
    beside: dict[Hashable, list[int]] = defaultdict(list)
    for link in links:
        ducts = frozenset(link.ducts if rules.survive == "ducts" else ())
        if link.rings:
            beside[link.link if rules.parallel_rings else (frozenset(link.ends), ducts)].append(
                link.link
            )
    return {link: bundle for bundle in map(tuple, beside.values()) for link in bundle}


def _still_there(kept: Sequence[KeptEthernetRing], bundles: _Bundles) -> Iterator[Ear]:
    for old in {ring.name: ring for ring in kept if ring.name}.values():
        links = tuple(bundles[link][0] for link in old.links if link in bundles)
        if len(set(links)) == len(set(old.nodes[1:])) == len(set(old.nodes[:-1])) == len(old.links):
            yield Ear(old.nodes, links, exists=True, name=old.name)


def _first_block(
    ear: Ear, links: Mapping[int, LinkPlan], owners: Mapping[int, str]
) -> tuple[int, bool]:
    """The place of the RPL, and whether it must stay. At first it is the lightest link."""
    ranks = [(link not in owners, links[link].weight) for link in ear.links]
    return ranks.index(min(ranks)), not min(ranks)[0]


def _names(
    ears: Sequence[Ear], links: Mapping[int, LinkPlan], bundles: _Bundles, used: set[str]
) -> Iterator[str]:
    """Parts of the plan's ring R2 are R2.1 and R2.2, or R2 if it is one. Others are E1 and E2."""

    def source(ear: Ear) -> str | None:
        holders = [[r for link in bundles[first] for r in links[link].rings] for first in ear.links]
        return next((ring for ring in holders[0] if all(ring in rings for rings in holders)), None)

    sources = [None if ear.name else source(ear) for ear in ears]
    parts_of = Counter(sources)
    numbers: dict[str | None, Iterator[int]] = defaultdict(lambda: count(1))
    for ear, ring in zip(ears, sources, strict=True):
        name = ear.name or (ring if parts_of[ring] == 1 else None)
        while name is None or (name in used and not ear.name):
            name = f"{ring}.{next(numbers[ring])}" if ring else f"E{next(numbers[ring])}"
        used.add(name)
        yield name
