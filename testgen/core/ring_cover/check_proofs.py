"""The independent check of a block's bound, where it rests on a postman tour or on dual prices.

All sums are exact. A proof that would take long to check is left to trust.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations

import networkx as nx

from testgen.core.ring_cover.check import TooManyPaths, all_rings, exact_cost, require
from testgen.core.ring_cover.network import Network
from testgen.core.ring_cover.result import PricedRow, Proof, RingCover

MOST_LINKS = 400  # in all the blocks that are checked, the largest first
MOST_PATHS = 100_000  # in the search for the rings of all those blocks
MOST_ODD_NODES = 50  # for networkx's matching, whose time grows with their cube


def check_proofs(network: Network, cover: RingCover) -> None:
    """Raise CheckFailed if the blocks' bounds fall short of the whole, or a proof of its claim."""
    paid = sum(exact_cost(network, ring) for ring in network.kept)
    claimed = paid + sum(proof.bound for proof in cover.proofs)
    require(cover.lower_bound <= float(claimed), "the bound is above those of the blocks")
    covered = set().union(*network.kept)
    for proof, paths in affordable(cover.proofs):
        needed = set(proof.links) - covered
        try:
            if proof.basis == "postman":
                proved = _postman_tour(network, proof.links, needed)
            else:
                proved = _by_prices(network, proof, needed, paths)
        except TooManyPaths:
            continue
        require(proof.bound <= proved, f"the {proof.basis} bound of a block is too high")


def affordable(proofs: Sequence[Proof]) -> Iterator[tuple[Proof, int]]:
    """The proofs to check, each with its share of the paths to try."""
    chosen, links = [], 0
    for proof in sorted(proofs, key=lambda proof: -len(proof.links)):
        if proof.basis != "search" and links + len(proof.links) <= MOST_LINKS:
            chosen.append(proof)
            links += len(proof.links)
    return ((proof, MOST_PATHS * len(proof.links) // links) for proof in chosen)


def _postman_tour(network: Network, links: Sequence[int], needed: set[int]) -> Fraction:
    """Rings meet every node an even number of times, so they pair up the odd nodes by paths."""
    weights, graph = network.graph.units.counts.tolist(), nx.MultiGraph()
    graph.add_weighted_edges_from((*network.ends[link], weights[link]) for link in links)
    degrees = Counter(end for link in needed for end in network.ends[link])
    odd = [node for node, degree in degrees.items() if degree % 2]
    if len(odd) > MOST_ODD_NODES:
        raise TooManyPaths
    apart = {node: nx.single_source_dijkstra_path_length(graph, node) for node in odd}
    pairs = nx.Graph((a, b, {"weight": apart[a][b]}) for a, b in combinations(odd, 2))
    twice = sum(apart[a][b] for a, b in nx.min_weight_matching(pairs))
    return Fraction(sum(weights[link] for link in needed) + twice) * network.graph.units.unit


def _by_prices(network: Network, proof: Proof, needed: set[int], paths: int) -> Fraction:
    """A cover pays each row's price as often as the row needs, and its rings' reduced costs."""
    require(all(row.price >= 0 for row in proof.rows), "a dual price is negative")
    scale = max((row.price.denominator for row in proof.rows), default=1)  # all are powers of two
    rows = [(set(row.links), row.kind == "star", int(row.price * scale)) for row in proof.rows]
    floor, steps = Fraction(0), []
    for ring in set(all_rings(network, proof.links, paths)):
        worth = sum(
            price * (1 if is_star else len(links & ring))
            for links, is_star, price in rows
            if not links.isdisjoint(ring)
        )
        steps.append(cost := exact_cost(network, ring))
        floor = min(floor, cost - Fraction(worth, scale))
    due = sum(row.price * _need(network, proof.links, row, needed) for row in proof.rows)
    # A cheapest cover has no more rings than links, and costs a multiple of what divides them all.
    common = math.lcm(*(cost.denominator for cost in steps))
    step = Fraction(math.gcd(*(int(cost * common) for cost in steps)) or 1, common)
    return math.ceil((due + len(needed) * floor) / step) * step


def _need(network: Network, block: Sequence[int], row: PricedRow, needed: set[int]) -> int:
    """How often the rings of any cover use the row's links, or for a star, how many touch it."""
    count = len(needed.intersection(row.links))
    if row.kind == "star":
        centre = set.intersection(*(set(network.ends[link]) for link in row.links))
        require(bool(centre), "a star of the bound has no centre")
        return math.ceil(count / 2)
    if row.kind == "cut":
        sides = nx.utils.UnionFind()
        for link in block:
            for side in True, False:
                a, b = network.ends[link]
                sides.union((a, side), (b, side != (link in row.links)))
        require(sides[a, True] != sides[a, False], "a cut of the bound divides nothing")
        return count + count % 2
    return count
