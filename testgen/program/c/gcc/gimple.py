"""A function as gcc dumps it: blocks of statements in SSA form, and the ways between them."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import networkx as nx

from testgen.core.relations import reached
from testgen.program.c.gcc.declarations import Declarations, Type
from testgen.program.c.gcc.statements import Position, Statement, statement, unmarked

ENTRY, EXIT = 0, 1

_HEADER = re.compile(r"(?m)^;; Function (.*) \(\*?(\S+), funcdef_no=.*\n")
_BLOCK = re.compile(r"(?m)^;;   basic block (\d+),.*\n")
_SUCCESSOR = re.compile(
    r"(?m)^(?:;;)? +(\d+|EXIT)(?: \[.*?\])?(?: +count:\S+(?: \(.*?\))?)? *(\S*)"
)
_DECLARATION = re.compile(r"(.*?) ?([\w$.]*?)(D\.\d+)?(\[.*?\])*(?: = .*| \[value-expr: .*)?")
_PHI = re.compile(r"# (\S+) = PHI <(.*)>")
_MEMORY = re.compile(r"# (?:(\S+) = VDEF|VUSE) <(\S+)>")
_CASE = re.compile(r"(?:default|case (\S+)(?: \.\.\. (\S+))?): (\S+?)(?: \[[^\]]*\])?(?:, |>$)")


class Way(NamedTuple):
    """An edge. `when` is "true", "false", "throws", "stops" or empty. A switch has `cases`."""

    tail: int
    head: int
    when: str = ""
    cases: tuple[tuple[int, int], ...] = ()
    is_default: bool = False


@dataclass
class BasicBlock:
    """`phis` give a name its value by the block that control came from."""

    phis: dict[str, dict[int, str]] = field(default_factory=dict)
    statements: list[Statement] = field(default_factory=list)
    test: Statement | None = None
    """A comparison, or a "switch"."""
    labels: set[str] = field(default_factory=set)
    positions: list[Position] = field(default_factory=list)


class Parameter(NamedTuple):
    """`in_memory` is what the dump calls it if its address is taken."""

    name: str
    type: Type
    in_memory: str
    spelling: str
    """Of its type."""


@dataclass
class Function:
    """`forks` are the ways out of each block that has several, those that `ways` leave out too."""

    name: str
    parameters: list[Parameter]
    blocks: dict[int, BasicBlock]
    ways: list[Way]
    forks: list[list[Way]]
    types: dict[str, Type]
    """Of SSA names, and of the variables that they are versions of."""

    def type_of(self, name: str) -> Type | None:
        return self.types.get(name) or self.types.get(variable_of(name))

    @cached_property
    def leaving(self) -> dict[int, list[int]]:
        positions: dict[int, list[int]] = {block: [] for block in self.blocks}
        for position, way in enumerate(self.ways):
            positions[way.tail].append(position)
        return positions


def variable_of(name: str) -> str:
    return name.rpartition("_")[0]


def sections(dump: str) -> dict[str, tuple[str, str]]:
    """The name and the text of each function, by its symbol."""
    _, *parts = _HEADER.split(dump)
    return {s: (name, text) for name, s, text in zip(*(parts[n::3] for n in range(3)), strict=True)}


def read_function(name: str, ssa: str, cfg: str, file: str, known: Declarations) -> Function:
    head, *parts = _BLOCK.split(ssa.rpartition("\n}")[0])
    signature, _, declarations = head.rpartition("\n{\n")
    blocks, ways = {ENTRY: BasicBlock()}, [Way(ENTRY, int(parts[0]))]
    exits = {}
    for number, text in zip(map(int, parts[::2]), parts[1::2], strict=True):
        body, _, exits[number] = text.partition(";;    succ:")
        blocks[number] = _block(body, file)
    blocks[EXIT] = BasicBlock()
    forks = []
    for number, text in exits.items():
        ways += (leaving := list(_ways(number, text, blocks)))
        forks += [leaving] * (len(leaving) > 1)
    parameters = [
        Parameter(own or f"unnamed{n}", known.type_of(kind), own + uid, re.sub(r"D\.\d+", "", kind))
        for n, (kind, own, uid) in enumerate(map(_declared, _parameters(signature)), 1)
    ]
    declared = [(p.name, p.in_memory, p.type) for p in parameters]
    for kind, variable, uid in map(_declared, re.findall(r"(?m)^  (.*);$", declarations)):
        declared.append((variable, variable + uid, known.type_of(kind)))
    types = _types(declared, blocks, cfg)
    blocks, ways = _without_cleanups(blocks, ways)
    return Function(name, parameters, blocks, ways + _stops(ways), forks, types)


def _block(body: str, file: str) -> BasicBlock:
    block, reads, writes = BasicBlock(), "", ""
    position = None
    for line in filter(None, map(str.strip, body.split("\n"))):
        text, place = unmarked(line, file)
        position = position if reads else place  # a line about memory has its statement's place
        if text.startswith((";;", "//", "else", "# DEBUG")):
            continue
        if phi := _PHI.fullmatch(text):
            sources = re.findall(r"(.+?)\((\d+)\)(?:, |$)", phi[2])
            block.phis[phi[1]] = {int(tail): value for value, tail in sources}
        elif memory := _MEMORY.fullmatch(text):
            writes, reads = memory[1] or "", memory[2]
        elif text.endswith(":"):
            block.labels.add(text[:-1])
        else:
            if position and "{CLOBBER" not in text:
                block.positions.append(position)
            if text.startswith("if ("):
                block.test = statement(text[4:-1], position, "", "")
            elif switch := re.match(r"switch \((.*?)\) <", text):
                block.test = Statement("", "switch", (switch[1],), text, position)
            elif not text.startswith(("goto <bb", "return")):
                block.statements.append(statement(text, position, reads, writes))
            reads = writes = ""
    return block


def _ways(tail: int, text: str, blocks: dict[int, BasicBlock]) -> Iterator[Way]:
    """A block with no successor calls `exit` or the like, and a run that ends there is a test."""
    block, successors = blocks[tail], _SUCCESSOR.findall(text)
    last = block.statements[-1].text if block.statements else ""
    if not successors and not last.startswith("__builtin_unreachable"):
        yield Way(tail, EXIT)
    cases = _CASE.findall(block.test.text) if block.test and block.test.operator == "switch" else []
    by_label = defaultdict(list)
    for low, high, label in cases:
        by_label[label].append((int(low), int(high or low)) if low else None)
    for number, flags in successors:
        head = EXIT if number == "EXIT" else int(number)
        meanings = {"TRUE_VALUE": "true", "FALSE_VALUE": "false", "EH": "throws"}
        when = next((meanings[flag] for flag in re.findall(r"\w+", flags) if flag in meanings), "")
        own = [case for label in blocks[head].labels for case in by_label.get(label, ())]
        yield Way(tail, head, when, tuple(sorted(filter(None, own))), None in own)


def _without_cleanups(
    blocks: dict[int, BasicBlock], ways: list[Way]
) -> tuple[dict[int, BasicBlock], list[Way]]:
    """Nearly every call in C++ may throw. That is worth a test only where it can be caught."""
    catching = [
        number
        for number, block in blocks.items()
        if any(each.text.startswith("__cxa_begin_catch") for each in block.statements)
    ]
    caught = _along(catching, [(way.head, way.tail) for way in ways])
    kept = [way for way in ways if way.when != "throws" or way.head in caught]
    ends = {way.tail for way in ways} - {way.tail for way in kept}
    kept += (Way(end, EXIT) for end in sorted(ends))
    live = _along([ENTRY, EXIT], [(way.tail, way.head) for way in kept])
    blocks = {number: block for number, block in blocks.items() if number in live}
    return blocks, [way for way in kept if way.tail in live]


def _stops(ways: list[Way]) -> list[Way]:
    """A test must stop an endless loop from outside, so each gets a way out at its start."""
    graph = nx.DiGraph([way[:2] for way in ways])
    return [
        Way(min(loop, key=lambda block: (loop.issuperset(graph.pred[block]), block)), EXIT, "stops")
        for loop in sorted(nx.attracting_components(graph), key=min)
        if graph.succ[min(loop)]
    ]


def _along(starts: list[int], arcs: list[tuple[int, int]]) -> set[int]:
    heads = defaultdict(list)
    for tail, head in arcs:
        heads[tail].append(head)
    return reached(starts, heads.__getitem__)


def _parameters(signature: str) -> list[str]:
    """What stands between the outer commas of the last brackets."""
    parameters, depth, end = [], 0, len(signature) - 1
    for at in reversed(range(len(signature))):
        depth += (signature[at] == ")") - (signature[at] == "(")
        if depth == 0 or (depth == 1 and signature[at] == ","):
            parameters.append(signature[at + 1 : end].strip())
            end = at
        if depth == 0:
            break
    return [each for each in reversed(parameters) if each]


def _declared(text: str) -> tuple[str, str, str]:
    """The type, the name and the number of a variable."""
    found = _DECLARATION.fullmatch(text)
    return (found[1] + (found[4] or ""), found[2], found[3] or "") if found else ("", "", "")


def _types(
    declared: list[tuple[str, str, Type]], blocks: dict[int, BasicBlock], cfg: str
) -> dict[str, Type]:
    """SSA names do not tell which `i` they are, so the place of each assignment has to."""
    choices: dict[str, dict[str, Type]] = defaultdict(dict)
    for variable, in_full, kind in declared:
        choices[variable][in_full] = kind
    kinds = {variable: set(each.values()) for variable, each in choices.items()}
    types = {variable: each.pop() for variable, each in kinds.items() if len(each) == 1}
    assigned: dict[tuple[str, Position | None], set[Type]] = defaultdict(set)
    for line, column, in_full, variable in re.findall(
        r"(?m)^  \[[^\]]*:(\d+):(\d+)(?: discrim \d+)?\] (([\w$]+)D\.\d+) =", cfg
    ):
        assigned[variable, (int(line), int(column))].add(choices[variable].get(in_full, Type()))
    for each in (each for block in blocks.values() for each in block.statements if each.defines):
        found = assigned.get((variable_of(each.target), each.position), set())
        if len(found) == 1 and variable_of(each.target) not in types:
            types[each.target] = next(iter(found))
    phis = [phi for block in blocks.values() for phi in block.phis.items()]
    while fresh := {
        name: types[value]
        for name, values in phis
        for value in values.values()
        if name not in types and value in types and variable_of(name) not in types
    }:
        types |= fresh
    return types
