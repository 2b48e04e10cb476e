"""Liberty libraries: the logic of each standard cell, without its timing or power."""

from functools import partial
from typing import NamedTuple

from lark import ParseTree

from testgen.circuit.design.module import UNKNOWN, Direction, Library, Module, Port
from testgen.circuit.netlist import Kind
from testgen.circuit.readers.cells import Cell, Storage, cell_module
from testgen.circuit.readers.syntax import branches, first_token, tokens
from testgen.errors import InputError
from testgen.formats.grammar import error_at, parse
from testgen.formats.source import Source

_UNSUPPORTED = {
    "bus": "bus pins",
    "bundle": "bundled pins",
    "ff_bank": "a bank of flip-flops",
    "latch_bank": "a bank of latches",
    "statetable": "a state table",
    "memory": "a memory",
}


class Group(NamedTuple):
    """Such as `pin (A, B) { direction : input; }`."""

    kind: str
    names: list[str]
    attributes: dict[str, str]
    tree: ParseTree


def read_liberty(source: Source) -> Library:
    libraries = _groups(parse(source, "liberty"))
    cells = [g for library in libraries for g in _groups(library.tree) if g.kind == "cell"]
    if not cells:
        raise source.error("this library has no cells", "Give --lib a Liberty or Verilog file.")
    return {name: partial(_build, source, name, cell) for cell in cells for name in cell.names}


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


def _build(source: Source, name: str, cell: Group) -> Module:
    try:
        is_clock_gate = "clock_gating_integrated_cell" in cell.attributes
        return (_clock_gate if is_clock_gate else _cell)(name, _groups(cell.tree))
    except InputError as error:
        remedy = (
            "Describe it as a Verilog module in another --lib file, or map the design without it."
        )
        cause = f"cannot use the cell {name}: {error.cause}"
        raise error_at(source, first_token(cell.tree), cause, remedy) from None


def _clock_gate(name: str, parts: list[Group]) -> Module:
    """Clocks are not tested, so it is enough that its output depends on its inputs.

    The value is unknown, which refuses a netlist that uses the gated clock as data.
    """
    module = Module(name, None, is_cell=True)
    module.supplies = _supplies(parts)
    for pin, direction, _ in _pins(parts):
        if direction != "internal":
            side: Direction = "output" if direction == "output" else "input"
            module.ports.append(Port(pin, side, [module.net(pin)]))
    inputs = [port.nets[0] for port in module.ports if port.direction == "input"]
    for port in module.ports:
        if port.direction == "output":
            module.drive(port.nets[0], Kind.AND, [*inputs, UNKNOWN])
    return module


def _cell(name: str, parts: list[Group]) -> Module:
    for part in parts:
        if part.kind in _UNSUPPORTED:
            raise InputError(f"it has {_UNSUPPORTED[part.kind]}")
    stores = [_storage(part) for part in parts if part.kind in ("ff", "latch")]
    if stores[1:]:
        raise InputError("it stores more than one bit")
    cell = Cell(name, [], {}, stores[0] if stores else None, _supplies(parts))
    for pin, direction, attributes in _pins(parts):
        if "three_state" in attributes:
            raise InputError(f"its pin {pin} has three states")
        if "function" in attributes and direction != "input":
            cell.outputs[pin] = attributes["function"]
        elif direction == "output":
            raise InputError(f"its pin {pin} has no function")
        elif direction != "internal":
            cell.inputs.append(pin)
    return cell_module(cell)


def _pins(parts: list[Group]) -> list[tuple[str, str, dict[str, str]]]:
    """The name, direction and attributes of each signal pin."""
    return [
        (pin, part.attributes.get("direction", "input"), part.attributes)
        for part in parts
        if part.kind == "pin"
        for pin in part.names
    ]


def _supplies(parts: list[Group]) -> set[str]:
    return {pin for part in parts if part.kind == "pg_pin" for pin in part.names}


def _storage(group: Group) -> Storage:
    given = group.attributes
    data, clock = ("next_state", "clocked_on") if group.kind == "ff" else ("data_in", "enable")
    if len(group.names) != 2:
        raise InputError(f"its {group.kind} group does not name a state and its inverse")
    state, inverse = group.names
    return Storage(
        next_state=given.get(data, state),
        clock=given.get(clock, "0"),
        clear=given.get("clear", "0"),
        preset=given.get("preset", "0"),
        preset_wins=given.get("clear_preset_var1") == "H",
        state=state,
        inverse=inverse,
    )
