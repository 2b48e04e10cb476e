"""Python source to one flowgraph per function. The source is parsed, and never run."""

import ast
import io
import sys
import tokenize
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from testgen.formats.source import Source
from testgen.program.flowgraph import Arc, Block, Edge, Flowgraph
from testgen.program.readers.statements import (
    ENTRY,
    MAX_STEPS,
    Definition,
    Link,
    StatementFlow,
    Step,
    TooManySteps,
    Turn,
)

_QUOTE_WIDTH = 80
_LAYOUT = {tokenize.COMMENT, tokenize.NL, tokenize.INDENT, tokenize.DEDENT}


@dataclass(frozen=True)
class Function:
    """A flowgraph with the syntax that it stands for."""

    definition: Definition
    flowgraph: Flowgraph
    steps: tuple[tuple[Step, ...], ...]
    """What each block runs."""
    turns: tuple[Turn, ...]
    """How each edge leaves its block."""

    def arcs_within(self, block: int) -> list[Arc]:
        return list(pairwise(self.flowgraph.blocks[block].lines))


def read_python(source: Source) -> list[Flowgraph]:
    """The flowgraph of each function, method and nested function, in the order of the source.

    >>> text = "def sign(x):\\n    if x < 0:\\n        return -1\\n    return 1"
    >>> [sign] = read_python(Source("sign.py", text))
    >>> [(edge.line, edge.decision) for edge in sign.edges if edge.decision]
    [(2, 'x < 0 is true'), (2, 'x < 0 is false')]
    """
    module = PythonModule(source)
    return [module.function(line).flowgraph for line in module.definitions]


