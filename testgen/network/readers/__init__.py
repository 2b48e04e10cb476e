"""Every topology format, told apart by extension or else by content."""

import logging
from collections.abc import Callable

from testgen.formats.gml import is_gml, read_gml
from testgen.formats.graphml import is_graphml, read_graphml
from testgen.formats.json import is_json
from testgen.formats.source import Source
from testgen.formats.xml import is_xml
from testgen.network.readers.attributed import Described, survey_of
from testgen.network.readers.node_link import read_node_link
from testgen.network.readers.sndlib import is_sndlib, read_sndlib, read_sndlib_xml
from testgen.network.readers.table import is_link_table, read_link_table
from testgen.network.readers.topo import is_topo, read_topo
from testgen.network.survey import spelling
from testgen.network.topology import Topology, build_topology
from testgen.prose import counted, listing

log = logging.getLogger(__name__)

MAX_LINKS = 50_000

_Reader = Callable[[Source], Described]


def _read_gml(source: Source) -> Described:
    return Described(read_gml(source))


def _read_graphml(source: Source) -> Described:
    return Described(read_graphml(source))


_BY_SUFFIX: dict[str, _Reader | None] = {
    ".csv": None,
    ".tsv": None,
    ".topo": read_topo,
    ".gml": _read_gml,
    ".graphml": _read_graphml,
    ".json": read_node_link,
}
_BY_CONTENT: list[tuple[Callable[[Source], bool], _Reader | None]] = [
    (is_graphml, _read_graphml),
    (is_xml, read_sndlib_xml),
    (is_json, read_node_link),
    (is_sndlib, read_sndlib),
    (is_gml, _read_gml),
    (is_topo, read_topo),
    (is_link_table, None),
]


def read_topology(
    source: Source, *, weight: str | None = None, parallel_rings: bool = False
) -> Topology:
    """Read any of the formats. `weight` names the column or attribute that holds the weights."""
    reader = _reader_for(source)
    if reader is None:
        survey = read_link_table(source, weight)
    else:
        survey = survey_of(source, reader(source), weight)
    if not survey.ends:
        raise source.error("the network has no links", "Add at least one.")
    if len(survey.ends) > MAX_LINKS:
        cause = f"{counted(len(survey.ends), 'link')} are past the limit of {MAX_LINKS:,}"
        raise source.error(cause, "Plan the network region by region.")
    _warn_of_lookalikes(source, survey.names)
    return build_topology(survey, weight, parallel_rings)


def _warn_of_lookalikes(source: Source, names: list[str]) -> None:
    first: dict[str, str] = {}
    lookalikes = [
        f'"{other}" and "{name}"'
        for name in names
        if (other := first.setdefault("".join(spelling(name).casefold().split()), name)) != name
    ]
    if lookalikes:
        log.warning(
            "%s: these are taken for different nodes: %s.", source.name, listing(lookalikes)
        )


def _reader_for(source: Source) -> _Reader | None:
    """None stands for a table."""
    if source.suffix in _BY_SUFFIX:
        return _BY_SUFFIX[source.suffix]
    for recognises, reader in _BY_CONTENT:
        if recognises(source):
            return reader
    raise source.error(
        "this is not a topology in a known format" if source.text.strip() else "the file is empty",
        'Give CSV with the columns "from" and "to", .topo, SNDlib, GML, GraphML or node-link JSON.',
    )
