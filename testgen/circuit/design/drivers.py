"""Give each net one gate: for supplies, buses, floating nets, black boxes, latches and loops."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from testgen.circuit.design.flat import FlatDesign, FlatGate, FlipFlop
from testgen.circuit.design.gates import ONE, UNKNOWN, ZERO
from testgen.circuit.design.logic import Logic, Values
from testgen.circuit.design.module import TriState
from testgen.circuit.netlist import Kind, Level, Net
from testgen.errors import InputError
from testgen.prose import listing

# Why a value is unknown, as a warning says it.
FLOATING = "nothing drives"
UNDEFINED = "the netlist gives x to"
BLACK_BOX = "there is no logic for"
LOOP = "a combinational loop runs through"
LATCH = "no vector can load the latch"
UNCHAINED = "no scan chain loads"


def resolve(flat: FlatDesign, primary: list[Net], held: Values) -> Logic:
    """After this only inputs and flip-flops have no gate, and there is no loop."""
    logic = Logic(flat)
    logic.drive(ZERO, Kind.ZERO)
    logic.drive(ONE, Kind.ONE)
    logic.unknown(UNKNOWN)
    _resolve_buses(logic, primary)
    free = {*primary, *(kept.flat.q for kept in flat.registers)}
    for net, level in flat.supplies.items():
        if net not in logic.drivers and net not in free:
            logic.drive(net, Kind.ONE if level else Kind.ZERO)
    for net in range(len(flat.owners)):
        if net not in logic.drivers and net not in free:
            logic.unknown(net, (), FLOATING, flat.name(net) or "an expression")
    for scope in flat.black_boxes:
        for own in scope.module.gates:
            logic.causes[scope.nets[own.output]] = BLACK_BOX, ".".join(scope.path)
    for gate in [gate for gate in logic.drivers.values() if UNKNOWN in gate.inputs]:
        # Two x's need not be equal, so each gets a source of its own.
        is_cells_own = gate.scope.cell is not None and gate.scope.nets.count(UNKNOWN) == 1
        cause = () if is_cells_own else (UNDEFINED, flat.name(gate.output) or f"line {gate.line}")
        pins = [logic.unknown(None, (), *cause) if n == UNKNOWN else n for n in gate.inputs]
        logic.drive(gate.output, gate.kind, pins)
    latches = [kept for kept in flat.registers if kept.flat.is_latch]
    for latch in latches:
        spell_latch(
            logic, latch, ZERO if latch.flat.clock is None else latch.flat.clock, latch.flat.d
        )
    _cut_loops(logic, latches, held)
    return logic


def spell_latch(logic: Logic, latch: FlipFlop, gate: Net, d: Net) -> None:
    """An open latch is a wire. What a closed one holds is unknown."""
    is_open = logic.any_of([gate, *(logic.at(*when) for when, _ in latch.flat.overrides)])
    behind = [net for net in (d, is_open) if net not in (ZERO, ONE)]
    held = logic.unknown(None, behind, LATCH, name_of(logic.flat, latch))
    logic.drive(latch.flat.q, Kind.BUF, [logic.choose(is_open, d, held)])


def name_of(flat: FlatDesign, kept: FlipFlop) -> str:
    """That of its cell, where it is the cell's only one; or else that of its state."""
    if kept.scope.cell is not None and len(kept.scope.module.registers) == 1:
        return flat.cells[kept.scope.cell].name
    return str(flat.name(kept.flat.q))


def _resolve_buses(logic: Logic, primary: list[Net]) -> None:
    flat, buses, rivals = logic.flat, defaultdict(list), defaultdict(list)
    for gate in flat.gates:
        if logic.drivers.setdefault(gate.output, gate) is not gate:
            rivals[gate.output].append(gate)
    for _, driver in flat.tri_states:
        buses[driver.output].append(driver)
    taken = Counter([ZERO, ONE, UNKNOWN, *primary, *(kept.flat.q for kept in flat.registers)])
    contested = [net for net, count in taken.items() if count > 1]
    contested += [gate.output for gate in flat.gates if gate.output in taken]
    contested += [net for net in buses if net in taken and any(d.enable for d in buses[net])]
    contested += [
        net
        for net, gates in rivals.items()
        if net not in buses and not _in_parallel(flat, [logic.drivers[net], *gates])
    ]
    if contested:
        raise _contest(flat, list(dict.fromkeys(contested)), primary)
    for net in sorted((buses.keys() | rivals.keys()) - taken.keys()):
        always = [logic.drivers[net], *rivals[net]] if net in logic.drivers else []
        buses[net] += [TriState(logic.add(*gate[:2]), ONE, net, None) for gate in always]
        logic.drive(net, Kind.BUF, [_bus(logic, buses[net])])


