"""Why a problem has no solution, in words and as evidence that can be checked by hand."""

import numpy as np

from testgen.core.costs import dot
from testgen.core.graph import Graph, Mask
from testgen.core.problem import Problem
from testgen.core.reach import strong_components
from testgen.errors import NoSolution
from testgen.prose import counted, listing


def out_of_reach_proof(given: Graph, problem: Problem, walk: str) -> NoSolution | None:
    """Name what is required and lies on no `walk` at all, if there is any such thing."""
    label = strong_components(problem.graph)
    away = (label != label[problem.root])[: given.node_count]
    edges = np.flatnonzero((away[given.tail] | away[given.head]) & (given.lower > 0)).tolist()
    nodes = _names(given, away & (problem.least_visits[: given.node_count] > 0))
    remedy = "Make them optional, or add the edges that lead there and on."
    if edges:
        count, named = counted(len(edges), "required edge"), listing(map(given.describe, edges))
        return NoSolution(f"no {walk} can use {count}: {named}", remedy, edges=edges)
    if nodes:
        cause = f"no {walk} can visit {counted(len(nodes), 'required node')}: {listing(nodes)}"
        return NoSolution(cause, remedy, edges=[], nodes=nodes)
    return None


def cut_proof(given: Graph, problem: Problem, inside: Mask | None) -> NoSolution:
    """Word the cut round `inside`.

    Past the graph's nodes, `inside` has one entry for each node's exit, where a cut can pass
    through the node itself.
    """
    if inside is None:
        return NoSolution(
            "the bounds cannot be met, as an exhaustive search has shown",
            "Raise some upper bounds, or lower some lower bounds.",
            edges=[],
        )
    graph = problem.graph
    entries, exits = inside[: graph.node_count], inside[-graph.node_count :]
    enters = ~exits[graph.tail] & entries[graph.head]
    leaves = exits[graph.tail] & ~entries[graph.head]
    must = dot(graph.lower, enters & graph.directed) + dot(problem.least_visits, exits & ~entries)
    can = dot(graph.upper, leaves | (enters & ~graph.directed))
    can += dot(problem.most_visits, entries & ~exits)

    nodes, through = _names(given, entries & exits), _names(given, entries != exits)
    edges = np.flatnonzero((enters | leaves)[: given.edge_count]).tolist()
    region = f"{{{listing(nodes)}}}" if nodes else "one side of a cut"
    if must > can:
        cause = f"at least {must:,} must enter {region}, and at most {can:,} can leave"
        cut = {"nodes": nodes, "through": through, "must_enter": must, "can_leave": can}
    else:
        crossings = dot(graph.lower, enters | leaves)
        cause = f"the border of {region} is crossed exactly {counted(crossings, 'time')}, "
        cause += "an odd number, but whatever enters must leave"
        cut = {"nodes": nodes, "crossings": crossings}
    members = listing([*map(given.describe, edges), *through])
    remedy = f"Loosen the bounds on this cut: {members}."
    return NoSolution(f"the bounds cannot be met: {cause}", remedy, edges=edges, cut=cut)


def _names(given: Graph, nodes: Mask) -> list[str]:
    return [given.names[node] for node in np.flatnonzero(nodes[: given.node_count])]
