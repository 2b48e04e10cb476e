"""The loops of a function, nested, with an order in which only their turns lead backwards."""

from dataclasses import dataclass

import networkx as nx

from testgen.program.c.gcc.gimple import Function


@dataclass(frozen=True)
class Nest:
    """A loop goes by its header. One that `goto` enters in several places has one of them."""

    rank: dict[int, int]
    loops: dict[int, tuple[int, ...]]
    """The loops around each block, from the outside in."""

    @property
    def headers(self) -> list[int]:
        return [block for block, loops in self.loops.items() if block in loops]


def nest_of(function: Function) -> Nest:
    """A strong component is a loop. Without the edges into its header, it holds the inner ones."""
    graph = nx.DiGraph([way[:2] for way in function.ways])
    graph.add_nodes_from(function.blocks)
    nest = Nest({}, {})
    waiting = [(part, tuple[int, ...]()) for part in _parts(graph, set(graph))]
    while waiting:
        part, loops = waiting.pop()
        header = min(part, key=lambda block: (part.issuperset(graph.pred[block]), block))
        if len(part) > 1 or graph.has_edge(header, header):
            loops = (*loops, header)
            waiting += ((inner, loops) for inner in _parts(graph, part - {header}))
        nest.rank[header], nest.loops[header] = len(nest.rank), loops
    return nest


def _parts(graph: nx.DiGraph, blocks: set[int]) -> list[set[int]]:
    """The strong components among some blocks, each before those that lead to it."""
    parts = nx.condensation(graph.subgraph(blocks))
    return [parts.nodes[part]["members"] for part in nx.topological_sort(parts)][::-1]


def live_names(function: Function) -> dict[int, set[str]]:
    """The SSA names that are still needed once each block has chosen its phis."""
    blocks = function.blocks
    live: dict[int, set[str]] = {number: set() for number in blocks}
    made = {n: {e for s in b.statements for e in (s.target, s.writes)} for n, b in blocks.items()}
    before: dict[int, list[int]] = {number: [] for number in blocks}
    for way in function.ways:
        before[way.head].append(way.tail)
    waiting = [
        (number, name)
        for number, block in blocks.items()
        for each in filter(None, [*block.statements, block.test])
        for name in (*each.uses, each.reads)
    ]
    while waiting:
        number, name = waiting.pop()
        if name and name not in made[number] and name not in live[number]:
            live[number].add(name)
            values = blocks[number].phis.get(name, {})
            waiting += ((tail, values.get(tail, name)) for tail in before[number])
    return live
