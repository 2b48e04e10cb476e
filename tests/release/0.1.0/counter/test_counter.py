"""cocotb 2 test for counter, written by testgen.

5 vectors detect 40 of 40 stuck-at faults; 0 are proved redundant.
Name this module in your cocotb flow, or run it in Icarus Verilog (or the simulator in $SIM):

    python THIS_FILE NETLIST
"""

import os
import sys
import tempfile
from functools import cache
from pathlib import Path

import cocotb
from cocotb.handle import Force
from cocotb.triggers import Timer
from cocotb.types import Logic

TOPLEVEL = "counter"
SETTLE = 1_000_000  # simulator steps; longer than the slowest path

# Where the bits of each port stand in a vector, most significant first. A clock stays at 0.
INPUTS = {
    "clock": [None],
    "reset_n": [0],
    "enable": [1],
}
# The flip-flop outputs to force, their bits in a vector, and whether they show them inverted.
STATE = [
    (("low", "Q"), [2], False),
    (("low", "QN"), [2], True),
    (("high", "Q"), [3], False),
    (("high", "QN"), [3], True),
]
OUTPUTS = [
    "count[0]",
    "count[1]",
    "wraps",
    "count[0]~next",
    "count[1]~next",
]
VECTORS = [
    ("1111", "11100"),
    ("1100", "00010"),
    ("0011", "11000"),
    ("1110", "10001"),
    ("1001", "01001"),
]


@cache
def members(scope):
    """Listing a scope finds escaped names too, which a look-up takes for bits or hierarchy."""
    return dict(scope._items())


def signal(dut, path):
    for name in path:
        dut = members(dut)[name]
    return dut


def bit(dut, path, offset=0):
    return Logic(str(signal(dut, path).value)[-1 - offset])


def pick(inputs, positions):
    return "".join("0" if position is None else inputs[position] for position in positions)


def apply(dut, inputs):
    for port, positions in INPUTS.items():
        signal(dut, [port]).value = pick(inputs, positions)
    inverted = inputs.translate(str.maketrans("01", "10"))
    for path, positions, is_inverted in STATE:
        signal(dut, path).value = Force(pick(inverted if is_inverted else inputs, positions))


def observe(dut, inputs):
    """The outputs, then what each flip-flop would capture."""
    step_0 = bit(dut, ("low", "RN")) & bit(dut, ("low", "D"))
    step_1 = bit(dut, ("high", "RN")) & bit(dut, ("high", "D"))
    return [
        bit(dut, ("count",)),
        bit(dut, ("count",), 1),
        bit(dut, ("wraps",)),
        step_0,
        step_1,
    ]


@cocotb.test()
async def every_vector_gives_its_response(dut):
    failures = []
    await Timer(1, "step")  # Icarus loses a force that comes before its nets have first settled
    for number, (inputs, expected) in enumerate(VECTORS):
        apply(dut, inputs)
        await Timer(SETTLE, "step")
        for name, got, wanted in zip(OUTPUTS, observe(dut, inputs), expected):
            if str(got) != wanted:
                failures.append(f"vector {number}: {name} should be {wanted}")
    assert not failures, "\n".join(failures)


if __name__ == "__main__":
    from cocotb_tools.check_results import get_results
    from cocotb_tools.runner import get_runner

    if not sys.argv[1:]:
        sys.exit(f"usage: python {sys.argv[0]} VERILOG_FILE...")
    runner = get_runner(os.environ.get("SIM", "icarus"))
    with tempfile.TemporaryDirectory() as folder:
        design = {"hdl_toplevel": TOPLEVEL, "build_dir": folder, "timescale": ("1ns", "1ps")}
        runner.build(sources=sys.argv[1:], **design)
        ran, failed = get_results(runner.test(test_module=Path(__file__).stem, **design))
    sys.exit(0 if ran and not failed else 1)

# testgen stamp: model 4e78d7e5fba6e5c0, content 86531ec64d90734e
