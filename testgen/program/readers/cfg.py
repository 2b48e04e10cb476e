"""Our own small language for flowgraphs, which grammars/cfg.lark defines."""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

from lark import Token, Transformer

from testgen.formats.dot import is_dot
from testgen.formats.grammar import error_at, parse, unquoted
from testgen.formats.source import Source
from testgen.program.flowgraph import Block, Edge, Flowgraph
from testgen.program.readers.exits import with_one_exit


class _Statement(NamedTuple):
    keyword: str
    names: list[Token]
    decision: str = ""


class _Syntax(Transformer[Token, Any]):
    start = list

    def function(self, parts: list[Token]) -> _Statement:
        return _Statement(parts[0].lower(), parts[1:])

    entry = exit = function

    def chain(self, parts: list[Token]) -> _Statement:
        return _Statement("chain", parts[:-1], unquoted((parts[-1] or ":")[1:].strip()))


@dataclass
class _Draft:
    name: str
    line: int | None
    statements: list[_Statement] = field(default_factory=list)

    def named(self, keyword: str) -> list[Token]:
        return [name for each in self.statements if each.keyword == keyword for name in each.names]


def is_cfg(source: Source) -> bool:
    edge = re.search(r'(?m)^[ \t]*+([\w.-]+?|"[^"\n]*+")[ \t]*+->', source.text)
    return bool(edge) and not is_dot(source)


def read_cfg(source: Source) -> list[Flowgraph]:
    """Read each function of a `.cfg` file.

    >>> [graph] = read_cfg(Source("a.cfg", "start -> test -> end\\ntest -> test: again"))
    >>> [block.name for block in graph.blocks], graph.edges[2].decision
    (['start', 'test', 'end'], 'again')
    """
    drafts: list[_Draft] = []
    for statement in parse(source, "cfg", _Syntax):
        first = statement.names[0]
        if statement.keyword == "function":
            drafts.append(_Draft(unquoted(first), first.line))
            continue
        if not drafts:
            drafts.append(_Draft(source.stem, first.line))
        drafts[-1].statements.append(statement)
    if not drafts:
        raise source.error("the file holds no flowgraph", 'Write its edges, as in "start -> end".')
    return [_flowgraph(source, draft) for draft in drafts]


def _flowgraph(source: Source, draft: _Draft) -> Flowgraph:
    names = dict.fromkeys(map(unquoted, draft.named("chain")))
    position = {name: block for block, name in enumerate(names)}
    source.warn_of_lookalikes(names, "blocks")
    if not names:
        remedy = 'Write them below this line, as in "start -> end".'
        raise source.error(f"the function {draft.name} has no edges", remedy, draft.line)
    edges = [
        # In a chain, the decision is the one that starts it.
        Edge(
            position[unquoted(tail)],
            position[unquoted(head)],
            (chain.decision if tail is chain.names[0] else "") or f"go to {unquoted(head)}",
            tail.line,
        )
        for chain in draft.statements
        if chain.keyword == "chain"
        for tail, head in pairwise(chain.names)
    ]
    entries, exits = draft.named("entry"), draft.named("exit")
    for name in entries + exits:
        if unquoted(name) not in position:
            cause = f'no edge of {draft.name} touches "{unquoted(name)}"'
            raise error_at(source, name, cause, "Correct the name, or add its edges.")
    if len(entries) > 1:
        raise error_at(source, entries[1], f"{draft.name} has a second entry", "Keep only one.")
    ends = {position[unquoted(name)] for name in exits}
    ends = ends or set(position.values()) - {edge.tail for edge in edges}
    if not ends:
        cause = f"every block of {draft.name} has a successor, so it is not clear where it ends"
        raise source.error(cause, 'Name the last block, as in "exit done".', draft.line)
    entry = position[unquoted(entries[0])] if entries else 0
    blocks = [Block(name, name) for name in names]
    graph = with_one_exit(draft.name, blocks, edges, entry, sorted(ends))
    return replace(graph, line=draft.line, last_line=draft.statements[-1].names[0].line)
