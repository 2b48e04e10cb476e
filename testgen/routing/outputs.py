"""A solution as a summary, a table, a track for a GPS device, a drawing and a report."""

import json
import logging
from collections.abc import Callable
from functools import cache, partial
from itertools import islice
from typing import TYPE_CHECKING, Any

from testgen.core.result import Walk
from testgen.errors import InputError
from testgen.prose import counted, listing
from testgen.render import escape
from testgen.routing.drawing import MAX_DRAWN_EDGES, MAX_UNPLACED_NODES, can_draw, draw
from testgen.routing.itinerary import Itinerary
from testgen.routing.route_map import Point, RouteMap
from testgen.routing.solution import Route, Solution

if TYPE_CHECKING:
    from testgen.render.templates import Templates

log = logging.getLogger(__name__)

_SHOWN_WALKS, _SHOWN_NODES = 10, 14  # in a summary
_SHOWN_ROWS = 1_000  # in a report
_PLAYED_STEPS = 100_000


def refuse_impossible(route_map: RouteMap, wants: Callable[..., object], walks: bool) -> None:
    """Say before the search what could not be written after it."""
    place_them = "Give --nodes FILE, a CSV file with the columns id, x and y, or id, lon and lat."
    if wants(".gpx", ".geojson") and not route_map.placed:
        raise InputError("GPX and GeoJSON need the nodes' coordinates", place_them)
    if wants(".gpx", ".geojson") and (unplaced := route_map.unplaced.nonzero()[0]).size:
        named = listing(route_map.graph.names[node] for node in unplaced)
        log.warning("the track runs straight past the nodes with no coordinates: %s", named)
    if wants(".gpx") and not walks:
        raise InputError("GPX holds walks, and this problem gives a flow", "Write .geojson.")
    if wants(".gpx") and not route_map.geographic:
        raise InputError(
            "GPX needs longitudes and latitudes, and these are none", "Write .geojson."
        )
    if wants(".geojson") and not route_map.geographic:
        log.warning("the coordinates are no longitudes and latitudes, which GeoJSON viewers expect")
    if wants(".svg") and not can_draw(route_map):
        raise InputError(
            f"a drawing takes {MAX_DRAWN_EDGES:,} edges at most, and {MAX_UNPLACED_NODES} nodes "
            "unless they have coordinates",
            f"Write a .dot file, and lay it out with Graphviz's sfdp. {place_them}",
        )


def writers(
    route_map: RouteMap, solution: Solution, templates: Callable[[], "Templates"]
) -> dict[str, Callable[[], str]]:
    """What makes each kind of output. Nothing is loaded or worked out until one is asked for."""
    itinerary = Itinerary(route_map, solution)
    drawing = cache(lambda: draw(itinerary.map) if can_draw(itinerary.map) else None)

    def render(name: str, **context: Any) -> str:
        return templates().render(name, title=route_map.title, solution=solution, **context)

    def picture(name: str, **context: Any) -> str:
        names, start = route_map.graph.names, [walk.nodes[0] for walk in itinerary.walks[:1]]
        edges = list(itinerary.edges()) if drawing() else []
        return render(name, drawing=drawing(), edges=edges, names=names, starts=start, **context)

    def table() -> str:
        if solution.flow:
            return render("solve_flow.csv.j2", edges=itinerary.edges())
        return render("solve_route.csv.j2", steps=itinerary.steps())

    def report() -> str:
        steps = sum(len(walk.edges) for walk in solution.walks)
        played = itinerary.walks if drawing() and steps <= _PLAYED_STEPS else []
        rows = itinerary.edges() if solution.flow else itinerary.steps()
        return picture(
            "solve_report.html.j2",
            document=solution.document(),
            headline=_headline(solution),
            walks=list(map(vars, played)),
            rows=list(islice(rows, _SHOWN_ROWS)),
            row_count=steps or route_map.graph.edge_count * bool(solution.flow),
        )

    return {
        ".csv": table,
        ".gpx": lambda: render("solve_route.gpx.j2", tracks=map(itinerary.track, itinerary.walks)),
        ".geojson": partial(_geojson, itinerary),
        ".dot": lambda: render("solve_map.dot.j2", edges=itinerary.edges()),
        ".svg": partial(picture, "solve_map.svg.j2"),
        ".html": report,
    }


