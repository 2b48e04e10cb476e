"""The G.8032 view: no loop, every node reached after any cut, and the loads that are stated."""

from collections.abc import Sequence
from itertools import pairwise

import networkx as nx
import numpy as np

from testgen.errors import CheckFailed
from testgen.network.result import EthernetRing, RingPlan

_ROUNDING = 1e-9  # of all the traffic


def check_ethernet_rings(plan: RingPlan, traffic: Sequence[tuple[str, str, float]] | None) -> None:
    ends = {link.link: link.ends for link in plan.links}
    owned = sorted(link for ring in plan.g8032 for bundle in ring.bundles for link in bundle)
    _require(owned == sorted(k.link for k in plan.links if k.rings), "leave a link without a ring")
    tree, parts = nx.Graph(), nx.utils.UnionFind()
    earlier: dict[str, set[str]] = {}
    for ring in plan.g8032:
        hops = _hops(ring)
        for hop, link, bundle in zip(hops, ring.links, ring.bundles, strict=True):
            _require(link in bundle and all({*ends[k]} == {*hop} for k in bundle), "have a gap")
        on_parents = set().union(*(earlier.get(parent, ()) for parent in ring.parents))
        hangs = ring.kind == "major" or on_parents >= {ring.nodes[0], ring.nodes[-1]}
        _require(hangs and ring.name not in earlier, "have a sub-ring off its parents")
        _require({ring.owner, ring.neighbour} == {*ends[ring.rpl]}, "have an owner off its link")
        earlier[ring.name] = set(ring.nodes)
        for (a, b), link in zip(hops, ring.links, strict=True):
            if link != ring.rpl:
                _require(parts[a] != parts[b], "leave a loop")
                parts.union(a, b)
                tree.add_edge(a, b)
        # So the blocked link closes a cycle through all of this ring, and mends any cut of it.
        _require(parts[ring.owner] == parts[ring.neighbour], "leave a node cut off")
    for a, b in (link.ends for link in plan.links if link.reason):
        if parts[a] != parts[b]:
            parts.union(a, b)
            tree.add_edge(a, b)
    if traffic and any(ring.loads is not None for ring in plan.g8032):
        _check_loads(plan.g8032, tree, traffic)


def _check_loads(
    view: Sequence[EthernetRing], tree: nx.Graph, traffic: Sequence[tuple[str, str, float]]
) -> None:
    """A demand that crosses the cut link goes round the other side of the blocked link's cycle."""
    number = {node: place for place, node in enumerate(tree)}
    hops = list(nx.dfs_edges(tree))
    row = {frozenset(hop): place for place, hop in enumerate(hops)}
    below = np.zeros((len(number), len(hops)), dtype=bool)  # by node, the links up to its root
    for place, (above, node) in enumerate(hops):
        below[number[node]] = below[number[above]]
        below[number[node], place] = True
    sources, targets, listed = zip(*traffic, strict=True)
    amounts = np.array(listed, dtype=float)
    uses = (below[[number[a] for a in sources]] ^ below[[number[b] for b in targets]]).T.copy()
    usual = np.array([amounts[used].sum() for used in uses])
    most, moved, error = usual.copy(), {}, _ROUNDING * amounts.sum()
    for ring in view:
        own = [
            row[frozenset(hop)]
            for hop, k in zip(_hops(ring), ring.links, strict=True)
            if k != ring.rpl
        ]
        cycle = np.flatnonzero(below[number[ring.owner]] ^ below[number[ring.neighbour]])
        cut_off = np.flatnonzero(uses[own].any(axis=0))
        shared = (uses[own][:, cut_off] * amounts[cut_off]) @ uses[cycle][:, cut_off].T
        after = usual[own, None] + usual[cycle] - 2 * shared
        most[cycle] = np.maximum(most[cycle], after.max(axis=0, initial=0))
        moved[ring.name] = own
    for ring in view:
        own = moved[ring.name]
        loads = np.insert(usual[own], ring.links.index(ring.rpl), 0)
        _require(np.allclose(loads, ring.loads or (), rtol=0, atol=error), "have the wrong loads")
        _require(most[own].max(initial=0) <= (ring.capacity or 0) + error, "are overloaded")


def _hops(ring: EthernetRing) -> list[tuple[str, str]]:
    return list(pairwise(ring.nodes + (ring.nodes[:1] if ring.kind == "major" else ())))


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise CheckFailed(f"the G.8032 rings {fault}")
