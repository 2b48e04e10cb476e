"""What the cells of a library can do for scan, found from their functions and not their names."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from difflib import SequenceMatcher
from functools import cache
from itertools import combinations, permutations, product
from typing import NamedTuple

from testgen.circuit.design.drivers import resolve
from testgen.circuit.design.flatten import Hierarchy, flatten
from testgen.circuit.design.module import Module, Register
from testgen.circuit.design.supplies import level_by_name
from testgen.circuit.netlist import Level, Net
from testgen.errors import InputError

_MAX_INPUTS = 8  # of a cell whose whole truth table is worked out
_MAX_FIXED = 2  # pins, such as a scan enable, that are set to make a flip-flop follow another pin


class PinLevel(NamedTuple):
    """A pin at 0 or at 1."""

    pin: str
    value: int


class Wiring(NamedTuple):
    """The pins by which a flip-flop or latch is steered. None where there is no single one."""

    clock: PinLevel | None  # the level that it goes to at the active edge
    overrides: list[PinLevel | None]  # when its set and reset are active
    data: PinLevel | None  # the next state is 1 at this level, while the `fixed` pins are set
    fixed: tuple[PinLevel, ...]
    shown: str | None  # an output that has the state or its inverse


class CellLogic:
    """One cell on its own, so that its functions can be tried out."""

    def __init__(self, design: Hierarchy, module: Module) -> None:
        self.module = module
        self.inputs, self.outputs = _signal_pins(module, "input"), _signal_pins(module, "output")
        flat = flatten(design._replace(top=module))
        self.logic = resolve(flat, list(self.inputs.values()), {})
        self.registers = [kept.flat for kept in flat.registers]
        self._names = {net: pin for pin, net in self.inputs.items()}

    def values(self, pins: Mapping[str, int], state: int | None = None) -> dict[Net, int]:
        given = {self.inputs[pin]: value for pin, value in pins.items()}
        if state is not None:
            given |= {register.q: state for register in self.registers}
        return self.logic.constants(given)

    def behaviour(self, pins: Mapping[str, int], state: int) -> tuple[object, ...]:
        """Its outputs; then whether it is being set or reset, its next state and its clock."""
        values, (flop,) = self.values(pins, state), self.registers
        is_forced = any(values.get(net) == level for (net, level), _ in flop.overrides)
        outputs = {pin: values.get(net) for pin, net in self.outputs.items()}
        return outputs, is_forced, values.get(flop.d), values.get(flop.clock or 0)

    def wiring(self, register: Register, avoided: frozenset[str] = frozenset()) -> Wiring:
        """The data pin is one of the `avoided` only if no other will do."""
        tied = self.values({})
        clock = None if register.clock is None else self._pin(Level(register.clock, 1), tied)
        overrides = [self._pin(when, tied) for when, _ in register.overrides]
        calm = {level.pin: 1 - level.value for level in overrides if level}
        ways = [
            (data, fixed)
            for fixed in self._settings(register, {*calm, *(clock or ())[:1]})
            if (data := self._pin(Level(register.d, 1), self.values(calm | dict(fixed))))
        ]
        data, fixed = min(ways, key=lambda way: way[0].pin in avoided, default=(None, ()))
        state = self.logic.source(Level(register.q, 1), tied).net
        shows = (
            pin
            for pin, net in self.outputs.items()
            if self.logic.source(Level(net, 1), tied).net == state
        )
        return Wiring(clock, overrides, data, fixed, next(shows, None))

    def _settings(self, register: Register, taken: set[object]) -> Iterator[tuple[PinLevel, ...]]:
        cone = self.logic.fan_in([register.d])
        pins = [pin for pin, net in self.inputs.items() if net in cone and pin not in taken]
        for size in range(_MAX_FIXED + 1):
            for chosen in combinations(pins[:_MAX_INPUTS], size):
                for values in product((0, 1), repeat=size):
                    yield tuple(map(PinLevel, chosen, values))

    def _pin(self, level: Level, values: Mapping[Net, int]) -> PinLevel | None:
        net, value = self.logic.source(level, values)
        return (
            PinLevel(self._names[net], value) if net in self._names.keys() - values.keys() else None
        )


class ScanVersion(NamedTuple):
    """A cell that does what another does, but takes `scan_in` while `enable` has its level."""

    name: str
    scan_in: str
    enable: PinLevel


class Library:
    """The cells that a design was given."""

    def __init__(self, design: Hierarchy) -> None:
        self.logic_of: Callable[[Module], CellLogic] = cache(lambda cell: CellLogic(design, cell))
        self.gate, self.scan_version = cache(self._gate), cache(self._scan_version)
        self.cells: list[Module] = []
        for name in sorted(set(design.library), key=lambda name: (len(name), name)):
            with suppress(InputError):  # a cell that we cannot read is just not chosen
                if (cell := design.find(name)) and not (cell.is_black_box or cell.is_primitive):
                    self.cells.append(cell)
        # SkyWater's models of real cells wrap one that has no size, and cannot be placed.
        wrapped = {instance.module for cell in self.cells for instance in cell.instances}
        self.cells.sort(key=lambda cell: cell.is_discouraged or cell.name in wrapped)

    def _having(self, inputs: int, outputs: int) -> Iterator[CellLogic]:
        for cell in self.cells:
            sizes = len(_signal_pins(cell, "input")), len(_signal_pins(cell, "output"))
            if sizes == (inputs, outputs) and all(len(port.nets) == 1 for port in cell.ports):
                with suppress(InputError):
                    yield self.logic_of(cell)

    def _gate(self, table: tuple[int, ...]) -> tuple[Module, tuple[str, ...], str] | None:
        """A cell with this truth table: its inputs, the slowest changing first, and its output."""
        width = len(table).bit_length() - 1
        rows = list(product((0, 1), repeat=width))
        for cell in self._having(width, 1):
            ((output, net),) = cell.outputs.items()
            for pins in () if cell.registers else permutations(cell.inputs):
                got = (cell.values(dict(zip(pins, row, strict=True))).get(net) for row in rows)
                if all(value == wanted for value, wanted in zip(got, table, strict=True)):
                    return cell.module, pins, output
        return None

    def _scan_version(self, module: Module) -> ScanVersion | None:
        """Of those that fit, the one whose name is most alike, since that tells its strength."""
        plain = self.logic_of(module)
        if len(plain.registers) != 1 or len(plain.inputs) + 2 > _MAX_INPUTS:
            return None
        others = [
            other
            for other in self._having(len(plain.inputs) + 2, len(plain.outputs))
            if other.inputs.keys() > plain.inputs.keys()
            and other.outputs.keys() == plain.outputs.keys()
            if [register.is_latch for register in other.registers] == [False]
        ]
        others.sort(key=lambda other: -SequenceMatcher(a=other.module.name, b=module.name).ratio())
        versions = (
            ScanVersion(other.module.name, scan_in, PinLevel(enable, level))
            for other in others
            for scan_in, enable in permutations(sorted(other.inputs.keys() - plain.inputs.keys()))
            for level in (1, 0)
            if _extends(other, plain, scan_in, PinLevel(enable, level))
        )
        return next(versions, None)


def _extends(scan: CellLogic, plain: CellLogic, scan_in: str, enable: PinLevel) -> bool:
    for state, bit, *levels in product((0, 1), repeat=len(plain.inputs) + 2):
        pins = dict(zip(plain.inputs, levels, strict=True))
        resting = scan.behaviour(pins | {scan_in: bit, enable.pin: 1 - enable.value}, state)
        _, is_forced, taken, _ = scan.behaviour(
            pins | {scan_in: bit, enable.pin: enable.value}, state
        )
        if resting != plain.behaviour(pins, state) or not (is_forced or taken == bit):
            return False
    return True


def _signal_pins(module: Module, direction: str) -> dict[str, Net]:
    return {
        str(module.signals[net]): net
        for port in module.ports
        if port.direction == direction and (module.is_cell or level_by_name(port.name) is None)
        for net in port.nets
    }
