"""Flowgraphs in DOT: gcc's `-fdump-tree-cfg-graph`, LLVM's `-dot-cfg`, and plain drawings.

A run that ends in a call such as `abort` is worth a test, so its block is joined to the exit. A
block that only says that it cannot be reached is not.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from testgen.formats import attributed
from testgen.formats.attributed import AttributedGraph, Node
from testgen.formats.dot import read_dots
from testgen.formats.source import Source
from testgen.program.flowgraph import Block, Edge, Flowgraph
from testgen.program.readers.exits import with_one_exit
from testgen.prose import listing

_GCC_BLOCK = re.compile(r"fn_(\d+)_basic_block_(\d+)")
_GCC_PLACE = re.compile(r"\[[^\]\[]*?:(\d{1,9}):\d+( discrim \d+)?\] ")
_GCC_CASE = re.compile(r"(default|case [^:]+): (\S+?)(?: \[[^\]]*\])?(?:, |>$)")
_GCC_COLOURS = {"forestgreen": "true", "darkorange": "false"}
_LLVM_TITLE = re.compile(r"CFG for '(.*)' function", re.DOTALL)
_LLVM_PORT = re.compile(r"<(s\d+)>([^|}]*)")
_LLVM_METADATA = re.compile(r", ![\w.]+ !\d+")


def read_dump(source: Source) -> list[Flowgraph]:
    """Read every function of a DOT file."""
    flowgraphs = []
    for graph in read_dots(source):
        if not graph.directed:
            raise source.error("a flowgraph must be directed", 'Write "digraph" and "->".')
        shown = (e for e in graph.edges if "invis" not in e.attributes.get("style", ""))
        graph.edges = [arrow for edge in shown for arrow in edge.arrows()]
        if graph.nodes and all(map(_GCC_BLOCK.fullmatch, graph.nodes)):
            flowgraphs += _gcc_functions(source, graph)
        elif graph.nodes and (title := _LLVM_TITLE.fullmatch(graph.name)):
            flowgraphs.append(_llvm_function(title[1], graph))
        elif graph.nodes:
            flowgraphs.append(_drawing(source, graph))
    if not flowgraphs:
        raise source.error("the file holds no function", "Give the dump of a file that has one.")
    return flowgraphs


def _gcc_functions(source: Source, graph: AttributedGraph) -> list[Flowgraph]:
    # Overloads share a cluster's name, so a function is told by the prefix of its blocks.
    names = {
        _gcc_prefix(node): cluster.name.removeprefix("cluster_")
        for cluster in graph.subgraphs
        for node in cluster.nodes
    }
    nodes: defaultdict[str, list[Node]] = defaultdict(list)
    edges: defaultdict[str, list[attributed.Edge]] = defaultdict(list)
    for node in graph.nodes.values():
        nodes[_gcc_prefix(node.name)].append(node)
    for edge in graph.edges:
        if _gcc_prefix(edge.tail) != _gcc_prefix(edge.head):
            raise source.error("this edge joins two functions", "Dump the file again.", edge.line)
        edges[_gcc_prefix(edge.tail)].append(edge)
    for prefix, members in nodes.items():
        if not {prefix + "0", prefix + "1"} <= graph.nodes.keys():
            cause = "this function lacks its ENTRY or EXIT block"
            raise source.error(cause, "Dump the file again.", members[0].line)
    return [_gcc_function(names.get(key, key), nodes[key], edges[key]) for key in nodes]


def _gcc_prefix(name: str) -> str:
    return name.rstrip("0123456789")


def _gcc_function(name: str, nodes: list[Node], drawn: list[attributed.Edge]) -> Flowgraph:
    prefix = _gcc_prefix(nodes[0].name)
    position = _positions(nodes)
    entry, last = position[prefix + "0"], position[prefix + "1"]
    blocks = [_gcc_block(node, node.name.removeprefix(prefix)) for node in nodes]
    cases = [_gcc_cases(block) for block in blocks]
    edges = []
    for edge in drawn:
        tail, head = position[edge.tail], position[edge.head]
        decision = _gcc_decision(blocks[tail], cases[tail], blocks[head], edge)
        edges.append(Edge(tail, head, decision, next(reversed(blocks[tail].lines), None)))
    edges += (Edge(end, last) for end in _dead_ends(blocks, edges) if end not in (entry, last))
    first_line = min((line for block in blocks for line in block.lines), default=None)
    return Flowgraph(name, tuple(blocks), tuple(edges), entry, last, first_line)


def _gcc_block(node: Node, number: str) -> Block:
    if number in ("0", "1"):
        return Block(node.name, "entry" if number == "0" else "exit")
    text = [line for line in _record_lines(node) if not re.search(r"<bb \d+>:$", line)]
    lines = [int(place[1]) for line in text if (place := _GCC_PLACE.match(line))]
    code = tuple(_GCC_PLACE.sub("", line) for line in text)
    return Block(node.name, f"bb {number}", tuple(lines), code)


def _gcc_cases(block: Block) -> dict[str, list[str]]:
    """The cases of the switch that ends a block, by the label that they jump to."""
    cases = defaultdict(list)
    if block.code and block.code[-1].startswith("switch ("):
        for case, label in _GCC_CASE.findall(block.code[-1]):
            cases[label + ":"].append(case)
    return cases


def _gcc_decision(
    tail: Block, cases: dict[str, list[str]], head: Block, edge: attributed.Edge
) -> str:
    match tail.code[-4:]:
        case (test, yes, "else", _) if test.startswith("if (") and test.endswith(")"):
            # Back edges are blue whichever way the test went, so the text is asked first.
            return f"{test[4:-1]} is {'true' if f'<{head.title}>' in yes else 'false'}"
    if chosen := [case for line in head.code for case in cases.get(line, ())]:
        return f"{tail.code[-1].partition(' <')[0]} takes {', '.join(chosen)}"
    if way := _GCC_COLOURS.get(edge.attributes.get("color", "")):
        return f"the test in {tail.title} is {way}"
    return f"{tail.title} goes to {head.title}"


def _llvm_function(name: str, graph: AttributedGraph) -> Flowgraph:
    position = _positions(graph.nodes.values())
    blocks = [_llvm_block(node) for node in graph.nodes.values()]
    ports = {
        node.name: dict(_LLVM_PORT.findall(node.attributes.get("label", "").rpartition("|{")[2]))
        for node in graph.nodes.values()
    }
    edges = []
    for edge in graph.edges:
        tail, head = position[edge.tail], position[edge.head]
        port = ports[edge.tail].get(edge.attributes.get("tailport", ""))
        edges.append(Edge(tail, head, _llvm_decision(blocks[tail], port, blocks[head])))
    return with_one_exit(name, blocks, edges, 0, _dead_ends(blocks, edges))


def _llvm_block(node: Node) -> Block:
    label = re.sub(r"\|\{<s0>.*", "}", node.attributes.get("label", "")).replace("\\l...", "")
    title, *code = _record_lines(Node(node.name, {"label": label})) or [node.name]
    shown = (_LLVM_METADATA.sub("", line) for line in code if "@llvm.dbg." not in line)
    return Block(node.name, title.partition(":")[0], (), tuple(shown))


def _llvm_decision(tail: Block, port: str | None, head: Block) -> str:
    if port in ("T", "F"):
        branch = re.match(r"br i1 (\S+),", tail.code[-1]) if tail.code else None
        test = branch[1] if branch else "the test"
        return f"{test} in {tail.title} is {'true' if port == 'T' else 'false'}"
    if port == "def" or re.fullmatch(r"-?\d+", port or ""):
        return f"the switch in {tail.title} takes {'default' if port == 'def' else f'case {port}'}"
    return f"{tail.title} goes to {head.title}"


def _drawing(source: Source, graph: AttributedGraph) -> Flowgraph:
    position = _positions(graph.nodes.values())
    blocks = [Block(node.name, _label(node) or node.name) for node in graph.nodes.values()]
    edges = [
        Edge(position[e.tail], position[e.head], _label(e) or f"go to {e.head}", e.line)
        for e in graph.edges
    ]
    entries = _called(blocks, "entry", "start") or _without(blocks, (e.head for e in edges))
    if len(entries) != 1:
        choices = listing(blocks[block].name for block in entries)
        cause = f"any of {choices} could be the entry" if entries else "no node is the entry"
        raise source.error(cause, 'Name exactly one node "entry".')
    ends = sorted({*_called(blocks, "exit"), *_without(blocks, (edge.tail for edge in edges))})
    if not ends:
        raise source.error("no node is the exit", 'Name the last node "exit".')
    return with_one_exit(graph.name or source.stem, blocks, edges, entries[0], ends)


def _positions(nodes: Iterable[Node]) -> dict[str, int]:
    return {node.name: position for position, node in enumerate(nodes)}


def _called(blocks: Sequence[Block], *names: str) -> list[int]:
    """The blocks with the first of the names that any has."""
    for name in names:
        found = [n for n, b in enumerate(blocks) if name in (b.name.lower(), b.title.lower())]
        if found:
            return found
    return []


def _without(blocks: Sequence[Block], ends: Iterable[int]) -> list[int]:
    return sorted(set(range(len(blocks))).difference(ends))


def _dead_ends(blocks: Sequence[Block], edges: Sequence[Edge]) -> list[int]:
    """The blocks with no successor in which a run can end."""
    return [b for b in _without(blocks, (e.tail for e in edges)) if not _is_trap(blocks[b].code)]


def _is_trap(code: Sequence[str]) -> bool:
    last = code[-1] if code else ""
    if last == "unreachable":  # LLVM also writes this after a call that does not return
        return not any(re.search(r"\bcall\b", line) for line in code[-2:])
    return last.startswith("__builtin_unreachable")


def _label(drawn: Node | attributed.Edge) -> str:
    text = drawn.attributes.get("label", "")
    return " ".join(re.sub(r"\\[nlr]", " ", text).replace("\\N", "").split())


def _record_lines(node: Node) -> list[str]:
    r"""The lines of a record label, where "\l" ends a line and braces and bars are layout."""

    def plain(mark: re.Match[str]) -> str:
        return "\n" if mark[0] in ("\\l", "|") else mark[0][1:]

    text = re.sub(r"(?s)\\.|[{|}]", plain, node.attributes.get("label", ""))
    return [stripped for line in text.split("\n") if (stripped := line.strip())]
