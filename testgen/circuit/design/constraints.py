"""What no vector may do to sets, resets and buses."""

from collections.abc import Iterable, Sequence

from testgen.circuit.design.logic import Logic, Values
from testgen.circuit.design.module import Register
from testgen.circuit.netlist import Kind, Level

Entry = tuple[Level, ...]
"""Levels that must not occur together."""


def constraints(
    logic: Logic, flops: Sequence[Register], held: Values
) -> tuple[list[Entry], list[Entry]]:
    """A state against an active set or reset, which is the last level of its entry; and clashes.

    Drivers clash when they fight. So do a set and a reset, which race as they are released.
    """
    if not logic.forbidden and not any(flop.overrides for flop in flops):
        return [], []
    unknowns = (net for net, gate in logic.drivers.items() if gate.kind is Kind.UNKNOWN)
    doubtful = logic.fan_out(unknowns, logic.constants(held))
    states, clashes = [], list(logic.forbidden)
    for flop in flops:
        stronger: list[Level] = []
        for when, value in flop.overrides:
            calm = [Level(net, 1 - level) for net, level in stronger]
            for v in () if flop.q in logic.drivers else (0, 1):  # or gates do the overruling
                states.append((*calm, when, Level(value, 1 - v), Level(flop.q, v)))
            clashes += [(o, when) for o in stronger if doubtful.isdisjoint((o.net, when.net))]
            stronger.append(when)
    tied = logic.constants({})
    return _simplified(logic, states, tied), _simplified(logic, clashes, tied)


def _simplified(logic: Logic, entries: Iterable[Entry], tied: Values) -> list[Entry]:
    """On the earliest nets, and without what the tie cells settle."""
    open_ = (entry for entry in entries if all(tied.get(net, v) == v for net, v in entry))
    levels = ([logic.source(at, tied) for at in entry if at.net not in tied] for entry in open_)
    return list(dict.fromkeys(tuple(entry) for entry in levels if entry))
