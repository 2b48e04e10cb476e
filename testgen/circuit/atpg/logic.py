"""Logic as a graph of AND and XOR nodes with inverted edges, simulated many lanes at a time.

A *literal* is twice a node's number, plus one if it is inverted. Node 0 is the constant 0 and the
inputs follow. A *word* is a Python integer that holds one signal's value in each of its bits, the
*lanes*, so that one machine operation simulates a node for thousands of cases.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Literal = int
Word = int
Bits = NDArray[np.bool_]
Indices = NDArray[np.intp]

FALSE, TRUE = 0, 1


class Node(NamedTuple):
    """The AND of its inputs, or the XOR of exactly two."""

    is_xor: bool
    inputs: tuple[Literal, ...]


class Logic:
    """A growing graph whose nodes are in topological order.

    >>> logic = Logic(2)
    >>> nand = logic.add([logic.input(0), logic.input(1)]) ^ 1
    >>> bin(logic.evaluate(np.array([[True, True], [True, False]]))[nand])
    '0b10'
    """

    def __init__(self, input_count: int) -> None:
        self.input_count = input_count
        self.nodes = [Node(False, ())] * (1 + input_count)

    def input(self, position: int) -> Literal:
        return 2 * (1 + position)

    def add(self, inputs: Sequence[Literal], *, is_xor: bool = False) -> Literal:
        self.nodes.append(Node(is_xor, tuple(inputs)))
        return 2 * (len(self.nodes) - 1)

    def evaluate(self, vectors: Bits) -> list[Word]:
        """The word of each literal, with a lane for each vector."""
        ones = (1 << len(vectors)) - 1
        words = [0, ones]
        for word in to_words(vectors):
            words += word, word ^ ones
        for is_xor, literals in self.nodes[1 + self.input_count :]:
            if is_xor:
                word = words[literals[0]] ^ words[literals[1]]
            elif len(literals) == 2:
                word = words[literals[0]] & words[literals[1]]
            else:
                word = ones
                for literal in literals:
                    word &= words[literal]
            words += word, word ^ ones
        return words


def to_words(bits: Bits) -> list[Word]:
    """Each column of a matrix as a word, whose lanes are the rows.

    >>> to_words(np.array([[True, False], [True, True]]))
    [3, 2]
    """
    packed = np.packbits(bits.T, axis=1, bitorder="little")
    return [int.from_bytes(column.tobytes(), "little") for column in packed]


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
