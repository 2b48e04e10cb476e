"""From a file in any of the formats to a topology."""

from testgen.formats.detection import Format, Formats
from testgen.formats.gml import is_gml
from testgen.formats.graphml import is_graphml
from testgen.formats.json import is_json
from testgen.formats.source import Source
from testgen.formats.xml import is_xml
from testgen.network.readers.attributed import read_gml_topology, read_graphml_topology
from testgen.network.readers.node_link import read_node_link
from testgen.network.readers.sndlib import is_sndlib, read_sndlib, read_sndlib_xml
from testgen.network.readers.table import is_link_table, read_link_table
from testgen.network.readers.topo import is_topo, read_topo
from testgen.network.readers.weights import build_topology
from testgen.network.topology import Topology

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

# How a link looks in the formats that are slow to parse.
_A_LINK = {
    read_topo: r"(?im)^[ \t]*link[ \t]",
    read_gml_topology: r"\bedge\s*\[",
    read_graphml_topology: r"<edge\s",
    read_sndlib: r"(?m)^[ \t]*[^\s()#]+\s*\([^()]*\)(?:[ \t]+[^\s()#]+){4}[ \t]*\(",
    read_sndlib_xml: r"<link\s",
}
# Words in the heading of a column that would change a plan, if it were read.
_LINK_RULES = (
    "optional|required|mandatory|(un)?protect(ed|ion)?|exclude[d]?|ignored?|skip|closed|active"
    "|enabled|disabled|directed|direction|one ?way|srlg|duct|count|quantity"
)


def read_topology(
    source: Source, *, weight: str | None = None, parallel_rings: bool = False
) -> Topology:
    """Read any of the formats. `weight` names the column or attribute that holds the weights."""
    too_many = f"the links are past the limit of {MAX_LINKS:,}", "Plan it region by region."
    row = FORMATS.detect(source)
    if pattern := _A_LINK.get(row.read):
        source.limit_count(pattern, MAX_LINKS, *too_many)
    raw = row.read(source)
    if not raw.ends:
        raise source.error("the network has no links", "Add at least one.")
    if len(raw.ends) > MAX_LINKS:
        raise source.error(*too_many)
    source.warn_of_lookalikes(raw.names, "nodes")
    raw.links.warn_of_unread(
        _LINK_RULES, "Every link is planned alike, in both directions.", weight
    )
    return build_topology(raw, weight, parallel_rings)
