"""Random flowgraphs, and slow but plain answers to check the real ones against."""

import random
from collections import deque
from itertools import pairwise

import networkx as nx

from testgen.program.flowgraph import Block, Edge, Flowgraph


def flowgraph(pairs, last=None):
    """From pairs of block numbers. Block 0 is the entry, and the highest is the exit."""
    last = max(map(max, pairs)) if last is None else last
    blocks = tuple(Block(str(number), str(number)) for number in range(last + 1))
    return Flowgraph("f", blocks, tuple(Edge(*pair) for pair in pairs), 0, last)


def random_flowgraph(seed, blocks=5, edges=7):
    """With loops, parallel edges, dead code, and edges into the entry and out of the exit."""
    rng = random.Random(seed)
    spine = [0, *rng.sample(range(1, blocks - 1), rng.randint(1, blocks - 2)), blocks - 1]
    pairs = list(pairwise(spine))
    while len(pairs) < edges:
        pair = rng.randrange(blocks), rng.randrange(blocks)
        pairs.append(tuple(sorted(pair)) if rng.random() < 0.7 else pair)
    return flowgraph(pairs, blocks - 1)


def chain_of_ifs(count):
    return flowgraph([(n, n + 1) for n in range(count) for _ in "yn"])


def minimum_flow(edges, entry, last):
    """The fewest paths that cover all the edges, and the fewest steps in those, by networkx."""
    network = nx.MultiDiGraph()
    network.add_nodes_from({end for edge in edges for end in edge}, demand=0)
    for tail, head in edges:
        network.nodes[tail]["demand"] += 1
        network.nodes[head]["demand"] -= 1
        network.add_edge(tail, head, weight=1)
    # Each path costs more than all steps together. One path is there in any case.
    heavy = (len(edges) + 1) ** 3
    network.add_edge(last, entry, weight=heavy)
    network.nodes[last]["demand"] += 1
    network.nodes[entry]["demand"] -= 1
    paths, steps = divmod(nx.network_simplex(network)[0], heavy)
    return paths + 1, steps + len(edges)


def prime_paths_by_definition(graph):
    edges = graph.edges
    simple = [(edge,) for edge in graph.coverable]
    for path in simple:
        blocks = [edges[path[0]].tail, *(edges[edge].head for edge in path)]
        if blocks[0] != blocks[-1]:
            simple += [
                (*path, edge)
                for edge in graph.coverable
                if edges[edge].tail == blocks[-1] and edges[edge].head not in blocks[1:]
            ]
    return {p for p in simple if not any(p != q and contains(q, p) for q in simple)}


def contains(path, subpath):
    return any(path[at : at + len(subpath)] == subpath for at in range(len(path)))


def fewest_paths(graph, met_by, total, memory):
    """Search all sets of paths. `met_by` tells what the last `memory` edges of a walk meet."""
    start = (graph.entry, (), frozenset())
    queue, seen = deque([(1, start)]), set()
    while queue:
        count, state = queue.popleft()
        if state in seen:
            continue
        seen.add(state)
        block, recent, met = state
        if block == graph.exit:
            if len(met) == total:
                return count
            queue.append((count + 1, (graph.entry, (), met)))
        for edge in graph.onward[block]:
            latest = (*recent, edge)[-memory:]
            queue.appendleft((count, (graph.edges[edge].head, latest, met | met_by(latest))))
    raise AssertionError("the requirements cannot be met")
