"""Library cells: pins with Boolean functions, and the flip-flops and latches behind them."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from typing import NamedTuple

from lark import ParseTree

from testgen.circuit.design.gates import ONE, ZERO
from testgen.circuit.design.module import Module, Override, Port, Signal
from testgen.circuit.netlist import Kind, Level, Net
from testgen.circuit.readers.syntax import branches, first_token
from testgen.errors import InputError
from testgen.formats.grammar import parse
from testgen.formats.source import Source


class Pin(NamedTuple):
    """One bit of a cell. Functions are in Liberty's notation."""

    signal: Signal
    direction: str
    function: str | None = None
    three_state: str | None = None
    x_function: str | None = None
    group: str | None = None  # its bus or bundle
    is_clock: bool = False


@dataclass(frozen=True)
class Storage:
    """A cell's memory, as functions of its pins and of its own state."""

    next_state: str
    clock: str | None = None
    clear: str | None = None
    preset: str | None = None
    both: str = "L"  # the state under both clear and preset
    worked_in: tuple[tuple[str, str], ...] = ()  # conditions and values that `next_state` has
    state: str = "IQ"
    inverse: str = "IQN"
    is_latch: bool = False
    bits: int = 1


@dataclass(frozen=True)
class Cell:
    """A standard cell, known by the functions of its pins."""

    name: str
    pins: list[Pin]
    storage: list[Storage] = field(default_factory=list)
    supplies: dict[str, int] = field(default_factory=dict)


def cell_module(cell: Cell) -> Module:
    """Spell a cell out in gates. Errors have no place; the caller knows where the cell stands."""
    module = _with_ports(cell)
    outputs = [pin for pin in cell.pins if _is_output(pin)]
    if not outputs or any(pin.function is None for pin in outputs):
        module.clock_pins = {pin.signal.name for pin in cell.pins if pin.is_clock}
        return module.as_black_box()

    # A name stands for one net or, in a bank, for one in each lane.
    known: dict[str, list[Net]] = defaultdict(list, {"0": [ZERO], "1": [ONE]})
    known.update((name, [level]) for name, level in cell.supplies.items())
    lanes = {}
    for pin in cell.pins:
        known[str(pin.signal)] = [module.net(*pin.signal)]
        lanes[pin] = len(known[pin.group]) if pin.group else 0
        if pin.group:
            known[pin.group].append(module.net(*pin.signal))

    def value(lane: int, function: str) -> Net:
        return _spell_out(_parsed(function), module, known, lane)

    for storage in cell.storage:
        for lane in range(storage.bits):
            # The pin that shows the state is the state's net, so a vector lists the user's name.
            shown = [pin for pin in outputs if lanes[pin] == lane and _shows(pin, storage)][:1]
            outputs = [pin for pin in outputs if pin not in shown]
            own = Signal(storage.state, lane if storage.bits > 1 else None)
            known[storage.state].append(state := module.net(*(shown[0].signal if shown else own)))
            known[storage.inverse].append(module.invert(state))
    for storage in cell.storage:
        for lane in range(storage.bits):
            _store(module, storage, partial(value, lane))
    for pin in outputs:
        _drive(module, pin, partial(value, lanes[pin]))
    return module.tidied()


def _is_output(pin: Pin) -> bool:
    return pin.direction == "output" or (pin.direction != "input" and pin.function is not None)


def _shows(pin: Pin, storage: Storage) -> bool:
    is_plain = pin.direction == "output" and not (pin.three_state or pin.x_function)
    return is_plain and str(pin.function).strip("() ") == storage.state


def _with_ports(cell: Cell) -> Module:
    module = Module(cell.name, None, is_cell=True)
    module.supplies = cell.supplies
    ports: dict[str, list[Pin]] = defaultdict(list)
    for pin in sorted(cell.pins, key=_is_output):
        if pin.direction != "internal":
            ports[pin.signal.name].append(pin)
    for name, pins in ports.items():
        nets = [module.net(*pin.signal) for pin in pins]
        module.ports.append(Port(name, "output" if _is_output(pins[0]) else "input", nets))
        low, high = pins[0].signal.bit, pins[-1].signal.bit
        if low is not None and high is not None:
            step = 1 if high >= low else -1
            module.buses[name] = range(low, high + step, step)
    return module


def _store(module: Module, storage: Storage, value: Callable[[str], Net]) -> None:
    following = value(storage.next_state)
    controls = [(storage.preset, ONE), (storage.clear, ZERO)]
    overrides: list[Override] = []
    for condition, forced in reversed(controls) if storage.both == "H" else controls:
        if condition:
            overrides.insert(0, Override(Level(value(condition), 1), forced))
            following = module.choose(overrides[0].when.net, forced, following)
    if overrides[1:] and storage.both not in ("L", "H"):
        clash = module.all_of([when.net for when, _ in overrides])
        following = module.choose(clash, module.add(Kind.UNKNOWN), following)
    overrides += [Override(Level(value(when), 1), value(to)) for when, to in storage.worked_in]
    clock = value(storage.clock) if storage.clock else None
    module.store(value(storage.state), following, clock, overrides, is_latch=storage.is_latch)


def _drive(module: Module, pin: Pin, value: Callable[[str], Net]) -> None:
    net, level = module.net(*pin.signal), value(str(pin.function))
    if pin.x_function:
        level = module.choose(value(pin.x_function), module.add(Kind.UNKNOWN), level)
    if pin.three_state:
        module.offer(net, level, module.invert(value(pin.three_state)))
    else:
        module.assign(net, level)


@cache
def _parsed(function: str) -> ParseTree:
    try:
        return branches(parse(Source("function", function), "cell_function"))[0]
    except InputError as error:
        raise InputError(f'the function "{function}" cannot be read: {error.cause}') from None


def _spell_out(tree: ParseTree, module: Module, known: dict[str, list[Net]], lane: int) -> Net:
    if tree.data == "pin":
        name = first_token(tree)
        if name not in known:
            raise InputError(f"a function uses {name}, which is no pin of it")
        if 1 < len(known[name]) <= lane:
            raise InputError(f"a function uses {name}, which has too few bits")
        return known[name][lane % len(known[name])]
    operands = [_spell_out(operand, module, known, lane) for operand in _operands(tree)]
    if tree.data == "invert":
        return module.invert(operands[0])
    combine = {"all_of": module.all_of, "any_of": module.any_of, "parity": module.parity}
    return combine[tree.data](operands)


def _operands(tree: ParseTree) -> Iterator[ParseTree]:
    """Libraries write a three-input AND as `(A & B) & C`, which is still one gate."""
    for operand in branches(tree):
        if operand.data == tree.data != "invert":
            yield from _operands(operand)
        else:
            yield operand
