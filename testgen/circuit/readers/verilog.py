"""Structural Verilog: gates, assignments, instances, and always blocks of plain flip-flops."""

import logging
import re
import shlex
from functools import partial
from typing import cast

from lark import ParseTree, Token

from testgen.circuit.design.module import (
    ONE,
    ZERO,
    Design,
    Direction,
    Instance,
    Library,
    Module,
    Port,
)
from testgen.circuit.netlist import Kind, Net
from testgen.circuit.readers.syntax import branches, first_token, tokens
from testgen.circuit.readers.verilog_always import Behaviour, add_flip_flops, add_latches
from testgen.circuit.readers.verilog_expressions import Expressions, identifier, span
from testgen.errors import InputError
from testgen.formats.grammar import Rejected, error_at, parse
from testgen.formats.source import Source

log = logging.getLogger(__name__)

_GATES = {kind.lower(): kind for kind in Kind if kind not in (Kind.ZERO, Kind.ONE)}
_SWITCH = re.compile(r"r?[npc]mos|r?tran(if[01])?|(buf|not)if[01]|pull(up|down)")
_CLOCK_PINS = {"C", "CK", "CLK", "CLOCK", "CP"}
_BEHAVIOUR = re.compile(
    r"\b(?:always\w*|case[xz]?|for|while|function|task|generate|genvar|integer|initial|parameter"
    r"|localparam|defparam)\b|`\w+|#\s*\(|\$\w+\(|<<|>>|[-+*/%>]|<(?!=)"
)


def read_verilog(source: Source) -> Design:
    try:
        trees = branches(parse(source, "verilog"))
    except InputError as error:
        raise _explained(source, error) from None
    modules: Library = {}
    for tree in trees:
        name = first_token(tree)
        if identifier(name) in modules:
            raise error_at(source, name, f"the module {name} is defined twice", "Remove one.")
        modules[identifier(name)] = partial(_build, source, tree)
    used = {identifier(first_token(i)) for tree in trees for i in branches(tree, "instantiation")}
    defined = [identifier(first_token(tree)) for tree in trees if _has_body(tree)]
    return Design(modules, [name for name in defined if name not in used] or list(modules)[:1])


def _explained(source: Source, error: InputError) -> InputError:
    """Most Verilog that our grammar refuses is sound, but not yet synthesised."""
    line = re.sub(r"//.*|/\*.*?(\*/|$)|\\\S+", "", error.place.text if error.place else "")
    if construct := _BEHAVIOUR.search(line):
        return InputError(_behavioural(f'"{construct[0]}"'), _synthesis(source), error.place)
    remedy = f"{error.remedy}\nIf the file is sound, but behavioural: {_synthesis(source)}"
    return InputError(error.cause, remedy, error.place)


def _behavioural(construct: str) -> str:
    return f"{construct} is behavioural Verilog, and test generation needs a netlist of gates"


def _synthesis(source: Source) -> str:
    netlist = f"{source.stem}_gates.v"
    script = shlex.quote("synth -flatten -auto-top; setundef -zero")
    return (
        "Make a netlist with Yosys, and run testgen on that:\n"
        f"    yosys -p {script} -o {shlex.quote(netlist)} {shlex.quote(source.name)}"
    )


def _has_body(tree: ParseTree) -> bool:
    return any(
        item.data not in ("header", "declaration")
        or any(branches(variable) for variable in branches(item, "variable"))
        for item in branches(tree)
    )


def _build(source: Source, tree: ParseTree) -> Module | None:
    if not _has_body(tree):
        return None
    try:
        return _Builder(source, tree).build()
    except Behaviour as found:
        raise error_at(source, found.token, _behavioural(found.cause), _synthesis(source)) from None
    except Rejected as rejected:
        raise error_at(source, rejected.token, rejected.cause, rejected.remedy) from None


