"""BLIF: covers, latches, and instances of other models or of library cells."""

import logging
import re
from collections.abc import Iterator
from functools import partial
from itertools import groupby
from typing import NamedTuple

from lark import Token

from testgen.circuit.design.module import Design, Direction, Instance, Library, Module, Port
from testgen.circuit.readers.covers import sum_of_products
from testgen.formats.grammar import error_at, parse
from testgen.formats.source import Source
from testgen.prose import counted

log = logging.getLogger(__name__)

_DIRECTIONS: dict[str, Direction] = {
    ".inputs": "input",
    ".input": "input",
    ".clock": "input",
    ".outputs": "output",
    ".output": "output",
}
_NO_LOGIC = re.compile(
    r"\.(area|attr|cname|param|cycle|clock_event|delay|wire|wire_load_slope|latch_order|code"
    r"|(default_)?(input_arrival|input_drive|max_input_load|output_required|output_load))"
)
_LATCH_TYPES = ("re", "fe", "ah", "al", "as")
_CONTINUATION = re.compile(r"\\[ \t]*\n")
_BUS_BIT = re.compile(r"(.+)\[(\d{1,9})\]")


class Command(NamedTuple):
    """A line that starts with a dot, and the rows of its cover."""

    keyword: str
    start: Token
    words: list[str]
    rows: list[Token]


def read_blif(source: Source) -> Design:
    """The circuit is the first model that no other uses."""
    models: dict[str, list[Command]] = {}
    for name, commands in _models(source):
        if name in models:
            cause = f"the model {name} is defined twice"
            raise error_at(source, commands[0].start, cause, "Rename or remove one of them.")
        models[name] = commands
    commands = [command for body in models.values() for command in body]
    used = {word for c in commands if c.keyword == ".subckt" for word in c.words[:1]}
    by_yosys = any(c.keyword == ".names" and c.words == ["$undef"] for c in commands)
    modules: Library = {
        name: partial(_build, source, name, body, has_buses=by_yosys and name not in used)
        for name, body in models.items()
    }
    return Design(modules, sorted(models, key=used.__contains__)[:1])


def _commands(source: Source) -> list[Command]:
    commands: list[Command] = []
    for line in parse(source, "blif").children:
        if line.type == "COMMAND":
            keyword, *words = _CONTINUATION.sub(" ", line).split()
            commands.append(Command(keyword.lower(), line, words, []))
        elif commands and commands[-1].keyword == ".names":
            commands[-1].rows.append(line)
        else:
            raise error_at(source, line, "this row belongs to no cover", "Put .names above it.")
    return commands


def _models(source: Source) -> Iterator[tuple[str, list[Command]]]:
    body: list[Command] = []
    name = source.stem
    for command in _commands(source):
        if command.keyword == ".search":
            remedy = "Copy the models of that file into this one."
            raise error_at(source, command.start, "cannot read this .search", remedy)
        if command.keyword == ".model":
            if body:
                yield name, body
            name, body = " ".join(command.words) or source.stem, []
        elif body and body[-1].keyword == ".end" != command.keyword:
            cause = f"{command.keyword} stands after .end"
            raise error_at(source, command.start, cause, "Start a new model with .model.")
        body.append(command)
    if body:
        yield name, body


def _build(source: Source, name: str, commands: list[Command], *, has_buses: bool) -> Module:
    module = Module(name, source)
    declared: set[str] = set()
    for command in commands:
        module.line = command.start.line
        match command.keyword:
            case ".blackbox":
                return module.as_black_box()
            case ".exdc":
                log.warning(
                    "%s: the .exdc don't-cares are no hardware, so are left out", source.name
                )
                break
            case keyword if keyword in _DIRECTIONS:
                # A clock may be listed among the inputs as well.
                words = [w for w in command.words if keyword != ".clock" or w not in declared]
                declared.update(words)
                module.ports += [Port(w, _DIRECTIONS[keyword], [module.net(w)]) for w in words]
            case ".names" if command.words:
                _add_cover(module, source, command)
            case ".conn" | ".barbuf" if len(command.words) == 2:
                module.assign(module.net(command.words[1]), module.net(command.words[0]))
            case ".latch":
                _add_latch(module, source, command)
            case ".subckt" | ".gate" if command.words:
                _add_instance(module, source, command)
            case keyword if keyword not in (".model", ".end") and not _NO_LOGIC.fullmatch(keyword):
                remedy = "Describe the logic with .names, .latch, .subckt and .gate."
                raise error_at(source, command.start, f"cannot read this {keyword}", remedy)
    module.implicit.update(range(len(module.signals)))
    if has_buses:
        module.ports = _with_buses(module.ports)
    return module.tidied()


def _add_cover(module: Module, source: Source, command: Command) -> None:
    *inputs, output = map(module.net, command.words)
    rows = [re.sub(r"[\s\\]", "", row) for row in command.rows]
    for row, token in zip(rows, command.rows, strict=True):
        if len(row) != len(inputs) + 1 or row[-1] == "-":
            cause = f"this row does not fit a cover of {counted(len(inputs), 'input')}"
            raise error_at(source, token, cause, "Write 0, 1 or - for each input, then 0 or 1.")
        if row[-1] != rows[0][-1]:
            cause = "this cover has rows for both 0 and 1"
            raise error_at(source, token, cause, "List only the rows of one output value.")
    matches = sum_of_products(module, inputs, [row[:-1] for row in rows])
    lists_zeros = rows and rows[0][-1] == "0"
    module.assign(output, module.invert(matches) if lists_zeros else matches)


def _add_latch(module: Module, source: Source, command: Command) -> None:
    words = command.words
    if len(words) in (3, 5) and words[-1] in ("0", "1", "2", "3"):
        words = words[:-1]  # scan loads the state, so its first value does not matter
    match words:
        case [d, q]:
            module.store(module.net(q), module.net(d))
        case [d, q, kind, clock] if kind in _LATCH_TYPES:
            module.store(module.net(q), module.net(d), module.at(module.net(clock), kind != "fe"))
        case _:
            remedy = "Write .latch INPUT OUTPUT [re|fe|ah|al|as CLOCK] [0|1|2|3]."
            raise error_at(source, command.start, "cannot read this .latch", remedy)


def _add_instance(module: Module, source: Source, command: Command) -> None:
    model, *pairs = command.words
    instance = Instance(model, f"{model}_{len(module.instances)}", {}, module.line)
    for pair in pairs:
        pin, _, net = pair.partition("=")
        if not net or pin in instance.connections:
            cause = f'cannot connect "{pair}"'
            raise error_at(source, command.start, cause, "Write PIN=NET, once for each pin.")
        instance.connections[pin] = [module.net(net)]
    module.instances.append(instance)


def _with_buses(ports: list[Port]) -> list[Port]:
    """Join a[0], a[1], ... into the bus that Yosys split, as its Verilog has it."""

    def bus(port: Port) -> tuple[str, Direction]:
        bit = _BUS_BIT.fullmatch(port.name)
        return bit[1] if bit else port.name, port.direction

    return [
        Port(name, direction, [net for bit in bits for net in bit.nets])
        for (name, direction), bits in groupby(ports, bus)
    ]
