"""The notes that gcc leaves for gcov (.gcno): each function's lines, and its branches in order.

gcov's JSON lists branches by line, and names no blocks. The notes tell which is which.
"""

import struct
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from testgen.errors import InputError

OLDEST_GCC = 10
_COUNTS_BYTES = 12  # earlier versions count lengths in words, and pad their strings
_FUNCTION, _BLOCKS, _ARCS, _LINES = 0x01000000, 0x01410000, 0x01430000, 0x01450000
_FAKE, _FALLS_THROUGH = 2, 4


class Arc(NamedTuple):
    """A way out of a block."""

    head: int
    falls_through: bool


class Branch(NamedTuple):
    """The `way`-th arc out of the `fork`-th block that has several."""

    fork: int
    way: int
    falls_through: bool


@dataclass
class Notes:
    """One function. Its `symbol` is the linker's name for it."""

    symbol: str
    artificial: bool
    file: str
    line: int
    last_line: int
    blocks: int = 0
    arcs: dict[int, list[Arc]] = field(default_factory=dict)
    lines: dict[int, list[list[int]]] = field(default_factory=dict)
    """Of each block, its runs of lines in the function's own file."""

    @property
    def forks(self) -> dict[int, list[Arc]]:
        return {block: arcs for block, arcs in sorted(self.arcs.items()) if len(arcs) > 1}

    def branches_by_line(self) -> dict[int, list[Branch]]:
        """As gcov lists them: on the last line of their block, in the order of their heads."""
        listed: dict[int, list[Branch]] = defaultdict(list)
        for fork, (block, arcs) in enumerate(self.forks.items()):
            ways = sorted(range(len(arcs)), key=arcs.__getitem__)
            # gcov takes the last block for the exit, as it once was.
            for run in self.lines.get(block, []) if block < self.blocks - 1 else []:
                listed[max(run)] += [Branch(fork, way, arcs[way].falls_through) for way in ways]
        return {line: each for line, each in listed.items() if self.line <= line <= self.last_line}


def read_notes(data: bytes) -> list[Notes]:
    reader = _Reader(data)
    functions: list[Notes] = []
    while reader.at + 8 <= len(data):
        tag, length = reader.word(), reader.word()
        end = reader.at + length * reader.unit
        if tag == _FUNCTION:
            reader.at += 12  # an identifier and two checksums
            symbol, artificial, file = reader.string(), reader.word(), reader.string()
            line, _, last_line = reader.word(), reader.word(), reader.word()
            functions.append(Notes(symbol, bool(artificial), file, line, last_line))
        elif tag == _BLOCKS:
            functions[-1].blocks = reader.word()
        elif tag == _ARCS:
            block = reader.word()
            pairs = [(reader.word(), reader.word()) for _ in range((end - reader.at) // 8)]
            real = (Arc(head, bool(f & _FALLS_THROUGH)) for head, f in pairs if not f & _FAKE)
            functions[-1].arcs[block] = list(real)
        elif tag == _LINES:
            block = reader.word()
            functions[-1].lines[block] = _runs_of_lines(reader, functions[-1].file)
        reader.at = end
    return functions


def _runs_of_lines(reader: "_Reader", own_file: str) -> list[list[int]]:
    runs: list[tuple[str, list[int]]] = []
    while True:
        if line := reader.word():
            runs[-1][1].append(line)
        elif file := reader.string():
            runs.append((file, []))
        else:
            return [lines for file, lines in runs if lines and file == own_file]


class _Reader:
    """Words and strings, from the end of the header on."""

    def __init__(self, data: bytes) -> None:
        self._data, self._order, self.at = data, "<" if data[:4] == b"oncg" else ">", 4
        tens, ones, *_ = self.word().to_bytes(4) if data else b"A0"  # "B22*" is 12.2
        version = 10 * (tens - ord("A")) + ones - ord("0")
        if version < OLDEST_GCC:
            raise InputError(f"this needs gcc {OLDEST_GCC} or later", "Set CC or CXX to one.")
        self.unit = 1 if version >= _COUNTS_BYTES else 4
        self.at += 8 if version >= _COUNTS_BYTES else 4  # a stamp, and later a checksum
        self.string()  # the folder
        self.word()

    def word(self) -> int:
        self.at += 4
        return int(struct.unpack_from(self._order + "I", self._data, self.at - 4)[0])

    def string(self) -> str:
        length = self.word() * self.unit
        self.at += length
        return self._data[self.at - length : self.at].rstrip(b"\0").decode("utf-8", "replace")
