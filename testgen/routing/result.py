"""An answer in the user's terms: nodes by name, and edges by their place in the input."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from testgen.core.result import Completion, Counted, Flow, Objective, Walks
from testgen.routing.route_map import RouteMap


@dataclass(frozen=True)
class Route:
    """The edge at position `edges[i]` of the input leads from `nodes[i]` to `nodes[i + 1]`."""

    nodes: tuple[Hashable, ...]
    edges: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Solution(Counted):
    """The answer to a routing problem: `walks`, or a `flow` with one number for each edge."""

    problem: str
    objective: str
    walks: tuple[Route, ...] = ()
    flow: tuple[int, ...] = ()
    backward: tuple[int, ...] = ()
    """How much of each undirected edge's flow runs from its second node to its first."""
    added: tuple[tuple[Hashable, Hashable], ...] = ()
    """The arcs that `eulerian` adds. Walks number them after the input's edges."""
    unserved: tuple[int, ...] = ()
    """The required edges that `largest_component` has made optional."""
    notes: tuple[str, ...] = ()
    """Sentences on how the input was read."""

    def document(self) -> dict[str, Any]:
        document = {"problem": self.problem, "objective": self.objective, **self.verdict()}
        document["count"] = self.count
        if self.objective != Objective.COST:
            document["count_bound"] = self.count_bound
        if self.problem == "eulerian":
            document |= {"eulerian": not self.added, "added": self.added}
        if self.flow:
            document |= {"flow": self.flow, "backward": self.backward}
        else:
            document["walks"] = list(map(vars, self.walks))
        return document | {"unserved": self.unserved, "notes": self.notes}


def solution_of(
    route_map: RouteMap, problem: str, objective: Objective, result: Counted, unserved: list[int]
) -> Solution:
    names, positions = route_map.graph.names, route_map.positions
    parts: dict[str, Any] = {"unserved": tuple(positions[unserved].tolist())}
    if isinstance(result, Flow):
        amounts = np.zeros((2, route_map.input_edges), dtype=np.int64)
        amounts[:, positions] = result.flow, result.backward
        parts["flow"], parts["backward"] = map(tuple, amounts.tolist())
    if isinstance(result, Completion):
        parts["added"] = tuple((names[tail], names[head]) for tail, head in result.added)
        positions = np.append(positions, route_map.input_edges + np.arange(len(result.added)))
    if isinstance(result, Walks):
        name = np.array(names, dtype=object)
        parts["walks"] = tuple(
            Route(_picked(name, walk.nodes), _picked(positions, walk.edges))
            for walk in result.walks
        )
    return Solution(
        problem=problem,
        objective=objective.value,
        notes=route_map.notes,
        count=result.count,
        count_bound=result.count_bound,
        **result.verdict(),
        **parts,
    )


def _picked(values: NDArray[Any], places: tuple[int, ...]) -> tuple[Any, ...]:
    return tuple(values[np.fromiter(places, np.int64, len(places))].tolist())
