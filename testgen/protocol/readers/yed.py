"""GraphWalker models drawn in yEd, where all that matters stands in the labels."""

import re

from testgen.errors import InputError
from testgen.formats import attributed
from testgen.formats.grammar import parse
from testgen.formats.graphml import read_graphml
from testgen.formats.source import Source
from testgen.protocol.readers.graphwalker import Drawing, Edge, Vertex


def read_yed(source: Source) -> Drawing:
    graph = read_graphml(source)
    joined = {end for edge in graph.edges for end in (edge.tail, edge.head)}
    entered = {edge.head for edge in graph.edges}
    vertices: dict[str, Vertex] = {}
    scripts, start = [], None
    for node in graph.nodes.values():
        if node.name not in joined and not re.search(
            "SHARED|INIT", node.attributes.get("label", "")
        ):
            continue  # a note, a title or a frame
        label = _read_label(source, node)
        name = label.get("NAME", "") if "label" in node.attributes else node.name
        is_start = name.lower() == "start"
        vertices[node.name] = Vertex(
            node.name,
            "" if is_start and node.name not in entered else name,
            label.get("SHARED", ":").partition(":")[2].strip(),
            (label["ACTIONS"][1:],) if "ACTIONS" in label else (),
            "BLOCKED" in label,
        )
        scripts.append(label.get("INIT", ":").partition(":")[2])
        if is_start and start:
            raise source.error("a second vertex is named Start", "Keep one.", node.line)
        start = vertices[node.name] if is_start else start
    edges = [_edge(source, edge, f"e{at}", vertices) for at, edge in enumerate(graph.edges)]
    return Drawing(source.stem, list(vertices.values()), edges, tuple(scripts), start)


def _edge(source: Source, edge: attributed.Edge, id_: str, vertices: dict[str, Vertex]) -> Edge:
    if not edge.directed:
        raise source.error("the edge has no direction", 'Set edgedefault="directed".', edge.line)
    label = _read_label(source, edge)
    effect = label.get("ACTIONS", "/")[1:].strip()
    is_script = bool(re.search(r"[;=]|\+\+|--", effect))
    return Edge(
        id_,
        label.get("NAME", ""),
        vertices[edge.tail],
        vertices[edge.head],
        guard=label.get("GUARD", "[]")[1:-1].strip(),
        scripts=(effect,) if is_script else (),
        blocked="BLOCKED" in label,
        output="" if is_script else effect,
    )


def _read_label(source: Source, element: attributed.Node | attributed.Edge) -> dict[str, str]:
    """The text of each part of a label, by its terminal in the grammar."""
    text = element.attributes.get("label", "")
    remedy = "Write a name, then any of [guard], / action; and GraphWalker's keywords."
    try:
        tokens = parse(Source(source.name, text), "yed_label").children
    except InputError as error:
        cause = f"the label {text[:60]!r} cannot be read: {error.cause}"
        raise source.error(cause, remedy, element.line) from None
    parts: dict[str, list[str]] = {}
    for token in tokens:
        parts.setdefault(token.type, []).append(token)
        if token.type != "NAME" and len(parts[token.type]) > 1:
            cause = f'the label has both "{parts[token.type][0]}" and "{token}"'
            raise source.error(cause, remedy, element.line)
    return {kind: " ".join(texts) for kind, texts in parts.items()}
