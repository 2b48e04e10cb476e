"""Random chips with every awkward part, judged by Icarus Verilog on models that we do not read."""

import os
import random
import re
import subprocess
from pathlib import Path

import pytest

from tests.circuit import library
from tests.circuit.simulators import icarus, needs_icarus

pytestmark = needs_icarus
SEEDS = range(int(os.environ.get("TESTGEN_CHIPS", "3")))
FLIP_FLOPS = {"DFF": "D", "DFFN": "D", "DFFE": "D E", "DFFR": "D RN", "DFFSR": "D RN S"}
GATES = {"INV": "A", "AND": "A B", "NAND": "A B", "XOR": "A B", "MUX": "A B S"}


def random_chip(seed):
    rng = random.Random(seed)
    nets, lines = ["a", "b", "c", *(f"q{i}" for i in range(5))], []

    def place(cell, **pins):
        connections = ", ".join(f".{pin}({net})" for pin, net in pins.items())
        lines.append(f"  {cell} u{len(lines)} ({connections});")

    def some(pins):
        return {pin: rng.choice(nets) for pin in pins.split()}

    for net in (f"n{i}" for i in range(12)):
        cell = rng.choice([*GATES, *GATES, "LATCH", "RAM", "bus", "loop"])
        if cell == "bus":
            place("TRI", **some("A E"), Y=net)
            place("TRI", **some("A E"), Y=net)
        elif cell == "loop":
            place("NAND", **some("A"), B=net, Y=net)
        elif cell == "LATCH":
            place(cell, G=rng.choice(["clock", "low", rng.choice(nets)]), **some("D"), Q=net)
        elif cell == "RAM":
            place(cell, CK="clock", **some("A D"), Q=net)
        else:
            place(cell, **some(GATES[cell]), Y=net)
        nets.append(net)
    place("INV", A="clock", Y="low")
    place("GATE", CK="clock", **some("E"), Y="gated")
    place("AND", A="clock", **some("B"), Y="masked")
    for i in range(5):
        cell = rng.choice(list(FLIP_FLOPS))
        pins = some(FLIP_FLOPS[cell])
        pins |= {pin: "reset_n" for pin in pins if pin == "RN" and rng.random() < 0.6}
        clock = rng.choice(["clock", "clock", "gated", "masked", "other", "q0"])
        place(cell, CK=clock, **pins, **{rng.choice(["Q", "QN"]): f"q{i}"})
    place("XOR", A="n11", B="q4", Y="y")
    place("MUX", **some("A B S"), Y="z")
    wires = ", ".join([*nets[3:], "low", "gated", "masked"])
    return "\n".join(
        [f"  wire {wires};", *lines]
    ), "input clock, other, reset_n, a, b, c, output y, z"


def with_faults(netlist, faults):
    """Each fault is there while the simulation is run with its number."""
    for number, (site, value) in enumerate(faults, 1):
        instance, pin = site.split("/")
        found = re.search(rf"( {instance} \(.*?\.{pin}\()([^()]+)(\).*)", netlist)
        ends = (found[2], f"f{number}")
        target, source = ends if pin in ("Y", "Q", "QN") else ends[::-1]
        switch = f"assign {target} = fault == {number} ? 1'b{value} : {source};"
        netlist = netlist.replace(found[0], f"{found[1]}f{number}{found[3]} {switch}", 1)
    wires = "".join(f"wire f{number}; " for number in range(1, len(faults) + 1))
    choice = 'integer fault; initial if ($value$plusargs("fault=%d", fault));'
    return netlist.replace("\n);\n", f"\n);\n{wires}{choice}\n", 1)


def escapes(netlist, document, seed, sample=8):
    """The faults of a sample that are called detected, and that the testbench lets pass."""
    lines = re.findall(r"(?m)^  ([A-Z]+) (\w+) \((.*)\);", netlist)
    sites = [
        f"{name}/{pin}"
        for cell, name, pins in lines
        for pin in re.findall(r"\.(\w+)\(", pins)
        if (cell, pin) != ("TRI", "Y")  # `with_faults` would only make it fight
    ]
    undetected = {(fault["net"], fault["stuck_at"]) for fault in document["undetected_faults"]}
    detected = [(site, v) for site in sites for v in (0, 1) if (site, v) not in undetected]
    faults = random.Random(seed).sample(detected, min(sample, len(detected)))
    Path("faulty.v").write_text(with_faults(netlist, faults))
    icarus("tb.v", "faulty.v", "models.v")
    runs = (["vvp", "-n", "tb.v.sim", f"+fault={n}"] for n in range(len(faults) + 1))
    sound, *faulty = (subprocess.run(run, capture_output=True, timeout=60).stdout for run in runs)
    assert sound.startswith(b"PASS"), sound
    return [fault for fault, out in zip(faults, faulty, strict=True) if b"should be" not in out]


def generate(cli, *arguments):
    run = cli("circuit", *arguments, "--lib", "cells.lib", "--json")
    assert run.status == 0, run.err
    return run.document


@pytest.mark.parametrize("seed", SEEDS)
def test_a_serial_testbench_passes_a_sound_chip_and_fails_a_faulty_one(cli, seed):
    library.write(*random_chip(seed))
    options = ["--serial", "--faults", "pins"]
    chains = ["-o", "chip.scan.v", "--chains", str(1 + seed % 2)]
    document = generate(cli, "chip.v", *options, *chains, "-o", "tb.v", "-o", "p.stil")
    assert document["flip_flops"] == 5
    assert "force" not in Path("tb.v").read_text()
    assert escapes(Path("chip.scan.v").read_text(), document, seed) == []

    held = [f"--hold={name}={value}" for name, value in document.get("held", {}).items()]
    graded = generate(cli, "chip.scan.v", "--faults", "pins", "--grade", "p.stil", *held)
    assert graded["scan_chains"] == document["scan_chains"]
    assert graded["vectors"] == document["vectors"]
    assert graded["faults"]["detected"] == document["faults"]["detected"]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_parallel_testbench_passes_a_sound_chip(cli, seed):
    library.write(*random_chip(seed))
    document = generate(cli, "chip.v", "--faults", ["nets", "pins"][seed % 2], "-o", "tb.v")
    assert document["faults"]["detected"]
    run = icarus("tb.v", "chip.v", "models.v")
    assert run.stdout.startswith("PASS"), run.stdout