def summary(route_map: RouteMap, solution: Solution) -> str:
    graph = route_map.graph
    size = f"{counted(graph.node_count, 'node')} and {counted(graph.edge_count, 'edge')}"
    lines = [f"{route_map.title}: {size}", _headline(solution)]
    if solution.problem != "eulerian":
        cost, bound = escape.number(solution.cost), escape.number(solution.lower_bound)
        gap = (
            "optimal"
            if solution.optimal
            else f"gap {escape.gap(solution.cost, solution.lower_bound)}"
        )
        lines.append(f"Cost {cost}, lower bound {bound}: {gap} ({solution.method})")
    lines += [f"  add {tail} -> {head}" for tail, head in solution.added[:_SHOWN_WALKS]]
    lines += [f"  {_shortened(walk)}" for walk in solution.walks[:_SHOWN_WALKS]]
    if max(len(solution.walks), len(solution.added)) > _SHOWN_WALKS:
        lines.append("  ...")
    return "\n".join(lines)


def _headline(solution: Solution) -> str:
    steps = counted(sum(len(walk.edges) for walk in solution.walks), "step")
    fewest = ""
    if solution.objective != "cost":
        proved = solution.count == solution.count_bound
        fewest = (
            " (the least possible)" if proved else f" (at least {solution.count_bound:,} needed)"
        )
    times = {1: "once", 2: "twice"}.get(solution.count, counted(solution.count, "time"))
    leaves = f"that leaves its start {times}{fewest}"
    match solution.problem:
        case "flow":
            return f"A flow of value {solution.count:,}{fewest}"
        case "paths":
            return f"{counted(solution.count, 'path')}{fewest}, with {steps} in all"
        case "circulation":
            return f"A circulation {leaves}"
        case "eulerian" if solution.added:
            added = counted(len(solution.added), "new arc")
            return f"Not Eulerian: an Euler tour needs {added}, and no fewer will do"
        case "eulerian":
            return f"Eulerian: one tour of {steps} takes every edge once"
    nodes = solution.walks[0].nodes
    return f"A {'tour' if nodes[0] == nodes[-1] else 'route'} of {steps} {leaves}"


def _shortened(walk: Route) -> str:
    nodes = walk.nodes
    shown = nodes if len(nodes) <= _SHOWN_NODES else (*nodes[:6], "...", *nodes[-2:])
    return " -> ".join(escape.line(node) for node in shown)


def _geojson(itinerary: Itinerary) -> str:
    """One line for each walk, or for each edge of a flow."""
    features: list[tuple[list[Point], dict[str, Any]]] = [
        (itinerary.track(walk), {"walk": index, "steps": len(walk.edges)})
        for index, walk in enumerate(itinerary.walks, 1)
    ]
    for edge, use in enumerate(itinerary.edges() if itinerary.solution.flow else ()):
        properties = {"edge": use.edge, "from": use.tail, "to": use.head, "name": use.name}
        ends = itinerary.map.graph.tail[edge], itinerary.map.graph.head[edge]
        features.append((itinerary.track(Walk(ends, (edge,))), properties | {"flow": use.uses}))
    lines = (json.dumps(_feature(*feature), ensure_ascii=False) for feature in features)
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(lines) + "\n]}\n"


def _feature(points: list[Point], properties: dict[str, Any]) -> dict[str, Any]:
    line = {"type": "LineString", "coordinates": points} if len(points) > 1 else None
    return {"type": "Feature", "properties": properties, "geometry": line}
