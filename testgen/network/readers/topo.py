"""Our own .topo language: nodes, links and demands, one statement a line."""

import re
from itertools import pairwise

from lark import Token, Tree

from testgen.formats.attributed import AttributedGraph, Edge, Node
from testgen.formats.grammar import error_at, parse, unquoted
from testgen.formats.networks.network import Network, Reading
from testgen.formats.source import Source
from testgen.formats.spelling import spelling
from testgen.prose import listing


def is_topo(source: Source) -> bool:
    return bool(re.search(r"(?im)^[ \t]*link[ \t].*--", source.text))


def read_topo(source: Source, _: Reading) -> Network:
    graph = AttributedGraph("", directed=False)
    demands = []
    for statement in parse(source, "topo").children:
        words = [child for child in statement.children if isinstance(child, Token)]
        names = [spelling(unquoted(word)) for word in words]
        attributes = _attributes(source, statement)
        place = words[0].line, words[0].column
        if statement.data == "network":
            graph.attributes["name"] = names[0]
        elif statement.data == "link":
            graph.edges += [Edge(a, b, False, attributes, *place) for a, b in pairwise(names)]
        elif statement.data == "demand":
            demands.append(Edge(names[0], names[1], False, attributes, *place))
        elif names[0] in graph.nodes:
            cause = f'the node "{names[0]}" is declared twice'
            raise error_at(source, words[0], cause, "Remove or rename one.")
        else:
            graph.nodes[names[0]] = Node(names[0], attributes, *place)

    ends = (end for edge in graph.edges for end in (edge.tail, edge.head))
    undeclared = {name: Node(name) for name in ends if name not in graph.nodes}
    if graph.nodes and undeclared:
        source.warn(f"no node statement declares {listing(undeclared)}.")
    graph.nodes |= undeclared
    return Network(source, graph, demands)


def _attributes(source: Source, statement: Tree[Token]) -> dict[str, str]:
    attributes = {}
    for attribute in statement.find_data("attribute"):
        key, value = attribute.scan_values(lambda _: True)
        if key.lower() in attributes:
            raise error_at(source, key, f'"{key}" is given twice', "Remove one.")
        attributes[key.lower()] = unquoted(value)
    return attributes
