"""GeoJSON (RFC 7946): its lines are links, and its points are sites. Esri's paths are read too."""

from collections.abc import Iterator
from typing import Any

from testgen.formats.json import as_attributes, as_text, records_in
from testgen.formats.networks.drawn import Feature, Site, read_drawing
from testgen.formats.networks.geometry import Line, point_of
from testgen.formats.networks.network import Network, Reading
from testgen.formats.source import Source
from testgen.prose import counted

_NAMES = ("name", "label", "title", "site", "node", "id")


def read_geojson(source: Source, document: dict[str, Any], reading: Reading) -> Network:
    records = records_in(source, document, "features") if "features" in document else [document]
    features, sites, others = [], {}, 0
    for position, record in enumerate(records, 1):
        properties = record.get("properties", record.get("attributes"))
        about = {"id": record.get("id")} | (properties if isinstance(properties, dict) else {})
        parts = parts_of(source, record.get("geometry", record), f"feature {position}")
        if parts and all(len(part) == 1 for part in parts):
            named = {key.lower(): text for key, text in as_attributes(about).items()}
            name = next((named[key] for key in _NAMES if named.get(key)), f"P{position}")
            key = named.get("id") or name
            key = f"{key}/{position}" if key in sites else key
            sites[key] = Site(key, name, parts[0][0])
        elif parts or record.get("geometry") is None:
            features.append(span(source, about, parts, sites))
        else:
            others += 1
    if others:
        source.warn(
            f"{counted(others, 'feature is', 'features are')} no line or point, and not read."
        )
    network = read_drawing(source, features, list(sites.values()), reading)
    network.graph.attributes["name"] = as_text(document.get("name") or "")
    return network


def span(
    source: Source, record: dict[str, Any], parts: list[Line], sites: dict[str, Site]
) -> Feature:
    """In the Open Fibre Data Standard, a span may hold its two nodes whole."""
    feature = Feature(as_attributes(record.get("tags")) | as_attributes(record), parts)
    nodes = [record.get(end) for end in ("start", "end")]
    ends = [site_of(source, node) for node in nodes if isinstance(node, dict) and "id" in node]
    if len(ends) == 2:
        feature.ends = (
            sites.setdefault(ends[0].id, ends[0]).id,
            sites.setdefault(ends[1].id, ends[1]).id,
        )
        del feature.attributes["start"], feature.attributes["end"]
    return feature


def site_of(source: Source, node: dict[str, Any]) -> Site:
    key = as_text(node.get("id"))
    parts = parts_of(source, node.get("location"), f'the node "{key}"')
    return Site(key, as_text(node.get("name") or ""), parts[0][0] if parts else None)


def parts_of(source: Source, geometry: Any, owner: str) -> list[Line]:
    """The lines of a geometry. A point is a line of one."""
    try:
        return list(filter(None, _parts(geometry)))
    except (ValueError, TypeError) as error:
        cause = str(error) if isinstance(error, ValueError) else "they are not a list"
        raise source.error(f"{owner} has bad coordinates: {cause}", "Export it again.") from None


def _parts(geometry: Any) -> Iterator[Line]:
    if not isinstance(geometry, dict):
        return
    for member in geometry.get("geometries") or ():
        yield from _parts(member)
    yield from (list(map(point_of, path)) for path in geometry.get("paths") or ())
    if coordinates := geometry.get("coordinates"):
        match str(geometry.get("type")).strip().lower():
            case "point":
                yield [point_of(coordinates)]
            case "multipoint":
                yield [point_of(next(iter(coordinates)))]
            case "linestring":
                yield list(map(point_of, coordinates))
            case "multilinestring":
                yield from (list(map(point_of, part)) for part in coordinates)
