"""The check of a plan. The core has already checked each ring's limits and cost."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import networkx as nx

from testgen.errors import CheckFailed
from testgen.network.result import EthernetRing, LinkPlan, RingPlan


def check_plan(plan: RingPlan) -> None:
    simulate_cuts(plan)
    _check_loop_free(plan.g8032, {link.link: link for link in plan.links})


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


def _check_loop_free(view: Sequence[EthernetRing], links: Mapping[int, LinkPlan]) -> None:
    owned = sorted(link for ring in view for link in ring.links)
    whole = nx.Graph(links[link].ends for link in owned)
    unblocked = [links[link].ends for ring in view for link in ring.links if link != ring.rpl]
    parts = nx.number_connected_components(whole)
    joined = nx.Graph(unblocked)
    joined.add_nodes_from(whole)
    spans = nx.number_connected_components(joined) == parts and len(unblocked) == len(whole) - parts
    if not spans or owned != [link for link in links if links[link].protected_by]:
        raise CheckFailed("the G.8032 rings leave a loop, a node cut off, or a link without a ring")
