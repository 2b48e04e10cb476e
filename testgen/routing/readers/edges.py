"""From the columns of a table, or the attributes of a graph, to the edges that a route may take.

OSMnx gives a two-way street as two opposite arcs that say `oneway=False`. A postman may serve it
in either direction, so here it is one undirected edge.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from testgen.core.graph import Floats, Graph, Ints, Mask
from testgen.formats.columns import Columns
from testgen.prose import counted
from testgen.routing.readers import columns
from testgen.routing.readers.directions import Way, ways_by_costs, ways_in

_OSM_DECIMALS = 3  # lengths are in metres, and digits past the millimetre would only hinder a proof
_SAME_LENGTH = 0.01  # the two directions of a street are summed apart, and differ by rounding


@dataclass(frozen=True)
class Options:
    """The options of `testgen solve` that say how to read."""

    directed: bool = False
    weight: str | None = None
    ignore_oneway: bool = False
    chosen: Mapping[str, str] = field(default_factory=dict)


@dataclass
class Edges:
    """The rows of an input, from which `graph` makes the edges."""

    columns: Columns
    names: Sequence[str]
    tail: Ints
    head: Ints
    options: Options
    arcs: Mask | bool = False
    """The rows that the format itself makes one-way."""
    drawn: Floats | None = None
    """The lengths of the rows' lines, if all have one."""
    shares: Floats | None = None
    """Of its row's cost, for an edge that is only a part of a line."""
    lost: Mask | bool = False
    """The rows whose two ends may have changed places."""
    from_both_ends: bool = False
    """Whether each edge may be listed again from its other end."""
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        rows, chosen = self.columns, self.options.chosen
        if self._is_gmns:  # its "cost" is a toll
            rows.synonyms = {**rows.synonyms, **columns.WITHOUT_CAPACITY}
            rows.choose({"cost": "length"} if rows.has("length") else {})
        rows.choose(
            {column: chosen[column] for column in chosen.keys() - {"from", "to", "geometry"}}
        )

    @property
    def _is_gmns(self) -> bool:
        return self.columns.has("link id") and self.columns.has("to node id")

    def graph(self) -> tuple[Graph, Ints]:
        """The graph, and the row of each of its edges."""
        rows, options = self.columns, self.options
        by_costs = rows.has("reverse cost") and rows.has("cost")
        ways, costs = self._by_reverse_cost() if by_costs else (ways_in(rows), self._costs())
        if rows.has("osmid"):
            costs = np.array([round(cost, _OSM_DECIMALS) for cost in costs.tolist()])
        lower, upper = columns.bounds_in(rows, lower_default=1)
        listed_twice = self.arcs | rows.has("osmid") | (rows.has("key") and rows.has("reversed"))
        halves = listed_twice & (ways == Way.BOTH) & (rows.has("directed") and rows.has("oneway"))
        halves |= self.from_both_ends
        if self._is_gmns:
            ways[(ways == Way.UNSAID) & (np.array(rows.texts("dir flag", "")) != "0")] = Way.FORWARD
            halves = (ways == Way.FORWARD) & options.ignore_oneway
        ways = np.where(ways == Way.UNSAID, self.arcs | options.directed, ways)
        kept = self._open(ways) & ~self._second_halves(halves, costs, lower, upper)
        one_way = (ways != Way.BOTH) & (not options.ignore_oneway)
        if count := int(np.count_nonzero(one_way & self.lost)):
            remedy = "Save the map as a directed graph to keep them."
            cause = f"the directions of {counted(count, 'one-way street')} are lost"
            rows.source.warn(f"{cause}, so they may be taken both ways. {remedy}")
            one_way &= np.logical_not(self.lost)
        columns.warn_of_unread(
            rows, options.weight, ways_matter=not (by_costs or options.ignore_oneway)
        )
        turned = one_way & (ways == Way.BACKWARD)
        tail, head = np.where(turned, self.head, self.tail), np.where(turned, self.tail, self.head)
        at = np.flatnonzero(kept)
        figures = {
            "cost": costs[at],
            "directed": one_way[at],
            "lower": lower[at],
            "upper": upper[at],
        }
        return Graph.from_arrays(self.names, tail[at], head[at], **figures), at

    def _open(self, ways: Ints) -> Mask:
        is_open: Mask = ways != Way.CLOSED
        if not is_open.all():
            row, count = (
                int(is_open.argmin()),
                counted(int((~is_open).sum()), "edge is", "edges are"),
            )
            if not is_open.any():
                raise self.columns.error(row, "every edge is closed both ways", "Open some.")
            self.columns.source.warn(
                f"{count} closed both ways, and left out.", self.columns.place(row).line
            )
        return is_open

    def _costs(self) -> Floats:
        rows, weight = self.columns, self.options.weight
        if weight is None and self.drawn is not None and "" in rows.texts("cost", ""):
            if rows.has("cost"):
                rows.source.warn(f'some lines lack "{rows.heading("cost")}", so it is not read.')
            self.notes.append("The costs are the lengths of the lines (on the globe, in m).")
            return self.drawn.round(_OSM_DECIMALS)
        costs, note = columns.costs_in(rows, weight)
        self.notes += filter(None, [note])
        return self._shared(np.array(costs, dtype=np.float64))

    def _shared(self, costs: Floats) -> Floats:
        if self.shares is None:
            return costs
        return np.where(self.shares < 1, (costs * self.shares).round(2 * _OSM_DECIMALS), costs)

    def _by_reverse_cost(self) -> tuple[Ints, Floats]:
        rows, weight = self.columns, self.options.weight
        there, back = np.array(rows.numbers("cost")), np.array(rows.numbers("reverse cost"))
        ways = ways_by_costs(there, back)
        if np.isin(ways, (Way.BOTH, Way.UNSAID)).all():
            said = ways_in(rows)
            ways = np.where(said == Way.UNSAID, ways, said)
        else:  # osm2pgrouting says it twice more, in codes of its own
            rows.choose({"directed": ""})
        if weight is not None and rows.heading(weight) != rows.heading("cost"):
            return ways, self._costs()
        if (windy := (ways == Way.BOTH) & (abs(there - back) > 1e-6 * there)).any():
            both = f'"{rows.heading("cost")}" and "{rows.heading("reverse cost")}"'
            cause = f"{both} differ, and a two-way edge has one cost"
            remedy = (
                "To serve each direction, give it a row and add --directed. "
                "To take the first cost for both, add --columns reverse_cost="
            )
            raise rows.error(int(windy.argmax()), cause, remedy)
        costs = np.where((ways == Way.BACKWARD) & ~np.isnan(back), back, there)
        if (missing := ~(costs >= 0) & (ways != Way.CLOSED)).any():
            raise rows.error(int(missing.argmax()), "this edge has no cost", "Give it one.")
        return ways, self._shared(costs)

    def _second_halves(self, halves: Mask, costs: Floats, lower: Ints, upper: Ints) -> Mask:
        """The rows that list a two-way street again, from its other end."""
        second = np.zeros(len(costs), dtype=bool)
        if not halves.any():
            return second
        stated = np.array(self.columns.costs("length", np.nan))
        lengths = np.where(np.isnan(stated), costs, stated).tolist()
        unmatched: dict[tuple[int, int], list[int]] = defaultdict(list)
        tails, heads, uneven = self.tail.tolist(), self.head.tolist(), 0
        for row in np.flatnonzero(halves).tolist():
            opposite = unmatched[heads[row], tails[row]]
            twin = next(
                (o for o in opposite if abs(lengths[o] - lengths[row]) <= _SAME_LENGTH), None
            )
            if twin is None:
                unmatched[tails[row], heads[row]].append(row)
                continue
            opposite.remove(twin)
            second[row] = True
            same_bounds = lower[twin] == lower[row] and upper[twin] == upper[row]
            uneven += not same_bounds or abs(costs[twin] - costs[row]) > _SAME_LENGTH
        if uneven:
            count = counted(int(uneven), "two-way street")
            self.columns.source.warn(
                f"the two directions of {count} differ in cost or bounds. The first counts."
            )
        return second
