"""Logic as a graph of AND and XOR nodes with inverted edges, simulated many lanes at a time.

A *literal* is twice a node's number, plus one if it is inverted. Node 0 is the constant 0, and the
inputs and the constant x follow. A *word* is a Python integer that holds one signal's value in each
of its bits, the *lanes*, so that one machine operation simulates a node for thousands of cases.

A literal *holds* where it is known to be 1. Of a node that an x reaches, neither literal may hold,
so the two are worked out apart (dual-rail logic). Everywhere else one is the inverse of the other.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from testgen.circuit.netlist import Kind

Literal = int
Condition = tuple[Literal, ...]  # all must hold
Word = int
Bits = NDArray[np.bool_]
Indices = NDArray[np.intp]
Ranked = tuple[Literal, bool, list[Literal]]  # a gate, whether it is an XOR, and its inputs

FALSE, TRUE = 0, 1


class Node(NamedTuple):
    """The AND of its inputs, or the XOR of exactly two."""

    is_xor: bool
    inputs: tuple[Literal, ...]

    def rails(self, words: Sequence[Word], ones: Word) -> tuple[Word, Word]:
        """The lanes in which the node is known to be 1, and known to be 0."""
        if self.is_xor:
            a, b = self.inputs
            return (
                words[a] & words[b ^ 1] | words[a ^ 1] & words[b],
                words[a] & words[b] | words[a ^ 1] & words[b ^ 1],
            )
        high, low = ones, 0
        for literal in self.inputs:
            high &= words[literal]
            low |= words[literal ^ 1]
        return high, low


class Logic:
    """A growing graph whose nodes are in topological order.

    >>> logic = Logic(2)
    >>> nand = logic.add([logic.input(0), logic.input(1)]) ^ 1
    >>> bin(logic.evaluate(np.array([[True, True], [True, False]]))[nand])
    '0b10'
    """

    def __init__(self, input_count: int) -> None:
        self.input_count = input_count
        self.nodes = [Node(False, ())] * (2 + input_count)
        self.x = 2 * (1 + input_count)
        self.three_valued = {self.x >> 1}

    def input(self, position: int) -> Literal:
        return 2 * (1 + position)

    def add(self, inputs: Sequence[Literal], *, is_xor: bool = False) -> Literal:
        for literal in inputs:
            if literal >> 1 in self.three_valued:
                self.three_valued.add(len(self.nodes))
        self.nodes.append(Node(is_xor, tuple(inputs)))
        return 2 * (len(self.nodes) - 1)

    def all(self, literals: Iterable[Literal]) -> Literal:
        inputs = [literal for literal in literals if literal != TRUE]
        if len(inputs) > 1:
            return self.add(inputs)
        return inputs[0] if inputs else TRUE

    def any(self, literals: Iterable[Literal]) -> Literal:
        return self.all([literal ^ 1 for literal in literals]) ^ 1

    def known(self, literal: Literal) -> Literal:
        """A literal that holds where this one is 0 or 1."""
        return self.any([literal, literal ^ 1]) if literal >> 1 in self.three_valued else TRUE

    def gate(self, kind: Kind, inputs: Sequence[Literal]) -> Literal:
        if kind is Kind.UNKNOWN:
            return self.x
        if kind.controlling is None:
            parity = reduce(lambda a, b: self.add([a, b], is_xor=True), inputs or [FALSE])
            return parity ^ kind.inverts
        return (self.any if kind.controlling else self.all)(inputs) ^ kind.inverts

    def evaluate(self, vectors: Bits) -> list[Word]:
        """The word of each literal, with a lane for each vector."""
        return self.evaluate_words(to_words(vectors), (1 << len(vectors)) - 1)

    def evaluate_words(
        self, inputs: Sequence[Word], ones: Word, flips: Mapping[int, Word] | None = None
    ) -> list[Word]:
        """`flips` has the lanes in which some nodes are inverted."""
        words, three_valued, flips = [0, ones], self.three_valued, flips or {}
        for node, word in enumerate(inputs, 1):
            word ^= flips.get(node, 0)
            words += word, word ^ ones
        words += 0, 0
        for node in range(2 + self.input_count, len(self.nodes)):
            is_xor, literals = self.nodes[node]
            if node in three_valued:
                high, low = self.nodes[node].rails(words, ones)
                swapped = (high ^ low) & flips.get(node, 0)
                words += high ^ swapped, low ^ swapped
                continue
            if is_xor:
                word = words[literals[0]] ^ words[literals[1]]
            elif len(literals) == 2:
                word = words[literals[0]] & words[literals[1]]
            else:
                word = ones
                for literal in literals:
                    word &= words[literal]
            if node in flips:
                word ^= flips[node]
            words += word, word ^ ones
        return words

    def backwards(self, rank: Callable[[Literal], int]) -> list[Ranked]:
        """The gates from the last to the first, each with its inputs in the order of a rank."""
        gates = reversed(list(enumerate(self.nodes)))
        return [(2 * node, is_xor, sorted(xs, key=rank)) for node, (is_xor, xs) in gates if xs]


def justify(
    backwards: list[Ranked], needs: list[Word], sound: list[Word], faulty: list[Word]
) -> None:
    """Pass the lanes in which each literal `needs` to hold, as it does, back to the inputs.

    One input that is false in both circuits makes a gate false: one that is needed anyway, or else
    the first. In every other case all the inputs are needed.
    """
    for node, is_xor, inputs in backwards:
        high, low = needs[node], needs[node + 1]
        needs[node] = needs[node + 1] = 0
        if low and not is_xor:
            for literal in inputs:
                low ^= low & needs[literal ^ 1] & faulty[literal ^ 1]
            for literal in inputs:
                taken = low & sound[literal ^ 1] & faulty[literal ^ 1]
                needs[literal ^ 1] |= taken
                low ^= taken
        if lanes := high | low:
            for literal in inputs:
                needs[literal] |= lanes & sound[literal]
                needs[literal ^ 1] |= lanes & sound[literal ^ 1]


def to_words(bits: Bits, rows: Indices | None = None) -> list[Word]:
    """Each column of a matrix as a word, whose lanes are its rows, or the given ones.

    >>> to_words(np.array([[True, False], [True, True]]))
    [3, 2]
    """
    # Eight columns are transposed at a time, which is ten times as fast as single bits.
    eights = np.ascontiguousarray(np.packbits(bits, axis=1, bitorder="little").T)
    eights = eights if rows is None else eights.take(rows, axis=1)
    planes = [np.packbits(eights & 1 << bit, axis=1, bitorder="little") for bit in range(8)]
    columns = (planes[column & 7][column >> 3] for column in range(bits.shape[1]))
    return [int.from_bytes(column.tobytes(), "little") for column in columns]


def to_bits(words: Sequence[Word], lanes: int) -> Bits:
    """The inverse of `to_words`: a row for each lane."""
    size = (lanes + 7) // 8
    packed = np.frombuffer(b"".join(word.to_bytes(size, "little") for word in words), np.uint8)
    columns = np.unpackbits(
        packed.reshape(len(words), size), axis=1, count=lanes, bitorder="little"
    )
    return columns.view(np.bool_).T


def lowest_lane(word: Word) -> int:
    """The first lane that holds a 1, or -1."""
    return (word & -word).bit_length() - 1
