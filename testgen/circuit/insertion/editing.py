"""A flat design as one module again, with the user's cells, to which more can be added."""

from collections import Counter
from collections.abc import Sequence
from itertools import product

from testgen.circuit.design.flat import FlatDesign, Placed
from testgen.circuit.design.gates import CONSTANTS, ONE, UNKNOWN, ZERO
from testgen.circuit.design.module import Direction, Instance, Module, Port, Signal
from testgen.circuit.design.names import Names, verilog_safe
from testgen.circuit.design.supplies import level_by_name
from testgen.circuit.insertion.library import Library
from testgen.circuit.netlist import Kind, Net


class Editor:
    """`module.instances[i]` is `flat.cells[i]`. Registers outside cells are left to the caller."""

    def __init__(self, flat: FlatDesign, library: Library) -> None:
        top = flat.top.module
        self.flat, self.library, self.names = flat, library, Names()
        self.module = module = Module(verilog_safe(top.name), top.source)
        self._nets: dict[Net, Net] = {net: net for net in CONSTANTS}
        self._made: dict[tuple[Net, ...], Net] = {}
        self._rails = _usual_rails(flat)
        for port in sorted(top.ports, key=lambda port: port.direction != "input"):
            bits = top.buses.get(port.name, range(len(port.nets)))
            is_bus = port.name in top.buses or len(port.nets) > 1
            own = self.port(port.name, port.direction, bits if is_bus else None)
            for old, new in zip(port.nets, own, strict=False):
                if self._nets.setdefault(old, new) != new:
                    module.assign(new, self._nets[old])
        order = sorted(range(len(top.ports)), key=lambda at: top.ports[at].direction != "input")
        module.ports = [port for _, port in sorted(zip(order, module.ports, strict=True))]
        names = [self.names.take(verilog_safe(cell.name)) for cell in flat.cells]
        module.instances = list(map(self._instance, flat.cells, names))
        for kind, inputs, output, scope, _ in flat.gates:
            if scope.cell is None:
                module.drive(self.net(output), kind, [*map(self.net, inputs)])
        for scope, (value, enable, output, _) in flat.tri_states:
            if scope.cell is None:
                module.offer(self.net(output), self.net(value), enable and self.net(enable))

    def _instance(self, cell: Placed, name: str) -> Instance:
        ports = dict(enumerate(port.name for port in cell.scope.module.ports)) if cell.scope else {}
        pins: dict[str | int, Sequence[Net]] = {
            ports.get(pin, pin) if isinstance(pin, int) else pin: [*map(self.net, nets)]
            for pin, nets in cell.pins.items()
        }
        return Instance(cell.kind, name, pins, None)

    def net(self, old: Net) -> Net:
        if old not in self._nets:
            self._nets[old] = self.wire(self.flat.name(old) or "net")
        return self._nets[old]

    def wire(self, name: str) -> Net:
        return self.module.new_net(Signal(self.names.take(verilog_safe(name))))

    def port(self, name: str, direction: Direction, bits: range | None = None) -> list[Net]:
        name = self.names.take(verilog_safe(name))
        nets = [self.module.net(name, bit) for bit in bits or [None]]
        self.module.ports.append(Port(name, direction, nets))
        if bits:
            self.module.buses[name] = bits
        return nets

    def invert(self, net: Net) -> Net:
        return ONE - net if net in (ZERO, ONE) else self.choose(net, ZERO, ONE)

    def choose(self, select: Net, if_true: Net, if_false: Net) -> Net:
        """One cell of the library if it has one for this, a multiplexer, or else plain gates."""
        if if_false == UNKNOWN or if_true == if_false:
            return if_true
        if (if_true, if_false) == (ONE, ZERO):
            return select
        operands = (select, if_true, if_false)
        if operands not in self._made:
            varying = list(dict.fromkeys(net for net in operands if net not in CONSTANTS))
            self._made[operands] = (
                self._cell(operands, varying)
                or self._cell(operands, None)
                or self._gates(*operands)
            )
        return self._made[operands]

    def _cell(self, operands: tuple[Net, Net, Net], varying: list[Net] | None) -> Net | None:
        """With nothing `varying`, constants go on its pins too."""
        table = []
        for row in product((0, 1), repeat=len(varying or operands)):
            known = dict(zip(varying or (), row, strict=False))
            select, if_true, if_false = [known.get(n, n) for n in operands] if varying else row
            table.append(if_true if select else if_false)
        if not (found := self.library.gate(tuple(table))):
            return None
        cell, inputs, output = found
        pins: dict[str | int, Sequence[Net]] = {
            pin: [net] for pin, net in zip(inputs, varying or operands, strict=True)
        }
        pins[output] = [result := self.wire("scan_net")]
        pins |= {pin: [self.net(net)] for pin, net in self._rails}
        self.module.instances.append(Instance(cell.name, self.names.take("scan_gate"), pins, None))
        return result

    def _gates(self, select: Net, if_true: Net, if_false: Net) -> Net:
        named = self.wire("scan_net")
        return self.module.drive(named, Kind.BUF, [self.module.choose(select, if_true, if_false)])


def _usual_rails(flat: FlatDesign) -> tuple[tuple[str, Net], ...]:
    """The power pins that most cells have, with their nets. A new cell gets the same."""
    rails = Counter(
        tuple(
            sorted(
                (str(pin), nets[0])
                for pin, nets in cell.pins.items()
                if nets and nets[0] in flat.supplies
                if pin in cell.scope.module.supplies or level_by_name(str(pin)) is not None
            )
        )
        for cell in flat.cells
        if cell.scope
    )
    return max(rails, key=rails.__getitem__, default=())
