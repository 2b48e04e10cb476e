"""Trace what faults need back to the inputs, for thousands of faults at once, one in each lane.

A lane picks a path from its fault to an output, which gives it *objectives*: literals that must
hold. To *aim* a vector, its unmet objectives are traced back, as in PODEM, and the inputs at which
they arrive are flipped, a few times over. Nothing is undone and nothing is proved. Tracing back the
objectives that a test meets gives its *cube*: the few inputs that it relies on.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import cycle

import numpy as np

from testgen.circuit.atpg.fault_model import FaultModel
from testgen.circuit.atpg.logic import Bits, Indices, Literal, Word, justify, to_bits, to_words
from testgen.circuit.atpg.screening import Screen

Coin = Callable[[], Word]
"""Gives the lanes that pass over a choice, if there is a later one."""

_STEPS = 6  # later ones meet few more objectives than a fresh start does
_COINS = 251  # random words, used in turn


class Justifier:
    """The circuit's gates from the outputs back, each with its most often false input first."""

    def __init__(self, model: FaultModel, screen: Screen, sample: Bits) -> None:
        self._model, self._screen = model, screen
        counts = [word.bit_count() for word in model.logic.evaluate(sample)]
        self._backwards = model.logic.backwards(counts.__getitem__)
        distances = [0] * model.size
        self._nearest_first = model.fanouts.copy()
        for node, readers in reversed(list(enumerate(model.fanouts))):
            if readers and node not in model.outputs:
                self._nearest_first[node] = sorted(readers, key=distances.__getitem__)
                distances[node] = 1 + distances[self._nearest_first[node][0]]

    def aim(self, vectors: Bits, faults: Indices, random: np.random.Generator) -> Bits:
        """Those of the vectors that could be changed into likely tests of their faults."""
        model, ones = self._model, (1 << len(vectors)) - 1
        coins = [int.from_bytes(random.bytes(len(vectors) // 8 + 1)) & ones for _ in range(_COINS)]
        coin, inputs = cycle(coins).__next__, to_words(vectors)
        turns = (random.random(model.size) * np.fromiter(map(len, model.fanouts), int)).astype(int)
        readers = [own[t:] + own[:t] for own, t in zip(model.fanouts, turns.tolist(), strict=True)]
        anything = [ones] * (2 * model.size)
        needs = self._objectives(faults, readers, anything, anything, coin)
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

        Other paths of a fault can cancel the chosen one, so a cube only makes detection likely.
        """
        logic = self._model.logic
        words = logic.evaluate_words(to_words(vectors, rows), (1 << len(rows)) - 1)
        observed = self._screen.observed(words)
        needs = self._objectives(faults, self._nearest_first, words, observed, lambda: 0)
        justify(self._backwards, needs, words)
        return needs[2 : logic.x]

    def _objectives(
        self,
        faults: Indices,
        readers: list[list[int]],
        words: list[Word],
        observed: list[Word],
        coin: Coin,
    ) -> list[Word]:
        """The lanes in which each literal must hold. Paths keep to what `words` let through."""
        model, nodes = self._model, self._model.logic.nodes
        needs = [0] * (4 * model.size)
        for lane, fault in enumerate(faults.tolist()):
            bit = 1 << lane
            for literal in model.conditions[fault]:
                needs[literal] |= bit

        def sides(reader: int, node: int) -> list[Literal]:
            is_xor, inputs = nodes[reader]
            return [] if is_xor else [side for side in inputs if side >> 1 != node]

        def ways(node: int) -> Iterator[tuple[int, Word]]:
            for reader in readers[node]:
                word = observed[reader]
                for side in sides(reader, node):
                    word &= words[side]
                yield reader, word

        on_path = needs[2 * model.size :: 2]
        for node, lanes in enumerate(on_path):
            if lanes and node not in model.outputs:
                for reader, word in _shared_out(lanes, ways(node), coin):
                    on_path[reader] |= word
                    for side in sides(reader, node):
                        needs[side] |= word
                on_path[node] = 0
        return needs[: 2 * model.size]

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
