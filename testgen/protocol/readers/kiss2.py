"""KISS2 state tables. A row's input is a cube, and tests need whole vectors.

Each row gets a vector of its own, if possible one that no other row of its state matches. A narrow
table also has all its other vectors in the machine, which the complete methods need.
"""

import logging
import re
from itertools import takewhile
from typing import Any, NamedTuple

from lark import Token, Transformer

from testgen.formats.grammar import error_at, parse
from testgen.formats.source import Source
from testgen.prose import counted
from testgen.protocol.machine import Machine, Transition
from testgen.protocol.model import Arrow, Model

log = logging.getLogger(__name__)

MAX_VECTORS = 512  # a table with more input vectors than this is sampled
MAX_TRANSITIONS = 100_000
MAX_COMPARISONS = 20_000_000  # of a vector with a row
_ANY_STATE = ("*", "-", "ANY")
_UNSPECIFIED = "*"
_OTHER_DIRECTIVES = {
    ".code", ".e", ".end", ".ilb", ".inputs", ".kiss", ".latch_order", ".model",
    ".ob", ".outputs", ".s", ".start_kiss", ".type",
}  # fmt: skip


class _Row(NamedTuple):
    cube: str
    source: str
    target: str
    output: str
    cared: int  # the bits that the cube fixes
    ones: int  # those that it fixes at 1


class _Syntax(Transformer[Token, Any]):
    start = directive = row = list


def is_kiss2(source: Source) -> bool:
    return bool(re.search(r"(?m)^[ \t]*\.i[ \t]+\d", source.text[:10_000]))


def read_kiss2(source: Source) -> Model:
    lines: list[list[Token]] = parse(source, "kiss2", _Syntax)
    # In a BLIF file, the logic that encodes the table follows it.
    if sum(line[0].lower() == ".start_kiss" for line in lines) > 1:
        raise source.error("the file holds several tables", "Give each its own file.")
    lines = list(takewhile(lambda line: line[0].lower() != ".end_kiss", lines))
    directives = _directives(source, [line for line in lines if line[0].type == "DIRECTIVE"])
    table = _rows(source, [line for line in lines if line[0].type != "DIRECTIVE"], directives)
    named = (name for row in table for name in (row.source, row.target) if name not in _ANY_STATE)
    states = list(dict.fromkeys(named))
    if not states:
        raise source.error("the table has no states", 'Write rows like "1- idle busy 01".')
    reset = directives.get(".r")
    if reset and reset not in states:
        raise error_at(source, reset, f'no row has the state "{reset}"', "Check its spelling.")
    if sum(row.source in _ANY_STATE for row in table) * len(states) > MAX_TRANSITIONS:
        cause = f'the "*" rows expand past the limit of {MAX_TRANSITIONS:,} transitions'
        raise source.error(cause, "Split the table.")
    rows = [
        row._replace(source=state, target=_UNSPECIFIED if row.target in _ANY_STATE else row.target)
        for row in table
        for state in (states if row.source in _ANY_STATE else [row.source])
    ]
    return _model(source, states, states.index(reset) if reset else 0, rows)


def _directives(source: Source, lines: list[list[Token]]) -> dict[str, Token]:
    found = {}
    for name, *values in lines:
        if name.lower() in _OTHER_DIRECTIVES:
            continue
        if name.lower() not in (".i", ".o", ".p", ".r"):
            cause = f'"{name}" is not a KISS2 directive'
            raise error_at(source, name, cause, "Use .i, .o, .p, .s, .r and .e.")
        if len(values) != 1 or not (name.lower() == ".r" or re.fullmatch("[0-9]{1,9}", values[0])):
            kind = "state" if name.lower() == ".r" else "number"
            raise error_at(source, name, f'"{name}" takes one {kind}', "Correct the line.")
        if name.lower() in found:
            raise error_at(source, name, f'"{name}" stands twice', "Give each table its own file.")
        found[name.lower()] = values[0]
    return found


