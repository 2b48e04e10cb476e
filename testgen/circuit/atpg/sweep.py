"""Simulate one vector against the inversion of every stem, in one sweep over the circuit.

Lane 0 is the sound circuit, and each other lane has some stems inverted. Stems that reach no
common output cannot disturb each other, so they share a lane: a scan design needs only a few
hundred. The nodes of one level are evaluated together, in four numpy calls.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from testgen.circuit.atpg.fault_model import FaultModel
from testgen.circuit.atpg.logic import TRUE, Bits, Indices, lowest_lane

Words = NDArray[np.uint64]

_MOST_LANES = 4096  # a multiple of 64; it bounds the memory at 1.5 kB a node
_OUTPUT_BLOCKS = 512  # more outputs are observed in blocks, to bound the table of owners
_NARROW, _WIDE = 3, 16  # inputs; a layer is padded to its widest node, so wider ones get their own
_ONES = np.uint64(2**64 - 1)


class _Layer(NamedTuple):
    """Nodes that are evaluated together, with views of their rows."""

    is_xor: bool
    is_three_valued: bool
    pins: Indices  # for each pin and node, the row that it reads
    plain: Words
    inverted: Words
    flips: Words


class _Pass(NamedTuple):
    """The stems that one sweep inverts."""

    places: tuple[Indices, Indices]  # the row and column of each one's lane
    bits: Words
    owners: NDArray[np.int32]  # for each block of outputs and lane, the stem that reaches it


class Sweep:
    """Finds the value of each literal of a `FaultModel`, those of `observed` included."""

    def __init__(self, model: FaultModel) -> None:
        self._size, self._input_count = model.size, model.logic.input_count
        groups = _by_level(model)
        order = np.array([*range(2 + self._input_count), *(n for g in groups for n in g)])
        self._rows = np.empty(2 * model.size, np.intp)  # for each literal
        self._rows[2 * order] = np.arange(model.size)
        self._rows[2 * order + 1] = model.size + np.arange(model.size)

        outputs = np.array(list(model.outputs), np.intp)
        self._outputs = self._rows[2 * outputs]
        block_size = len(outputs) // _OUTPUT_BLOCKS + 1
        self._blocks = np.arange(0, len(outputs), block_size)
        lanes, blocks = _share_lanes(model, block_size)
        width = min((max(lanes.values(), default=0) + 1) // 64 + 1, _MOST_LANES // 64)
        passes: dict[int, dict[int, int]] = {0: {}}
        for stem, lane in lanes.items():
            number, offset = divmod(lane, 64 * width - 1)
            passes.setdefault(number, {})[stem] = 1 + offset
        self._passes = [self._pass(own, blocks, width) for own in passes.values()]
        self._words = np.zeros((2 * model.size, width), np.uint64)
        self._flips = np.zeros((model.size, width), np.uint64)
        self._layers = [self._layer(model, group) for group in groups]

    def truth(self, vector: Bits) -> Bits:
        """Whether each literal holds under a vector."""
        size, words, sources = self._size, self._words, slice(1 + self._input_count)
        truth = np.zeros(4 * size, np.bool_)
        inputs = (np.concatenate([[False], vector]) * _ONES)[:, None]
        for places, bits, owners in self._passes:
            self._flips[places] = bits
            np.bitwise_xor(inputs, self._flips[sources], out=words[sources])
            np.invert(words[sources], out=words[size:][sources])
            for is_xor, is_three_valued, pins, plain, inverted, flips in self._layers:
                if is_three_valued:
                    self._rails(is_xor, pins, plain, inverted, flips)
                    continue
                operation = np.bitwise_xor if is_xor else np.bitwise_and
                operation.reduce(words.take(pins, axis=0), axis=0, out=plain)
                np.bitwise_xor(plain, flips, out=plain)
                np.invert(plain, out=inverted)
            self._flips[places] = 0
            high, low = words[self._outputs], words[self._outputs + size]
            changes = high & (low[:, :1] & 1) * _ONES | low & (high[:, :1] & 1) * _ONES
            changes = np.bitwise_or.reduceat(changes, self._blocks)
            shown = np.unpackbits(changes.astype("<u8").view(np.uint8), bitorder="little")
            truth[2 * (size + owners[shown.view(np.bool_)])] = True
        truth[: 2 * size] = words[self._rows, 0] & 1
        return truth

    def _rails(self, is_xor: bool, pins: Indices, high: Words, low: Words, flips: Words) -> None:
        """Evaluate a layer that an x reaches. An inversion swaps the rails, so x stays x."""
        ones = self._words.take(pins, axis=0)
        zeros = self._words.take(pins - self._size, axis=0)  # a negative row counts from the end
        if is_xor:
            np.bitwise_or.reduce(ones & zeros[::-1], axis=0, out=high)
            np.bitwise_or(ones[0] & ones[1], zeros[0] & zeros[1], out=low)
        else:
            np.bitwise_and.reduce(ones, axis=0, out=high)
            np.bitwise_or.reduce(zeros, axis=0, out=low)
        swapped = (high ^ low) & flips
        high ^= swapped
        low ^= swapped

    def _pass(self, lanes: dict[int, int], blocks: dict[int, list[int]], width: int) -> _Pass:
        owners = np.zeros((len(self._blocks), 64 * width), np.int32)
        for stem, lane in lanes.items():
            owners[blocks[stem], lane] = stem
        stems, numbers = np.array(list(lanes), np.intp), np.array(list(lanes.values()), np.intp)
        bits = np.uint64(1) << (numbers % 64).astype(np.uint64)
        return _Pass((self._rows[2 * stems], numbers // 64), bits, owners.ravel())

    def _layer(self, model: FaultModel, group: list[int]) -> _Layer:
        nodes = [model.logic.nodes[node] for node in group]
        arity = max(len(node.inputs) for node in nodes)
        pins = np.array([inputs + (TRUE,) * (arity - len(inputs)) for _, inputs in nodes])
        rows = slice(self._rows[2 * group[0]], self._rows[2 * group[-1]] + 1)
        return _Layer(
            nodes[0].is_xor,
            group[0] in model.logic.three_valued,
            np.ascontiguousarray(self._rows[pins.T]),
            self._words[rows],
            self._words[self._size :][rows],
            self._flips[rows],
        )


def _by_level(model: FaultModel) -> list[list[int]]:
    """The gates in groups of one level, one operation and a like number of inputs."""
    levels = [0] * model.size
    groups = defaultdict(list)
    for node, (is_xor, inputs) in enumerate(model.logic.nodes):
        if inputs:
            levels[node] = 1 + max([levels[literal >> 1] for literal in inputs])
            width = 0 if len(inputs) <= _NARROW else len(inputs) // _WIDE + 1
            groups[levels[node], is_xor, node in model.logic.three_valued, width].append(node)
    return [groups[key] for key in sorted(groups)]


def _share_lanes(model: FaultModel, block_size: int) -> tuple[dict[int, int], dict[int, list[int]]]:
    """A lane for each stem, by first fit, and the blocks of outputs that it reaches."""
    reach = [0] * model.size
    for position, node in enumerate(model.outputs):
        reach[node] = 1 << position // block_size
    for node in reversed(range(model.size)):
        for reader in model.fanouts[node]:
            reach[node] |= reach[reader]
    listed: dict[int, list[int]] = {}
    taken = [0] * _OUTPUT_BLOCKS
    lanes, blocks = {}, {}
    for stem in sorted(model.stems):
        if reach[stem] not in listed:
            digits = f"{reach[stem]:b}"[::-1]
            listed[reach[stem]] = [block for block, digit in enumerate(digits) if digit == "1"]
        blocks[stem] = listed[reach[stem]]
        busy = 0
        for block in blocks[stem]:
            busy |= taken[block]
        lanes[stem] = lowest_lane(~busy)
        for block in blocks[stem]:
            taken[block] |= 1 << lanes[stem]
    return lanes, blocks
