"""The topology files of containerlab."""

import yaml

from testgen.formats.attributed import AttributedGraph, Edge, Node
from testgen.formats.networks.network import Network, Reading
from testgen.formats.source import Source
from testgen.prose import counted

_OUTSIDE = ("host", "mgmt-net", "macvlan")  # ends that are no node of the lab
_SHAPE = 'Write each link as: - endpoints: ["r1:e1", "r2:e1"]'


def read_containerlab(source: Source, _: Reading) -> Network:
    """A link's `vars` and `labels` are its attributes, and its ports are its name."""
    document = _members(_composed(source))
    topology = _members(document.get("topology"))
    graph = AttributedGraph("", False, {"name": _text(document.get("name"))})
    for name, node in _members(topology.get("nodes")).items():
        labels = _texts(_members(node).get("labels"))
        place = {
            axis: labels.get(f"graph-geoCoordinate{axis.title()}", "") for axis in ("lat", "lng")
        }
        graph.nodes[name] = Node(name, place)
    outward = 0
    for link in _items(topology.get("links")):
        fields, line = _members(link), link.start_mark.line + 1
        ports = list(map(_port, _items(fields.get("endpoints"))))
        ends = [port.partition(":")[0] for port in ports]
        if "endpoint" in fields or any(end in _OUTSIDE and end not in graph.nodes for end in ends):
            outward += 1
        elif len(ends) == 2:
            attributes = _texts(fields.get("labels")) | _texts(fields.get("vars"))
            graph.edges.append(
                Edge(ends[0], ends[1], False, {"id": " - ".join(ports)} | attributes, line)
            )
        else:
            raise source.error("this link does not have two endpoints", _SHAPE, line)
    graph.require_ends(source)
    notes = (
        [f"Left out {counted(outward, 'link')} to the world outside the lab."] if outward else []
    )
    return Network(source, graph, each_once=True, notes=notes)


def _composed(source: Source) -> yaml.Node | None:
    """The tree alone: every value stays text, and an alias is not expanded."""
    try:
        document: yaml.Node | None = yaml.compose(source.text, yaml.BaseLoader)
    except RecursionError:
        raise source.too_deep() from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        remedy = "Fill in its template first." if "{{" in source.text else "Correct it."
        raise source.error(
            f"this is not valid YAML: {problem}", remedy, mark and mark.line + 1
        ) from None
    return document


def _port(endpoint: yaml.Node) -> str:
    fields = _texts(endpoint)
    return _text(endpoint) or f"{fields.get('node', '')}:{fields.get('interface', '')}"


def _members(node: yaml.Node | None) -> dict[str, yaml.Node]:
    pairs = node.value if isinstance(node, yaml.MappingNode) else ()
    return {_text(key): value for key, value in pairs}


def _items(node: yaml.Node | None) -> list[yaml.Node]:
    return node.value if isinstance(node, yaml.SequenceNode) else []


def _text(node: yaml.Node | None) -> str:
    return node.value.strip() if isinstance(node, yaml.ScalarNode) else ""


def _texts(node: yaml.Node | None) -> dict[str, str]:
    return {key: _text(value) for key, value in _members(node).items()}
