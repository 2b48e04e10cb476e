"""Replace every instance in a design by the gates and registers of its module."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import chain
from typing import NamedTuple

from testgen.circuit.design.flat import (
    Connections,
    Element,
    FlatDesign,
    FlatGate,
    FlipFlop,
    Placed,
    Scope,
)
from testgen.circuit.design.gates import CONSTANTS, ZERO
from testgen.circuit.design.module import MAX_GATES, Instance, Module, Port, TriState
from testgen.circuit.design.supplies import level_by_name
from testgen.circuit.netlist import Kind, Net, Site
from testgen.errors import InputError
from testgen.formats.source import Source
from testgen.prose import counted, listing

MAX_HIERARCHY = 100
MAX_PARTS = 5 * MAX_GATES
MAX_CELL_PARTS = 200  # a larger module of a Verilog library is a block, and no standard cell

Finder = Callable[[str], Module | None]


class Hierarchy(NamedTuple):
    """A top module, and the way to the modules and cells that it uses."""

    top: Module
    source: Source
    find: Finder
    library: tuple[str, ...]  # the names of all that the libraries offer
    in_verilog: bool


def flatten(design: Hierarchy, *, pins: bool = False, own_cells: bool = True) -> FlatDesign:
    """With `pins`, each pin of a cell gets a net of its own, which is listed among the `sites`.

    A cell is a module of a library. With `own_cells`, so is any other that holds no instance.
    """
    sizes: dict[Module | None, int] = {}
    _count_parts(design.top, design.source, design.find, (), sizes)

    @cache
    def is_cell(module: Module) -> bool:
        if module.is_cell or module.is_primitive:
            return own_cells or not (module.is_primitive or module.name.startswith("$"))
        if module.source is design.top.source:
            return module.is_black_box or (own_cells and not module.instances)
        inner = (design.find(instance.module) for instance in module.instances)
        is_small = sizes[module] <= MAX_CELL_PARTS or module.is_black_box
        return is_small and not any(part and part.is_cell for part in inner)

    nets = list(range(len(design.top.signals)))
    scope = Scope((), design.top, nets, design.source, None)
    expansion = _Expansion(
        FlatDesign(scope, [(scope, n) for n in nets]), design.find, is_cell, pins
    )
    expansion.expand(scope)
    expansion.refuse_strays()
    return expansion.flat


def _count_parts(
    module: Module,
    source: Source,
    find: Finder,
    above: tuple[str, ...],
    known: dict[Module | None, int],
) -> int:
    """Refuse a hierarchy that is endless or too large, before any of it is copied."""
    source = module.source or source
    above = (*above, module.name)
    total = len(module.signals) - len(CONSTANTS) + len(module.gates)
    for instance in module.instances:
        inner = find(instance.module) if instance.connections else None
        if inner and inner.name in above:
            cause = f"the module {inner.name} contains itself"
            raise source.error(cause, f"Break the chain {' > '.join(above)}.", instance.line)
        if len(above) > MAX_HIERARCHY:
            cause = f"modules are nested more than {MAX_HIERARCHY} deep"
            raise source.error(cause, "Flatten the design.", instance.line)
        if inner and inner not in known:
            known[inner] = _count_parts(inner, source, find, above, known)
        total += (1 + known.get(inner, 0)) * len(instance.indices or "1")
        if total > MAX_PARTS:
            cause = f"the module {module.name} flattens to over {MAX_PARTS:,} gates and nets"
            raise source.error(cause, "Choose one of its blocks with --top.", instance.line)
    return total


class _Expansion:
    """Copies modules into a flat design."""

    def __init__(
        self, flat: FlatDesign, find: Finder, is_cell: Callable[[Module], bool], pins: bool
    ) -> None:
        self.flat, self.find, self.is_cell, self.pins = flat, find, is_cell, pins
        # Undefined modules and pins do no harm on supplies, which are known only at the end.
        self.undefined: list[tuple[Scope, Instance, Connections]] = []
        self.strays: list[tuple[Callable[[], InputError], Sequence[Net]]] = []

    def expand(self, scope: Scope) -> None:
        flat, module, nets = self.flat, scope.module, scope.nets
        for kind, inputs, output, line in module.gates:
            pins = tuple([nets[net] for net in inputs])
            flat.gates.append(FlatGate(kind, pins, nets[output], scope, scope.line(line)))
        for value, enable, output, line in module.tri_states:
            enable = None if enable is None else nets[enable]
            flat.tri_states.append((scope, TriState(nets[value], enable, nets[output], line)))
        flat.registers += [FlipFlop(scope, own, own.on(nets)) for own in module.registers]
        if module.is_black_box:
            flat.black_boxes.append(scope)
        for instance in module.instances:
            inner = self.find(instance.module) if instance.connections else None
            for name, own in _elements(instance, inner):
                pins_ = {pin: [nets[net] for net in bits] for pin, bits in own.items()}
                self._place(scope, instance, name, inner, pins_)

    def _place(
        self, scope: Scope, instance: Instance, name: str, inner: Module | None, pins: Connections
    ) -> None:
        flat, path, copy = self.flat, (*scope.path, name), None
        is_cell = scope.cell is None and (inner is None or self.is_cell(inner))
        if inner is None:
            self._note_supplies(pins, {})
            self.undefined.append((scope, instance, pins))
        else:
            flat.parts.add(inner)
            outer = self._bind(scope, instance, inner, pins)
            if not _is_physical(inner):
                source = scope.source if inner.is_cell else inner.source or scope.source
                cell = len(flat.cells) if is_cell else scope.cell
                copy = Scope(path, inner, list(CONSTANTS), source, instance.line, cell)
                for own in range(len(CONSTANTS), len(inner.signals)):
                    copy.nets.append(outer[own] if own in outer else flat.new_net((copy, own)))
                if is_cell and self.pins:
                    self._part_pins(copy, outer)
        if is_cell:
            flat.cells.append(Placed(".".join(path), instance.module, pins, copy))
        if copy:
            self.expand(copy)

    def _note_supplies(self, pins: Connections, levels: Mapping[str, int | None]) -> None:
        """`levels` overrules what the name of a pin suggests."""
        for pin, nets in pins.items():
            level = levels[str(pin)] if pin in levels else _level_by_name(str(pin))
            if level is not None and len(nets) == 1:
                self.flat.supplies.setdefault(nets[0], level)

    def _bind(
        self, scope: Scope, instance: Instance, inner: Module, pins: Connections
    ) -> dict[Net, Net]:
        """The flat net on each connected port bit of an instance."""
        ports: dict[str | int, Port] = {port.name: port for port in inner.ports}
        has_signal_ports = inner.is_cell or not self.is_cell(inner)
        self._note_supplies(
            pins, dict.fromkeys(map(str, ports if has_signal_ports else ())) | inner.supplies
        )
        if not inner.is_cell:  # a Liberty file does not fix the order of a cell's pins
            ports.update(enumerate(inner.ports))
        bound: dict[Net, Net] = {}
        for pin, nets in pins.items():
            if pin in inner.supplies or not nets:
                continue
            if pin not in ports:
                self.strays.append((partial(_no_port, scope, instance, inner, pin), nets))
            elif _fits(nets, port := ports[pin]):
                bound.update(zip(port.nets, nets, strict=False))
            else:
                bits = counted(len(port.nets), "bit")
                cause = f"{instance.name}: the port {port.name} has {bits}, not {len(nets):,}"
                remedy = "Connect it to a signal of its own width."
                raise scope.source.error(cause, remedy, instance.line)
        return bound

    def _part_pins(self, cell: Scope, outer: dict[Net, Net]) -> None:
        """Put a buffer wherever a fault on a pin differs from one on its net."""
        flat, module = self.flat, cell.module
        read = {net for gate in module.gates for net in gate.inputs}
        for name, direction, nets in module.ports:
            is_supply = not module.is_cell and _level_by_name(name) is not None
            for own in () if is_supply else filter(outer.__contains__, nets):
                site = net = outer[own]
                if direction != "output":
                    site = cell.nets[own] = flat.new_net((cell, own))
                    flat.gates.append(FlatGate(Kind.BUF, (net,), site, cell, cell.cell_line))
                elif own in read:
                    inside = cell.nets[own] = flat.new_net((cell, own))
                    flat.gates.append(FlatGate(Kind.BUF, (inside,), net, cell, cell.cell_line))
                flat.sites.append(Site(f"{'.'.join(cell.path)}/{module.signals[own]}", site))

    def refuse_strays(self) -> None:
        flat, supplies = self.flat, self.flat.supplies.keys()
        missing = [part for part in self.undefined if not supplies >= {*chain(*part[2].values())}]
        if missing:
            ports = flat.top.module.ports
            driven = {net for port in ports if port.direction != "output" for net in port.nets}
            driven.update(CONSTANTS, supplies, (gate.output for gate in flat.gates))
            driven.update(kept.flat.q for kept in flat.registers)
            scope, first, pins = missing[0]
            names = listing(dict.fromkeys(instance.kind for _, instance, _ in missing))
            alike = (own.items() for _, instance, own in missing if instance.kind == first.kind)
            inputs = {pin for pin, nets in chain.from_iterable(alike) if driven >= set(nets)}
            remedy = _remedy(first.kind, pins, inputs)
            raise scope.source.error(f"no definition of {names}", remedy, first.line)
        for error, nets in self.strays:
            if not supplies >= set(nets):
                raise error()


_level_by_name = cache(level_by_name)


def _elements(instance: Instance, inner: Module | None) -> Iterator[tuple[str, Connections]]:
    """Each instance of an array takes its own part of a wide connection, or all share one."""
    if instance.indices is None:
        yield instance.name, instance.connections
        return
    widths: dict[str | int, int] = {}
    for position, port in enumerate(inner.ports if inner else ()):
        widths[position] = widths[port.name] = len(port.nets)
    for offset, index in enumerate(instance.indices):
        own = dict(instance.connections)
        for pin, nets in own.items():
            if len(nets) == (width := widths.get(pin, 1)) * len(instance.indices):
                own[pin] = nets[offset * width : (offset + 1) * width]
        yield Element(f"{instance.name}[{index}]"), own


def _is_physical(module: Module) -> bool:
    """Whether this is a filler, a diode, a bus keeper or the like, with no part in the logic."""
    if not module.is_black_box:
        return False
    signals = [port for port in module.ports if _level_by_name(port.name) is None]
    return sum(len(port.nets) for port in signals) < 2 and not module.gates


def _remedy(module: str, pins: Connections, inputs: set[str | int]) -> str:
    if module.startswith("$"):
        return (
            "Only Yosys's gates and flip-flops are read. "
            'Run "synth -flatten" in Yosys before it writes the netlist.'
        )
    ports = ", ".join(
        f"{'input' if pin in inputs else 'output'} "
        + f"[{len(nets) - 1}:0] " * (len(nets) > 1)
        + (pin if isinstance(pin, str) else f"pin_{pin}")
        for pin, nets in pins.items()
    )
    return (
        "Give the Liberty file of these cells, or a Verilog file of them, with --lib FILE.\n"
        "To go on with one as a black box, give a file like this. The directions are guessed:\n"
        f"    module {module} ({ports}); endmodule"
    )


def _no_port(scope: Scope, instance: Instance, inner: Module, pin: str | int) -> InputError:
    pins = listing(port.name for port in inner.ports)
    if isinstance(pin, int) and inner.is_cell:
        cause, remedy = f"the pins of {inner.name} have no order", f"Name them: {pins}."
    else:
        shown = f"number {pin + 1}" if isinstance(pin, int) else pin
        cause, remedy = f"{inner.name} has no port {shown}", f"Its ports are {pins}."
    return scope.source.error(f"{instance.name}: {cause}", remedy, instance.line)


def _fits(nets: Sequence[Net], port: Port) -> bool:
    """Whether the widths agree, but for the leading zeros of a plain number."""
    return len(nets) >= len(port.nets) and all(net == ZERO for net in nets[len(port.nets) :])
