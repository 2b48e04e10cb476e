"""New vectors from those that found new faults, whose neighbours often find more.

Neighbouring inputs mostly form a bus, so runs of them are changed together. That makes small
operands, long carries and equal operands, which evenly random vectors never do.
"""

import numpy as np

from testgen.circuit.atpg.logic import Bits

_SCATTERED = 0.5  # the share of children in which single inputs are flipped
_RUN_CHANGES = ("zeros", "ones", "crossover", "copy", "inverted copy")
_RUN_WEIGHTS = (0.15, 0.15, 0.2, 0.4, 0.1)


def mutants(parents: Bits, random: np.random.Generator) -> Bits:
    """A child of each parent. The extent of each change is even on a logarithmic scale."""
    count, width = parents.shape
    children = parents.copy()
    if not width:
        return children
    flips = (width ** random.random(count) / 2 + 1) * (random.random(count) < _SCATTERED)
    rows = np.repeat(np.arange(count), flips.astype(np.intp))
    children[rows, random.integers(width, size=len(rows))] ^= True
    lengths = (width ** random.random(count)).astype(np.intp) + 1
    starts = random.integers(1 - lengths, width)
    starts, stops = starts.clip(0), (starts + lengths).clip(max=width)
    sources = random.integers(width - (stops - starts) + 1)
    changes = random.choice(_RUN_CHANGES, count, p=_RUN_WEIGHTS)
    columns = random.integers(count, size=count), changes, starts, stops, sources
    for row, change, start, stop, source in zip(*(c.tolist() for c in columns), strict=True):
        if change == "crossover":
            run = parents[row - 1, start:stop]
        elif change.endswith("copy"):
            run = children[row, source : source + stop - start] ^ (change != "copy")
        else:
            run = change == "ones"
        children[row, start:stop] = run
    return children
