"""A different name for each net of a netlist."""

from collections import Counter
from collections.abc import Iterable, Iterator

from testgen.circuit.design.flat import FlatDesign, FlatGate
from testgen.circuit.netlist import Net


def net_names(flat: FlatDesign, inputs: list[Net], gates: list[FlatGate], captures: dict[Net, Net]) -> dict[Net, str]:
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
    by_claim = sorted(nets, key=lambda net: (net not in given, net not in d_nets, net))
    return dict(zip(by_claim, distinct(stems.get(net, "net") for net in by_claim), strict=True))


def distinct(names: Iterable[str], mark: str = "~") -> Iterator[str]:
    """The names, with a number after any that would repeat an earlier one.

    >>> list(distinct(["a", "a~1", "a", "b"]))
    ['a', 'a~1', 'a~2', 'b']
    """
    taken: set[str] = set()
    repeats: Counter[str] = Counter()
    for stem in names:
        name = stem
        while name in taken:
            repeats[stem] += 1
            name = f"{stem}{mark}{repeats[stem]}"
        taken.add(name)
        yield name
