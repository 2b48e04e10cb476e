"""Liberty libraries: the logic of each standard cell, without its timing or power."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from lark import ParseTree

from testgen.circuit.design.module import Library, Module, Signal
from testgen.circuit.design.supplies import level_by_name
from testgen.circuit.readers.cells import Cell, Pin, Storage, cell_module
from testgen.circuit.readers.syntax import branches, first_token, tokens
from testgen.circuit.readers.verilog_expressions import MAX_WIDTH
from testgen.errors import InputError
from testgen.formats.grammar import error_at, parse
from testgen.formats.source import Source

_STORAGE = ("ff", "latch", "ff_bank", "latch_bank")
_BITS = re.compile(r".*\[(\d{1,9})(?::(\d{1,9}))?\]")


class Group(NamedTuple):
    """Such as `pin (A, B) { direction : input; }`."""

    kind: str
    names: list[str]
    attributes: dict[str, str]
    tree: ParseTree


def read_liberty(source: Source) -> Library:
    parts = [
        part for library in _groups(parse(source, "liberty")) for part in _groups(library.tree)
    ]
    cells, types = [part for part in parts if part.kind == "cell"], _types(parts)
    if not cells:
        raise source.error("this library has no cells", "Give --lib a Liberty or Verilog file.")
    return {
        name: partial(_build, source, name, cell, types) for cell in cells for name in cell.names
    }


def _types(parts: list[Group]) -> dict[str, Group]:
    return {name: part for part in parts if part.kind == "type" for name in part.names}


def _groups(parent: ParseTree) -> list[Group]:
    return [
        Group(
            tokens(tree)[0].value,
            [name.strip('"') for name in tokens(branches(tree)[0])],
            {
                name.value: value.strip().strip('"')
                for name, value in map(tokens, branches(tree, "attribute"))
            },
            tree,
        )
        for tree in branches(parent, "group")
    ]


def _build(source: Source, name: str, cell: Group, types: dict[str, Group]) -> Module:
    parts = _groups(cell.tree)
    try:
        supplies = _supplies(parts)
        pins = [pin for part in parts for pin in _pins(part, types | _types(parts))]
        pins = [pin for pin in pins if pin.signal.name not in supplies]
        storage = [_storage(part) for part in parts if part.kind in _STORAGE]
        built = Cell(name, pins, storage, supplies)
        gating = cell.attributes.get("clock_gating_integrated_cell")
        module = cell_module(_clock_gate(built, gating, parts) if gating else built)
    except InputError as error:
        remedy = (
            "Describe it as a Verilog module in another --lib file, or map the design without it."
        )
        cause = f"cannot use the cell {name}: {error.cause}"
        raise error_at(source, first_token(cell.tree), cause, remedy) from None
    module.is_discouraged = cell.attributes.get("dont_use") == "true"
    return module


def _pins(part: Group, types: dict[str, Group]) -> Iterator[Pin]:
    """A member of a bus or bundle has its attributes, and may have a group with more."""
    if part.kind == "pin":
        yield from (_pin(Signal(name), part.attributes) for name in part.names)
    elif part.kind in ("bus", "bundle"):
        own: dict[str | int, dict[str, str]] = {}
        for member in (group for group in _groups(part.tree) if group.kind == "pin"):
            for name in member.names:
                bits = _BITS.fullmatch(name)
                keys = _span(bits[1], bits[2] or bits[1]) if bits else [name]
                own.update((key, member.attributes) for key in keys)
        for name in part.names:
            for signal in _members(part, name, types):
                more = own.get(signal.name if signal.bit is None else signal.bit, {})
                yield _pin(signal, part.attributes | more, name)


def _members(part: Group, name: str, types: dict[str, Group]) -> list[Signal]:
    if part.kind == "bundle":
        lists = [tree for tree in branches(part.tree, "list") if first_token(tree) == "members"]
        return [Signal(pin.strip('"')) for tree in lists for pin in tokens(branches(tree)[0])]
    if part.attributes.get("bus_type") not in types:
        raise InputError(f"the type of its bus {name} is not defined")
    given = types[part.attributes["bus_type"]].attributes
    if "bit_from" in given or "bit_to" in given:
        bits = _span(given.get("bit_from", "0"), given.get("bit_to", "0"))
    else:
        bits = _span(given.get("bit_width", "1"), "0")[:-1]
    return [Signal(name, bit) for bit in bits]


def _span(left: str, right: str) -> range:
    """The indices of [left:right], least significant first."""
    first, last = _number(right), _number(left)
    return range(first, last + 1) if first <= last else range(first, last - 1, -1)


def _number(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text) or int(text) > MAX_WIDTH:
        raise InputError(f'"{text}" is not a number of bits up to {MAX_WIDTH:,}')
    return int(text)


def _pin(signal: Signal, given: dict[str, str], group: str | None = None) -> Pin:
    is_keeper = given.get("driver_type") == "bus_hold"  # what it holds is unknown in any case
    return Pin(
        signal,
        given.get("direction", "input"),
        None if is_keeper else given.get("function"),
        given.get("three_state"),
        given.get("x_function"),
        group,
        "true" in (given.get("clock"), given.get("clock_gate_clock_pin")),
    )


def _supplies(parts: list[Group]) -> dict[str, int]:
    """The name goes first, since SkyWater's libraries have the types of the two wells swapped.

    GF180's pads have their supplies as plain pins.
    """
    levels = {}
    for part in parts:
        is_low = re.search("ground|pwell", part.attributes.get("pg_type", ""))
        is_inout = part.kind == "pin" and part.attributes.get("direction") == "inout"
        for name in part.names:
            level = level_by_name(name)
            if part.kind == "pg_pin" or (is_inout and level is not None):
                levels[name] = int(not is_low) if level is None else level
    return levels


def _storage(group: Group) -> Storage:
    given, is_latch = group.attributes, group.kind.startswith("latch")
    data, clock = ("data_in", "enable") if is_latch else ("next_state", "clocked_on")
    if len(group.names) != 2 + group.kind.endswith("bank"):
        raise InputError(f"its {group.kind} group does not name a state and its inverse")
    state, inverse, *bits = group.names
    return Storage(
        next_state=given.get(data, "0" if is_latch else state),
        clock=given.get(clock),
        clear=given.get("clear"),
        preset=given.get("preset"),
        both=given.get("clear_preset_var1", "L"),
        state=state,
        inverse=inverse,
        is_latch=is_latch,
        bits=_number(bits[0]) if bits else 1,
    )


def _clock_gate(cell: Cell, style: str, parts: list[Group]) -> Cell:
    """A latch and a gate, where the library gives no function. Any enable lets the clock pass.

    A cell that does not fit this stays a black box.
    """
    inputs = [pin for pin in cell.pins if pin.direction == "input"]
    outputs = [pin for pin in cell.pins if pin.direction == "output"]
    clocks = [str(pin.signal) for pin in inputs if pin.is_clock]
    enables = " | ".join(str(pin.signal) for pin in inputs if not pin.is_clock)
    is_usual = len(outputs) == len(clocks) == 1 and enables and not outputs[0].function
    if not is_usual or any(_opens_when_low(part, clocks[0]) for part in parts):
        return cell
    clock, falls = clocks[0], "negedge" in style
    latch = Storage(enables, clock if falls else f"!{clock}", is_latch=True)
    gated = outputs[0]._replace(function=f"{clock} | IQN" if falls else f"{clock} & IQ")
    return replace(cell, pins=[*inputs, gated], storage=[latch])


def _opens_when_low(part: Group, clock: str) -> bool:
    """Whether a state table stores a 1 with all its enables low."""
    if part.kind != "statetable" or not part.names:
        return False
    for row in part.attributes.get("table", "").replace("\\", " ").split(","):
        levels = zip(part.names[0].split(), row.split(":")[0].split(), strict=False)
        is_idle = all(level == "L" for pin, level in levels if pin != clock)
        if is_idle and row.split(":")[-1].split()[:1] == ["H"]:
            return True
    return False
