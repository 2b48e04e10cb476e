"""GML to an attributed graph, as Topology Zoo, networkx, igraph and yEd write it."""

import html
import re
from typing import NamedTuple

from lark import Token, Transformer

from testgen.formats.attributed import AttributedGraph, Edge, Node
from testgen.formats.collector import collector_paused
from testgen.formats.grammar import Rejected, parse
from testgen.formats.source import MAX_NESTING, Source


class _Pair(NamedTuple):
    key: str
    value: "str | list[_Pair]"
    line: int | None
    depth: int


class _Pairs(Transformer[Token, list[_Pair]]):
    def pair(self, children: tuple[Token, "Token | list[_Pair]"]) -> _Pair:
        key, value = children
        if isinstance(value, Token):
            # Only whole entities count: html.unescape alone would turn "AT&reg" into "AT®".
            text = re.sub(
                r"&#?\w{1,20};", lambda entity: html.unescape(entity[0]), value.strip('"')
            )
            return _Pair(str(key), text, key.line, 0)
        depth = 1 + max((inner.depth for inner in value), default=0)
        if depth > MAX_NESTING:
            cause = f"the nesting is deeper than the limit of {MAX_NESTING} levels"
            raise Rejected(key, cause, "Flatten this part of the file.")
        return _Pair(str(key), value, key.line, depth)

    def start(self, pairs: list[_Pair]) -> list[_Pair]:
        return pairs

    block = start


def is_gml(source: Source) -> bool:
    return bool(re.search(r"(?im)^[ \t]*graph\s*\[", source.text[:10_000]))


@collector_paused()
def read_gml(source: Source) -> AttributedGraph:
    """Read a file's one graph. Nodes go by their `id`, and their `graphics` give `x` and `y`.

    >>> text = 'graph [ node [ id 0 label "K&#246;ln" ] edge [ source 0 target 0 ] ]'
    >>> read_gml(Source("a.gml", text)).nodes["0"].attributes
    {'label': 'Köln'}
    """
    graphs = _lists(parse(source, "gml", _Pairs), "graph")
    if len(graphs) != 1:
        raise source.error(f"this holds {len(graphs)} GML graphs", 'Give one "graph [ ... ]".')
    contents = graphs[0][0]
    attributes = _attributes(contents)
    directed = attributes.pop("directed", "0") == "1"
    title = attributes.get("name") or attributes.get("label", "")
    graph = AttributedGraph(title, directed, attributes)
    for pairs, line in _lists(contents, "node"):
        name = _take(source, pairs, "id", line)
        graph.add(Node(name, _place(pairs) | _attributes(pairs), line), source)
    for pairs, line in _lists(contents, "edge"):
        tail, head = _take(source, pairs, "source", line), _take(source, pairs, "target", line)
        graph.edges.append(Edge(tail, head, directed, _attributes(pairs), line))
    graph.require_ends(source)
    return graph


def _lists(pairs: list[_Pair], key: str) -> list[tuple[list[_Pair], int | None]]:
    return [(p.value, p.line) for p in pairs if p.key.lower() == key and isinstance(p.value, list)]


def _attributes(pairs: list[_Pair]) -> dict[str, str]:
    """A key that stands several times holds a list, which is given as "a;b"."""
    values: dict[str, dict[str, None]] = {}
    for key, value, *_ in pairs:
        if isinstance(value, str) and value != "_networkx_list_start":
            values.setdefault(key, {})[value] = None
    return {key: ";".join(listed) for key, listed in values.items()}


def _place(pairs: list[_Pair]) -> dict[str, str]:
    drawn = _attributes([pair for inner, _ in _lists(pairs, "graphics") for pair in inner])
    return {axis: drawn[axis] for axis in "xy" if axis in drawn}


def _take(source: Source, pairs: list[_Pair], key: str, line: int | None) -> str:
    """Remove the one pair with this key, and give its value."""
    found = [pair for pair in pairs if pair.key.lower() == key]
    if len(found) != 1 or not isinstance(found[0].value, str):
        raise source.error(f'this needs exactly one "{key}"', f'Write "{key}" and its value.', line)
    pairs.remove(found[0])
    return found[0].value
