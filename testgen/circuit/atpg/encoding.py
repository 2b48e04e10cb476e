"""SAT clauses that say "this stem is observed".

They hold a faulty copy of the stem's region, and a chain of changed nodes through it (Larrabee's
active path). A large region starts as a small *window*, where a change counts as observed once it
reaches the frontier. That admits too many vectors and never too few, so every proof stands. When
simulation shows that a vector found this way misses its fault, the window is widened.
"""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, filterfalse
from typing import NamedTuple

from testgen.circuit.atpg.fault_model import FaultModel, Region
from testgen.circuit.atpg.logic import Bits, Literal
from testgen.circuit.atpg.query import Query, Rails, gate_clauses, rail_clauses
from testgen.core.deadline import Deadline
from testgen.core.engines.sat import Sat

_FIRST_WINDOW = 32  # nodes; a change that gets this far mostly reaches an output
_WINDOW_GROWTH = 8  # steep, since each widening encodes the region again


class StemClauses(NamedTuple):
    """One stem's clauses, ready to be copied into any solver.

    Variable `v` stands for `meanings[v - 1]`, or for a variable of the stem's own where that
    is None. The clauses of each length are joined in one array, to save memory.
    """

    meanings: list[Literal | None]
    clauses: dict[int, Sequence[int]]
    exits: list[int]
    is_whole: bool


class Encoding:
    """The clauses of each stem, at the width that has proved necessary."""

    def __init__(self, model: FaultModel, first_window: int | None = None) -> None:
        self.model = model
        self._first_window = first_window or _FIRST_WINDOW
        self.widenings = 0
        self._windows: dict[int, int] = {}
        self._encoded: dict[int, StemClauses] = {}

    def window(self, stem: int) -> int:
        return self._windows.get(stem, self._first_window)

    def stem_clauses(self, stem: int) -> StemClauses:
        if stem not in self._encoded:
            self.confine(stem, self.model.window(stem, self.window(stem)))
        return self._encoded[stem]

    def confine(self, stem: int, region: Region) -> None:
        """Have a stem count as observed only through these nodes."""
        self._encoded[stem] = _StemEncoder(self.model, stem, region).stem_clauses()

    def widen(self, faults: Iterable[int]) -> None:
        """Widen every window that these faults were seen through."""
        stems = [stem for stem in dict.fromkeys(map(self.model.stem_of, faults)) if stem]
        seen = set(stems)
        for stem in stems:
            if encoded := self._encoded.get(stem):
                stems += [other for other in encoded.exits if other not in seen]
                seen.update(encoded.exits)
                if not encoded.is_whole:
                    self._windows[stem] = self.window(stem) * _WINDOW_GROWTH
                    del self._encoded[stem]
                    self.widenings += 1


class FaultQuery(Query):
    """A query whose targets are faults. Its vectors must be confirmed by simulation."""

    def __init__(self, encoding: Encoding, base: Bits, sat: Sat | None = None) -> None:
        super().__init__(encoding.model.logic, encoding.model.conditions, base, sat)
        self._encoding = encoding
        self._windows: dict[int, int] = {}
        self._widenings = encoding.widenings

    def solve(
        self, targets: Sequence[int], conflicts: int | None, deadline: Deadline | None = None
    ) -> bool | None:
        if self._widenings != self._encoding.widenings:
            self._widenings = self._encoding.widenings
            for stem, window in list(self._windows.items()):
                if self._encoding.window(stem) != window:
                    del self._windows[stem]
                    self._undefined.append(self._encoding.model.observed(stem) >> 1)
        return super().solve(targets, conflicts, deadline)

    def _define_extra(self, node: int) -> None:
        stem = node - self._encoding.model.size
        encoded = self._encoding.stem_clauses(stem)
        if not encoded.is_whole:
            self._windows[stem] = self._encoding.window(stem)
        fresh, known, new = self._sat.variable, self._codes.get, self._new_code
        codes = [fresh() if x is None else known(x) or new(x) for x in encoded.meanings]
        table = [0, *codes, *[-x for x in reversed(codes)]]  # indexed by signed variable
        for length, joined in encoded.clauses.items():
            literals = map(table.__getitem__, joined)
            self._sat.add_all(zip(*[literals] * length, strict=True))


class LocalQuery(FaultQuery):
    """Only so many `nodes` before each fault get clauses. The rest are free, so only a no counts.

    Most redundancy is local, and in a deep circuit the logic further back only slows its proof.
    """

    def __init__(self, encoding: Encoding, nodes: int, base: Bits, sat: Sat | None = None) -> None:
        super().__init__(encoding, base, sat)
        self._most, self._near, self._free = nodes, set[int](), set[int]()

    def _select(self, targets: Sequence[int]) -> list[int]:
        model = self._encoding.model
        queue = list(dict.fromkeys(x >> 1 for fault in targets for x in model.conditions[fault]))
        self._near = near = set(queue)
        for node in queue:
            if len(queue) >= self._most:
                break
            stem = self._encoding.stem_clauses(node - model.size) if node >= model.size else None
            for literal in stem.meanings if stem else model.logic.nodes[node].inputs:
                if literal and literal >> 1 not in near:
                    near.add(literal >> 1)
                    queue.append(literal >> 1)
        self._undefined += sorted(self._free & near)
        self._free -= near
        return super()._select(targets)

    def _new_code(self, literal: Literal) -> int:
        code, node = super()._new_code(literal), literal >> 1
        if node not in self._near and node > self._logic.input_count:
            self._free.add(self._undefined.pop())
        return code


