"""Replace every instance in a design by the gates and registers of its module."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from testgen.circuit.design.module import (
    CONSTANTS,
    MAX_GATES,
    ZERO,
    Instance,
    Module,
    Port,
    Register,
)
from testgen.circuit.netlist import Kind, Net
from testgen.errors import InputError
from testgen.formats.source import Source
from testgen.prose import counted, listing

MAX_HIERARCHY = 100
MAX_PARTS = 5 * MAX_GATES

Finder = Callable[[str], Module | None]


class Scope(NamedTuple):
    """One copy of a module. `path` holds the instance names that lead to it from the top."""

    path: tuple[str, ...]
    module: Module
    nets: list[Net]  # the flat net for each of the module's own
    source: Source
    cell_line: int | None  # a fault in a library cell is shown where the cell is used

    def line(self, own: int | None) -> int | None:
        return self.cell_line if self.module.is_cell else own


class FlatGate(NamedTuple):
    """A gate on flat nets, with the place that it came from."""

    kind: Kind
    inputs: tuple[Net, ...]
    output: Net
    scope: Scope
    line: int | None


class FlipFlop(NamedTuple):
    """A register, in the nets of its own module, and the copy of that module it stands in."""

    scope: Scope
    register: Register

    @property
    def q(self) -> Net:
        return self.scope.nets[self.register.q]

    @property
    def d(self) -> Net:
        return self.scope.nets[self.register.d]


@dataclass
class FlatDesign:
    """A design without hierarchy, not yet checked. The top module's nets keep their numbers."""

    top: Scope
    owners: list[tuple[Scope, Net]]  # for each net, the outermost scope that has it
    gates: list[FlatGate] = field(default_factory=list)
    flip_flops: list[FlipFlop] = field(default_factory=list)
    parts: set[Module] = field(default_factory=set)  # the modules below the top

    def name(self, net: Net) -> str | None:
        scope, own = self.owners[net]
        signal = scope.module.signals[own]
        return ".".join((*scope.path, str(signal))) if signal else None


def flatten(top: Module, source: Source, find: Finder) -> FlatDesign:
    find = cache(find)
    _count_parts(top, source, find, (), {})
    nets = list(range(len(top.signals)))
    scope = Scope((), top, nets, source, None)
    flat = FlatDesign(scope, [(scope, net) for net in nets])
    _expand(flat, scope, find)
    return flat


def _count_parts(
    module: Module, source: Source, find: Finder, above: tuple[str, ...], known: dict[str, int]
) -> int:
    """Refuse a hierarchy that is incomplete, endless or too large, before any of it is copied."""
    source = module.source or source
    above = (*above, module.name)
    total = len(module.signals) - len(CONSTANTS) + len(module.gates)
    for instance in _connected(module):
        if instance.module in above:
            cause = f"the module {instance.module} contains itself"
            raise source.error(cause, f"Break the chain {' > '.join(above)}.", instance.line)
        if len(above) > MAX_HIERARCHY:
            cause = f"modules are nested more than {MAX_HIERARCHY} deep"
            raise source.error(cause, "Flatten the design.", instance.line)
        if instance.module not in known:
            inner = find(instance.module)
            if inner is None:
                raise _undefined(module, instance, source, find)
            known[instance.module] = _count_parts(inner, source, find, above, known)
        total += 1 + known[instance.module]
        if total > MAX_PARTS:
            cause = f"the module {module.name} flattens to over {MAX_PARTS:,} gates and nets"
            raise source.error(cause, "Choose one of its blocks with --top.", instance.line)
    return total


def _connected(module: Module) -> list[Instance]:
    """Fillers, taps and other cells with no pin take no part in the logic."""
    return [instance for instance in module.instances if instance.connections]


def _undefined(module: Module, first: Instance, source: Source, find: Finder) -> InputError:
    used = dict.fromkeys(instance.module for instance in _connected(module))
    missing = [name for name in used if find(name) is None]
    remedy = "Give the Liberty file of these cells, or a Verilog file of them, with --lib FILE."
    if first.module.startswith("$"):
        remedy = (
            "Only Yosys's two-state gates and flip-flops are read. "
            'Run "synth -flatten" in Yosys before it writes the netlist.'
        )
    return source.error(f"no definition of {listing(missing)}", remedy, first.line)


def _expand(flat: FlatDesign, scope: Scope, find: Finder) -> None:
    module, nets = scope.module, scope.nets
    for kind, inputs, output, line in module.gates:
        pins = tuple([nets[net] for net in inputs])
        flat.gates.append(FlatGate(kind, pins, nets[output], scope, scope.line(line)))
    flat.flip_flops += [FlipFlop(scope, register) for register in module.registers]
    for instance in _connected(module):
        inner = find(instance.module)
        assert inner is not None
        flat.parts.add(inner)
        path = (*scope.path, instance.name)
        source = scope.source if inner.is_cell else inner.source or scope.source
        copy = Scope(path, inner, list(CONSTANTS), source, instance.line)
        outer = _bind(instance, inner, scope)
        for own in range(len(CONSTANTS), len(inner.signals)):
            if own not in outer:
                outer[own] = len(flat.owners)
                flat.owners.append((copy, own))
            copy.nets.append(outer[own])
        _expand(flat, copy, find)


def _bind(instance: Instance, inner: Module, scope: Scope) -> dict[Net, Net]:
    """The flat net on each connected port bit of an instance."""

    def refusal(cause: str, remedy: str) -> InputError:
        return scope.source.error(f"{instance.name}: {cause}", remedy, instance.line)

    ports: dict[str | int, Port] = {port.name: port for port in inner.ports}
    if not inner.is_cell:  # a Liberty file does not fix the order of a cell's pins
        ports.update(enumerate(inner.ports))
    bound: dict[Net, Net] = {}
    for pin, nets in instance.connections.items():
        if pin in inner.supplies or not nets:
            continue
        if pin not in ports:
            pins = listing(port.name for port in inner.ports)
            if isinstance(pin, int) and inner.is_cell:
                raise refusal(f"the pins of {inner.name} have no order", f"Name them: {pins}.")
            shown = f"number {pin + 1}" if isinstance(pin, int) else pin
            raise refusal(f"{inner.name} has no port {shown}", f"Its ports are {pins}.")
        port = ports[pin]
        if not _fits(nets, port):
            raise refusal(
                f"the port {port.name} has {counted(len(port.nets), 'bit')}, not {len(nets):,}",
                "Connect it to a signal of its own width.",
            )
        bound.update((own, scope.nets[net]) for own, net in zip(port.nets, nets, strict=False))
    return bound


def _fits(nets: Sequence[Net], port: Port) -> bool:
    """Whether the widths agree, but for the leading zeros of a plain number."""
    return len(nets) >= len(port.nets) and all(net == ZERO for net in nets[len(port.nets) :])
