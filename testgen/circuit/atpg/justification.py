"""Trace what faults need back to the inputs, for thousands of faults at once, one in each lane.

A lane picks a path from its fault to an output, which gives it *objectives*: literals that must
hold. To *aim* a vector, its unmet objectives are traced back, as in PODEM, and the inputs at which
they arrive are flipped, a few times over. Nothing is undone and nothing is proved. Tracing back
what a test does along one path gives its *cube*: the few inputs that it relies on.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import cycle

import numpy as np

from testgen.circuit.atpg.fault_model import FaultModel
from testgen.circuit.atpg.logic import Bits, Indices, Literal, Word, justify, to_bits, to_words

Coin = Callable[[], Word]
"""Gives the lanes that pass over a choice, if there is a later one."""

_STEPS = 6  # later ones meet few more objectives than a fresh start does
_COINS = 251  # random words, used in turn


class Justifier:
    """The circuit's gates from the outputs back, each with its most often false input first."""

    def __init__(self, model: FaultModel, sample: Bits) -> None:
        self._model = model
        counts = [word.bit_count() for word in model.logic.evaluate(sample)]
        self._backwards = model.logic.backwards(counts.__getitem__)

    def aim(self, vectors: Bits, faults: Indices, random: np.random.Generator) -> Bits:
        """Those of the vectors that could be changed into likely tests of their faults."""
        model, ones = self._model, (1 << len(vectors)) - 1
        coins = [int.from_bytes(random.bytes(len(vectors) // 8 + 1)) & ones for _ in range(_COINS)]
        coin, inputs = cycle(coins).__next__, to_words(vectors)
        needs = self._objectives(faults, random, coin)
        objectives = [(literal, lanes) for literal, lanes in enumerate(needs) if lanes]
        for step in range(_STEPS + 1):
            words = model.logic.evaluate_words(inputs, ones)
            unmet, failed = [0] * len(words), 0
            for literal, lanes in objectives:
                unmet[literal] = lanes ^ lanes & words[literal]
                failed |= unmet[literal]
            if step == _STEPS or not failed:
                break
            self._backtrace(unmet, words, coin)
            inputs = [word ^ (unmet[2 * n] | unmet[2 * n + 1]) for n, word in enumerate(inputs, 1)]
        return to_bits(inputs, len(vectors))[~to_bits([failed], len(vectors))[:, 0]]

    def cubes(self, vectors: Bits, rows: Indices, faults: Indices) -> list[Word]:
        """For each input, the faults that need it to be 1 and then 0, in the tests in their rows.

        The side inputs of one path keep their values. Other paths may yet cancel that one, so a
        cube only makes detection likely.
        """
        logic, ones, inputs = self._model.logic, (1 << len(rows)) - 1, to_words(vectors, rows)
        needs, flips = self._conditions(faults)
        sound, faulty = (logic.evaluate_words(inputs, ones, own) for own in ({}, flips))

        def changed(literal: Literal, lanes: Word) -> Word:
            return lanes & (
                sound[literal] & faulty[literal ^ 1] | sound[literal ^ 1] & faulty[literal]
            )

        on_path = {}
        for node in sorted(self._model.outputs):
            on_path[node] = changed(2 * node, ones)
            ones ^= on_path[node]
        for node, is_xor, literals in self._backwards:
            lanes = on_path.pop(node >> 1, 0)
            unrouted = lanes = lanes ^ lanes & flips.get(node >> 1, 0)
            for literal in literals if lanes else ():
                changes = changed(literal, lanes)
                taken = unrouted & changes
                on_path[literal >> 1] = on_path.get(literal >> 1, 0) | taken
                unrouted ^= taken
                is_free = is_xor and literal >> 1 not in logic.three_valued
                side = (changes if is_free else lanes) ^ taken
                needs[literal] |= side & sound[literal]
                needs[literal ^ 1] |= side & sound[literal ^ 1]
        justify(self._backwards, needs, sound, faulty)
        return needs[2 : logic.x]

    def _conditions(self, faults: Indices) -> tuple[list[Word], dict[int, Word]]:
        """The lanes in which each literal must hold, and in which each stem must be observed."""
        size = self._model.size
        needs = [0] * (4 * size)
        for lane, fault in enumerate(faults.tolist()):
            bit = 1 << lane
            for literal in self._model.conditions[fault]:
                needs[literal] |= bit
        stems = {stem: lanes for stem, lanes in enumerate(needs[2 * size :: 2]) if lanes}
        return needs[: 2 * size], stems

    def _objectives(self, faults: Indices, random: np.random.Generator, coin: Coin) -> list[Word]:
        """The lanes in which each literal must hold, for a path that is picked at random."""
        model, (needs, on_path) = self._model, self._conditions(faults)
        for node, (readers, draw) in enumerate(
            zip(model.fanouts, random.random(model.size), strict=True)
        ):
            if (lanes := on_path.pop(node, 0)) and node not in model.outputs:
                turn = int(draw * len(readers))
                ways = [(reader, lanes) for reader in readers[turn:] + readers[:turn]]
                for reader, word in _shared_out(lanes, ways, coin):
                    on_path[reader] = on_path.get(reader, 0) | word
                    is_xor, inputs = model.logic.nodes[reader]
                    for side in () if is_xor else inputs:
                        if side >> 1 != node:
                            needs[side] |= word
        return needs

    def _backtrace(self, unmet: list[Word], words: Sequence[Word], coin: Coin) -> None:
        """Pass the lanes in which each literal should come to hold back to the inputs."""
        for node, is_xor, inputs in self._backwards:
            rising, falling = unmet[node], unmet[node + 1]
            if is_xor:
                ways = [(x, words[x ^ 1]) for literal in inputs for x in (literal, literal ^ 1)]
                for literal, word in _shared_out(rising | falling, ways, coin):
                    unmet[literal] |= word
                continue
            if rising:
                for literal in inputs:
                    unmet[literal] |= rising ^ rising & words[literal]
            if falling:
                for literal in inputs[:-1]:
                    later = falling & coin()
                    unmet[literal ^ 1] |= falling ^ later
                    falling = later
                unmet[inputs[-1] ^ 1] |= falling


def _shared_out(
    lanes: Word, ways: Iterable[tuple[int, Word]], coin: Coin
) -> Iterator[tuple[int, Word]]:
    """Give each lane to one of the ways that are open in it."""
    opened = [(way, lanes & word) for way, word in ways]
    later = [0]
    for _, word in opened[:0:-1]:
        later.append(later[-1] | word)
    for way, word in opened:
        if word := lanes & (word ^ word & later.pop() & coin()):
            yield way, word
            lanes ^= word
