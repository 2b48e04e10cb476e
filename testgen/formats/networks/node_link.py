"""Node-link JSON, as networkx, D3 and TopoHub write it."""

import json
from typing import Any

from testgen.formats.attributed import AttributedGraph, Edge, Node
from testgen.formats.json import line_of, read_json
from testgen.formats.source import Source
from testgen.formats.spelling import spelling
from testgen.network.readers.attributed import from_graph
from testgen.network.readers.raw import RawTopology

_SHAPE = 'Write {"nodes": [{"id": "a"}, ...], "links": [{"source": "a", "target": "b"}, ...]}.'


def read_node_link(source: Source) -> RawTopology:
    document = read_json(source)
    if not isinstance(document, dict) or ("links" in document) == ("edges" in document):
        raise source.error('this JSON needs either "links" or "edges"', _SHAPE)
    about = document["graph"] if isinstance(document.get("graph"), dict) else {}
    graph = AttributedGraph("", document.get("directed") is True, _attributes(about))
    for position, record in enumerate(_records(source, document, "nodes")):
        name = _text(record.get("id", record.get("name", position)))
        if name in graph.nodes:
            cause = f'two nodes have the id "{name}"'
            raise source.error(cause, "Give each its own.", line_of(source, name))
        graph.nodes[name] = Node(name, _place(record.get("pos")) | _attributes(record))
    graph.edges = _edges(source, document, "links" if "links" in document else "edges")
    if graph.nodes:
        _resolve_positions(graph)
    else:
        ends = (spelling(end) for edge in graph.edges for end in (edge.tail, edge.head))
        graph.nodes = {end: Node(end) for end in ends}
    return from_graph(source, graph, _edges(source, document, "demands") + _matrix(source, about))


def _records(source: Source, document: dict[str, Any], key: str) -> list[dict[str, Any]]:
    records = document.get(key, [])
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise source.error(f'"{key}" is not a list of objects', _SHAPE, line_of(source, key))
    return records


def _edges(source: Source, document: dict[str, Any], key: str) -> list[Edge]:
    edges = []
    for position, record in enumerate(_records(source, document, key)):
        ends = record.pop("source", record.get("from")), record.pop("target", record.get("to"))
        if None in ends:
            cause = f'item {position} of "{key}" lacks its source or target'
            raise source.error(cause, _SHAPE, line_of(source, key))
        edges.append(Edge(_text(ends[0]), _text(ends[1]), False, _attributes(record)))
    return edges


def _resolve_positions(graph: AttributedGraph) -> None:
    """Older files name a link's ends by their positions in the list of nodes."""
    at = {str(position): name for position, name in enumerate(graph.nodes)}
    ends = {end for edge in graph.edges for end in (edge.tail, edge.head)}
    if ends.isdisjoint(graph.nodes) and ends <= at.keys():
        for edge in graph.edges:
            edge.tail, edge.head = at[edge.tail], at[edge.head]


def _matrix(source: Source, about: dict[str, Any]) -> list[Edge]:
    """TopoHub's demands: traffic by source and target."""
    rows = about.get("demands", {})
    if not isinstance(rows, dict) or not all(isinstance(row, dict) for row in rows.values()):
        remedy = 'Write {"a": {"b": 12}} for a traffic of 12 from a to b.'
        raise source.error("the demands are not a matrix", remedy, line_of(source, "demands"))
    return [
        Edge(tail, head, False, {"traffic": _text(traffic)})
        for tail, row in rows.items()
        for head, traffic in row.items()
    ]


def _place(pos: Any) -> dict[str, str]:
    is_pair = isinstance(pos, list) and len(pos) == 2
    return {"lon": _text(pos[0]), "lat": _text(pos[1])} if is_pair else {}


def _attributes(record: dict[str, Any]) -> dict[str, str]:
    return {key: _text(value) for key, value in record.items() if value is not None}


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)  # a data frame turns the id 1 into 1.0
    return value.strip() if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
