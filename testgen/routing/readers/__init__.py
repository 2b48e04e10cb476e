"""From a file in any of the formats, or from a networkx graph, to a map."""

from collections.abc import Mapping
from typing import Any

from testgen.formats import networks
from testgen.formats.columns import chosen_columns
from testgen.formats.detection import Formats
from testgen.formats.source import Source
from testgen.routing.readers.columns import EDGE_COLUMNS
from testgen.routing.readers.edge_list import is_plain, read_edge_list
from testgen.routing.readers.edges import Options
from testgen.routing.route_map import RouteMap

FORMATS = Formats("a graph", *networks.DOCUMENTS, *networks.TABLES, default=networks.LINK_TABLE)


def read_map(
    given: Any,
    *,
    directed: bool = False,
    weight: str | None = None,
    ignore_oneway: bool = False,
    columns: str | Mapping[str, str] | None = None,
    tolerance: float | None = None,
) -> RouteMap:
    """Read a `Source` or a networkx graph. The keywords are the options of `testgen solve`."""
    chosen = chosen_columns(columns, {**EDGE_COLUMNS, "geometry": ()})
    options = Options(directed, weight, ignore_oneway, chosen)
    if isinstance(given, Source) and not chosen and is_plain(given):
        return read_edge_list(given, options)
    from testgen.formats.collector import collector_paused

    with collector_paused():
        return _read_any(given, options, tolerance)


def _read_any(given: Any, options: Options, tolerance: float | None) -> RouteMap:
    from testgen.formats.networks.network import Reading, from_networkx
    from testgen.routing.readers.streets import route_map_of

    if not isinstance(given, Source):
        return route_map_of(from_networkx(given), options)
    row = FORMATS.detect(given)
    ends = {end: EDGE_COLUMNS[end] for end in ("from", "to")}
    tags = {
        **options.chosen,
        "weight": options.weight or "",
    }  # a map keeps only those that are used
    network = row.read(given, Reading(ends, tags, tolerance, streets=True))
    network.by_id = row is networks.GRAPHML
    return route_map_of(network, options)