def _rows(source: Source, lines: list[list[Token]], directives: dict[str, Token]) -> list[_Row]:
    widths: dict[str, int] = {
        name: int(directives[name]) for name in (".i", ".o") if name in directives
    }
    rows = []
    for line in lines:
        fields = [*line, line[0].update(value="")] if widths.get(".o") == 0 else line
        if len(fields) != 4:
            cause = f"the row has {counted(len(line), 'field')}"
            raise error_at(source, line[0], cause, "Write input, state, next state and output.")
        for bits, width in ((fields[0], ".i"), (fields[3], ".o")):
            if bits.strip("01-") or len(bits) != widths.setdefault(width, len(bits)):
                cause = f'"{bits}" is not {counted(widths.get(width, len(bits)), "bit")}'
                raise error_at(source, bits, cause, f"Write 0, 1 or - for each bit of {width}.")
        cube, state, target, output = map(str, fields)
        cared, ones = cube.replace("0", "1").replace("-", "0"), cube.replace("-", "0")
        rows.append(_Row(cube, state, target, output, int(cared, 2), int(ones, 2)))
    if ".p" in directives and int(directives[".p"]) != len(rows):
        log.warning(
            "%s: .p promises %s rows, but there are %d.", source.name, directives[".p"], len(rows)
        )
    # A row that fixes neither the next state nor an output only says that anything may happen.
    return [row for row in rows if row.target not in _ANY_STATE or row.output.strip("-")]


def _model(source: Source, states: list[str], initial: int, rows: list[_Row]) -> Model:
    open_ended = any(row.target == _UNSPECIFIED for row in rows)
    number = {name: n for n, name in enumerate([*states, _UNSPECIFIED] if open_ended else states)}
    rows_of: dict[str, dict[int, _Row]] = {state: {} for state in states}
    for position, row in enumerate(rows):
        rows_of[row.source][position] = row
    if sum(len(own) ** 2 for own in rows_of.values()) > MAX_COMPARISONS:
        cause = f"the states have too many rows: the limit is {MAX_COMPARISONS:,} pairs of rows"
        raise source.error(cause, "Merge rows with don't-care bits.")
    width = len(rows[0].cube)
    sampled = 2**width > min(
        MAX_VECTORS, MAX_TRANSITIONS / len(states), MAX_COMPARISONS / len(rows)
    )
    inputs: dict[str, int] = {}
    transitions, fires = [], []
    for state, own in rows_of.items():
        vector_of = {position: _vector(row, own) for position, row in own.items()}
        for vector in sorted(set(vector_of.values())) if sampled else range(2**width):
            for target, output, positions in _effects(vector, own):
                symbol = inputs.setdefault(f"{vector:0{width}b}", len(inputs))
                transitions.append(Transition(number[state], symbol, output, number[target]))
                fires.append(tuple(p for p in positions if vector_of[p] == vector))
    return Model(
        source.stem,
        Machine(tuple(number), tuple(inputs), tuple(transitions), initial),
        tuple(Arrow(row.source, row.cube, row.target, f"/ {row.output}") for row in rows),
        tuple(fires),
        final=frozenset([len(states)] if open_ended else []),
        sampled_inputs=sampled,
        dont_care=any("-" in row.output for row in rows),
    ).trimmed()


def _vector(row: _Row, neighbours: dict[int, _Row]) -> int:
    """A vector of the row's cube, with a free bit set against each other row that it meets."""
    cared, ones = row.cared, row.ones
    for other in neighbours.values():
        if (ones ^ other.ones) & cared & other.cared == 0 and (free := other.cared & ~cared):
            bit = free & -free
            cared, ones = cared | bit, ones | (bit & ~other.ones)
    return ones


def _effects(vector: int, rows: dict[int, _Row]) -> list[tuple[str, str, list[int]]]:
    """The next state and output for a vector. Rows that agree fill each other's don't-cares."""
    effects: list[tuple[str, str, list[int]]] = []
    for position, row in rows.items():
        if vector & row.cared != row.ones:
            continue
        for at, (target, output, positions) in enumerate(effects):
            pairs = list(zip(output, row.output, strict=True))
            targets = {target, row.target} - {_UNSPECIFIED}
            if len(targets) < 2 and ("0", "1") not in pairs and ("1", "0") not in pairs:
                merged = "".join(max(pair) for pair in pairs)  # "-" sorts before the digits
                effects[at] = (min(targets, default=target), merged, [*positions, position])
                break
        else:
            effects.append((row.target, row.output, [position]))
    return effects