def _in_parallel(flat: FlatDesign, gates: list[FlatGate]) -> bool:
    """Cells may be joined for strength. Any other two gates on a net are a slip."""
    cells = [gate.scope.cell for gate in gates]
    in_library = all(gate.scope.module.source is not flat.top.module.source for gate in gates)
    is_yosys = any(gate.scope.module.name.startswith("$") for gate in gates)
    return in_library and not is_yosys and None not in cells


def _bus(logic: Logic, drivers: list[TriState]) -> Net:
    """It is unknown while it floats or while its drivers fight, and no vector may make them."""
    strong = [(value, enable) for value, enable, *_ in drivers if enable is not None]
    pulls = {value for value, enable, *_ in drivers if enable is None}
    if len(pulls) == 1:
        strong.append((pulls.pop(), logic.invert(logic.any_of([enable for _, enable in strong]))))
    if len(strong) == 1:
        return logic.choose(strong[0][1], strong[0][0], logic.add(Kind.UNKNOWN))
    high = logic.any_of([logic.all_of([enable, value]) for value, enable in strong])
    low = logic.any_of([logic.all_of([enable, logic.invert(value)]) for value, enable in strong])
    logic.forbidden.append((Level(high, 1), Level(low, 1)))
    return logic.driven(high, low)


def _contest(flat: FlatDesign, contested: list[Net], primary: list[Net]) -> InputError:
    net = contested[0]
    places = [(gate.scope, gate.line) for gate in flat.gates if gate.output == net]
    places += [(scope, scope.line(d.line)) for scope, d in flat.tri_states if d.output == net]
    places += [
        (scope, scope.line(own.line)) for scope, own, kept in flat.registers if kept.q == net
    ]
    culprits = ["an input of the circuit"] * primary.count(net) + ["a constant"] * (net <= UNKNOWN)
    culprits += [".".join(scope.path) or f"line {line or '?'}" for scope, line in places]
    name = flat.name(net) or "of an expression"
    cause = f"the net {name} has {len(culprits)} drivers: {listing(culprits)}"
    if contested[1:]:
        cause += f"; also driven more than once: {listing(map(flat.name, contested[1:]))}"
    scope, line = places[-1] if places else (flat.top, None)
    return scope.source.error(cause, "Give each net one driver.", line)


def _cut_loops(logic: Logic, latches: list[FlipFlop], held: Values) -> None:
    """A loop is cut at a gate that blocks it, or at a latch. All nets of any other are unknown."""
    flat, looped = logic.flat, _on_loops(logic, logic.drivers)
    values = logic.constants(held) if looped else {}
    for net in sorted(looped & values.keys()):
        kind, inputs, *_ = logic.drivers[net]
        if any(values.get(n, -1) == kind.controlling for n in inputs if n not in looped):
            logic.drive(net, kind, [logic.unknown(None, [n]) if n in looped else n for n in inputs])
    looped = _on_loops(logic, looped) if values else looped
    for latch in latches:
        if latch.flat.q in looped:
            logic.unknown(latch.flat.q, [logic.moved(latch.flat.q)], LATCH, name_of(flat, latch))
    for net in sorted(_on_loops(logic, looped)):
        if name := flat.name(net):
            logic.loops[net] = logic.drivers[net]
            logic.unknown(net, [logic.moved(net)], LOOP, name)


def _on_loops(logic: Logic, nets: Iterable[Net]) -> set[Net]:
    """The nets of the strongly connected components, by Kosaraju's two passes."""
    order = list(logic.in_order(nets))
    place = {gate.output: position for position, gate in enumerate(order)}
    if all(place.get(n, -1) < at for at, gate in enumerate(order) for n in gate.inputs):
        return set()
    looped, done = set[Net](), logic.drivers.keys() - place.keys()
    for gate in reversed(order):
        if gate.output not in done:
            component = logic.fan_out([gate.output], stop=done)
            done |= component
            if len(component) > 1 or gate.output in gate.inputs:
                looped |= component
    return looped
