"""From a file in any of the formats to a topology."""

from testgen.formats.detection import Format, Formats
from testgen.formats.gml import is_gml
from testgen.formats.graphml import is_graphml
from testgen.formats.json import is_json
from testgen.formats.source import Source, spelling
from testgen.formats.xml import is_xml
from testgen.network.readers.attributed import read_gml_topology, read_graphml_topology
from testgen.network.readers.node_link import read_node_link
from testgen.network.readers.sndlib import is_sndlib, read_sndlib, read_sndlib_xml
from testgen.network.readers.table import is_link_table, read_link_table
from testgen.network.readers.topo import is_topo, read_topo
from testgen.network.readers.weights import build_topology
from testgen.network.topology import Topology
from testgen.prose import counted, listing

MAX_LINKS = 50_000

FORMATS = Formats(
    "a topology",
    Format("GraphML", (".graphml",), is_graphml, read_graphml_topology),
    Format("SNDlib", (), is_xml, read_sndlib_xml),
    Format("node-link JSON", (".json",), is_json, read_node_link),
    Format("SNDlib", (), is_sndlib, read_sndlib),
    Format("GML", (".gml",), is_gml, read_gml_topology),
    Format(".topo", (".topo",), is_topo, read_topo),
    Format('CSV with "from" and "to"', (".csv", ".tsv"), is_link_table, read_link_table),
)


def read_topology(
    source: Source, *, weight: str | None = None, parallel_rings: bool = False
) -> Topology:
    """Read any of the formats. `weight` names the column or attribute that holds the weights."""
    raw = FORMATS.detect(source).read(source)
    if not raw.ends:
        raise source.error("the network has no links", "Add at least one.")
    if len(raw.ends) > MAX_LINKS:
        cause = f"{counted(len(raw.ends), 'link')} are past the limit of {MAX_LINKS:,}"
        raise source.error(cause, "Plan the network region by region.")
    _warn_of_similar_names(source, raw.names)
    return build_topology(raw, weight, parallel_rings)


def _warn_of_similar_names(source: Source, names: list[str]) -> None:
    first: dict[str, str] = {}
    similar = [
        f'"{other}" and "{name}"'
        for name in names
        if (other := first.setdefault("".join(spelling(name).casefold().split()), name)) != name
    ]
    if similar:
        source.warn(f"these are taken for different nodes: {listing(similar)}.")
