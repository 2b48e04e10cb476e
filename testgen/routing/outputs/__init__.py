"""Every file that -o can name, made from the itinerary of a solution."""

from itertools import islice
from typing import TYPE_CHECKING, Any

from testgen.render.output import Output, template
from testgen.render.stamp import Comment
from testgen.routing.outputs.drawing import can_draw, draw, vet_drawing
from testgen.routing.outputs.itinerary import Itinerary
from testgen.routing.outputs.summary import headline
from testgen.routing.outputs.tracks import geojson, vet_geojson, vet_gpx

if TYPE_CHECKING:
    from testgen.render.templates import Templates

# Past these, a report grows too large to open.
_SHOWN_ROWS = 1_000
_PLAYED_STEPS = 100_000


def _given(itinerary: Itinerary, **more: Any) -> dict[str, Any]:
    return {"title": itinerary.map.title, "solution": itinerary.solution, **more}


def _edges(itinerary: Itinerary) -> dict[str, Any]:
    return _given(itinerary, edges=itinerary.edges())


def _tracks(itinerary: Itinerary) -> dict[str, Any]:
    return _given(itinerary, tracks=map(itinerary.track, itinerary.walks))


def _map(itinerary: Itinerary) -> dict[str, Any]:
    drawing = draw(itinerary.map) if can_draw(itinerary.map) else None
    edges = list(itinerary.edges()) if drawing else []
    names, starts = itinerary.map.graph.names, [walk.nodes[0] for walk in itinerary.walks[:1]]
    return _given(itinerary, drawing=drawing, edges=edges, names=names, starts=starts)


def _report(itinerary: Itinerary) -> dict[str, Any]:
    solution, variables = itinerary.solution, _map(itinerary)
    steps = sum(len(walk.edges) for walk in solution.walks)
    played = itinerary.walks if variables["drawing"] and steps <= _PLAYED_STEPS else []
    rows = itinerary.edges() if solution.flow else itinerary.steps()
    return variables | {
        "document": solution.document(),
        "headline": headline(solution),
        "walks": list(map(vars, played)),
        "rows": list(islice(rows, _SHOWN_ROWS)),
        "row_count": steps or itinerary.given_edges * bool(solution.flow),
    }


def _table(itinerary: Itinerary, templates: "Templates") -> str:
    if itinerary.solution.flow:
        return templates.render("solve_flow.csv.j2", **_edges(itinerary))
    return templates.render("solve_route.csv.j2", **_given(itinerary, steps=itinerary.steps()))


OUTPUTS = (
    Output(".csv", "each step, or each edge of a flow", _table),
    Output(".gpx", "tracks", template("solve_route.gpx.j2", _tracks), Comment.MARKUP, vet=vet_gpx),
    Output(".geojson", "lines for a GIS", geojson, vet=vet_geojson),
    Output(".html", "a report", template("solve_report.html.j2", _report), Comment.MARKUP),
    Output(".svg", "the map", template("solve_map.svg.j2", _map), Comment.MARKUP, vet=vet_drawing),
    Output(".dot", "the graph for Graphviz", template("solve_map.dot.j2", _edges), Comment.SLASHES),
)
