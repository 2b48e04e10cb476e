"""Find the cuts that a fractional solution crosses too little.

Both kinds come from a Gomory-Hu tree, which holds a minimum cut between every two terminals.
Padberg and Rao showed that it holds a minimum odd cut too.
"""

from collections.abc import Iterator

import numpy as np

from testgen.core.deadline import Deadline
from testgen.core.engines.cut import Network
from testgen.core.graph import Floats, Ints, Mask
from testgen.core.reach import components, grouped

TOLERANCE = 1e-3  # a cut that falls short by less is not worth a row
_PRECISION = 10**6


def odd_cuts(
    tail: Ints, head: Ints, slack: Floats, odd: Mask, deadline: Deadline | None = None
) -> list[Ints]:
    """Sets with an odd number of `odd` nodes, whose border edges have less slack than 1 in all.

    If there is such a set, and the time does not run out, at least one is found.

    >>> path = np.array([0, 1]), np.array([1, 2])
    >>> [cut.tolist() for cut in odd_cuts(*path, np.array([1, 0.5]), np.array([1, 0, 1]) > 0)]
    [[2]]
    """
    supernode = _supernodes(len(odd), tail, head, slack, 1)
    odd_supernodes = np.bincount(supernode, weights=odd) % 2 == 1
    cuts = _light_cuts(supernode, tail, head, slack, odd_supernodes, 1, deadline or Deadline())
    return [cut for cut in cuts if odd[cut].sum() % 2]


def separating_cuts(
    tail: Ints, head: Ints, weight: Floats, terminals: Mask, limit: float, deadline: Deadline
) -> list[Ints]:
    """Sets with some but not all `terminals`, whose border edges weigh less than `limit`."""
    supernode = _supernodes(len(terminals), tail, head, weight, limit)
    terminal_supernodes = np.bincount(supernode, weights=terminals) > 0
    cuts = _light_cuts(supernode, tail, head, weight, terminal_supernodes, limit, deadline)
    return [cut for cut in cuts if terminals[cut].sum() < terminals.sum()]


def _supernodes(node_count: int, tail: Ints, head: Ints, weight: Floats, limit: float) -> Ints:
    """Merge the nodes that edges tie together so heavily that no light cut can part them."""
    supernode = np.arange(node_count)
    tail, head, weight = tail[weight > 0], head[weight > 0], weight[weight > 0]
    while True:
        low, high = np.sort([supernode[tail], supernode[head]], axis=0)
        pairs, pair = np.unique(low * node_count + high, return_inverse=True)
        low, high = np.divmod(pairs, node_count)
        heavy = (np.bincount(pair, weights=weight) >= limit - TOLERANCE) & (low != high)
        if not heavy.any():
            return supernode
        supernode = components(int(supernode.max()) + 1, low[heavy], high[heavy])[supernode]


def _light_cuts(
    supernode: Ints,
    tail: Ints,
    head: Ints,
    weight: Floats,
    terminals: Mask,
    limit: float,
    deadline: Deadline,
) -> Iterator[Ints]:
    """The components of the weighted edges that hold terminals, and the light cuts within each."""
    capacity = np.rint(weight * _PRECISION).astype(np.int64)
    kept = (capacity > 0) & (supernode[tail] != supernode[head])
    tail, head, capacity = supernode[tail[kept]], supernode[head[kept]], capacity[kept]
    label = components(len(terminals), tail, head)
    members_of, nodes_of, edges_of = map(grouped, (label, label[supernode], label[tail]))
    for part in np.unique(label[terminals]).tolist():
        members, nodes = members_of[part], nodes_of[part]
        yield nodes
        if terminals[members].sum() < 2 or deadline.expired:
            continue
        edges = edges_of[part]
        one, other = np.searchsorted(members, tail[edges]), np.searchsorted(members, head[edges])
        both_ways = np.append(one, other), np.append(other, one), np.tile(capacity[edges], 2)
        network = Network(len(members), *both_ways)
        place = np.searchsorted(members, supernode[nodes])
        most = (limit - TOLERANCE) * _PRECISION
        for side in _tree_cuts(network, terminals[members], most, deadline):
            yield nodes[side[place] if 2 * side.sum() <= len(side) else ~side[place]]


def _tree_cuts(network: Network, terminals: Mask, most: float, deadline: Deadline) -> list[Mask]:
    """The cuts lighter than `most` in Gusfield's form of the Gomory-Hu tree."""
    first, *others = np.flatnonzero(terminals).tolist()
    parent = np.full(len(terminals), first)
    value = np.full(len(terminals), np.inf)
    for node in others:
        if deadline.expired:
            break
        above = int(parent[node])
        value[node], side = network.cut(node, above)
        parent[side & (parent == above)] = node
        parent[node] = above
        if side[parent[above]]:
            parent[node], parent[above] = parent[above], node
            value[node], value[above] = value[above], value[node]

    order, children = [], grouped(parent)
    stack = [first]
    while stack:
        order.append(node := stack.pop())
        if node < len(children):
            stack += [child for child in children[node].tolist() if child != first]
    size = np.ones(len(order), dtype=np.int64)
    for node in order[:0:-1]:
        size[parent[node]] += size[node]
    place = np.argsort(order)
    light = np.flatnonzero(value < most).tolist()
    return [(place >= place[node]) & (place < place[node] + size[node]) for node in light]
