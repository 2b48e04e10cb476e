"""Verify a result by plain simulation of the netlist, sharing no logic with the search.

Each lane of a word simulates one claim: one fault, put into the circuit, under the vector that is
said to detect it. Proofs that no vector exists are beyond simulation, and rest on the SAT solver.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, compress, count, filterfalse
from operator import and_, or_, xor

import numpy as np
from numpy.typing import NDArray

from testgen.circuit.coverage import Fault, PathCover, Vector, VectorSet, Wire
from testgen.circuit.netlist import Kind, Level, Net, Netlist
from testgen.errors import CheckFailed

_Signal = tuple[int, int]
"""The lanes in which a line is 1, and those in which it is x. In the latter the first is 0."""

_LANES = 2**15
_OPERATIONS = {Kind.AND: and_, Kind.NAND: and_, Kind.OR: or_, Kind.NOR: or_}
_SAMPLED_PAIRS = 8192  # of a fault and a vector: one more pass over the circuit
_RELAXED_VECTORS = 256  # random ones, on which redundant faults are tried
# The values at which a gate's input can be stuck with no equal fault on its output.
_DISTINCT_VALUES: dict[Kind, tuple[int, ...]] = {
    **dict.fromkeys([Kind.AND, Kind.NAND], (1,)),
    **dict.fromkeys([Kind.OR, Kind.NOR], (0,)),
    **dict.fromkeys([Kind.XOR, Kind.XNOR], (0, 1)),
}


def responses(netlist: Netlist, vectors: Sequence[str]) -> list[str]:
    """What the sound circuit answers to each vector, as a string of 0, 1 and x."""
    answers = []
    for start in range(0, len(vectors), _LANES):
        batch = vectors[start : start + _LANES]
        _, outputs = _simulate(netlist, _words(batch), len(batch), forget=True)
        digits = np.empty((len(batch), len(outputs)), np.uint8)
        for column, (high, unknown) in enumerate(outputs):
            digits[:, column] = ord("0") + _bits(high, len(batch))
            if unknown:
                digits[_bits(unknown, len(batch)), column] = ord("x")
        answers += [row.tobytes().decode() for row in digits]
    return answers


def breaches(netlist: Netlist, result: VectorSet) -> list[int]:
    """The positions of the vectors that change a held input, or may break a constraint."""
    entries = [levels for at, levels in enumerate(netlist.forbidden) if at not in result.waived]
    entries += [(Level(net, 1 - value),) for net, value in netlist.held]
    vectors = [vector.inputs for vector in result.vectors]
    if not entries or not vectors:
        return []
    values, _ = _simulate(netlist, _words(vectors), len(vectors))
    ones, broken = 2 ** len(vectors) - 1, 0
    for levels in entries:
        lanes = ones
        for net, value in levels:
            high, unknown = values[net]
            lanes &= high | unknown if value else ~high
        broken |= lanes
    return list(compress(range(len(vectors)), _bits(broken, len(vectors))))


def check_vectors(netlist: Netlist, result: VectorSet) -> None:
    """The responses are right, each fault has the fate that is claimed, and the cover holds."""
    inputs, coverage = [vector.inputs for vector in result.vectors], result.faults
    outputs = [vector.outputs for vector in result.vectors]
    is_binary = not "".join(inputs).strip("01") and {*map(len, inputs)} <= {len(netlist.inputs)}
    _require(is_binary, "a vector is not a 0 or 1 for each input")
    _require(responses(netlist, inputs) == outputs, "an expected response is wrong")
    detectors, illegal = coverage.detectors, set(breaches(netlist, result))
    relied_on = detectors.values() if result.method == "graded" else range(len(inputs))
    _require(illegal.isdisjoint(relied_on), "a vector breaks a held input or a constraint")
    unseen = [*coverage.redundant, *coverage.untestable, *coverage.missed]
    listed = [*detectors, *unseen, *coverage.aborted]  # nothing is claimed of aborted faults
    _require(len(set(listed)) == len(listed) == coverage.total, "the fault counts do not add up")
    shown = _detects(netlist, list(detectors), result.vectors, list(detectors.values()))
    _require(all(shown), "a vector does not detect a fault credited to it")
    _require(set(listed) == _all_faults(netlist), "the faults are not all there")
    legal = [vector for position, vector in enumerate(result.vectors) if position not in illegal]
    _require(not _detections(netlist, unseen, legal), "an undetected fault is detected")
    _check_reasons(netlist, result)
    _check_bound(netlist, result)
    curve = np.bincount(np.fromiter(detectors.values(), np.intp), minlength=len(inputs)).cumsum()
    _require(tuple(curve.tolist()) == coverage.curve, "the coverage curve is wrong")
    check_cover(netlist, result.cover, inputs)


def _check_reasons(netlist: Netlist, result: VectorSet) -> None:
    """Redundant faults do not show where each x is an input and each hidden net an output."""
    reasons, redundant = set(result.faults.untestable.values()), result.faults.redundant
    _require(reasons <= set(netlist.obstacles), "a fault is untestable for no reason")
    if netlist.obstacles and redundant:
        bare = replace(netlist, outputs=(*netlist.outputs, *(net for net, _ in netlist.hidden)))
        size = _RELAXED_VECTORS, len(netlist.inputs) + len(netlist.unknowns)
        digits = np.random.default_rng(0).integers(ord("0"), ord("1") + 1, size, np.uint8)
        inputs = [row.tobytes().decode() for row in digits]
        vectors = list(map(Vector, inputs, responses(bare, inputs)))
        _require(not _detections(bare, redundant, vectors), "a redundant fault is only untestable")


def _check_bound(netlist: Netlist, result: VectorSet) -> None:
    """Each unit of the bound has an independent fault, unless every vector was tried for it."""
    inputs, detectors = [vector.inputs for vector in result.vectors], result.faults.detectors
    own_vectors = {detectors[fault] for fault in result.independent if fault in detectors}
    detecting = _detections(netlist, result.independent, result.vectors)
    apart = len(own_vectors) == len(result.independent) and len(set(detecting)) == len(detecting)
    _require(apart, "two independent faults share a vector")
    _require(result.lower_bound <= len(inputs), "the lower bound is above the number of vectors")
    needed = len({inputs[vector] for vector in detectors.values()})
    proved = needed if result.method == "set-cover" else len(result.independent)
    _require(result.lower_bound <= proved, "the lower bound has no proof")


def _all_faults(netlist: Netlist) -> set[Fault]:
    """Both faults of each site; or of each net and branch, but those equal to one further on."""
    if netlist.sites is not None:
        return {Fault(net, value) for _, net in netlist.sites for value in (0, 1)}
    readers: list[list[Wire]] = [[] for _ in netlist.names]
    for wire in _wires(netlist):
        readers[wire.net].append(wire)
    for pin, (net, _) in enumerate(netlist.hidden, len(netlist.outputs)):
        readers[net].append(Wire(net, None, pin))

    def distinct(wire: Wire) -> tuple[int, ...]:
        gate = None if wire.reader is None else netlist.driver(wire.reader)
        return _DISTINCT_VALUES.get(gate.kind, ()) if gate else (0, 1)

    faults = set()
    for net, wires in enumerate(readers):
        faults |= {Fault(net, v) for v in (distinct(wires[0]) if len(wires) == 1 else (0, 1))}
        if len(wires) > 1:
            faults |= {Fault(net, value, wire) for wire in wires for value in distinct(wire)}
    return faults


def _wires(netlist: Netlist) -> list[Wire]:
    wires = [Wire(net, g.output, pin) for g in netlist.gates for pin, net in enumerate(g.inputs)]
    return wires + [Wire(net, None, pin) for pin, net in enumerate(netlist.outputs)]


def _detections(netlist: Netlist, faults: Sequence[Fault], vectors: Sequence[Vector]) -> list[int]:
    """A vector's position for each fault that it detects: of all pairs, or of an even sample."""
    tries = min(len(vectors), max(1, _SAMPLED_PAIRS // max(1, len(faults))))
    positions = [pair % len(vectors) for pair in range(tries * len(faults))]
    repeated = [fault for fault in faults for _ in range(tries)]
    return list(compress(positions, _detects(netlist, repeated, vectors, positions)))


def check_cover(netlist: Netlist, cover: PathCover, vectors: Sequence[str] = ()) -> None:
    """The paths are paths, they cover the wires, and their vectors sensitise them."""
    _require(_are_dead(netlist, cover.dead_wires), "a wire that is called dead lies on a path")
    if cover.min_paths and not cover.paths:
        return  # they were too long to list
    wires = list(filterfalse(set(cover.dead_wires).__contains__, _wires(netlist)))
    numbers = defaultdict(lambda: -1, zip(wires, count()))
    walked = chain.from_iterable(path.wires for path in cover.paths)
    steps = np.fromiter(map(numbers.__getitem__, walked), np.intp)
    is_covered = len(numbers) == np.count_nonzero(np.bincount(steps + 1)) == len(wires)
    _require(is_covered, "the paths do not cover the wires")
    lengths = np.array([len(path.wires) for path in cover.paths], np.intp)
    # The paths, joined end to end, form a loop through -1, which stands for all the ports.
    tails = np.array([wire.net for wire in wires], np.intp)[steps]
    heads = np.array([-1 if wire.reader is None else wire.reader for wire in wires], np.intp)[steps]
    starts = lengths.cumsum() - lengths
    from_inputs, tails[starts] = tails[starts] < len(netlist.inputs), -1
    _require(all(from_inputs) and np.array_equal(heads, np.roll(tails, -1)), "a path is broken")
    _require(cover.min_paths <= len(cover.paths), "there are fewer paths than the minimum")
    if not vectors:
        return
    lanes = np.repeat([-1 if p.vector is None else p.vector for p in cover.paths], lengths)
    steps, lanes = steps[lanes >= 0], lanes[lanes >= 0].astype(np.intp)
    claims = np.zeros((len(wires), len(vectors) // 8 + 1), np.uint8)  # a bit for each vector
    np.bitwise_or.at(claims, (steps, lanes // 8), (1 << lanes % 8).astype(np.uint8))
    values, _ = _simulate(netlist, _words(vectors), len(vectors))
    ones = 2 ** len(vectors) - 1
    for wire, row in zip(wires, claims, strict=True):
        if wire.reader is not None and (gate := netlist.driver(wire.reader)):
            pins, claimed = [values[net] for net in gate.inputs], int.from_bytes(row.data, "little")
            high, unknown = pins[wire.pin]
            pins[wire.pin] = high ^ ones ^ unknown, unknown
            changes = _difference(_evaluate(gate.kind, pins, ones), values[gate.output])
            _require(changes & claimed == claimed, "a vector does not sensitise its path")
    unsensitised = {*cover.false_wires, *cover.missed_wires, *cover.undecided_wires}
    unclaimed = set(compress(wires, claims.max(axis=1) == 0))
    _require(unsensitised == unclaimed, "the unsensitised wires are listed wrongly")


def _are_dead(netlist: Netlist, wires: Sequence[Wire]) -> bool:
    driven, seen = set(netlist.inputs), {None, *netlist.outputs}
    for gate in netlist.gates:
        if not driven.isdisjoint(gate.inputs):
            driven.add(gate.output)
    for gate in reversed(netlist.gates):
        if gate.output in seen:
            seen.update(gate.inputs)
    return not any(wire.net in driven and wire.reader in seen for wire in wires)


def _detects(
    netlist: Netlist, faults: Sequence[Fault], vectors: Sequence[Vector], positions: list[int]
) -> list[bool]:
    """For each fault, whether it contradicts the response of the vector at its position."""
    shown: list[bool] = []
    inputs, outputs = [v.inputs for v in vectors], [v.outputs for v in vectors]
    for start in range(0, len(faults), _LANES):
        batch, lanes = faults[start : start + _LANES], positions[start : start + _LANES]
        _, seen = _simulate(netlist, _words(inputs, lanes), len(batch), batch, forget=True)
        unknown = _words(outputs, lanes, "x") if netlist.unknowns else [0] * len(seen)
        expected, word = zip(_words(outputs, lanes), unknown, strict=True), 0
        for difference in map(_difference, expected, seen):
            word |= difference
        shown += _bits(word, len(batch)).tolist()
    return shown


def _difference(one: _Signal, other: _Signal) -> int:
    """The lanes in which two signals are both known, and differ."""
    return (one[0] ^ other[0]) & ~(one[1] | other[1])


def _words(rows: Sequence[str], lanes: Sequence[int] | None = None, symbol: str = "1") -> list[int]:
    """A word for each column, which marks a symbol. Lane `i` has row `i`, or row `lanes[i]`."""
    digits = np.frombuffer("".join(rows).encode(), np.uint8).reshape(len(rows), len(rows[0]))
    order = np.arange(len(rows)) if lanes is None else np.array(lanes)
    columns = np.ascontiguousarray(digits.T) == ord(symbol)
    packed = (np.packbits(column.take(order), bitorder="little") for column in columns)
    return [int.from_bytes(column.tobytes(), "little") for column in packed]


def _bits(word: int, lanes: int) -> NDArray[np.bool_]:
    packed = np.frombuffer(word.to_bytes(lanes // 8 + 1, "little"), np.uint8)
    return np.unpackbits(packed, count=lanes, bitorder="little").view(np.bool_)


def _simulate(
    netlist: Netlist,
    inputs: list[int],
    lanes: int,
    faults: Sequence[Fault] = (),
    *,
    forget: bool = False,
) -> tuple[list[_Signal], list[_Signal]]:
    """The signal on each net and each output, with fault `i` present in bit `i`.

    Words beyond the netlist's inputs stand in for its unknown values. To `forget` the nets once
    they are read bounds the memory.
    """
    ones = 2**lanes - 1
    stuck: dict[Net | Wire, list[tuple[int, int]]] = defaultdict(list)
    for lane, fault in enumerate(faults):
        stuck[fault.branch or fault.net].append((lane, fault.value))
    faulty_readers = {fault.branch.reader for fault in faults if fault.branch}

    def carried(signal: _Signal, line: Net | Wire) -> _Signal:
        for lane, value in stuck.get(line, ()):
            bit, (high, unknown) = 1 << lane, signal
            signal = high | bit if value else high ^ high & bit, unknown ^ unknown & bit
        return signal

    def read(nets: Sequence[Net], reader: Net | None) -> list[_Signal]:
        if reader not in faulty_readers:
            return [values[net] for net in nets]
        return [carried(values[net], Wire(net, reader, pin)) for pin, net in enumerate(nets)]

    values = [carried((inputs[net], 0), net) for net in netlist.inputs]
    last_readers = {net: output for _, nets, output in netlist.gates for net in nets}
    last_readers |= dict.fromkeys(netlist.outputs, -1)
    stand_ins = ((word, 0) for word in inputs[len(values) :])
    for kind, nets, output in netlist.gates:
        if kind is Kind.UNKNOWN:
            signal = next(stand_ins, (0, ones))
        else:
            signal = _evaluate(kind, read(nets, output), ones)
        values.append(carried(signal, output) if output in stuck else signal)
        for net in nets if forget else ():
            if last_readers[net] == output:
                values[net] = 0, 0
    return values, read(netlist.outputs, None)


def _evaluate(kind: Kind, pins: list[_Signal], ones: int) -> _Signal:
    operation = _OPERATIONS.get(kind, xor)
    high, unknown = pins[0] if pins else (0, 0)
    for other_high, other_unknown in pins[1:]:
        if unknown or other_unknown:
            if operation is xor:
                unknown |= other_unknown
            else:  # x where the result depends on whether each x is taken as 0 or as 1
                most = operation(high | unknown, other_high | other_unknown)
                unknown = most ^ operation(high, other_high)
            high = operation(high, other_high) & ~unknown
        else:
            high = operation(high, other_high)
    if kind.inverts:
        high ^= ones ^ unknown if unknown else ones
    return high, unknown


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise CheckFailed(f"the test vectors failed their check: {fault}")
