"""The shortest ring that respects all rings when nodes may stand on it more than once.

This is the shortest two-way cyclic supersequence of Shachnai, Zhang and Matsui (2006).
"""

from collections import Counter
from collections.abc import Sequence
from difflib import SequenceMatcher
from functools import cache
from itertools import count, product

from testgen.core.deadline import Deadline
from testgen.core.engines.sat import Sat
from testgen.core.master_ring.ordering import Ordering, require_ring
from testgen.core.master_ring.ring import Circle, Order, Ring, openings

# The clauses grow with the square of a ring's nodes and of their copies.
MAX_RINGS = 30
MAX_NODES = 60

_BOUND_SHARE = 0.4


def fewest_repeats(rings: Sequence[Ring], oriented: bool, deadline: Deadline) -> tuple[Order, int]:
    """The shortest order found, and a length that no order beats."""
    nodes = len({node for ring in rings for node in ring})
    best, shortest = _merged(rings, oriented), nodes
    # A proof is hardest just under the optimum, so the bound rises first, with part of the time.
    for clock, from_below in (deadline.share(_BOUND_SHARE), True), (deadline, False):
        while shortest < len(best):
            length = shortest if from_below else len(best) - 1
            verdict, order = _with_repeats(rings, oriented, length - nodes, clock)
            if verdict is None:
                break
            if verdict:
                best = order
            else:
                shortest = length + 1
    return best, shortest


def _merged(rings: Sequence[Ring], oriented: bool) -> Order:
    """Merge in one ring after another, then drop the repeats that turn out needless."""
    order: Order = []
    for ring in sorted(rings, key=len, reverse=True):
        order = min((_aligned(order, opening) for opening in openings(ring, oriented)), key=len)
    for place in reversed(range(len(order))):
        shorter = order[:place] + order[place + 1 :]
        if order[place] in shorter and not Circle(shorter).broken(rings, oriented):
            order = shorter
    return order


def _aligned(order: Order, opening: Ring) -> Order:
    merged: Order = []
    for kind, a, b, c, d in SequenceMatcher(None, order, opening, autojunk=False).get_opcodes():
        merged += order[a:b] if kind == "equal" else [*order[a:b], *opening[c:d]]
    return merged


def _with_repeats(
    rings: Sequence[Ring], oriented: bool, repeats: int, deadline: Deadline
) -> tuple[bool | None, Order]:
    """Order copies of the nodes, of which each ring picks one for each of its nodes."""
    holders = Counter(node for ring in rings for node in ring)
    numbers = count()
    copies = {
        node: [next(numbers) for _ in range(min(n, repeats + 1))] for node, n in holders.items()
    }
    node_of = {copy: node for node in copies for copy in copies[node]}
    with Sat() as sat:
        ordering = Ordering(sat)
        used = {copy: sat.variable() for copy in node_of}
        offered: Counter[int] = Counter()
        for ring in rings:
            if deadline.expired:
                return None, []
            # Copies are alike, so the k-th ring on a node may as well pick among the first k.
            offered.update(ring)
            _pick_copies(ordering, {n: copies[n][: offered[n]] for n in ring}, used, oriented)
        sat.at_most([used[copy] for node in copies for copy in copies[node][1:]], repeats)
        ordering.start_at(copies[holders.most_common(1)[0][0]][0])
        verdict = ordering.search([], deadline)
        model = set(sat.model()) if verdict else set()
        return verdict, [node_of[copy] for copy in ordering.order if used[copy] in model]


def _pick_copies(
    ordering: Ordering, copies: dict[int, list[int]], used: dict[int, int], oriented: bool
) -> None:
    sat = ordering.sat
    picks = {copy: sat.variable() for node in copies for copy in copies[node]}
    for options in copies.values():
        sat.add([picks[copy] for copy in options])
    for copy, picked in picks.items():
        sat.add([-picked, used[copy]])

    @cache
    def before(a: int, b: int) -> int:
        if a > b:
            return -before(b, a)
        holds = sat.variable()
        for one, other in product(copies[a], copies[b]):
            sat.add([-picks[one], -picks[other], -holds, ordering.before(one, other)])
            sat.add([-picks[one], -picks[other], holds, ordering.before(other, one)])
        return holds

    sat.add([require_ring(sat, tuple(copies), before, oriented)])
