"""The formats of networks and maps that `rings` and `solve` share. Each loads when it is used."""

import re
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any

from testgen.formats.detection import Format
from testgen.formats.source import Source

if TYPE_CHECKING:
    from testgen.formats.networks.network import Network, Reading

Reader = Callable[[Source, "Reading"], "Network"]


def _later(module: str, function: str) -> Callable[..., Any]:
    return lambda *given: getattr(import_module(f"testgen.formats.{module}"), function)(*given)


def _graph(module: str, function: str) -> Reader:
    def read(source: Source, _: "Reading") -> "Network":
        from testgen.formats.networks.network import Network

        return Network(source, _later(module, function)(source))

    return read


def _has_root(tag: str) -> Callable[[Source], bool]:
    root = rf"(?s)\s*+(<[?!](--.*?--|[^>]*)>\s*+)*+<(\w+:)?{tag}[\s>]"
    return lambda source: bool(re.match(root, source.text[:10_000]))


def _is_containerlab(source: Source) -> bool:
    return bool(re.search(r"(?m)^topology:", source.text[:100_000]))


GRAPHML = Format[Reader](
    "GraphML", (".graphml",), _later("graphml", "is_graphml"), _graph("graphml", "read_graphml")
)
GML = Format[Reader]("GML", (".gml",), _later("gml", "is_gml"), _graph("gml", "read_gml"))
DOCUMENTS: tuple[Format[Reader], ...] = (
    Format(
        "KML",
        (".kml", ".kmz"),
        _has_root("(kml|Document|Folder)"),
        _later("networks.kml", "read_kml"),
    ),
    Format("OpenStreetMap XML", (".osm",), _has_root("osm"), _later("networks.osm", "read_osm")),
    GRAPHML,
    Format(
        "JSON (GeoJSON, GNPy, OFDS, node-link)",
        (".json", ".geojson"),
        _later("json", "is_json"),
        _later("networks.documents", "read_document"),
    ),
    GML,
    Format(
        "containerlab",
        (".yml", ".yaml"),
        _is_containerlab,
        _later("networks.containerlab", "read_containerlab"),
    ),
)
TABLES: tuple[Format[Reader], ...] = (
    Format(
        "GNPy's workbook",
        (),
        _later("networks.gnpy", "is_gnpy_workbook"),
        _later("networks.gnpy", "read_gnpy_workbook"),
    ),
    Format(
        "an adjacency matrix",
        (),
        _later("networks.matrix", "is_matrix"),
        _later("networks.matrix", "read_matrix"),
    ),
)
LINK_TABLE = Format[Reader](
    "a table of links (CSV or a workbook)", (), None, _later("networks.tables", "read_link_table")
)