class _Builder:
    """Builds one module: first its declarations, since a name may be used above them."""

    def __init__(self, source: Source, tree: ParseTree) -> None:
        self.source = source
        self.tree = tree
        self.module = Module(identifier(first_token(tree)), source)
        self.expressions = Expressions(self.module)
        self.directions: dict[str, Direction] = {}
        self.instance_names: set[str] = set()

    def build(self) -> Module:
        header, *items = branches(self.tree)
        self._declare_all(header)
        self._add_ports(header)
        kinds = map(first_token, branches(self.tree, "instantiation"))
        if switch := next(filter(_SWITCH.fullmatch, kinds), None):
            return self._flip_flop_of_switches(switch)
        for item in items:
            self.module.line = first_token(item).line
            match item.data:
                case "declaration":
                    self._drive_declared(item)
                case "assign":
                    for target, value in map(branches, branches(item)):
                        self._assign(self.expressions.target(target), value)
                case "instantiation":
                    self._instantiate(item)
                case "always":
                    add_flip_flops(self.expressions, *branches(item))
                case "latch":
                    add_latches(self.expressions, branches(item)[0])
                case "initial":
                    pass  # scan loads the state, so its first value does not matter
        return self.module.tidied()

    def _declare_all(self, header: ParseTree) -> None:
        qualifiers = None
        for *own, variable in map(branches, branches(header, "port")):
            qualifiers = own[0] if own else qualifiers  # `input a, b` qualifies both
            if qualifiers:
                self._declare(first_token(variable), qualifiers)
        for qualifiers, *variables in map(branches, branches(self.tree, "declaration")):
            for variable in variables:
                self._declare(first_token(variable), qualifiers)

    def _add_ports(self, header: ParseTree) -> None:
        """Design Compiler writes a port that was a structure or an array as `.p({a, b})`."""
        unlisted, taken = dict(self.directions), set[Net | str]()
        for port in branches(header):
            inside = branches(port)[-1]
            if port.data == "port":
                name = first_token(inside)
                members, nets = [name], self.expressions.named(name)
            else:
                name, nets = first_token(port), self.expressions.target(inside)
                members = list(map(first_token, inside.find_data("reference")))
            direction, *others = {self.directions.get(identifier(member)) for member in members}
            if direction is None or others:
                cause = f"the port {name} has no single direction"
                raise Rejected(name, cause, "Declare it as input or as output.")
            if not taken.isdisjoint([identifier(name), *nets]) or len(set(nets)) < len(nets):
                cause = f"the port {name}, or a net of it, is listed twice"
                raise Rejected(name, cause, "List it once.")
            taken.update([identifier(name), *nets])
            for member in members:
                unlisted.pop(identifier(member), None)
            self.module.ports.append(Port(identifier(name), direction, nets))
        for stray, direction in unlisted.items():
            cause = f"the {direction} {stray} is not among the module's ports"
            raise Rejected(first_token(self.tree), cause, "Add it to the list in brackets.")

    def _declare(self, name: Token, qualifiers: ParseTree) -> None:
        bits = next((span(*tokens(bounds)) for bounds in branches(qualifiers, "range")), None)
        if bits and self.module.buses.setdefault(identifier(name), bits) != bits:
            raise Rejected(name, f"{name} is declared with two ranges", "Make them agree.")
        if "signed" in qualifiers.children:
            self.expressions.signed.add(identifier(name))
        for direction in map(first_token, branches(qualifiers, "direction")):
            wanted = cast(Direction, direction.value)
            if self.directions.setdefault(identifier(name), wanted) != wanted:
                raise Rejected(name, f"{name} is declared with two directions", "Remove one.")

    def _drive_declared(self, declaration: ParseTree) -> None:
        qualifiers, *variables = branches(declaration)
        net_type = next(map(first_token, branches(qualifiers, "net_type")), "wire")
        for variable in variables:
            if net_type.startswith("supply"):
                for net in self.expressions.named(first_token(variable)):
                    self.module.assign(net, ONE if net_type == "supply1" else ZERO)
            elif net_type not in ("reg", "logic") and (value := branches(variable)):
                self._assign(self.expressions.named(first_token(variable)), value[0])

    def _assign(self, targets: list[Net], value: ParseTree) -> None:
        for target, net in zip(targets, self.expressions.value(value, len(targets)), strict=True):
            self.module.assign(target, net)

    def _instantiate(self, instantiation: ParseTree) -> None:
        kind, *delay = tokens(instantiation)
        for instance in branches(instantiation):
            name = next(iter(tokens(instance)), kind)
            self.module.line = name.line
            connections = self._connections(instance)
            if kind in _GATES:
                self._primitive(kind, connections)
            elif delay:
                raise Behaviour(delay[0], "a parameter")
            elif name is kind:
                cause = f"this {kind} is neither a gate nor an instance with a name"
                remedy = "Name it. For a user-defined primitive, give --lib the Liberty file."
                raise Rejected(kind, cause, remedy)
            elif identifier(name) in self.instance_names:
                raise Rejected(name, f"two instances are called {name}", "Rename one.")
            else:
                self.instance_names.add(identifier(name))
                self.module.instances.append(
                    Instance(identifier(kind), identifier(name), dict(connections), name.line)
                )

    def _connections(self, instance: ParseTree) -> dict[str | int, list[Net]]:
        connections: dict[str | int, list[Net]] = {}
        for position, connection in enumerate(branches(instance)):
            pin = identifier(first_token(connection)) if connection.data == "by_name" else position
            if pin in connections:
                raise Rejected(first_token(connection), f"{pin} is connected twice", "Remove one.")
            for value in branches(connection):
                connections[pin] = self.expressions.value(value)
        return connections

    def _primitive(self, kind: Token, connections: dict[str | int, list[Net]]) -> None:
        pins = [connections.get(position, []) for position in range(len(connections))]
        if len(pins) < 2 or not all(pin and set(pin[1:]) <= {ZERO} for pin in pins):
            cause = f"cannot connect this {kind}"
            raise Rejected(kind, cause, "List its output and then its inputs, one bit for each.")
        nets = [pin[0] for pin in pins]
        outputs = len(nets) - 1 if kind in ("buf", "not") else 1
        for output in nets[:outputs]:
            self.module.drive(output, _GATES[kind], nets[outputs:])

    def _flip_flop_of_switches(self, switch: Token) -> Module:
        """The ISCAS-89 circuits build `dff` of transistors, so we know it by its ports."""
        pins = {port.name.upper(): port.nets[0] for port in self.module.ports if not port.nets[1:]}
        clocks = [pins[name] for name in _CLOCK_PINS & pins.keys()]
        has_its_ports = len(self.module.ports) == 3 and clocks and {"D", "Q"} <= pins.keys()
        if not (has_its_ports and switch.endswith("mos")):
            cause = f"{switch} is not a two-state gate, and only those can be tested"
            raise Rejected(switch, cause, "Describe this module with and, or, not and assign.")
        log.warning(
            "%s: the module %s is made of transistors. By its ports, it is read as a D flip-flop.",
            self.source.name,
            self.module.name,
        )
        self.module.line, self.module.has_switches = switch.line, True
        self.module.store(pins["Q"], pins["D"], clocks)
        return self.module
