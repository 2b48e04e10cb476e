"""GraphML to an attributed graph, as networkx, OSMnx, Topology Zoo and yEd write it."""

from xml.etree.ElementTree import Element

from testgen.formats.attributed import AttributedGraph, Edge, Node, Subgraph
from testgen.formats.collector import collector_paused
from testgen.formats.source import Source
from testgen.formats.xml import is_xml, line_of, read_xml


def is_graphml(source: Source) -> bool:
    return is_xml(source) and "graphml" in source.text[:10_000]


@collector_paused()
def read_graphml(source: Source) -> AttributedGraph:
    """Read a file's one graph. Attributes go by their `attr.name`.

    What yEd draws on a node or edge is its `label`, and a node's place its `x` and `y`.
    """
    root = read_xml(source)
    graphs = root.findall("graph")
    if root.tag != "graphml" or len(graphs) != 1:
        cause = f"this holds {len(graphs)} GraphML graphs"
        raise source.error(cause, "Give a <graphml> file with one <graph>.", root.line)
    return _Reader(source, root).read(graphs[0])


class _Reader:
    def __init__(self, source: Source, root: Element) -> None:
        self.source = source
        self.names: dict[str, str] = {}
        self.defaults: dict[str, dict[str, str]] = {"graph": {}, "node": {}, "edge": {}}
        for key in root.findall("key"):
            name = self.names[key.get("id", "")] = key.get("attr.name") or key.get("id", "")
            default = key.findtext("default", "").strip()
            for kind, defaults in self.defaults.items():
                if default and key.get("for", "all") in (kind, "all"):
                    defaults[name] = default

    def read(self, element: Element) -> AttributedGraph:
        directed = element.get("edgedefault", "").lower() == "directed"
        graph = AttributedGraph(element.get("id", ""), directed, self.attributes(element))
        self.read_contents(element, graph, Subgraph("", subgraphs=graph.subgraphs), directed)
        graph.require_ends(self.source)
        return graph

    def read_contents(
        self, parent: Element, graph: AttributedGraph, group: Subgraph, directed: bool
    ) -> None:
        for element in parent:
            line = line_of(element)
            if element.tag == "node":
                self.read_node(element, graph, group, directed)
            elif element.tag == "edge":
                tail, head = self.required(element, "source"), self.required(element, "target")
                one_way = element.get("directed", str(directed)).lower() in ("true", "1")
                attributes = self.attributes(element)
                if not (key := element.get("id", "0")).isdecimal():  # networkx's are only keys
                    attributes["graphml id"] = key
                graph.edges.append(Edge(tail, head, one_way, attributes, line))
            elif element.tag == "hyperedge":
                raise self.source.error("hyperedges are not read", "Use plain edges.", line)

    def read_node(
        self, element: Element, graph: AttributedGraph, group: Subgraph, directed: bool
    ) -> None:
        node = Node(self.required(element, "id"), self.attributes(element), line_of(element))
        graph.add(node, self.source)
        group.nodes.append(node.name)
        for nested in element.findall("graph"):
            subgraph = Subgraph(node.name, node.attributes)
            default = nested.get("edgedefault", "directed" if directed else "")
            self.read_contents(nested, graph, subgraph, default.lower() == "directed")
            group.subgraphs.append(subgraph)
            group.nodes.extend(subgraph.nodes)

    def attributes(self, element: Element) -> dict[str, str]:
        attributes = dict(self.defaults[element.tag])
        drawn: dict[str, str] = {}
        for data in element.findall("data"):
            if len(data):
                drawn |= _drawn_by_yed(data)
            else:
                key = data.get("key", "")
                attributes[self.names.get(key, key)] = (data.text or "").strip()
        return drawn | attributes

    def required(self, element: Element, attribute: str) -> str:
        value = element.get(attribute)
        if value is None:
            cause = f'the <{element.tag}> has no "{attribute}"'
            raise self.source.error(cause, "Add it, or export the file again.", line_of(element))
        return value


def _drawn_by_yed(data: Element) -> dict[str, str]:
    labels = (e.text or "" for e in data.iter() if e.tag in ("NodeLabel", "EdgeLabel"))
    drawn = {"label": "\n".join(filter(None, map(str.strip, labels)))}
    for geometry in data.iter("Geometry"):
        drawn |= {axis: geometry.get(axis, "") for axis in "xy"}
    return {key: value for key, value in drawn.items() if value}