class _StemEncoder:
    """Writes the clauses of one stem."""

    def __init__(self, model: FaultModel, stem: int, region: Region) -> None:
        self._model = model
        self._stem = stem
        self._region = region
        self._meanings: list[Literal | None] = []
        self._variables: dict[int, int] = {}
        # A change at an output is observed, so what lies behind may assume that there is none.
        carriers = {stem, *filterfalse(model.absorbs, self._region.nodes)}
        self._sources = {
            node: [x >> 1 for x in model.logic.nodes[node].inputs if x >> 1 in carriers]
            for node in self._region.nodes
        }

    def stem_clauses(self) -> StemClauses:
        active = {self._stem: self._shared(self._model.observed(self._stem))}
        for node, sources in self._sources.items():
            follows = len(sources) == 1 and len(self._model.fanouts[sources[0]]) == 1
            follows = follows and sources[0] not in self._model.outputs
            active[node] = active[sources[0]] if follows else self._fresh()
        by_length: dict[int, array[int]] = defaultdict(lambda: array("i"))
        for clause in chain(self._chain(active), self._faulty_copy(active)):
            by_length[len(clause)].extend(clause)
        return StemClauses(
            self._meanings, dict(by_length), self._region.exits, not self._region.frontier
        )

    def _chain(self, active: dict[int, int]) -> Iterator[tuple[int, ...]]:
        """The active nodes lead from the stem to where a change is observed."""
        model, region = self._model, self._region
        ends = {*region.outputs, *region.exits, *region.frontier}
        unfinished = 0  # wires that leave the nodes so far, and ends among them
        for node, variable in active.items():
            if sources := self._sources.get(node):
                if active[sources[0]] != variable:
                    yield -variable, *[active[source] for source in sources]
                is_xor, inputs = model.logic.nodes[node]
                for side in (x for x in inputs if x >> 1 not in sources):
                    if not is_xor:
                        yield -variable, self._shared(side)
                    elif side >> 1 in model.logic.three_valued:
                        yield -variable, *self._rails(side)
                unfinished -= len(sources)
                if not unfinished:
                    yield -active[self._stem], variable  # every way out leads through this node
            if node in ends:
                unfinished += 1 + len(model.fanouts[node])
            else:
                onward = [active[reader] for reader in model.fanouts[node] if reader in active]
                unfinished += len(onward)
                if onward != [variable]:
                    yield -variable, *onward
        for node in region.exits:
            yield -active[node], self._shared(model.observed(node))

    def _faulty_copy(self, active: dict[int, int]) -> Iterator[tuple[int, ...]]:
        """Where parts of the change meet again, an active node really differs."""
        needed: set[int] = set()
        for node, sources in reversed(self._sources.items()):
            if len(sources) > 1 or node in needed:
                needed.update(sources, [node])
        faulty = {2 * self._stem + rail: self._shared(2 * self._stem + 1 - rail) for rail in (0, 1)}

        def code(literal: Literal) -> int:
            is_faulty = literal in faulty and not self._model.absorbs(literal >> 1)
            return faulty[literal] if is_faulty else self._shared(literal)

        for node in self._sources:
            if node in needed:
                is_xor, inputs = self._model.logic.nodes[node]
                high = self._fresh()
                if node in self._model.logic.three_valued:
                    low, rails = self._fresh(), [(code(x), code(x ^ 1)) for x in inputs]
                    yield from rail_clauses(is_xor, (high, low), rails)
                    yield -active[node], *self._rails(2 * node)
                else:
                    low = -high
                    yield from gate_clauses(is_xor, high, [code(x) for x in inputs])
                faulty[2 * node], faulty[2 * node + 1] = high, low
                yield -active[node], -self._shared(2 * node + 1), high
                yield -active[node], -self._shared(2 * node), low

    def _rails(self, literal: Literal) -> Rails:
        return self._shared(literal), self._shared(literal ^ 1)

    def _fresh(self, meaning: Literal | None = None) -> int:
        self._meanings.append(meaning)
        return len(self._meanings)

    def _shared(self, literal: Literal) -> int:
        if literal not in self._variables:
            self._variables[literal] = self._fresh(literal)
            if literal >> 1 not in self._model.logic.three_valued:
                self._variables[literal ^ 1] = -self._variables[literal]
        return self._variables[literal]
