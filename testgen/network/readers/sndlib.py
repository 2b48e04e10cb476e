"""SNDlib networks, in the native format and in XML.

Modules and admissible paths serve SNDlib's own design problems, and play no part in a ring plan.
"""

import re
from dataclasses import replace
from xml.etree.ElementTree import Element

from testgen.formats.attributed import AttributedGraph, Edge, Node
from testgen.formats.grammar import parse
from testgen.formats.networks.network import Network, Reading
from testgen.formats.source import Source
from testgen.formats.xml import line_of, read_xml

# A link's figures: our name, its place on a native line, and its path in XML.
_FIGURES = (
    ("capacity", 3, "preInstalledModule/capacity"),
    ("routing_cost", 5, "routingCost"),
    ("setup_cost", 6, "setupCost"),
)


def is_sndlib(source: Source) -> bool:
    return bool(re.search(r"(?m)^[ \t]*(\?SNDlib|NODES\s*\()", source.text))


def read_sndlib(source: Source, _: Reading) -> Network:
    without_header = replace(source, text=re.sub(r"\A(\s*)\?.*", r"\1", source.text))
    graph = AttributedGraph("", directed=False)
    demands = []
    for section in parse(without_header, "sndlib").children:
        for entry in section.children if section.data in ("nodes", "links", "demands") else ():
            words, line = list(map(str, entry.children)), entry.children[0].line
            if entry.data == "node":
                place = dict(zip(("lon", "lat"), words[1:], strict=False))
                graph.add(Node(words[0], place, line), source)
            elif entry.data == "link":
                figures = {name: words[place] for name, place, _path in _FIGURES}
                graph.edges.append(
                    Edge(words[1], words[2], False, figures | {"id": words[0]}, line)
                )
            else:
                demands.append(Edge(words[1], words[2], False, {"traffic": words[4]}, line))
    return Network(source, graph, demands)


def read_sndlib_xml(source: Source, _: Reading) -> Network:
    root = read_xml(source)
    nodes = root.find("networkStructure/nodes")
    if nodes is None:
        cause = "this XML is in none of the formats that are read"
        raise source.error(cause, "Give GraphML, KML, OpenStreetMap or SNDlib.", root.line)
    graph = AttributedGraph("", directed=False)
    axes = ("x", "y") if nodes.get("coordinatesType") == "pixel" else ("lon", "lat")
    for node in nodes.findall("node"):
        place = {
            axis: _text(node, f"coordinates/{tag}") for axis, tag in zip(axes, "xy", strict=True)
        }
        graph.add(Node(node.get("id", ""), place, line_of(node)), source)
    for link in root.findall("networkStructure/links/link"):
        figures = {name: _text(link, path) or "0" for name, _place, path in _FIGURES}
        graph.edges.append(_edge(link, figures | {"id": link.get("id", "")}))
    listed = root.findall("demands/demand")
    demands = [_edge(demand, {"traffic": _text(demand, "demandValue")}) for demand in listed]
    return Network(source, graph, demands)


def _edge(element: Element, attributes: dict[str, str]) -> Edge:
    ends = _text(element, "source"), _text(element, "target")
    return Edge(*ends, False, attributes, line_of(element))


def _text(element: Element, path: str) -> str:
    return element.findtext(path, "").strip()
