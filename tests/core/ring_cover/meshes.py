"""Random networks, and their rings and optima found without the solvers."""

import math
from itertools import product
from random import Random

import networkx as nx
import numpy as np
from scipy.optimize import LinearConstraint, milp

from testgen.core.graph import Graph
from testgen.core.ring_cover import RingRules
from testgen.core.ring_cover.mesh import Link, Mesh

COSTS = [
    {"objective": "min-sum"},
    {"objective": "min-max"},
    {"objective": "equipment", "technology": "unidirectional", "unit": 7},
    {"objective": "equipment", "technology": "bidirectional", "unit": 7},
]


def graph_of(pairs, weights=1):
    tails, heads = zip(*pairs, strict=True)
    return Graph.from_arrays(max(tails + heads) + 1, tails, heads, cost=weights, directed=False)


def mesh_of(pairs, rules=None, weights=None, lengths=None):
    ones = [1.0] * len(pairs)
    columns = (*zip(*pairs, strict=True), weights or ones, lengths or ones)
    return Mesh(map(Link, range(len(pairs)), *columns), rules or RingRules())


def untidy_case(seed):
    """A small network that may have loops, parallel links, bridges, zeros and decimals."""
    random = Random(seed)
    nodes = random.randint(3, 8)
    pairs = [random.choices(range(nodes), k=2) for _ in range(random.randint(nodes, 15))]
    weights = [random.choice([0, 0.1, 2.5, random.randint(1, 30)]) for _ in pairs]
    rules = RingRules(
        **random.choice(COSTS),
        max_nodes=random.choice([0, 3, 4, 5]),
        max_length=random.choice([math.inf, 12, 20]),
        parallel_rings=random.random() < 0.3,
    )
    return graph_of(pairs, weights), rules, [float(random.randint(0, 8)) for _ in pairs]


def every_ring(graph, rules, lengths):
    """The allowed rings, as sets of links."""
    network = nx.MultiGraph()
    for link, ends in enumerate(zip(graph.tail.tolist(), graph.head.tolist(), strict=True)):
        network.add_edge(*ends, key=link)
    rings = set()
    for nodes in nx.simple_cycles(network, length_bound=rules.max_nodes or None):
        if len(nodes) >= (2 if rules.parallel_rings else 3):
            hops = (network[a][b] for a, b in nx.utils.pairwise(nodes, cyclic=True))
            rings |= {frozenset(ring) for ring in product(*hops) if len(set(ring)) == len(nodes)}
    return {ring for ring in rings if sum(lengths[link] for link in ring) <= rules.max_length}


def price(graph, rules, ring):
    weights = [round(graph.cost[link] * 10) for link in ring]
    unidirectional = rules.objective == "min-sum" or rules.technology == "unidirectional"
    tenths = sum(weights) if unidirectional else max(weights)
    if rules.objective == "equipment":
        return len(ring) * max(1, math.ceil(tenths / (10 * rules.unit)))
    return tenths / 10


def optimum(graph, rules, lengths, rings=None, kept=()):
    """The least cost by plain set cover over all rings, and the links that lie on none."""
    rings = sorted(every_ring(graph, rules, lengths) if rings is None else rings, key=sorted)
    covered, paid = set().union(*rings, *kept), sum(price(graph, rules, ring) for ring in kept)
    unprotected = tuple(link for link in range(graph.edge_count) if link not in covered)
    if not (covered := sorted(covered.difference(*kept))):
        return paid, unprotected
    rows = LinearConstraint([[link in ring for ring in rings] for link in covered], lb=1)
    costs = [price(graph, rules, ring) for ring in rings]
    best = milp(
        costs, constraints=rows, integrality=np.ones(len(rings)), options={"mip_rel_gap": 0}
    )
    return paid + best.fun, unprotected
