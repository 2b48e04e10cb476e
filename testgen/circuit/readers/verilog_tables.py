"""User-defined primitives: a table as gates, a latch or a flip-flop.

Rows that speak of an x input only soften a simulator's pessimism, and are passed over.
"""

import re
from typing import NamedTuple

from lark import Token

from testgen.circuit.design.gates import ONE, ZERO
from testgen.circuit.design.module import Module, Override
from testgen.circuit.netlist import Level, Net
from testgen.circuit.readers.covers import sum_of_products
from testgen.circuit.readers.preprocessor import blanked
from testgen.formats.grammar import Rejected

_ENTRY = re.compile(r"\([01x?b]{2}\)|[01x?brfpn*]")
_EDGES = {"r": "(01)", "p": "(01)", "f": "(10)", "n": "(10)", "*": "(--)"}
_MAX_ENUMERATED = 12  # inputs, up to which a table is tried for gaps


class Row(NamedTuple):
    """A 0, 1 or - for each input and for the state, and what follows."""

    cube: str
    result: str
    edge: tuple[int, int] | None  # the input that changes, and the level that it goes to


def add_table(module: Module, table: Token) -> Module:
    module.is_primitive, module.line = True, table.line
    if [port.direction for port in module.ports] != ["output"] + ["input"] * len(module.ports[1:]):
        raise Rejected(table, "a primitive has one output, and then inputs", "Reorder its ports.")
    output, *inputs = (port.nets[0] for port in module.ports)
    lines = re.sub(r"\s", "", blanked(table)[len("table") : -len("endtable")]).lower().split(";")
    has_state = lines[0].count(":") == 2
    rows = [row for line in lines if line for row in _rows(table, line, len(inputs), has_state)]
    if not has_state:
        module.assign(output, _value(module, [*inputs, output], rows))
    elif clocks := {row.edge for row in rows if row.edge and row.cube[-1] == "-"}:
        _flip_flop(module, output, inputs, rows, clocks)
    else:
        _latch(module, output, inputs, rows)
    return module.tidied()


def _rows(table: Token, line: str, width: int, has_state: bool) -> list[Row]:
    """The row, if it gives a 0 or a 1 for inputs of 0 and 1."""
    *given, result = line.split(":")
    entries = _ENTRY.findall("".join(given))
    is_whole = "".join(entries) == "".join(given) and result in ("0", "1", "x", "-")
    if not is_whole or len(given) != 1 + has_state or len(entries) != width + has_state:
        cause = f'the row "{line[:40]}" does not fit this table'
        raise Rejected(table, cause, "Give an entry for each input, then the output.")
    entries = [re.sub("[?b]", "-", _EDGES.get(entry, entry)) for entry in entries]
    edges = [(place, entry) for place, entry in enumerate(entries) if entry[1:]]
    if result not in "01" or "x" in "".join(entries):
        return []
    cube = "".join("-" if entry[1:] else entry for entry in entries) + "-" * (not has_state)
    if not edges:
        return [Row(cube, result, None)]
    place, (_, before, after, _) = edges[0][0], tuple(edges[0][1])
    levels = [level for level in (0, 1) if after != str(1 - level) and before != str(level)]
    return [Row(cube, result, (place, level)) for level in levels]


def _value(module: Module, nets: list[Net], rows: list[Row]) -> Net:
    """Where no row fits, the value is unknown."""
    ones, zeros = ([row.cube for row in rows if row.result == result] for result in "10")
    high = sum_of_products(module, nets, ones)
    if _is_complete([*ones, *zeros]):
        return high
    return module.driven(high, sum_of_products(module, nets, zeros))


def _is_complete(cubes: list[str]) -> bool:
    columns = [column for column in zip(*cubes, strict=True) if set(column) != {"-"}]
    if len(columns) > _MAX_ENUMERATED or not columns:
        return bool(cubes) and not columns
    patterns = ("".join(row).replace("-", ".") for row in zip(*columns, strict=True))
    any_row = re.compile("|".join(patterns))
    return all(any_row.match(f"{bits:0{len(columns)}b}") for bits in range(2 ** len(columns)))


def _latch(module: Module, output: Net, inputs: list[Net], rows: list[Row]) -> None:
    setting = [row for row in rows if not row.edge and row.cube[-1] == "-"]
    ones = [row.cube for row in setting if row.result == "1"]
    # The data input has a row for each of its values, and the gate is what those rows share.
    cubes = {row.cube for row in setting}
    for place in range(len(inputs)):
        merged = {cube: cube[:place] + "-" + cube[place + 1 :] for cube in cubes}
        pairs = {
            m for m in merged.values() if {m[:place] + v + m[place + 1 :] for v in "01"} <= cubes
        }
        cubes = {merged[cube] if merged[cube] in pairs else cube for cube in cubes}
    nets = [*inputs, output]
    gate = sum_of_products(module, nets, sorted(cubes))
    module.store(output, sum_of_products(module, nets, ones), gate, is_latch=True)


def _flip_flop(
    module: Module, output: Net, inputs: list[Net], rows: list[Row], clocks: set[tuple[int, int]]
) -> None:
    """Rows with no edge are its set and reset. One with several clocks is a black box."""
    (place, level), *others = clocks
    if others:
        module.as_black_box()
        return
    nets = [*inputs, output]
    forcing = [row for row in rows if not row.edge and row.cube[-1] == row.cube[place] == "-"]
    overrides = [
        Override(Level(sum_of_products(module, nets, cubes), 1), value)
        for value in (ZERO, ONE)
        if (cubes := [row.cube for row in forcing if row.result == str(value)])
    ]
    # With the set and reset at rest, the rows of the clock's edge give the next state.
    controls = {at for row in forcing for at, entry in enumerate(row.cube) if entry != "-"}
    clocked = [
        row._replace(cube="".join("-" if at in controls else e for at, e in enumerate(row.cube)))
        for row in rows
        if row.edge == (place, level)
    ]
    following = _value(module, nets, clocked)
    for when, value in reversed(overrides):
        following = module.choose(when.net, value, following)
    module.store(output, following, module.at(inputs[place], level), overrides)
