"""From a C or C++ file to its functions, each as GIMPLE, as a flowgraph and as gcov sees it."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from testgen.formats.source import Source
from testgen.program.c.gcc.compiler import Unit
from testgen.program.c.gcc.declarations import Declarations
from testgen.program.c.gcc.gimple import ENTRY, EXIT, BasicBlock, Function, read_function, sections
from testgen.program.c.gcc.notes import Notes, read_notes
from testgen.program.c.wording.decisions import Decisions
from testgen.program.c.wording.tokens import Tokens
from testgen.program.flowgraph import Block, Edge, Flowgraph

_ENDS = {ENTRY: "entry", EXIT: "exit"}


@dataclass(frozen=True)
class Routine:
    """One function of the file. The edges of its `flowgraph` are its `gimple.ways`, in order."""

    gimple: Function
    flowgraph: Flowgraph
    notes: Notes


def routines(file: Path, source: Source, unit: Unit) -> Iterator[Routine]:
    """Those that the file itself defines, in its order. What it includes is left out."""
    own = [n for n in read_notes(unit.notes) if n.file == str(file) and not n.artificial]
    known, ssa, cfg = (
        Declarations(unit.assembly, unit.macros),
        sections(unit.ssa),
        sections(unit.cfg),
    )
    tokens, lines = Tokens(source.text, known), source.text.split("\n")
    for notes in sorted(own, key=lambda notes: (notes.line, notes.symbol)):
        name, text = ssa[notes.symbol]
        gimple = read_function(name, text, cfg.get(notes.symbol, ("", ""))[1], str(file), known)
        decisions = Decisions(gimple, tokens, known)
        place = {number: position for position, number in enumerate(gimple.blocks)}
        graph = Flowgraph(
            name,
            tuple(_block(number, block, lines) for number, block in gimple.blocks.items()),
            tuple(Edge(place[w.tail], place[w.head], *decisions.of(w)) for w in gimple.ways),
            place[ENTRY],
            place[EXIT],
            notes.line,
            max(notes.line, notes.last_line),
        )
        yield Routine(gimple, graph, notes)


def _block(number: int, block: BasicBlock, source_lines: list[str]) -> Block:
    if number in _ENDS:
        return Block(_ENDS[number], _ENDS[number])
    lines = sorted({line for line, _ in block.positions if 0 < line <= len(source_lines)})
    title = f"line {lines[0]}" if lines else "join"
    return Block(
        f"bb {number}", title, tuple(lines), tuple(source_lines[n - 1].strip() for n in lines)
    )
