"""What a netlist computes, worked out in the plainest way, for the readers' tests."""

from itertools import product

import pytest

from testgen.circuit.readers import parse_circuit
from testgen.errors import InputError
from testgen.formats.source import Source

_FUNCTIONS = {
    "AND": all,
    "NAND": lambda bits: not all(bits),
    "OR": any,
    "NOR": lambda bits: not any(bits),
    "XOR": lambda bits: sum(bits) % 2,
    "XNOR": lambda bits: 1 - sum(bits) % 2,
    "BUF": all,
    "NOT": lambda bits: not all(bits),
    "ZERO": any,
    "ONE": all,
}


def read(name, text, library=None, top=None):
    libraries = [Source("cells", library)] if library else []
    return parse_circuit(Source(name, text), libraries=libraries, top=top)


def refusal(name, text, library=None, top=None):
    with pytest.raises(InputError) as caught:
        read(name, text, library, top)
    return str(caught.value)


def input_names(netlist):
    return [netlist.names[net] for net in netlist.inputs]


def output_names(netlist):
    return [netlist.names[net] for net in netlist.outputs]


def kinds(netlist):
    return [gate.kind.value for gate in netlist.gates]


def respond(netlist, bits):
    values = [int(bit) for bit in bits]
    assert len(values) == len(netlist.inputs)
    for gate in netlist.gates:
        pins = [values[net] for net in gate.inputs]
        guesses = product(*[(0, 1) if pin == "x" else (pin,) for pin in pins])
        results = {0, 1} if gate.kind == "UNKNOWN" else {*map(_FUNCTIONS[gate.kind], guesses)}
        values.append(int(results.pop()) if len(results) == 1 else "x")
    return [values[net] for net in netlist.outputs]


def assert_computes(netlist, function):
    """`function` takes the inputs in order, and gives the outputs as truth values or "x"."""
    for bits in product((0, 1), repeat=len(netlist.inputs)):
        assert respond(netlist, bits) == [
            v if v == "x" else int(bool(v)) for v in function(*bits)
        ], bits