class PythonModule:
    """A parsed module. `definitions` holds each function's name and syntax by its first line."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._lines = [line.encode(errors="replace") for line in source.text.split("\n")]
        self.tree = _parse(source)
        self.definitions = {
            _first_line(node): (name, node) for name, node in _definitions(self.tree)
        }

    @cached_property
    def _statement_starts(self) -> dict[int, int]:
        return _statement_starts(self._source)

    def statement_line(self, line: int) -> int:
        """The first line of the statement that `line` is a part of."""
        return self._statement_starts.get(line, line)

    def function(self, line: int, *, cautious: bool = False) -> Function:
        """The function that starts at `line`. See `StatementFlow` for `cautious`."""
        name, definition = self.definitions[line]
        try:
            flow = StatementFlow(definition, cautious=cautious)
        except TooManySteps:
            cause = f"{name} has more than the limit of {MAX_STEPS:,} statements"
            remedy = "Split it up. A finally clause counts once for each way into it."
            raise self._source.error(cause, remedy, line) from None
        runs = _straight_runs(flow)
        block_of = {step: block for block, run in enumerate(runs) for step in run}
        start = self.statement_line(line)
        lines = [[-start], *map(self._lines_of, flow.steps[1:-1]), [-start]]

        # The statements of a block that may raise share one edge to their handler.
        jumps: dict[tuple[int, int, int], list[Link]] = {}
        for link in flow.links:
            if link.head == runs[block_of[link.head]][0]:
                key = block_of[link.tail], link.turn.value, block_of[link.head]
                jumps.setdefault(key, []).append(link)
        edges, turns = [], []
        for (tail, _, head), links in sorted(jumps.items()):
            arcs = tuple((lines[link.tail][-1], lines[link.head][0]) for link in links)
            decision = self._decision(flow.steps[links[0].tail], links[0].turn, arcs)
            edges.append(Edge(tail, head, decision, abs(arcs[0][0]), arcs))
            turns.append(links[0].turn)

        blocks = [Block("0", "entry")]
        for run in runs[1:-1]:
            blocks.append(self._block(len(blocks), [n for step in run for n in lines[step]]))
        blocks.append(Block(str(len(blocks)), "exit"))
        steps = ((), *(tuple(flow.steps[step] for step in run) for run in runs[1:-1]), ())
        flowgraph = Flowgraph(
            name, tuple(blocks), tuple(edges), 0, len(blocks) - 1, line, definition.end_lineno
        )
        return Function(definition, flowgraph, steps, tuple(turns))

    def _block(self, position: int, lines: list[int]) -> Block:
        code = (self._lines[line - 1].strip().decode() for line in dict.fromkeys(lines))
        return Block(str(position), _span(lines[0], lines[-1]), tuple(lines), tuple(code))

    def _lines_of(self, step: Step) -> list[int]:
        parts: list[ast.stmt | ast.expr | ast.pattern | ast.ExceptHandler]
        match step:
            case ast.match_case():
                parts = [step.pattern]
            case ast.withitem():
                parts = [step.context_expr]
            case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ClassDef():
                parts = [*step.decorator_list, step]
            case _:
                parts = [step]
        return [self.statement_line(part.lineno) for part in parts]

    def _decision(self, step: Step, turn: Turn, arcs: tuple[Arc, ...]) -> str:
        if turn is Turn.RAISES:
            first, last = arcs[0][0], arcs[-1][0]
            return "raises" if first == last else f"one of {_span(first, last)} raises"
        yes = turn is Turn.YES
        match step:
            case ast.If(test) | ast.While(test):
                return f"{self._quote(test)} is {'true' if yes else 'false'}"
            case ast.For(_, items) | ast.AsyncFor(_, items):
                return f"{self._quote(items)} {'has another item' if yes else 'is exhausted'}"
            case ast.match_case(pattern, guard):
                case = self._quote(pattern) + (f" if {self._quote(guard)}" if guard else "")
                return f"case {case} {'matches' if yes else 'does not match'}"
            case ast.ExceptHandler(caught):
                clause = f"except {self._quote(caught)}" if caught else "except"
                return f"{clause} {'catches it' if yes else 'does not catch it'}"
            case ast.withitem(manager):
                return f"{self._quote(manager)} {'swallows it' if yes else 'lets it through'}"
        return ""

    def _quote(self, node: ast.expr | ast.pattern) -> str:
        """The source of a node, on one line of modest length."""
        lines = self._lines[node.lineno - 1 : node.end_lineno]
        lines[-1] = lines[-1][: node.end_col_offset]
        lines[0] = lines[0][node.col_offset :]
        text = " ".join(line.strip().decode(errors="replace") for line in lines)
        return text if len(text) <= _QUOTE_WIDTH else text[: _QUOTE_WIDTH - 3] + "..."


def _straight_runs(flow: StatementFlow) -> list[list[int]]:
    """Group the steps into basic blocks: one way in, one way on, and one handler for all."""
    ways_in = Counter(link.head for link in flow.links)
    ways_on = Counter(link.tail for link in flow.links if link.turn is not Turn.RAISES)
    continuing = {
        head
        for tail, turn, head in flow.links
        if head == tail + 1 and ways_on[tail] == ways_in[head] == 1
        if turn is Turn.ONWARD and flow.catchers[tail] is flow.catchers[head]
        if tail != ENTRY and head != flow.exit
    }
    runs: list[list[int]] = []
    for step in range(len(flow.steps)):
        if step not in continuing:
            runs.append([])
        runs[-1].append(step)
    return runs


def _span(first: int, last: int) -> str:
    return f"line {first}" if first == last else f"lines {first}-{last}"


def _first_line(definition: Definition) -> int:
    return min(node.lineno for node in (definition, *definition.decorator_list))


def _definitions(tree: ast.Module) -> Iterator[tuple[str, Definition]]:
    pending: list[tuple[str, ast.AST]] = [("", tree)]
    while pending:
        prefix, node = pending.pop()
        if isinstance(node, Definition):
            yield prefix + node.name, node
        if isinstance(node, Definition | ast.ClassDef):
            prefix += node.name + "."
        children = [child for child in ast.iter_child_nodes(node) if isinstance(child, Step)]
        pending += ((prefix, child) for child in reversed(children))


def _parse(source: Source) -> ast.Module:
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source.text, source.name)
    except SyntaxError as error:
        version = "{}.{}".format(*sys.version_info)
        remedy = f"Correct it. If it needs a Python after {version}, install testgen under that."
        raise source.error(error.msg, remedy, error.lineno, error.offset) from None
    except ValueError as error:
        raise source.error(f"this is not Python source: {error}", "Give a .py file.") from None
    except (RecursionError, MemoryError):
        cause = "the source nests deeper than Python's own parser can follow"
        raise source.error(cause, "Split its longest expression or elif chain.") from None
    if stray := _stray_jump(tree):
        cause = f"'{type(stray).__name__.lower()}' stands outside a loop"
        raise source.error(cause, "Correct it.", stray.lineno, stray.col_offset + 1)
    return tree


def _stray_jump(tree: ast.Module) -> ast.Break | ast.Continue | None:
    """A `break` or `continue` with no loop, which only the compiler would have refused."""
    pending: list[tuple[ast.AST, bool]] = [(tree, False)]
    while pending:
        node, in_loop = pending.pop()
        if isinstance(node, ast.Break | ast.Continue) and not in_loop:
            return node
        if isinstance(node, ast.While | ast.For | ast.AsyncFor):
            pending += ((child, True) for child in node.body)
            pending += ((child, in_loop) for child in node.orelse)
        else:
            in_loop &= not isinstance(node, Definition | ast.ClassDef)
            pending += ((c, in_loop) for c in ast.iter_child_nodes(node) if isinstance(c, Step))
    return None


def _statement_starts(source: Source) -> dict[int, int]:
    """For each continuation line, the line where its statement starts."""
    starts: dict[int, int] = {}
    first = 0
    try:
        for token in tokenize.generate_tokens(io.StringIO(source.text).readline):
            if token.type == tokenize.NEWLINE:
                starts.update(
                    dict.fromkeys(range(first + 1, token.end[0] + 1) if first else (), first)
                )
                first = 0
            elif not first and token.type not in _LAYOUT:
                first = token.start[0]
    except (tokenize.TokenError, SyntaxError) as error:
        cause = f"the layout of the source cannot be followed: {error.args[0]}"
        raise source.error(cause, "Check its indentation and backslashes.", first or None) from None
    return starts
