"""Node-link JSON, as networkx, D3 and TopoHub write it, and lists of links such as NetBox's."""

from typing import Any

from testgen.formats.attributed import AttributedGraph, Edge, Node
from testgen.formats.json import as_attributes, as_text, line_of, records_in
from testgen.formats.networks.headings import end_columns
from testgen.formats.networks.network import Network, Reading, matrix_of, place_of
from testgen.formats.source import Source
from testgen.formats.spelling import spelling

_SHAPE = 'Write {"nodes": [{"id": "a"}, ...], "links": [{"source": "a", "target": "b"}, ...]}.'
_DEEPEST = 4  # NetBox names a cable's end under a_terminations, 0, object, device and name


def read_node_link(source: Source, document: dict[str, Any], reading: Reading) -> Network:
    keys: list[str] = [key for key in ("links", "edges") if key in document]
    keys = keys or [key for key in ("results", "cables") if key in document]
    if len(keys) != 1:
        cause = 'this JSON is not GeoJSON, GNPy or OFDS, and needs either "links" or "edges"'
        raise source.error(cause, _SHAPE)
    about = document["graph"] if isinstance(document.get("graph"), dict) else {}
    graph = AttributedGraph("", document.get("directed") is True, as_attributes(about))
    for position, record in enumerate(records_in(source, document, "nodes")):
        name = as_text(record.get("id", record.get("name", position)))
        if name in graph.nodes:
            cause = f'two nodes have the id "{name}"'
            raise source.error(cause, "Give each its own.", line_of(source, name))
        graph.nodes[name] = Node(name, place_of(record.get("pos")) | as_attributes(record))
    graph.edges = _edges(source, document, keys[0], reading)
    for edge in graph.edges:
        edge.directed = graph.directed
    if graph.nodes:
        _resolve_positions(graph)
    else:
        ends = (spelling(end) for edge in graph.edges for end in (edge.tail, edge.head))
        graph.nodes = {end: Node(end) for end in ends}
    demands = _edges(source, document, "demands", Reading(reading.ends))
    return Network(source, graph, demands + matrix_of(source, about))


def _edges(source: Source, document: dict[str, Any], key: str, reading: Reading) -> list[Edge]:
    records = [_flattened(record) for record in records_in(source, document, key)]
    header = list(dict.fromkeys(name for record in records for name in record))
    usual = "from" not in reading.chosen and not {"source", "from"}.isdisjoint(header)
    columns = None if usual else end_columns(source, header, reading.chosen)
    tail, head = columns[:2] if columns else ("source", "target")
    edges = []
    for position, record in enumerate(records):
        ends = record.pop(tail, record.get("from", "")), record.pop(head, record.get("to", ""))
        if all(ends):
            edges.append(Edge(*ends, False, record))
        elif columns:
            source.warn(
                f'item {position} of "{key}" is left out, as it lacks "{tail}" or "{head}".'
            )
        else:
            cause = f'item {position} of "{key}" lacks its source or target'
            remedy = f"{_SHAPE} Or name them with --columns."
            raise source.error(cause, remedy, line_of(source, key))
    return edges


def _flattened(record: dict[str, Any], depth: int = 0) -> dict[str, str]:
    """Inner members go by their path. NetBox gives a choice as {"value": ..., "label": ...}."""
    flat: dict[str, str] = {}
    for key, value in record.items():
        is_list = isinstance(value, list) and value and isinstance(value[0], dict)
        inner = {"0": value[0]} if is_list else value
        if isinstance(inner, dict) and "value" not in inner and depth < _DEEPEST:
            flat |= {f"{key}/{name}": text for name, text in _flattened(inner, depth + 1).items()}
        elif value is not None:
            flat[key] = as_text(value.get("value", value) if isinstance(value, dict) else value)
    return flat


def _resolve_positions(graph: AttributedGraph) -> None:
    """Older files name a link's ends by their positions in the list of nodes."""
    at = {str(position): name for position, name in enumerate(graph.nodes)}
    ends = {end for edge in graph.edges for end in (edge.tail, edge.head)}
    if ends.isdisjoint(graph.nodes) and ends <= at.keys():
        for edge in graph.edges:
            edge.tail, edge.head = at[edge.tail], at[edge.head]
