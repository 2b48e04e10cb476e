"""One round of SAT on some faults: a test for each, or a proof that there is none.

The exact question, whether a fault changes any output, is too large to ask often. So it is asked
in four smaller forms:

1. Does the change get anywhere, if all but the nearest logic is left free? A no is a proof.
2. Does it change one of a few near outputs? A yes is a test.
3. Does it get past the first few nodes? A no is a proof.
4. Does it get past the nodes that it has been seen to change? A no is a proof.

The second round has more outputs and nodes. Later ones ask the exact question of the few left.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from testgen.circuit.atpg.breeding import mutants
from testgen.circuit.atpg.context import Context
from testgen.circuit.atpg.encoding import Encoding, FaultQuery, LocalQuery
from testgen.circuit.atpg.logic import Bits, Indices
from testgen.circuit.atpg.query import CONFLICT_GROWTH, Query
from testgen.circuit.atpg.shared_copy import TRIALS, SharedCopyQuery, changed_nodes, groups
from testgen.core.deadline import Deadline
from testgen.core.engines.sat import Sat

Q = TypeVar("Q", bound=Query)


class _Effort(NamedTuple):
    """How far a round goes."""

    conflicts: int
    local: int  # nodes, before and after the fault
    outputs: int  # the near ones, in the attempt at a test
    cone: int  # nodes, at most, on the way to them
    window: int  # nodes, in the attempt at a proof


QUICK_ROUNDS = _Effort(1000, 256, 1, 1000, 32), _Effort(3000, 2048, 16, 4000, 2048)
_CONE_CONFLICTS = 250  # a fault that takes more seldom has a test
_LOCAL_RATIO = 16  # of all those nodes to the ones after the fault
_BATCH = 64  # answers between simulations, which spare SAT the faults detected by chance
_FILLS, _MUTANTS = 8, 24  # of each answer: with other values on the free inputs, and on any
_QUERY_SLACK = 3000  # small, since each fault needs little of the logic
_TRACED = 128  # faults at a time whose changes are simulated


@dataclass
class Findings:
    """What SAT found. A near miss brings a fault to its stem, but does not detect it."""

    tests: list[tuple[Bits, list[int]]] = field(default_factory=list)
    testless: list[int] = field(default_factory=list)
    near_misses: dict[int, list[Bits]] = field(default_factory=dict)


def settle(
    context: Context, near_misses: dict[int, list[Bits]], level: int, deadline: Deadline
) -> Findings:
    """Try the faults that are the keys of `near_misses`, the harder the higher the `level`."""
    search = _Round(context, near_misses, level, deadline)
    if level < len(QUICK_ROUNDS):
        search.ask_locally()
        search.ask_cones()
    search.ask_windows()
    search.ask_groups()
    return search.findings


class _Round:
    """The faults that are still `open`, and the answers that wait to be simulated."""

    def __init__(
        self, context: Context, near_misses: dict[int, list[Bits]], level: int, deadline: Deadline
    ) -> None:
        self._context, self._deadline = context, deadline
        self._is_quick = level < len(QUICK_ROUNDS)
        if self._is_quick:
            self.effort = QUICK_ROUNDS[level]
        else:  # the exact question, put to a stronger solver that holds nothing else
            conflicts = QUICK_ROUNDS[-1].conflicts * CONFLICT_GROWTH ** (level - len(QUICK_ROUNDS))
            self.effort = _Effort(conflicts, 0, 0, 0, context.model.size)
        self.open = dict.fromkeys(near_misses)
        self.findings = Findings(near_misses=near_misses)
        self._answers: dict[int, Bits] = {}

    def ask_locally(self) -> None:
        nodes, query = self.effort.local, None
        kind = partial(LocalQuery, Encoding(self._context.model, nodes // _LOCAL_RATIO), nodes)
        for fault in self._still_open(list(self.open)):
            if query is None or query.is_bloated():
                query = self._query(kind)
                query.load([fault])
            if query.solve([fault], self.effort.conflicts, self._deadline) is False:
                self.findings.testless.append(fault)
                del self.open[fault]

    def ask_cones(self) -> None:
        model, outputs, query = self._context.model, self.effort.outputs, None
        encoding, cones = Encoding(model), dict[int, bool]()
        for fault in self._still_open(list(self.open)):
            stem = model.stem_of(fault)
            if stem and stem not in cones:
                cone = model.cone(stem, outputs, self.effort.cone)
                cones[stem] = cone is not None
                if cone:
                    encoding.confine(stem, cone)
            if not stem or cones[stem]:
                query = self._loaded(query, encoding, fault)
                proves = not stem or model.reaches(stem) <= outputs
                self._ask(query, fault, _CONE_CONFLICTS, proves=proves)
        self._simulate()

    def ask_windows(self) -> None:
        encoding, query = Encoding(self._context.model, self.effort.window), None
        for fault in self._still_open(list(self.open)):
            query = self._loaded(query, encoding, fault)
            self._ask(query, fault, self.effort.conflicts)
        self._simulate()

    def _loaded(self, query: FaultQuery | None, encoding: Encoding, fault: int) -> FaultQuery:
        if query is None or not self._is_quick or query.is_bloated(_QUERY_SLACK):
            query = self._query(partial(FaultQuery, encoding))
            query.load([fault])
        return query

    def ask_groups(self) -> None:
        model, query = self._context.model, None
        for faults, nodes in groups(self._changed_nodes()):
            if self._deadline.expired:
                break
            if is_new := query is None or not self._is_quick or query.is_bloated(_QUERY_SLACK):
                query = self._query(partial(SharedCopyQuery, model))
            assert query is not None
            query.copy(faults, nodes)
            if is_new:
                query.load(faults)
            # What is learnt of the later stems serves the earlier ones.
            for fault in self._still_open(sorted(faults, key=lambda f: -model.fault_stems[f])):
                self._ask(query, fault, self.effort.conflicts)
        self._simulate()

    def _changed_nodes(self) -> dict[int, set[int]]:
        model, misses = self._context.model, self.findings.near_misses
        faults = [f for f in self.open if misses[f] and model.fault_stems[f]]
        faults = [f for f in faults if model.fault_stems[f] not in model.logic.three_valued]
        changed: dict[int, set[int]] = {}
        for start in range(0, len(faults), _TRACED):
            if self._deadline.expired:
                break
            batch = faults[start : start + _TRACED]
            parents = [np.resize(misses[f], (TRIALS, model.logic.input_count)) for f in batch]
            vectors = mutants(np.concatenate(parents), self._context.random)
            for place, fault in enumerate(batch):
                own = misses[fault][-TRIALS:]
                vectors[place * TRIALS :][: len(own)] = own
            changed.update(zip(batch, changed_nodes(model, batch, vectors), strict=True))
        return changed

    def _query(self, kind: Callable[[Bits, Sat | None], Q]) -> Q:
        return kind(self._context.random_vectors(1)[0], None if self._is_quick else Sat())

    def _still_open(self, faults: list[int]) -> Iterator[int]:
        for fault in faults:
            if len(self._answers) >= _BATCH:
                self._simulate()
            if self._deadline.expired:
                break
            if fault in self.open:
                yield fault

    def _ask(self, query: Query, fault: int, conflicts: int, *, proves: bool = True) -> None:
        verdict = query.solve([fault], conflicts, self._deadline)
        if verdict:
            self._answers[fault] = query.fill(self._context.random_vectors(_FILLS))
        elif verdict is False and proves:
            self.findings.testless.append(fault)
            del self.open[fault]

    def _simulate(self) -> None:
        if not self._answers:
            return
        context, answers = self._context, np.concatenate(list(self._answers.values()))
        children = mutants(answers.repeat(_MUTANTS // _FILLS, axis=0), context.random)
        vectors, faults = np.concatenate([answers, children]), np.fromiter(self.open, np.intp)
        own = np.fromiter(self._answers, np.intp).repeat(_FILLS)
        rows = context.screen.detect(vectors, faults, meant_for=own)
        self.findings.tests += credited(vectors, faults, rows)
        for fault in faults[rows >= 0].tolist():
            del self.open[fault]
        for fault, fills in self._answers.items():
            if fault in self.open:
                self.findings.near_misses[fault].append(fills[0].copy())
        self._answers = {}


def credited(vectors: Bits, faults: Indices, rows: Indices) -> list[tuple[Bits, list[int]]]:
    """The vectors in these rows, each with its faults. Row -1 is none."""
    own: dict[int, list[int]] = {}
    for fault, row in zip(faults[rows >= 0].tolist(), rows[rows >= 0].tolist(), strict=True):
        own.setdefault(row, []).append(fault)
    return [(vectors[row].copy(), own[row]) for row in sorted(own)]
