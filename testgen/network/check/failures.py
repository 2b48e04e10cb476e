"""Each failure that a plan claims to survive, with the traffic on it."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping
from itertools import combinations, pairwise

from testgen.errors import CheckFailed
from testgen.network.result import Leg, LinkPlan, Ring, RingPlan

_SLACK = 1 + 1e-9  # for sums of floats

_End = tuple[str, str | None]
"""Where traffic joins or leaves a ring, and where it does so should that node fail."""


def simulate_cuts(plan: RingPlan) -> None:
    """Make each cut in turn, and follow the traffic round what is left of each ring."""
    links = {link.link: link for link in plan.links}
    rings = {ring.name: (ring, set(ring.links)) for ring in plan.rings}
    holders = defaultdict(list)
    for ring in plan.rings:
        for link in ring.links:
            holders[link].append(ring)
    carried = _carried(plan)
    for down in _cuts(plan):
        for ring, broken in _by_ring(down, holders):
            _require(len(broken) == 1, f"one cut breaks {ring.name} in two places")
            fits = ring.capacity is None or carried[ring.name, broken[0]] <= ring.capacity * _SLACK
            _require(fits, f"{ring.name} is overloaded when link {broken[0]} is cut")
    for cut in plan.links:
        if cut.protected_by is not None:
            _follow_detour(cut, rings[cut.protected_by][1], links)
        _require(bool(cut.protected_by) == (cut.link in holders), f"link {cut.link} has no detour")


def _cuts(plan: RingPlan) -> Iterator[list[int]]:
    """A cut takes the links beside it on the span too, unless they are said to run apart."""
    together: dict[Hashable, list[int]] = defaultdict(list)
    for link in plan.links:
        together[link.link if plan.rules.parallel_rings else frozenset(link.ends)].append(link.link)
        for duct in link.ducts if plan.rules.survive == "ducts" else ():
            together[duct].append(link.link)
    return iter(together.values())


def _by_ring(
    down: list[int], holders: Mapping[int, list[Ring]]
) -> Iterator[tuple[Ring, list[int]]]:
    broken: dict[str, tuple[Ring, list[int]]] = {}
    for link in down:
        for ring in holders.get(link, ()):
            broken.setdefault(ring.name, (ring, []))[1].append(link)
    return iter(broken.values())


def _carried(plan: RingPlan) -> Mapping[tuple[str, int], float]:
    """What each ring's protection carries while one of its links is cut.

    A bidirectional ring loops that link's traffic back. A unidirectional one sends all of its
    traffic both ways round. Without routes, a ring must be able to carry every link on it.
    """
    weights = {link.link: link.weight for link in plan.links}
    rides = [(leg.ring, leg.links, d.traffic) for d in plan.demands for leg in d.route]
    if not plan.routed:
        rides = [(ring.name, (link,), weights[link]) for ring in plan.rings for link in ring.links]
    on_link: dict[tuple[str, int], float] = defaultdict(float)
    entering: dict[str | None, float] = defaultdict(float)
    for name, links, traffic in rides:
        entering[name] += traffic
        for link in links if name else ():
            on_link[name or "", link] += traffic
    if plan.rules.ring_technology == "bidirectional":
        return on_link
    return {(ring.name, link): entering[ring.name] for ring in plan.rings for link in ring.links}


def _follow_detour(cut: LinkPlan, ring: set[int], links: Mapping[int, LinkPlan]) -> None:
    arrives = cut.link in ring and cut.detour[:1] + cut.detour[-1:] == cut.ends
    arrives &= len(cut.detour) == len(cut.detour_links) + 1
    for hop, link in zip(pairwise(cut.detour), cut.detour_links, strict=False):
        arrives &= link in ring and link != cut.link and links[link].ends in (hop, hop[::-1])
    _require(arrives, f"{cut.protected_by} does not carry the traffic of link {cut.link} when cut")


def simulate_node_failures(plan: RingPlan, nodes: set[str]) -> None:
    """Take out each of these nodes in turn. Only the traffic that ends there may be lost."""
    if plan.demands:
        _reroute_round_nodes(plan, nodes)
        return
    at_node: dict[str, list[set[str]]] = defaultdict(list)
    for ring in plan.rings:
        for node in ring.nodes:
            at_node[node].append(set(ring.nodes))
    spans = {frozenset(link.ends) for link in plan.links if link.reason and link.reason != "loop"}
    off_the_rings = Counter(end for span in spans for end in span)
    for node in nodes:
        still_meet = all(one & other != {node} for one, other in combinations(at_node[node], 2))
        dead_end = off_the_rings[node] + bool(at_node[node]) <= 1
        _require(still_meet and dead_end, f"the loss of {node} cuts traffic off")


def _reroute_round_nodes(plan: RingPlan, nodes: set[str]) -> None:
    """A ring without one node is a line, with its working and its protection capacity to use."""
    rings = {ring.name: ring for ring in plan.rings}
    riders: dict[str, dict[tuple[_End, _End], float]] = defaultdict(lambda: defaultdict(float))
    for demand in plan.demands:
        for before, leg in pairwise([Leg(None, demand.ends[:1], ()), *demand.route]):
            at_risk = leg.nodes if leg.ring is None else ()
            at_risk += leg.nodes[:1] if before.backup is None else ()
            lost = nodes.intersection(at_risk).difference(demand.ends)
            _require(not lost, f"the loss of {min(lost, default='')} cuts traffic off")
            if leg.ring is not None:
                way = (leg.nodes[0], before.backup), (leg.nodes[-1], leg.backup)
                riders[leg.ring][way] += demand.traffic
    for name, ways in riders.items():
        ring = rings[name]
        for at, failed in enumerate(ring.nodes):
            line = {
                node: place for place, node in enumerate(ring.nodes[at + 1 :] + ring.nodes[:at])
            }
            load = [0.0] * len(line)
            for way, traffic in ways.items() if failed in nodes else ():
                ends = [backup if node == failed else node for node, backup in way]
                if None not in ends:
                    _require(all(end in line for end in ends), f"a backup is not on {name}")
                    for span in range(*sorted(line[end or ""] for end in ends)):
                        load[span] += traffic
            room = (ring.capacity or 0) * 2 * _SLACK
            _require(max(load) <= room, f"{name} is overloaded by the loss of {failed}")


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise CheckFailed(fault)
