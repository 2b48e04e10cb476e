"""Vectors as the bits that go in and out of the scan chains."""

from collections.abc import Iterator
from typing import NamedTuple

from testgen.circuit.design.circuit import Circuit, flipped
from testgen.circuit.result import CircuitTests

_FLUSH = "0110"  # both levels and both edges


class Step(NamedTuple):
    """Shift, and then apply a vector if there is one. Strings are in the order of time."""

    loads: list[str]  # for each chain
    unloads: list[str]  # what comes out meanwhile, from the step before
    vector: int | None = None
    inputs: str = ""
    outputs: str = ""


def steps(circuit: Circuit, tests: CircuitTests) -> Iterator[Step]:
    """A pattern that only passes through the chains, each vector, and the last unloading."""
    scan, netlist = circuit.scan, circuit.netlist
    assert scan
    flush = (_FLUSH * scan.length)[: scan.length]
    if scan.chains:
        yield Step([flush] * len(scan.chains), ["x" * scan.length] * len(scan.chains))
    unloads = [
        flipped(flush[-len(chain.cells) :], chain.is_inverted).ljust(scan.length, "x")
        for chain in scan.chains
    ]
    inputs, outputs = netlist.primary_inputs, netlist.primary_outputs
    for number, vector in enumerate(tests.vectors):
        loads = scan.loads(vector.inputs[inputs:])
        yield Step(loads, unloads, number, vector.inputs[:inputs], vector.outputs[:outputs])
        unloads = scan.unloads(vector.outputs[outputs:])
    if scan.chains:
        yield Step(["0" * scan.length] * len(scan.chains), unloads)
