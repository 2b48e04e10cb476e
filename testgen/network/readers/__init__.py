"""From a file in any of the formats, or from a networkx graph, to a topology."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from testgen.formats import networks
from testgen.formats.collector import collector_paused
from testgen.formats.columns import chosen_columns
from testgen.formats.detection import Format, Formats
from testgen.formats.networks.network import Reading, from_networkx
from testgen.formats.source import Source
from testgen.formats.table import is_table
from testgen.formats.xml import is_xml
from testgen.network.readers.raw import LINK_COLUMNS, raw_topology
from testgen.network.readers.sndlib import is_sndlib, read_sndlib, read_sndlib_xml
from testgen.network.readers.topo import is_topo, read_topo
from testgen.network.readers.weights import build_topology
from testgen.network.topology import Topology, TwoWay

MAX_LINKS = 50_000

_ENDS = {
    "from": ("source", "node1", "a end", "node a", "site a", "src", "from node", "start", "a", "u"),
    "to": (
        *("target", "node2", "z end", "b end", "node b", "node z", "site b", "site z", "dst"),
        *("destination", "to node", "end", "b", "z", "v"),
    ),
}


def _has_columns(source: Source) -> bool:
    return bool(re.search("[,;\t|]", source.text[:10_000])) or is_table(source, _ENDS, list(_ENDS))


FORMATS = Formats[networks.Reader](
    "a topology",
    *networks.DOCUMENTS,
    Format("SNDlib", (), is_xml, read_sndlib_xml),
    Format("SNDlib", (), is_sndlib, read_sndlib),
    Format(".topo", (".topo",), is_topo, read_topo),
    *networks.TABLES,
    replace(networks.LINK_TABLE, recognises=_has_columns),
)

# How a link looks in the formats that are slow to parse.
_A_LINK = {
    read_topo: r'(?im)(?P<skip>^[ \t]*demand\b.*|#.*|"[^"\n]*")|--',
    networks.GML.read: r"\bedge\s*\[",
    networks.GRAPHML.read: r"<edge\s",
    read_sndlib: r"(?m)^[ \t]*[^\s()#]+\s*\([^()]*\)(?:[ \t]+[^\s()#]+){4}[ \t]*\(",
    read_sndlib_xml: r"<link\s",
}
# Words in the heading of a column that would change a plan, if it were read.
_LINK_RULES = (
    "optional|required|mandatory|(un)?protect(ed|ion)?|exclude[d]?|ignored?|skip|closed|active"
    "|enabled|disabled|directed|direction|one ?way|srlg|duct|count|quantity"
)


@collector_paused()
def read_topology(
    given: Any,
    *,
    weight: str | None = None,
    parallel_rings: bool = False,
    columns: str | Mapping[str, str] | None = None,
    tolerance: float | None = None,
    two_way: TwoWay | None = None,
    route: bool = False,
) -> Topology:
    """Read a `Source` or a networkx graph. The keywords are the options of `testgen rings`."""
    too_many = f"the links are past the limit of {MAX_LINKS:,}", "Plan it region by region."
    chosen = chosen_columns(columns, {**_ENDS, **LINK_COLUMNS, "geometry": ()})
    if isinstance(given, Source):
        row = FORMATS.detect(given)
        if pattern := _A_LINK.get(row.read):
            given.limit_count(pattern, MAX_LINKS, *too_many)
        network = row.read(given, Reading(_ENDS, chosen, tolerance))
    else:
        network = from_networkx(given)
    source = network.source
    if len(network.graph.edges) > MAX_LINKS:
        raise source.error(*too_many)
    raw = raw_topology(network, chosen)
    if not raw.ends:
        raise source.error("the network has no links", "Add at least one.")
    source.warn_of_lookalikes(raw.names, "nodes")
    raw.links.warn_of_unread(
        _LINK_RULES, "Every link is planned alike, in both directions.", weight
    )
    return build_topology(raw, weight, parallel_rings, two_way, route)
