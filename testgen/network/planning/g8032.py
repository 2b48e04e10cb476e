"""The same network as ITU-T G.8032 sees it: major rings, and sub-rings that hang from them.

Ethernet rings cannot share a link. So the plan's rings are taken in turn, and each keeps only
the links that are still free. A ring that touches the earlier ones in at most one node stays
closed, as a major ring. Any other falls into open sub-rings, each between two earlier nodes. Every
one blocks one link, its ring protection link (RPL), and what stays unblocked has no loop.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Literal

from testgen.network.result import EthernetRing, LinkPlan, Ring

_Segment = tuple[tuple[str, ...], tuple[int, ...]]
"""Nodes, and the links between them."""


def ethernet_rings(rings: Sequence[Ring], links: Sequence[LinkPlan]) -> tuple[EthernetRing, ...]:
    by_position = {link.link: link for link in links}
    home: dict[str, str] = {}  # the Ethernet ring that each node came in with
    taken: set[int] = set()
    view = []
    for ring in _growing_order(rings):
        segments = [s for s in _segments(ring, home) if s[1][0] not in taken]
        for part, (nodes, own) in enumerate(segments, 1):
            name = ring.name if len(segments) == 1 else f"{ring.name}.{part}"
            closed = nodes[0] == nodes[-1]
            parents = () if closed else tuple(dict.fromkeys([home[nodes[0]], home[nodes[-1]]]))
            # The RPL idles until a cut, so it is the link that would carry least.
            rpl = min(own, key=lambda link: by_position[link].weight)
            owner, neighbour = sorted(by_position[rpl].ends, key=home.__contains__)
            shown = nodes[:-1] if closed else nodes
            kind: Literal["major", "sub"] = "major" if closed else "sub"
            view.append(EthernetRing(name, kind, shown, own, parents, rpl, owner, neighbour))
            for node in nodes:
                home.setdefault(node, name)
            taken.update(own)
    return tuple(view)


def _growing_order(rings: Sequence[Ring]) -> Iterator[Ring]:
    """Next comes a ring with two nodes on the earlier ones, or failing that, with one."""
    at_node = defaultdict(list)
    for number, ring in enumerate(rings):
        for node in ring.nodes:
            at_node[node].append(number)
    contacts: Counter[int] = Counter()
    queue = [(0, number) for number in range(len(rings))]
    done = set()
    while queue:
        _, number = heapq.heappop(queue)
        if number not in done:
            done.add(number)
            yield rings[number]
            for node in rings[number].nodes:
                for other in at_node.pop(node, ()):
                    contacts[other] += 1
                    heapq.heappush(queue, (-min(contacts[other], 2), other))


def _segments(ring: Ring, earlier: Mapping[str, str]) -> list[_Segment]:
    """The ring, cut at each of the earlier nodes."""
    cuts = [place for place, node in enumerate(ring.nodes) if node in earlier] or [0]
    nodes, links = ring.nodes * 2, ring.links * 2
    return [(nodes[a : b + 1], links[a:b]) for a, b in pairwise([*cuts, cuts[0] + len(ring.nodes)])]
