"""One Verilog module: its ports, gates, assignments, instances and always blocks."""

import logging
import re
from typing import cast

from lark import ParseTree, Token, Tree

from testgen.circuit.design.gates import ONE, ZERO
from testgen.circuit.design.module import Direction, Instance, Module, Port, Settings
from testgen.circuit.netlist import Kind, Net
from testgen.circuit.readers.preprocessor import blanked
from testgen.circuit.readers.syntax import branches, first_token, tokens
from testgen.circuit.readers.verilog_always import add_flip_flops, add_latches
from testgen.circuit.readers.verilog_expressions import Expressions, identifier
from testgen.circuit.readers.verilog_parameters import Parameters
from testgen.circuit.readers.verilog_tables import add_table
from testgen.formats.grammar import Rejected
from testgen.formats.source import Source

log = logging.getLogger(__name__)

_GATES = {kind.lower(): kind for kind in Kind if kind not in (Kind.ZERO, Kind.ONE, Kind.UNKNOWN)}
_TRI_STATES = ("bufif0", "bufif1", "notif0", "notif1")
_PULLS = {"pulldown": ZERO, "pullup": ONE, "tri0": ZERO, "tri1": ONE}
_SWITCH = re.compile(r"r?[npc]mos|r?tran(if[01])?")
_CLOCK_PINS = {"C", "CK", "CLK", "CLOCK", "CP"}
_DELAYING = re.compile(r"\$(?:setuphold|recrem)\s*\(([^;$]*)\)\s*;")
_CONNECTION = re.compile(r"\.(\w+)\((\\\S+|[^[]+) ?(?:\[(\d+)\])?\)$")
_FLOATING = re.compile(r".*'s?[bodh]\s*[z?_]+", re.IGNORECASE)


def has_body(tree: ParseTree) -> bool:
    return tree.data == "module" and any(
        item.data not in ("header", "parameters", "declaration", "specify")
        or any(branches(variable) for variable in branches(item, "variable"))
        for item in branches(tree)
    )


