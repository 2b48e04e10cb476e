"""A guess at the master ring, for the SAT solver to start from."""

import math
import random
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from testgen.core.deadline import Deadline
from testgen.core.master_ring.ring import Order, Ring

Places = NDArray[np.float64]
"""Where each node stands on a circle of length 1."""

_MIN_NODES = 12  # the solver needs no help with fewer
_MAX_NODES = 1_500  # a dense eigenproblem of that size takes about a second
_MOVES, _SWEEPS = 15_000, 60  # of single nodes, and over all nodes: a guess must stay cheap


def initial_order(rings: list[Ring], first: int, deadline: Deadline) -> Order:
    """An order, from the `first` node on, that is likely to respect most rings."""
    nodes = list(dict.fromkeys([first, *(node for ring in rings for node in ring)]))
    number = {node: place for place, node in enumerate(nodes)}
    if deadline.expired or not _MIN_NODES <= len(nodes) <= _MAX_NODES:
        return nodes
    renumbered = [[number[node] for node in ring] for ring in rings]
    places = _untangled(renumbered, _spectral_layout(renumbered, len(nodes)))
    if sum(_turn(ring, places) for ring in renumbered) < 0:
        places = -places  # most rings run clockwise, as oriented ones must
    return [nodes[node] for node in ((places - places[0]) % 1).argsort(kind="stable")]


def _spectral_layout(rings: list[list[int]], nodes: int) -> Places:
    """Neighbours on a ring tend to be near on the master ring too, so the two slowest modes
    of a random walk along the links lay the nodes out roughly on a circle."""
    adjacency = np.zeros((nodes, nodes))
    for ring in rings:
        for a, b in pairwise([*ring, ring[0]]):
            adjacency[a, b] += 1
            adjacency[b, a] += 1
    scale = adjacency.sum(axis=0) ** -0.5
    modes = np.linalg.eigh(adjacency * np.outer(scale, scale)).eigenvectors
    places: Places = (np.arctan2(modes[:, -2], modes[:, -3]) / math.tau).round(6) % 1
    return places


def _turn(ring: list[int], places: Places) -> float:
    """Positive if a ring runs mostly clockwise, negative if the other way."""
    return float(np.sin(math.tau * np.diff(places[[*ring, ring[0]]])).sum())


def _untangled(rings: list[list[int]], places: Places) -> Places:
    """Move one node at a time to where it stands between the most pairs of its neighbours."""
    chance = random.Random(0)
    for _ in range(min(_SWEEPS, _MOVES // len(places))):
        places = places.argsort(kind="stable").argsort() / len(places)
        turned = [ring if _turn(ring, places) > 0 else ring[::-1] for ring in rings]
        if all((np.diff(places[[*ring, ring[0]]]) < 0).sum() == 1 for ring in turned):
            break
        arcs: list[list[tuple[int, int]]] = [[] for _ in places]
        for ring in turned:
            reach = range(1, min(3, (len(ring) + 1) // 2))
            for at, node in enumerate(ring):
                arcs[node] += [
                    (ring[at - back], ring[(at + on) % len(ring)]) for back in reach for on in reach
                ]
        for node, around in enumerate(arcs):
            starts, ends = places[np.array(around).T]
            marks = np.unique([starts, ends])
            gaps = (marks + np.diff(marks, append=marks[0] + 1) * chance.uniform(0.1, 0.9)) % 1
            within = ((gaps[:, None] - starts) % 1 < (ends - starts) % 1).sum(axis=1)
            places[node] = chance.choice(gaps[within == within.max()])
    return places
