"""A flat design with one gate on each driven net, and the walks through it."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence

from testgen.circuit.design.flat import FlatDesign, FlatGate
from testgen.circuit.design.gates import Gates
from testgen.circuit.netlist import Kind, Level, Net

Values = Mapping[Net, int]
"""The nets that are known to be at 0 or 1."""


def _level(kind: Kind, levels: list[int]) -> int:
    """The output of a gate, before it inverts."""
    if kind.controlling is None:
        return sum(levels) % 2
    return max(levels) if kind.controlling else min(levels)


class Logic(Gates):
    """The gates of a design, as they are rewritten to what a tester can rely on."""

    def __init__(self, flat: FlatDesign) -> None:
        self.flat = flat
        self.drivers: dict[Net, FlatGate] = {}
        self.behind: dict[Net, list[Net]] = {}  # what an unknown value depends on, out of sight
        self.causes: dict[Net, tuple[str, str]] = {}  # why a value is unknown, and whose it is
        self.loops: dict[Net, FlatGate] = {}  # the nets at which loops are cut, with their gates
        self.forbidden: list[tuple[Level, ...]] = []
        self._readers: dict[Net, list[FlatGate]] | None = None

    def drive(self, net: Net, kind: Kind, inputs: Sequence[Net] = ()) -> Net:
        scope = self.drivers[net].scope if net in self.drivers else self.flat.top
        self.drivers[net] = FlatGate(kind, tuple(inputs), net, scope, None)
        self._readers = None
        return net

    def add(self, kind: Kind, inputs: Sequence[Net] = ()) -> Net:
        return self.drive(self.flat.new_net(), kind, inputs)

    def unknown(self, net: Net | None, behind: Iterable[Net] = (), *cause: str) -> Net:
        """Make a net unknown, or a new one. The cause is a kind of part, and a name."""
        net = self.drive(self.flat.new_net() if net is None else net, Kind.UNKNOWN)
        self.behind[net] = list(behind)
        if cause:
            self.causes[net] = cause[0], cause[1]
        return net

    def moved(self, net: Net) -> Net:
        """A new net, with the gate that drives this one."""
        return self.add(*self.drivers[net][:2])

    @property
    def readers(self) -> dict[Net, list[FlatGate]]:
        if self._readers is None:
            self._readers = defaultdict(list)
            for gate in self.drivers.values():
                for net in gate.inputs:
                    self._readers[net].append(gate)
        return self._readers

    def fan_in(
        self, nets: Iterable[Net], stop: Container[Net] = (), *, unseen: bool = False
    ) -> set[Net]:
        """These nets and all that they depend on; with `unseen`, behind unknown values too."""
        reached = set(nets)
        pending = list(reached)
        while pending:
            if (gate := self.drivers.get(pending.pop())) and gate.output not in stop:
                feeds = gate.inputs or (self.behind.get(gate.output, ()) if unseen else ())
                pending += [net for net in set(feeds) if net not in reached]
                reached.update(feeds)
        return reached

    def fan_out(self, nets: Iterable[Net], stop: Container[Net] = ()) -> set[Net]:
        """These nets and all that depend on them, short of `stop`."""
        reached, readers = set(nets), self.readers
        pending = list(reached)
        while pending:
            for gate in readers.get(pending.pop(), ()):
                if gate.output not in reached and gate.output not in stop:
                    reached.add(gate.output)
                    pending.append(gate.output)
        return reached

    def affected(self, nets: Iterable[Net], by: Iterable[Net], stop: Container[Net]) -> set[Net]:
        """The part of `fan_out(by, stop)` that settles whether these nets lie in it."""
        reached = set(by)
        for gate in self.in_order(nets, stop):
            if not reached.isdisjoint(gate.inputs):
                reached.add(gate.output)
        return reached

    def ways(self, nets: Iterable[Net], by: Iterable[Net], stop: Container[Net]) -> dict[Net, int]:
        """By how many paths a change of `by` reaches each net up to these: 0, 1, or 2 for more."""
        ways = dict.fromkeys(by, 1)
        for _, inputs, output, *_ in self.in_order(nets, stop):
            if inputs:
                ways[output] = min(2, sum(ways.get(net, 0) for net in inputs))
        return ways

    def in_order(self, nets: Iterable[Net], stop: Container[Net] = ()) -> Iterator[FlatGate]:
        """The gates on and before these nets, each after those that feed it but round a loop."""
        drivers, seen = self.drivers, set[Net]()
        for root in nets:
            if root in seen or root in stop or root not in drivers:
                continue
            seen.add(root)
            trail = [(drivers[root], iter(drivers[root].inputs))]
            while trail:
                for feed in trail[-1][1]:
                    if feed in drivers and feed not in seen and feed not in stop:
                        seen.add(feed)
                        trail.append((drivers[feed], iter(drivers[feed].inputs)))
                        break
                else:
                    yield trail.pop()[0]

    def constants(self, given: Values) -> dict[Net, int]:
        """The nets that the tie cells and these values settle."""
        tied = (gate for gate in self.drivers.values() if gate.kind in (Kind.ZERO, Kind.ONE))
        return self.implied(
            {gate.output: int(gate.kind.inverts) for gate in tied} | dict(given), {}
        )

    def implied(self, given: Values, known: Values) -> dict[Net, int]:
        """These values, and those that follow from them beyond the `known` ones."""
        found, pending, readers = dict(given), list(given), self.readers
        while pending:
            value = found[net := pending.pop()]
            for kind, inputs, output, *_ in readers.get(net, ()):
                if output in found or output in known:
                    continue
                if value == kind.controlling:
                    level = value
                elif all(pin in found or pin in known for pin in inputs):
                    levels = [found[pin] if pin in found else known[pin] for pin in inputs]
                    level = _level(kind, levels)
                else:
                    continue
                found[output] = level ^ kind.inverts
                pending.append(output)
        return found

    def source(self, level: Level, values: Values) -> Level:
        """The earliest net and level that amount to this one, while some values are known."""
        net, value = level
        while net not in values and (gate := self.drivers.get(net)):
            free = [pin for pin in gate.inputs if pin not in values]
            if free[1:] and gate.scope.module.is_primitive:
                free = self._unabsorbed(gate.kind, free, values)
            if len(free) != 1:
                break
            if gate.kind.controlling is None:
                value ^= sum(values.get(pin, 0) for pin in gate.inputs) % 2
            net, value = free[0], value ^ gate.kind.inverts
        return Level(net, value)

    def _unabsorbed(self, kind: Kind, terms: list[Net], values: Values) -> list[Net]:
        """`a | a & b` is `a`. The table of a multiplexer has such a row, for an unknown select."""
        for whole in terms if kind.controlling == 1 else ():
            needed = self.source(Level(whole, 1), values)
            if all(term == whole or needed in self._factors(term, values) for term in terms):
                return [whole]
        return terms

    def _factors(self, term: Net, values: Values) -> list[Level]:
        gate = self.drivers.get(term)
        pins = gate.inputs if gate and gate.kind in (Kind.AND, Kind.NOR) else ()
        return [self.source(Level(pin, gate.kind is Kind.AND), values) for pin in pins if gate]
