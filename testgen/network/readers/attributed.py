"""From a graph whose attributes are text to names, coordinates, lengths and loads."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from testgen.formats.attributed import AttributedGraph, Edge, Node
from testgen.formats.numbers import MAX_COST, decimal_mark_of, parse_cost, parse_number
from testgen.formats.source import Source
from testgen.network.survey import (
    DISTANCE,
    LENGTH_NAMES,
    LOAD_NAMES,
    ONE,
    Demand,
    Point,
    Survey,
    could_be_geographic,
    spelling,
)
from testgen.prose import listing

_GEOGRAPHIC_AXES = (("lon", "longitude", "lng"), ("lat", "latitude"))
_PLANE_AXES = (("x",), ("y",))


class Described(NamedTuple):
    """A graph and its demands, each of which is an edge with a load."""

    graph: AttributedGraph
    demands: Sequence[Edge] = ()


def survey_of(source: Source, described: Described, weight: str | None) -> Survey:
    graph, edges = described.graph, described.graph.edges
    number = {spelling(name): node for node, name in enumerate(graph.nodes)}

    def ends(edge: Edge) -> tuple[int, int]:
        for end in (edge.tail, edge.head):
            if spelling(end) not in number:
                cause = f'the network has no node "{end}"'
                raise source.error(cause, "Add it, or correct the name.", edge.line, edge.column)
        return number[spelling(edge.tail)], number[spelling(edge.head)]

    nodes = list(graph.nodes.values())
    positions, geographic = _positions(source, nodes, on_earth="crs" in graph.attributes)
    survey = Survey(
        graph.attributes.get("label") or graph.attributes.get("name") or source.stem,
        _names(nodes),
        positions,
        geographic,
        [ends(edge) for edge in edges],
        _numbers(source, edges, _key_among(edges, LENGTH_NAMES), parse_cost),
        directed=graph.directed,
    )
    traffic_key = _key_among(described.demands, [*LOAD_NAMES, "value"]) or "traffic"
    traffic = _required(source, described.demands, traffic_key)
    survey.demands = [Demand(*ends(d), t) for d, t in zip(described.demands, traffic, strict=True)]
    survey.other_columns = _numeric_keys(edges)
    if key := _key_among(edges, [weight.lower()] if weight else LOAD_NAMES):
        survey.loads, survey.load_column = _required(source, edges, key), key
    elif weight not in (None, DISTANCE, ONE):
        choices = listing([*survey.other_columns, DISTANCE, ONE])
        raise source.error(f'no link has the attribute "{weight}"', f"Use one of {choices}.")
    return survey


def _names(nodes: list[Node]) -> list[str]:
    """A node's label, with its id in brackets where labels repeat; or its id."""
    labels = [n.attributes.get("label") or n.attributes.get("name") or n.name for n in nodes]
    times = Counter(labels)
    names = [
        label if times[label] == 1 else f"{label} ({node.name})"
        for node, label in zip(nodes, labels, strict=True)
    ]
    return names if len(set(names)) == len(names) else [node.name for node in nodes]


def _positions(
    source: Source, nodes: list[Node], on_earth: bool
) -> tuple[list[Point | None], bool]:
    """With a coordinate reference system, as OSMnx gives, x and y may be degrees too."""
    for axes in (_GEOGRAPHIC_AXES, _PLANE_AXES):
        xs, ys = (_numbers(source, nodes, _key_among(nodes, axis), _coordinate) for axis in axes)
        points = [None if x is None or y is None else (x, y) for x, y in zip(xs, ys, strict=True)]
        if any(points):
            return points, (on_earth or axes is _GEOGRAPHIC_AXES) and could_be_geographic(points)
    return [None] * len(nodes), False


def _coordinate(text: str, decimal_mark: str) -> float:
    value = parse_number(text, decimal_mark)
    if abs(value) > MAX_COST / 10:
        raise ValueError(f"{value:g} is too large for a coordinate")
    return value


def _key_among(items: Iterable[Node | Edge], names: Iterable[str]) -> str | None:
    """The first of these names that some item has as an attribute, in any letter case."""
    present = {key.lower() for item in items for key, text in item.attributes.items() if text}
    return next((name for name in names if name in present), None)


def _numbers(
    source: Source,
    items: Sequence[Node] | Sequence[Edge],
    key: str | None,
    parse: Callable[[str, str], float],
) -> list[float | None]:
    values: list[float | None] = []
    for item in items:
        text = next((text for name, text in item.attributes.items() if name.lower() == key), "")
        try:
            if "," in text and decimal_mark_of(text) is None:
                raise ValueError(f'"{text}" is ambiguous: its comma may be a decimal mark or not')
            values.append(parse(text, decimal_mark_of(text) or ".") if text else None)
        except ValueError as error:
            remedy = "Write a plain number, such as 12.5."
            raise source.error(f'in "{key}", {error}', remedy, item.line, item.column) from None
    return values


def _required(source: Source, edges: Sequence[Edge], key: str) -> list[float]:
    values = _numbers(source, edges, key, parse_cost)
    if None in values:
        edge = edges[values.index(None)]
        cause = f'{edge.tail} -- {edge.head} has no "{key}"'
        remedy = f'Give "{key}" to all, or to none.'
        raise source.error(cause, remedy, edge.line, edge.column)
    return [value for value in values if value is not None]


def _numeric_keys(edges: Sequence[Edge]) -> list[str]:
    """The attributes, other than lengths and ids, for which every link has a number."""
    times = Counter(
        key for edge in edges for key, text in edge.attributes.items() if text[:1].isdigit()
    )
    not_weights = (*LENGTH_NAMES, "id", "key")
    return [key for key in times if times[key] == len(edges) and key.lower() not in not_weights]
