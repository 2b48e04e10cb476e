"""Networks in JSON, which are told apart by their keys."""

from testgen.formats.json import read_json
from testgen.formats.networks.geojson import read_geojson
from testgen.formats.networks.gnpy import read_gnpy
from testgen.formats.networks.network import Network, Reading
from testgen.formats.networks.node_link import read_node_link
from testgen.formats.networks.ofds import read_ofds
from testgen.formats.source import Source

_GEOJSON = ("FeatureCollection", "Feature", "GeometryCollection", "LineString", "MultiLineString")


def read_document(source: Source, reading: Reading) -> Network:
    document = read_json(source)
    if not isinstance(document, dict):
        document = {"links": document}
    if isinstance(wrapped := document.get("gnpy-network-topology:topology"), dict):
        document = wrapped
    if document.get("type") in _GEOJSON or "features" in document:
        return read_geojson(source, document, reading)
    if "elements" in document and "connections" in document:
        return read_gnpy(source, document, reading)
    if "spans" in document or ("networks" in document and "nodes" not in document):
        return read_ofds(source, document, reading)
    return read_node_link(source, document, reading)
