"""How often a run names the transitions in which faults were seeded.

Usage: python -m benchmarks.protocol_faults [FIRST_SEED]
"""

import logging
import random
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

from benchmarks.harness import CORPUS, print_header, print_row, reference
from testgen import protocol_suite
from testgen.protocol.api import run
from testgen.protocol.running.connection import Connection

SYSTEMS, FAULTS = 10, 3  # for each model; in each system


class Mutant:
    """The adapter, which steps through `machine`."""

    machine = None

    def reset(self):
        self.state = self.machine.initial

    def step(self, symbol):
        (position,) = self.machine.leaving[self.state][self.machine.inputs.index(symbol)]
        _, _, output, self.state, *_ = self.machine.transitions[position]
        return output


def with_faults(machine, rng):
    """Each is another of the model's outputs or, as often, another next state."""
    moves, positions = list(machine.transitions), range(len(machine.transitions))
    faults = {}
    for position in rng.sample(positions, FAULTS):
        part = rng.choice(["output", "target"])
        others = {getattr(move, part) for move in moves} - {getattr(moves[position], part)}
        faults[position] = moves[position]._replace(**{part: rng.choice(sorted(others))})
    return faults


def mutated(machine, faults):
    return replace(
        machine, transitions=tuple(faults.get(p, m) for p, m in enumerate(machine.transitions))
    )


def fails(suite, machine):
    def outputs(own, walk):
        return [own.transitions[position].output for position in walk]

    model = suite.model.machine
    words = ([model.transitions[position].input for position in walk] for walk in suite.walks)
    pairs = zip(suite.walks, map(machine.walk, words), strict=True)
    return any(outputs(model, planned) != outputs(machine, taken) for planned, taken in pairs)


def score(suite, seed):
    machine = suite.model.machine
    faults = with_faults(machine, random.Random(f"{suite.model.name} {seed}"))
    Mutant.machine = mutated(machine, faults)
    found = run(suite, Connection(f"{__name__}:Mutant", Path(), 1)).run
    named = {fault.suspect.covers for fault in found.faults}
    seeded = {suite.model.fires[position]: position for position in faults}
    visible = {a for a, p in seeded.items() if fails(suite, mutated(machine, {p: faults[p]}))}
    return Counter(
        systems=1,
        failed=len(found.failures),
        visible=len(visible),
        named=len(named & visible),
        innocent=len(named - seeded.keys()),
        steps=sum(len(fault.shown_by.trace) for fault in found.faults),
        groups=len(named),
    )


def main(first_seed):
    logging.disable()
    paths = [CORPUS / "protocols/mealy" / f"{row['model']}.dot" for row in reference("protocols")]
    columns = ("Systems", "Failed tests", "Faults in reach", "Named", "Wrongly named")
    print_header("Method", *columns, "Steps in a trace")
    for method in ("tour", "hsi"):
        suites = (protocol_suite(path, method=method) for path in paths)
        seeds = range(first_seed, first_seed + SYSTEMS)
        total = sum((score(suite, seed) for suite in suites for seed in seeds), Counter())
        counts = (
            f"{total[key]:,}" for key in ("systems", "failed", "visible", "named", "innocent")
        )
        print_row(method, *counts, f"{total['steps'] / total['groups']:.1f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
