"""Bit-parallel stuck-at fault simulation.

Only stems are simulated; `model` says how faults follow from them. The lanes of a word are used
in two ways. For one vector and all faults, lanes invert stems, and one `sweep` does it. For many
vectors and few faults, each lane is a vector, and each stem that is needed takes a pass over its
region.
"""

from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from testgen.circuit.atpg.fault_model import FaultModel
from testgen.circuit.atpg.logic import Bits, Indices, Word, lowest_lane
from testgen.circuit.atpg.sweep import Sweep
from testgen.core.deadline import Deadline

_MOST_LANES = 8192  # bounds the memory at 2 kB a node
_SWEEPS = 128  # after so many vectors few faults are left, and lanes of vectors are faster


class Simulator:
    """Tells which vectors detect which faults. A vector is a row of booleans."""

    def __init__(self, model: FaultModel) -> None:
        self.model = model
        self.sweep = Sweep(model)
        # Conditions are checked a literal at a time, the longest conditions first in each column.
        lengths = np.fromiter(map(len, model.conditions), np.intp)
        literals = np.fromiter(chain.from_iterable(model.conditions), np.intp)
        order = np.argsort(-lengths, kind="stable")
        starts, lengths = (lengths.cumsum() - lengths)[order], lengths[order]
        self._columns = [literals[starts[lengths > i] + i] for i in range(lengths.max(initial=0))]
        self._ranks = np.argsort(order)

    def detected_by(self, vector: Bits) -> Bits:
        """For each fault, whether this vector detects it."""
        truth = self.sweep.truth(vector)
        detected = np.ones(len(self._ranks), np.bool_)
        for column in self._columns:
            detected[: len(column)] &= truth.take(column)
        return detected.take(self._ranks)

    def detections(
        self, vectors: Bits, faults: Sequence[int], deadline: Deadline | None = None
    ) -> list[Word]:
        """For each of these faults, the word of the vectors that detect it.

        Detections that the deadline leaves no time to find are left out.
        """
        model = self.model
        ones = (1 << len(vectors)) - 1
        words = model.logic.evaluate(vectors)
        local = []
        for fault in faults:
            word = ones
            for literal in model.conditions[fault]:
                if literal < len(words):
                    word &= words[literal]
            local.append(word)
        stems = [model.stem_of(f) if word else None for f, word in zip(faults, local, strict=True)]
        observed = self._observe({s for s in stems if s}, words, deadline or Deadline())
        return [w & observed.get(s, 0) if s else w for w, s in zip(local, stems, strict=True)]

    def first_detections(
        self, vectors: Bits, testless: Bits, deadline: Deadline | None = None
    ) -> Indices:
        """For each fault, the first vector that detects it, or -1. `testless` ones are skipped.

        Detections that the deadline leaves no time to find are left out.
        """
        deadline = deadline or Deadline()
        first, swept = np.full(len(self.model.faults), -1), 0
        for vector in vectors:
            if swept >= _SWEEPS or deadline.expired:
                break
            first[(first < 0) & self.detected_by(vector)] = swept
            swept += 1
        for start in range(swept, len(vectors), _MOST_LANES):
            if deadline.expired:
                break
            left = np.flatnonzero((first < 0) & ~testless)
            words = self.detections(vectors[start : start + _MOST_LANES], left.tolist(), deadline)
            first[left] = [start + lowest_lane(word) if word else -1 for word in words]
        return first

    def _observe(
        self, stems: Iterable[int], sound: list[Word], deadline: Deadline
    ) -> dict[int, Word]:
        """The lanes in which each of these stems is observed."""
        observed: dict[int, Word] = {}
        words = sound.copy()
        waiting = sorted(stems)
        while waiting and not deadline.expired:
            if waiting[-1] in observed:
                waiting.pop()
            elif exits := [s for s in self.model.region(waiting[-1]).exits if s not in observed]:
                waiting += exits
            else:
                observed[waiting[-1]] = self._invert(waiting[-1], words, sound, observed)
        return observed

    def _invert(
        self, stem: int, words: list[Word], sound: list[Word], observed: dict[int, Word]
    ) -> Word:
        """The lanes in which inverting a stem shows. `words` equals `sound` before and after."""
        region, nodes, ones = self.model.region(stem), self.model.logic.nodes, sound[1]
        words[2 * stem], words[2 * stem + 1] = sound[2 * stem + 1], sound[2 * stem]
        changed = [2 * stem]
        three_valued = self.model.logic.three_valued
        for node in region.nodes:
            if node in three_valued:
                words[2 * node : 2 * node + 2] = nodes[node].rails(words, ones)
                changed.append(2 * node)
                continue
            is_xor, literals = nodes[node]
            if is_xor:
                word = words[literals[0]] ^ words[literals[1]]
            else:
                word = ones
                for literal in literals:
                    word &= words[literal]
            node += node
            if word != sound[node]:
                words[node], words[node + 1] = word, word ^ ones
                changed.append(node)
        shows = 0
        for node in chain(region.outputs, region.exits):
            high, low = 2 * node, 2 * node + 1
            shows |= (words[high] & sound[low] | words[low] & sound[high]) & observed.get(
                node, ones
            )
        for literal in changed:
            words[literal], words[literal + 1] = sound[literal], sound[literal + 1]
        return shows
