"""Minimum-weight pairing of nodes along the paths of a sparse graph, by PyMatching."""

from typing import Any

import numpy as np

from testgen.core.graph import Ints, Mask

WEIGHT_LIMIT = 2**24 - 1  # whole weights up to here are taken as they are
PATH_LIMIT = 2**30  # it doubles weights and adds them up in 32 bits, and hangs if they overflow


def load() -> None:
    """Import the engine now, so that each child process does not have to."""
    import pymatching  # noqa: F401


def pairing_edges(tail: Ints, head: Ints, weight: Ints, odd: Mask, free: int | None = None) -> Ints:
    """The edges, as rows of two nodes, on the shortest set of paths that pair up the `odd` nodes.

    The graph has no loops or parallel edges, and an even number of odd nodes in each component,
    unless that holds the `free` node, at which any number of paths may end. No shortest path
    weighs more than PATH_LIMIT.
    """
    matching = _matching(len(odd), tail, head, weight)
    if free is not None:
        matching.set_boundary_nodes({free})
    edges = np.asarray(matching.decode_to_edges_array(odd.astype(np.uint8)), dtype=np.int64)
    return np.where(edges < 0, free or 0, edges).reshape(-1, 2)


def pairing_weights(tail: Ints, head: Ints, weight: Ints, odd: Mask) -> Ints:
    """The weight of the shortest pairing for each row of `odd`. Edges may be parallel."""
    matching = _matching(odd.shape[1], tail, head, weight)
    _, weights = matching.decode_batch(odd.astype(np.uint8), return_weights=True)
    return np.asarray(np.rint(weights), dtype=np.int64)


def _matching(node_count: int, tail: Ints, head: Ints, weight: Ints) -> Any:
    from pymatching import Matching
    from scipy.sparse import csc_matrix

    count = len(tail)
    ends = np.column_stack([tail, head]).ravel()
    incidence = csc_matrix(
        (np.ones(2 * count, dtype=np.uint8), ends, np.arange(0, 2 * count + 1, 2)),
        shape=(node_count, count),
    )
    return Matching.from_check_matrix(
        incidence,
        weights=weight.astype(float),
        faults_matrix=csc_matrix((0, count), dtype=np.uint8),
    )
