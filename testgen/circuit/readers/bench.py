"""The .bench format of the ISCAS and ITC benchmark circuits. Each line stays one gate."""

from lark import Token

from testgen.circuit.design.module import Design, Module, Port
from testgen.circuit.netlist import Kind, Net
from testgen.circuit.readers.covers import sum_of_products
from testgen.circuit.readers.syntax import branches, tokens
from testgen.formats.grammar import error_at, parse
from testgen.formats.source import Source
from testgen.prose import counted

_MAX_TABLE_INPUTS = 12
_KINDS = {kind.value: kind for kind in Kind if kind is not Kind.UNKNOWN} | {
    "BUFF": Kind.BUF,
    "INV": Kind.NOT,
    "NXOR": Kind.XNOR,
    "GND": Kind.ZERO,
    "VDD": Kind.ONE,
}
_INPUT_COUNTS = {"DFF": 1, Kind.BUF: 1, Kind.NOT: 1, Kind.ZERO: 0, Kind.ONE: 0}


def read_bench(source: Source) -> Design:
    module = Module(source.stem, source)
    for statement in branches(parse(source, "bench")):
        first, second, *rest = tokens(statement)
        module.line = first.line
        if statement.data == "gate":
            _add_gate(module, source, first, second, rest)
        elif first.upper() == "INPUT":
            module.ports.append(Port(second.value, "input", [module.net(second.value)]))
        elif first.upper() == "OUTPUT":
            module.ports.append(Port(second.value, "output", [module.net(second.value)]))
        else:
            remedy = "Write INPUT(name), OUTPUT(name) or name = GATE(inputs)."
            raise error_at(source, first, f'"{first}" declares nothing', remedy)
    module.tidied().implicit.update(range(len(module.signals)))
    return Design({module.name: lambda: module}, [module.name])


def _add_gate(
    module: Module, source: Source, name: Token, function: Token, pins: list[Token]
) -> None:
    word = function.upper()
    if word == "DFFRSE" and pins[1:] == ["gnd"] * 4:  # how ABC writes a plain flip-flop
        word, pins = "DFF", pins[:1]
    output, inputs = module.net(name.value), [module.net(pin.value) for pin in pins]
    if function.type == "TABLE":
        module.assign(output, _look_up(module, source, function, inputs))
        return
    if word not in _KINDS and word != "DFF":
        remedy = "Use AND, NAND, OR, NOR, XOR, XNOR, NOT, BUFF or DFF."
        raise error_at(source, function, f'"{function}" is not a gate', remedy)
    needed = _INPUT_COUNTS.get(_KINDS.get(word, word), len(inputs) or 2)
    if len(inputs) != needed:
        cause = f"this {word} has {counted(len(inputs), 'input')}"
        raise error_at(source, function, cause, f"Give it {needed}.")
    if word == "DFF":
        module.store(output, inputs[0])
    else:
        module.drive(output, _KINDS[word], inputs)


def _look_up(module: Module, source: Source, table: Token, inputs: list[Net]) -> Net:
    """A truth table in hexadecimal, in which the first input is the lowest bit of a row."""
    truth, width = int(table.split()[1], 16), len(inputs)
    if not 0 < width <= _MAX_TABLE_INPUTS or truth >> (1 << width):
        cause = f"this table does not fit {counted(width, 'input')}"
        remedy = f"Give it one bit for each row, and 1 to {_MAX_TABLE_INPUTS} inputs."
        raise error_at(source, table, cause, remedy)
    rarer = int(2 * truth.bit_count() <= 1 << width)
    rows = [f"{row:0{width}b}"[::-1] for row in range(1 << width) if truth >> row & 1 == rarer]
    matches = sum_of_products(module, inputs, rows)
    return matches if rarer else module.invert(matches)
