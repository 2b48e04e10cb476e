"""The gates, flip-flops and latches that Yosys maps a design to, such as `$_DFFE_PN0P_`."""

import re

from testgen.circuit.design.module import Module, Signal
from testgen.circuit.readers.cells import Cell, Pin, Storage, cell_module


def _mux(select: str, if_true: str, if_false: str) -> str:
    return f"(({select}) & ({if_true}) | !({select}) & ({if_false}))"


def _mux_tree(data: str, selects: str) -> str:
    if not selects:
        return data
    half, rest = len(data) // 2, selects[:-1]
    return _mux(selects[-1], _mux_tree(data[half:], rest), _mux_tree(data[:half], rest))


_GATES = {
    "BUF": "A",
    "NOT": "!A",
    "AND": "A & B",
    "NAND": "!(A & B)",
    "OR": "A | B",
    "NOR": "!(A | B)",
    "XOR": "A ^ B",
    "XNOR": "!(A ^ B)",
    "ANDNOT": "A & !B",
    "ORNOT": "A | !B",
    "AOI3": "!(A & B | C)",
    "OAI3": "!((A | B) & C)",
    "AOI4": "!(A & B | C & D)",
    "OAI4": "!((A | B) & (C | D))",
    "MUX": _mux_tree("AB", "S"),
    "NMUX": "!" + _mux_tree("AB", "S"),
    "MUX4": _mux_tree("ABCD", "ST"),
    "MUX8": _mux_tree("ABCDEFGH", "STU"),
    "MUX16": _mux_tree("ABCDEFGHIJKLMNOP", "STUV"),
}

# A storage cell's name ends in one letter for each control pin: P if it acts when high, N when
# low. After R, a digit may give the value that it resets to. This table has the pins in that
# order, with the clock first, and then the controls from the weakest to the strongest.
_STORAGE = {
    ("FF", 0): ("", ""),
    ("DFF", 1): ("C", ""),
    ("DFF", 2): ("CR", "R"),
    ("DFFE", 2): ("CE", "E"),
    ("DFFE", 3): ("CRE", "ER"),
    ("SDFF", 2): ("CR", "R"),
    ("SDFFE", 3): ("CRE", "ER"),
    ("SDFFCE", 3): ("CRE", "RE"),
    ("DFFSR", 3): ("CSR", "SR"),
    ("DFFSRE", 4): ("CSRE", "ESR"),
    ("ALDFF", 2): ("CL", "L"),
    ("ALDFFE", 3): ("CLE", "EL"),
    ("DLATCH", 1): ("E", ""),
    ("DLATCH", 2): ("ER", "R"),
    ("DLATCHSR", 3): ("ESR", "SR"),
}
_NAME = re.compile(r"\$_(?P<family>[A-Z0-9]+)_(?:(?P<levels>[NP01]+)_)?")


def yosys_cell(name: str) -> Module | None:
    """The cell of this name, if Yosys has one that we can test."""
    parts = _NAME.fullmatch(name)
    if not parts:
        return None
    family, suffix = parts["family"], parts["levels"] or ""
    if family in _GATES and not suffix:
        function = _GATES[family]
        return _cell(
            name, sorted(set(re.findall(r"\w", function))), Pin(Signal("Y"), "output", function)
        )
    if family == "TBUF" and not suffix:
        return _cell(name, ["A", "E"], Pin(Signal("Y"), "output", "A", three_state="!E"))
    levels = re.sub("[01]", "", suffix)
    if (family, len(levels)) not in _STORAGE:
        return None
    pins, controls = _STORAGE[family, len(levels)]
    active = {p: p if level == "P" else f"!{p}" for p, level in zip(pins, levels, strict=True)}
    next_state = "D"
    for pin in controls:
        if pin == "E":
            next_state = _mux(active[pin], next_state, "IQ")
        elif pin == "L":
            next_state = _mux(active[pin], "AD", next_state)
        elif pin == "S" or "1" in suffix:
            next_state = f"({active[pin]} | {next_state})"
        else:
            next_state = f"(!{active[pin]} & {next_state})"
    inputs = [*pins, "D", *(["AD"] if "L" in pins else [])]
    forced = {"L": "AD", "S": "1", "R": "1" if "1" in suffix else "0"}
    asynchronous = "" if family.startswith("SDFF") else controls.replace("E", "")[::-1]
    storage = Storage(
        next_state,
        clock=active[pins[0]] if pins else None,
        worked_in=tuple((active[pin], forced[pin]) for pin in asynchronous),
        is_latch="LATCH" in family,
    )
    return _cell(name, inputs, Pin(Signal("Q"), "output", "IQ"), storage)


def _cell(name: str, inputs: list[str], output: Pin, *storage: Storage) -> Module:
    pins = [Pin(Signal(pin), "input") for pin in inputs]
    return cell_module(Cell(name, [*pins, output], list(storage)))