class ModuleBuilder:
    """Builds one module: first its declarations, since a name may be used above them."""

    def __init__(self, source: Source, tree: ParseTree, settings: Settings) -> None:
        self.source = source
        self.tree = tree
        self.module = Module(identifier(first_token(tree)), source)
        self.expressions = Expressions(self.module)
        self.parameters = Parameters(self.expressions, tree, settings)
        self.module.parameters = self.parameters.public
        self.directions: dict[str, Direction] = {}
        self.declared: set[str] = set()
        self.delayed: set[str] = set()
        self.instance_names: set[str] = set()

    def build(self) -> Module:
        (header,) = branches(self.tree, "header")
        self._declare_all(header)
        self._add_ports(header)
        if self.tree.data == "primitive":
            return add_table(self.module, tokens(self.tree)[-1])
        if not has_body(self.tree):
            return self.module.as_black_box()
        kinds = map(first_token, branches(self.tree, "instantiation"))
        if switch := next(filter(_SWITCH.fullmatch, kinds), None):
            return self._flip_flop_of_switches(switch)
        for item in filter(lambda item: item is not header, branches(self.tree)):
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
                case "specify":
                    self._drive_delayed(first_token(item))
                case "initial":
                    pass  # scan loads the state, so its first value does not matter
        self.module.implicit = {
            net
            for net, signal in enumerate(self.module.signals)
            if signal and signal.name not in self.declared
        }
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
                if port.data == "joined_port":  # it has no name, and is connected by position
                    name = name.update(value=f"{{{','.join(members)}}}")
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
        if identifier(name) in self.expressions.parameters:
            raise Rejected(name, f"{name} is a parameter too", "Rename one.")
        self.declared.add(identifier(name))
        bits = next(map(self.expressions.span, branches(qualifiers, "range")), None)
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
            for net in self.expressions.named(first_token(variable)) if net_type in _PULLS else ():
                self.module.offer(net, _PULLS[net_type], None)

    def _drive_delayed(self, block: Token) -> None:
        """A timing check may pass its two pins on, as the nets that end its arguments."""
        for check in _DELAYING.findall(blanked(block)):
            given = re.sub(r"\([^()]*\)", "", check).split(",")
            for event, delayed in zip(given[:2], map(str.strip, given[7:]), strict=False):
                pin = re.sub(r"\b(?:pos|neg)edge\b|&&&[\s\S]*", "", event).strip()
                if {pin, delayed} <= self.declared and delayed not in self.delayed:
                    self.delayed.add(delayed)
                    self.module.assign(self.module.net(delayed), self.module.net(pin))

    def _assign(self, targets: list[Net], value: ParseTree) -> None:
        arms = branches(value)[1:] if value.data == "choice" else [value]
        floats = [arm.data == "number" and _FLOATING.fullmatch(first_token(arm)) for arm in arms]
        if not any(floats):
            nets = self.expressions.value(value, len(targets))
            for target, net in zip(targets, nets, strict=True):
                self.module.assign(target, net)
        elif not all(floats):
            enable = self.module.at(self.expressions.truth(branches(value)[0]), not floats[0])
            nets = self.expressions.value(arms[bool(floats[0])], len(targets))
            for target, net in zip(targets, nets, strict=True):
                self.module.offer(target, net, enable)

    def _instantiate(self, instantiation: ParseTree) -> None:
        kind = first_token(instantiation)
        for instance in branches(instantiation, "instance"):
            name = next(iter(tokens(instance)), kind)
            self.module.line = name.line
            connections = self._connections(instance)
            indices = next(map(self.expressions.span, branches(instance, "range")), None)
            if kind in _GATES or kind in _TRI_STATES or kind in _PULLS:
                self._primitives(kind, connections, len(indices or "1"))
                continue
            # Only a user-defined primitive may go without a name.
            label = f"{kind}~{len(self.module.instances)}" if name is kind else identifier(name)
            if label in self.instance_names:
                raise Rejected(name, f"two instances are called {name}", "Rename one.")
            self.instance_names.add(label)
            module = self.parameters.variant(instantiation, label)
            self.module.instances.append(
                Instance(module, label, dict(connections), name.line, indices)
            )

    def _connections(self, instance: ParseTree) -> dict[str | int, list[Net]]:
        connections: dict[str | int, list[Net]] = {}
        for position, part in enumerate(c for c in branches(instance) if c.data != "range"):
            if part.data == "plain":
                pin, net, bit = _CONNECTION.findall(token := first_token(part))[0]
                name = token.update(value=net)
                select = Tree("reference", [name, bit]) if bit else None
                values = [self.expressions.named(name, select)]
            else:
                pin = identifier(first_token(part)) if part.data == "by_name" else position
                values = list(map(self.expressions.value, branches(part)))
            if pin in connections:
                raise Rejected(first_token(part), f"{pin} is connected twice", "Remove one.")
            connections.update((pin, nets) for nets in values)
        return connections

    def _primitives(self, kind: Token, connections: dict[str | int, list[Net]], count: int) -> None:
        """Each gate of an array takes its own bit of a bus, or all share a single one."""
        pins = [connections.get(position, []) for position in range(len(connections))]
        fits = all(len(pin) == count or (pin and set(pin[1:]) <= {ZERO}) for pin in pins)
        needed = 1 if kind in _PULLS else 3 if kind in _TRI_STATES else max(2, len(pins))
        if not fits or len(pins) != needed:
            cause = f"cannot connect this {kind}"
            raise Rejected(kind, cause, "List its output and then its inputs, one bit for each.")
        self.expressions.count(kind, count * len(pins))
        for index in range(count):
            self._primitive(kind, [pin[index if len(pin) == count else 0] for pin in pins])

    def _primitive(self, kind: str, nets: list[Net]) -> None:
        module = self.module
        if kind in _PULLS:
            module.offer(nets[0], _PULLS[kind], None)
        elif kind in _TRI_STATES:
            value = module.at(nets[1], kind.startswith("buf"))
            module.offer(nets[0], value, module.at(nets[2], int(kind[-1])))
        else:
            outputs = len(nets) - 1 if kind in ("buf", "not") else 1
            for output in nets[:outputs]:
                module.drive(output, _GATES[kind], nets[outputs:])

    def _flip_flop_of_switches(self, switch: Token) -> Module:
        """The ISCAS-89 circuits build `dff` of transistors, so we know it by its ports."""
        pins = {port.name.upper(): port.nets[0] for port in self.module.ports if not port.nets[1:]}
        clocks = [pins[name] for name in _CLOCK_PINS & pins.keys()]
        has_its_ports = len(self.module.ports) == 3 and clocks and {"D", "Q"} <= pins.keys()
        if not (has_its_ports and switch.endswith("mos")):
            cause = f"{switch} is a transistor, and only gates can be tested"
            raise Rejected(switch, cause, "Describe this module with and, or, not and assign.")
        log.warning(
            "%s: the module %s is made of transistors. By its ports, it is read as a D flip-flop.",
            self.source.name,
            self.module.name,
        )
        self.module.line, self.module.has_switches = switch.line, True
        self.module.store(pins["Q"], pins["D"], clocks[0])
        return self.module
