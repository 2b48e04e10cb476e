"""A different name for each net, and names that Verilog and STIL can hold."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from testgen.circuit.design.circuit import Circuit
from testgen.circuit.design.flat import FlatDesign, FlatGate
from testgen.circuit.netlist import Net

# An escaped identifier may hold any printable ASCII, but simulators act on quotes,
# backticks, backslashes and comment marks even there.
_UNSAFE_IN_VERILOG = re.compile(r"""[^!-~]|["`\\*]|(?<=/)/|^$""")
_UNSAFE_IN_STIL = re.compile(r"""[^!-~]|["'\\*]|(?<=/)/|^$""")
_STIL_GROUPS = ("all_inputs", "all_outputs", "all_clocks")


class Names:
    """Hands out names, with a number after any that would repeat an earlier one."""

    def __init__(self, taken: Iterable[str] = (), mark: str = "_") -> None:
        self.taken, self._mark, self._repeats = set(taken), mark, Counter[str]()

    def take(self, stem: str) -> str:
        name = stem
        while name in self.taken:
            self._repeats[stem] += 1
            name = f"{stem}{self._mark}{self._repeats[stem]}"
        self.taken.add(name)
        return name


class StilSignals(NamedTuple):
    """The names in a STIL file. With scan chains, flip-flops are no signals."""

    inputs: list[str]
    outputs: list[str]
    clocks: list[str]
    supplies: list[str]


def net_names(
    flat: FlatDesign, inputs: list[Net], gates: list[FlatGate], captures: dict[Net, Net]
) -> dict[Net, str]:
    """A net inside the expression for `y` is `y~1`, `y~2`, ... and what `q` captures `q~next`."""
    nets = [*inputs, *(gate.output for gate in gates)]
    given = {net: name for net in nets if (name := flat.name(net)) is not None}
    stems = dict(given)
    for q, d in captures.items():
        stems.setdefault(d, f"{stems.get(q, 'state')}~next")
    for gate in reversed(gates):
        for net in gate.inputs:
            stems.setdefault(net, stems.get(gate.output, "net"))
    d_nets = set(captures.values())
    first = {*inputs, *(net for port in flat.top.module.ports for net in port.nets)}
    by_claim = sorted(
        nets, key=lambda net: (net not in given, net not in first, net not in d_nets, net)
    )
    return dict(zip(by_claim, distinct(stems.get(net, "net") for net in by_claim), strict=True))


def distinct(names: Iterable[str], mark: str = "~") -> Iterator[str]:
    """The names, made to differ.

    >>> list(distinct(["a", "a~1", "a", "b"]))
    ['a', 'a~1', 'a~2', 'b']
    """
    return map(Names(mark=mark).take, names)


def verilog_safe(name: str) -> str:
    return _UNSAFE_IN_VERILOG.sub("_", name)


def stil_names(names: Iterable[str]) -> list[str]:
    return [*map(Names(_STIL_GROUPS).take, (_UNSAFE_IN_STIL.sub("_", name) for name in names))]


def stil_signals(circuit: Circuit) -> StilSignals:
    """A signal has one direction, so a net may be named twice. Pins keep their own names."""
    netlist = circuit.netlist
    inputs, outputs = ([netlist.names[n] for n in own] for own in (netlist.inputs, netlist.outputs))
    groups = [inputs[: netlist.primary_inputs], outputs[: netlist.primary_outputs]]
    groups += [list(circuit.clocks), list(circuit.supplies)]
    if not circuit.scan:
        groups += [inputs[netlist.primary_inputs :], outputs[netlist.primary_outputs :]]
    names = iter(stil_names(name for group in groups for name in group))
    entering, leaving, clocks, supplies, *inner = ([next(names) for _ in own] for own in groups)
    state, captured = inner or ([], [])
    return StilSignals(entering + state, leaving + captured, clocks, supplies)
