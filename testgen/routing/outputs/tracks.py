"""A solution on the globe: what GPX and GeoJSON need, and the text of GeoJSON."""

import json
import logging
from typing import Any

from testgen.core.result import Walk
from testgen.errors import InputError
from testgen.prose import listing
from testgen.routing.outputs.drawing import PLACE_THEM
from testgen.routing.outputs.itinerary import Itinerary
from testgen.routing.question import Question
from testgen.routing.route_map import Point, RouteMap

log = logging.getLogger(__name__)


def vet_gpx(route_map: RouteMap, question: Question) -> None:
    _require_places(route_map, "GPX")
    if question.problem in ("flow", "circulation"):
        raise InputError("GPX holds walks, and this problem gives a flow", "Write .geojson.")
    if not route_map.geographic:
        cause = "GPX needs longitudes and latitudes, and these are none"
        raise InputError(cause, "Write .geojson.")


def vet_geojson(route_map: RouteMap, _: Question) -> None:
    _require_places(route_map, "GeoJSON")
    if not route_map.geographic:
        log.warning("the coordinates are no longitudes and latitudes, which GeoJSON viewers expect")


def geojson(itinerary: Itinerary, _: object) -> str:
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


def _require_places(route_map: RouteMap, output: str) -> None:
    if not route_map.placed:
        raise InputError(f"a track in {output} needs the nodes' coordinates", PLACE_THEM)
    if unplaced := listing(route_map.graph.names[node] for node in route_map.unplaced.nonzero()[0]):
        log.warning("%s runs straight past the nodes with no coordinates: %s", output, unplaced)
