"""Frederickson's PLANARMIXED: a tour of a planar mixed graph within 3/2 of the optimum.

Balancing leaves directed cycles and some undirected edges. If the cycles are dear, doubling the
edges is cheap (LARGECYCLES). If they are cheap, SMALLCYCLES shrinks them to nodes, solves the
undirected problem that is left, and pays for passing along them. Drawn with no crossings, a cycle
has two sides, and the passages on one side need at most half of it.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from testgen.core.balance import balance
from testgen.core.deadline import Deadline
from testgen.core.euler import require_walkable
from testgen.core.graph import Graph, Ints
from testgen.core.postman.mixed import leftovers, pair_up_leftovers
from testgen.core.t_join import t_join
from testgen.core.traversal import Traversal
from testgen.errors import InputError


class Strand(NamedTuple):
    """One use of an edge. `way` is 1 for tail to head, -1 for the reverse, and 0 if undecided."""

    edge: int
    way: int


End = tuple[int, int]  # a strand or link, and which of its two ends: 0 for the tail, 1 for the head


@dataclass
class Drawing:
    """The undirected edges in the regions between the cycles.

    The cycles that pass a node cut it into sectors. A *place* is such a sector, or one side of a
    cycle. A *link* is an undirected edge between two sectors, or a free step from a sector onto a
    cycle that borders it. Each region is then a connected set of places.
    """

    around: list[list[End]] = field(default_factory=list)  # each place's links, in circular order
    links: list[int | None] = field(default_factory=list)  # each link's edge, None for a step
    cycle_at: dict[int, list[Strand]] = field(default_factory=dict)  # by place

    def new_place(self) -> int:
        self.around.append([])
        return len(self.around) - 1

    def new_link(self, edge: int | None) -> int:
        self.links.append(edge)
        return len(self.links) - 1


def planar_mixed_tour(graph: Graph, deadline: Deadline) -> Traversal:
    """Cover a planar mixed graph at no more than 3/2 of the optimal cost."""
    neighbours = _embedding(graph)
    balanced = balance(graph, deadline)
    large = pair_up_leftovers(graph, balanced, deadline)
    small = small_cycles_tour(graph, balanced, neighbours, deadline)
    return min(large, small, key=lambda tour: tour.cost(graph))


def _embedding(graph: Graph) -> dict[int, list[int]]:
    """The neighbours of each node in clockwise order."""
    import networkx

    pairs = zip(graph.tail.tolist(), graph.head.tolist(), strict=True)
    simple = networkx.Graph((tail, head) for tail, head in pairs if tail != head)
    planar, embedding = networkx.check_planarity(simple)
    if not planar:
        raise InputError(
            "the method planar-mixed needs a planar graph, and this one has no drawing without "
            "crossings",
            "Use the method general-mixed, or auto.",
        )
    return dict(embedding.get_data())


def small_cycles_tour(
    graph: Graph, balanced: Traversal, neighbours: dict[int, list[int]], deadline: Deadline
) -> Traversal:
    """SMALLCYCLES, which costs at most the optimum plus the cost of the cycles."""
    require_walkable(int(np.abs(balanced.net).sum()))
    left, loop = leftovers(graph, balanced), graph.tail == graph.head
    strands = []
    for edge in np.flatnonzero(~loop).tolist():
        flow = int(balanced.net[edge])
        strands += [Strand(edge, 1 if flow > 0 else -1)] * abs(flow)
        strands += [Strand(edge, 0)] * left[edge]
    drawing = _cycles_and_regions(graph, strands, neighbours)

    net = balanced.net + left * loop
    for region in _directed_regions(drawing, _postman_links(graph, drawing, deadline)):
        ways = (_region_strands(drawing, region, turned) for turned in (False, True))
        for edge, way in min(ways, key=lambda uses: sum(graph.cost[edge] for edge, _ in uses)):
            net[edge] += way
    return Traversal.of_net(graph, net, "small cycles", balanced.bound)


def _cycles_and_regions(
    graph: Graph, strands: list[Strand], neighbours: dict[int, list[int]]
) -> Drawing:
    """GETCYCLES and GETREGIONS: round each node, pair arrivals and departures like brackets."""
    drawing = Drawing()
    link_of = {s: drawing.new_link(edge) for s, (edge, way) in enumerate(strands) if not way}
    successor: dict[int, int] = {}
    steps: dict[int, tuple[int, int]] = {}  # onto each side of a cycle, where a strand arrives
    for ends in _ends_around_nodes(graph, strands, neighbours):
        arrives = [strands[strand].way * (1 if end else -1) for strand, end in ends]
        depths = list(accumulate(arrives, initial=0))
        first = depths.index(min(depths))
        sectors, open_arrivals = [drawing.new_place()], []
        for at in [*range(first, len(ends)), *range(first)]:
            strand, end = ends[at]
            if arrives[at] > 0:
                steps[strand] = outer, inner = drawing.new_link(None), drawing.new_link(None)
                drawing.around[sectors[-1]].append((outer, 0))
                sectors.append(drawing.new_place())
                drawing.around[sectors[-1]].append((inner, 0))
                open_arrivals.append(strand)
            elif arrives[at] < 0:
                successor[open_arrivals.pop()] = strand
                sectors.pop()
            else:
                drawing.around[sectors[-1]].append((link_of[strand], end))

    while successor:
        strand, following = successor.popitem()
        cycle = [strand]
        while following != strand:
            cycle.append(following)
            following = successor.pop(following)
        for side in (0, 1):
            place = drawing.new_place()
            drawing.around[place] = [(steps[strand][side], 1) for strand in cycle]
            drawing.cycle_at[place] = [strands[strand] for strand in cycle]
    return drawing


def _ends_around_nodes(
    graph: Graph, strands: list[Strand], neighbours: dict[int, list[int]]
) -> list[list[End]]:
    """The strands at each node, clockwise. Parallel ones lie side by side and do not cross."""
    toward: dict[tuple[int, int], list[End]] = defaultdict(list)
    for strand, (edge, _) in enumerate(strands):
        tail, head = int(graph.tail[edge]), int(graph.head[edge])
        toward[tail, head].append((strand, 0))
        toward[head, tail].append((strand, 1))
    return [
        [end for other in others for end in toward[node, other][:: 1 if node < other else -1]]
        for node, others in neighbours.items()
    ]


def _postman_links(graph: Graph, drawing: Drawing, deadline: Deadline) -> Ints:
    """How often the undirected postman tour of each region uses each link."""
    places = np.zeros((2, len(drawing.links)), dtype=np.int64)
    for place, ends in enumerate(drawing.around):
        for link, end in ends:
            places[end, link] = place
    cost = [0 if edge is None else graph.cost[edge] for edge in drawing.links]
    lower = [edge is not None for edge in drawing.links]
    regions = Graph.from_arrays(len(drawing.around), *places, cost=cost, lower=lower)
    uses: Ints = regions.lower + t_join(regions, regions.degrees(lower) % 2 == 1, deadline).edges
    return uses


def _directed_regions(drawing: Drawing, uses: Ints) -> list[dict[End, tuple[int, bool]]]:
    """ASSIGNDIRECTION: round each place, the links alternate between arriving and leaving.

    Gives for each end its place and whether it arrives. A doubled link goes there and back.
    """
    opposite: dict[End, list[End]] = {}
    place_of: dict[End, int] = {}
    for place, ends in enumerate(drawing.around):
        single = [(link, end) for link, end in ends if uses[link] == 1]
        for at, (link, end) in enumerate(single):
            opposite[link, end] = [(link, 1 - end), single[at - 1]]
            place_of[link, end] = place
    regions = []
    while opposite:
        first = next(reversed(opposite))
        region, reached = {first: (place_of[first], True)}, [first]
        for known in reached:
            for other in opposite.pop(known):
                if other not in region:
                    region[other] = place_of[other], not region[known][1]
                    reached.append(other)
        regions.append(region)
    return regions


def _region_strands(
    drawing: Drawing, region: dict[End, tuple[int, bool]], turned: bool
) -> list[Strand]:
    """HANDLEREGION: the directed edges, and each cycle from every arrival to a departure."""
    strands = [
        Strand(edge, 1 if arrives != turned else -1)
        for (link, end), (_, arrives) in region.items()
        if end == 1 and (edge := drawing.links[link]) is not None
    ]
    for place in sorted({place for place, _ in region.values()} & drawing.cycle_at.keys()):
        ends, cycle = drawing.around[place], drawing.cycle_at[place]
        stops = [at for at, end in enumerate(ends) if end in region]
        for here, there in pairwise([*stops, stops[0] + len(cycle)]):
            if region[ends[here]][1] != turned:
                strands += [cycle[at % len(cycle)] for at in range(here + 1, there + 1)]
    return strands
