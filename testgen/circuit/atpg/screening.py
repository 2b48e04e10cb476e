"""Simulate many vectors against many faults in a few passes over the logic, missing a few.

Exact simulation takes a pass over each stem's region, which is quadratic in a deep circuit. Here
one backward pass *guesses* where each stem is observed: wherever one of its branches is (critical
path tracing, Abramovici et al.). A forward pass then *confirms* some guesses exactly, with a lane
for each pair of a stem and a vector.
"""

from collections.abc import Iterator

import numpy as np

from testgen.circuit.atpg.fault_model import FaultModel
from testgen.circuit.atpg.logic import Bits, Indices, Word, to_bits, to_words

_LANES = 2**15  # of one pass of confirming: wider words fall out of the cache
_SPARE_LANES = 2**13  # so many cost hardly more than one, and give few faults more guesses each
_MOST_GUESSES = 32


class Screen:
    """Finds, for most faults that some vectors detect, an early one that does."""

    def __init__(self, model: FaultModel) -> None:
        self._model = model
        self._gates = [
            (node, is_xor, inputs)
            for node, (is_xor, inputs) in enumerate(model.logic.nodes)
            if inputs and model.is_live(node)
        ]
        self._last_reads: list[list[int]] = [[] for _ in range(model.size)]
        for node, readers in enumerate(model.fanouts):
            if readers and node not in model.outputs:
                self._last_reads[readers[-1]].append(2 * node)

    def detect(
        self, vectors: Bits, faults: Indices, guesses: int = 1, meant_for: Indices | None = None
    ) -> Indices:
        """For each fault, a vector that detects it, or -1 if none of the first `guesses` does.

        The first vectors may each be `meant_for` a fault, and are then tried on that in any case.
        """
        words = self._model.logic.evaluate(vectors[::-1])  # the highest lane is found at once
        guesses = max(guesses, min(_MOST_GUESSES, _SPARE_LANES // max(1, len(faults))))
        places, lanes = [], []
        for place, word in enumerate(self.likely(words, self.observed(words), faults)):
            for _ in range(guesses):
                if not word:
                    break
                places.append(place)
                lanes.append(word.bit_length())
                word ^= 1 << lanes[-1] - 1
        if meant_for is not None:
            place_of = {fault: place for place, fault in enumerate(faults.tolist())}
            local = self.likely(words, [words[1]] * self._model.size, meant_for)
            for row, (fault, word) in enumerate(zip(meant_for.tolist(), local, strict=True)):
                if word >> len(vectors) - 1 - row & 1:
                    places.append(place_of[fault])
                    lanes.append(len(vectors) - row)
        claims, rows = np.array(places, np.intp), len(vectors) - np.array(lanes, np.intp)
        stems = self._model.fault_stems[faults[claims]]
        shown = self._confirm(vectors, self._responses(words, len(vectors))[::-1], stems, rows)
        found = np.full(len(faults), len(vectors))
        np.minimum.at(found, claims[shown], rows[shown])
        return np.where(found < len(vectors), found, -1)

    def observed(self, words: list[Word]) -> list[Word]:
        """For each node, the lanes in which the side inputs of some path to an output hold."""
        observed = [0] * self._model.size
        for node in self._model.outputs:
            observed[node] = words[2 * node] | words[2 * node + 1]
        for node, is_xor, inputs in reversed(self._gates):
            if not (lanes := observed[node]):
                continue
            if is_xor:
                observed[inputs[0] >> 1] |= lanes
                observed[inputs[1] >> 1] |= lanes
            elif len(inputs) == 2:
                a, b = inputs
                observed[a >> 1] |= lanes & words[b]
                observed[b >> 1] |= lanes & words[a]
            else:
                for pin, literal in enumerate(inputs):
                    word = lanes
                    for side in inputs[:pin] + inputs[pin + 1 :]:
                        word &= words[side]
                    observed[literal >> 1] |= word
        return observed

    def likely(self, words: list[Word], observed: list[Word], faults: Indices) -> Iterator[Word]:
        """For each fault, the lanes in which its condition holds if `observed` is right."""
        table = words + [0] * len(words)
        table[len(words) :: 2] = observed
        for condition in map(self._model.conditions.__getitem__, faults.tolist()):
            word = table[condition[-1]]
            for literal in condition[:-1]:
                word &= table[literal]
            yield word

    def _responses(self, words: list[Word], lanes: int) -> Bits:
        outputs = self._model.outputs
        return to_bits([words[2 * node + rail] for node in outputs for rail in (0, 1)], lanes)

    def _confirm(self, vectors: Bits, responses: Bits, stems: Indices, rows: Indices) -> Bits:
        """Whether each stem is observed under the vector in its row. Stem 0 is an output."""
        pairs, places = np.unique(stems * len(vectors) + rows, return_inverse=True)
        stems, rows = np.divmod(pairs, max(1, len(vectors)))
        shown: Bits = stems == 0
        for start in range(int(shown.sum()), len(pairs), _LANES):
            part = slice(start, start + _LANES)
            used, lanes = np.unique(rows[part], return_inverse=True)
            words = self._invert(to_words(vectors[used], lanes), stems[part])
            sound, shows = iter(to_words(responses[used], lanes)), 0
            for node, high, low in zip(self._model.outputs, sound, sound, strict=True):
                shows |= words[2 * node] & low | words[2 * node + 1] & high
            shown[part] = to_bits([shows], len(lanes))[:, 0]
        return shown[places]

    def _invert(self, inputs: list[Word], stems: Indices) -> list[Word]:
        """The words of the outputs, with a stem inverted in each lane. The stems are sorted."""
        logic, ones = self._model.logic, (1 << len(stems)) - 1
        starts = np.searchsorted(stems, np.arange(self._model.size + 1)).tolist()
        words = [0, ones, *[0] * (2 * self._model.size - 2)]
        for node, word in enumerate(inputs, 1):
            word ^= (1 << starts[node + 1] - starts[node]) - 1 << starts[node]
            words[2 * node], words[2 * node + 1] = word, word ^ ones
        three_valued, last_reads = logic.three_valued, self._last_reads
        for node, is_xor, literals in self._gates:
            count = starts[node + 1] - starts[node]
            if node in three_valued:
                word, inverse = logic.nodes[node].rails(words, ones)
                swapped = (word ^ inverse) & (1 << count) - 1 << starts[node]
                word, inverse = word ^ swapped, inverse ^ swapped
            else:
                word = words[literals[0]]
                for literal in literals[1:]:
                    word = word ^ words[literal] if is_xor else word & words[literal]
                if count:
                    word ^= (1 << count) - 1 << starts[node]
                inverse = word ^ ones
            words[2 * node], words[2 * node + 1] = word, inverse
            for literal in last_reads[node]:
                words[literal] = words[literal + 1] = 0
        return words
