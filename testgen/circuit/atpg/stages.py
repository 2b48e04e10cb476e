"""The stages of generating vectors, and of grading a user's."""

import logging
import math
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from testgen.circuit.atpg.compaction import CompactSet, compact_set
from testgen.circuit.atpg.constraints import Constraints
from testgen.circuit.atpg.context import Context
from testgen.circuit.atpg.fault_list import FaultList
from testgen.circuit.atpg.fault_model import FaultModel
from testgen.circuit.atpg.faults import collapse
from testgen.circuit.atpg.logic import Bits, Indices, to_bits
from testgen.circuit.atpg.merging import Tests
from testgen.circuit.atpg.paths import fewest_paths, reroute
from testgen.circuit.atpg.sensitising import Sensitivity, WireSearch
from testgen.circuit.atpg.untestable import classify
from testgen.circuit.coverage import FaultCoverage, PathCover, Vector, VectorSet, Wire
from testgen.circuit.netlist import Netlist, Reason
from testgen.core.deadline import Deadline
from testgen.errors import InputError
from testgen.prose import counted, listing

Goal = Literal["faults", "paths"]

_log = logging.getLogger(__name__)

MAX_GRADED_VALUES = 10**9  # vectors times nets; each takes about a byte
# Where exact grading takes over its share of the time, the first vectors are screened instead.
_SCORING_SHARE, _SCREENED, _GUESSES = 0.8, 4096, (1, 4, 16)

# Time is kept back from the search, at the pace at which this machine has modelled the faults.
_WIRES_WORK, _RESULT_WORK = 1.2, 2.4  # to model the wires; to check the result and write it
_PATHS_WORK = 1.2  # to route the paths, check them and write them, however short they are
_PATH_STEP_WORK = 0.3  # and for each of their steps, as against modelling one wire
_GRACE_SECONDS = 1.0  # enough to classify or score the faults of a small circuit
# Where paths are the goal, compaction leaves time for them, and their vectors leave some to score.
_COMPACTION_SHARE, _PATH_VECTORS_SHARE = 0.75, 0.7
# A wire may stay undecided, but the result still has to be built.
_MOST_KEPT_BACK, _WIRES_SHARE = 0.9, 0.5


def generate(
    netlist: Netlist, *, goal: Goal = "faults", deadline: Deadline | None = None, seed: int = 0
) -> VectorSet:
    """Few vectors that detect every testable stuck-at fault.

    With the goal "paths", more follow until every wire that can lie on a sensitised path does.
    """
    deadline = deadline or Deadline()
    stages = _Stages(netlist, seed, deadline)
    stages.classify_faults()
    shortening = stages.plan_paths().share(_COMPACTION_SHARE if goal == "paths" else 1)
    targets = stages.fault_list.targets(stages.collapsed.implications)
    compact = compact_set(stages.context, stages.fault_list, targets, shortening)
    vectors, first = compact.tests
    wires = stages.search_wires(vectors, insist=goal == "paths")
    if goal == "paths":
        vectors = stages.matrix([*vectors, *wires.vectors(deadline.share(_PATH_VECTORS_SHARE))])
        if ((first < 0) & ~stages.fault_list.testless).any():
            later = stages.first_detections(vectors, deadline.at_least(_GRACE_SECONDS))
            first = np.where(first < 0, later, first)
    return stages.result(compact._replace(tests=Tests(vectors, first)), wires)


def grade(
    netlist: Netlist, vectors: Sequence[str], *, deadline: Deadline | None = None
) -> VectorSet:
    """What these vectors cover, and whether any vector could cover the rest."""
    deadline = deadline or Deadline()
    if len(vectors) * len(netlist.names) > MAX_GRADED_VALUES:
        raise InputError(
            f"{counted(len(vectors), 'vector')} are too many to grade on this circuit",
            f"Give at most {MAX_GRADED_VALUES // len(netlist.names):,}.",
        )
    stages = _Stages(netlist, 0, deadline)
    given = stages.matrix([np.frombuffer(bits.encode(), np.uint8) == ord("1") for bits in vectors])
    scoring = stages.search.share(_SCORING_SHARE).at_least(_GRACE_SECONDS)
    first = stages.first_detections(given, scoring)
    if not scoring.expired:  # or a fault might be called missed that these vectors do detect
        stages.fault_list.start_from(given, first)
        stages.classify_faults()
    elif len(given):
        for guesses in _GUESSES:
            left = np.flatnonzero(first < 0)
            first[left] = stages.context.screen.detect(given[:_SCREENED], left, guesses)
            if stages.search.expired:
                break
    stages.plan_paths()
    wires = stages.search_wires(given, insist=False)
    return stages.result(CompactSet(Tests(given, first), [], 0, "graded"), wires)


class _Stages:
    """What generating and grading share."""

    def __init__(self, netlist: Netlist, seed: int, deadline: Deadline) -> None:
        self._waived = _waived(netlist)
        kept = [levels for at, levels in enumerate(netlist.forbidden) if at not in self._waived]
        self._netlist = netlist = replace(netlist, forbidden=tuple(kept))
        self._deadline, start = deadline, time.monotonic()
        self._reasons: dict[int, Reason | None] = {}
        self.collapsed = collapse(netlist)
        self.context = Context(FaultModel(netlist, self.collapsed.faults), seed)
        self.fault_list = FaultList(self.context)
        self._pace = time.monotonic() - start
        self._finishing_seconds = self._pace * _RESULT_WORK
        self.search = deadline.reserving(self._finishing_seconds + self._pace * _WIRES_WORK)

    def plan_paths(self) -> Deadline:
        """Cover the wires, in the time that the faults have left, and say how much remains."""
        self._sensitivity = Sensitivity(self._netlist)
        step = self._pace * _PATH_STEP_WORK / max(1, len(self._sensitivity.links))
        spare = max(self._deadline.remaining - self._finishing_seconds, _GRACE_SECONDS)
        self._planned = fewest_paths(self._netlist, spare / step if step else math.inf)
        if steps := sum(len(path.wires) for path in self._planned.paths):
            self._finishing_seconds += self._pace * _PATHS_WORK + step * steps
        return self._before_finishing()

    def _before_finishing(self) -> Deadline:
        return self._deadline.reserving(self._finishing_seconds, at_most=_MOST_KEPT_BACK)

    def matrix(self, vectors: Sequence[Bits]) -> Bits:
        return np.array(vectors, np.bool_).reshape(len(vectors), len(self._netlist.inputs))

    def classify_faults(self) -> None:
        deadline = self.search.at_least(_GRACE_SECONDS)
        self.fault_list.try_random_vectors()
        self.fault_list.evolve(deadline)
        self._reasons = classify(self.context.model, self.fault_list, deadline)

    def first_detections(self, vectors: Bits, deadline: Deadline) -> Indices:
        return self.context.simulator.first_detections(vectors, self.fault_list.testless, deadline)

    def search_wires(self, vectors: Bits, *, insist: bool) -> WireSearch:
        search = WireSearch(self.context, self._sensitivity, self._unsensitised(vectors))
        search.decide(self._before_finishing().share(_WIRES_SHARE), insist=insist)
        return search

    def result(self, compact: CompactSet, wires: WireSearch) -> VectorSet:
        vectors, first = compact.tests
        faults = {number: fault for fault, number in self.collapsed.classes.items()}
        words, values = self._sensitivity.logic.evaluate(vectors), self._sensitivity.values
        high, low = (
            to_bits([words[values[net] ^ rail] for net in self._netlist.outputs], len(vectors))
            for rail in (0, 1)
        )
        return VectorSet(
            tuple(map(Vector, _digits(vectors, ~vectors), _digits(high, low))),
            self._coverage(first, len(vectors)),
            self._cover(vectors, wires),
            tuple(faults[fault] for fault in sorted(compact.independent)),
            compact.lower_bound,
            compact.method,
            self._waived,
        )

    def _coverage(self, first: Indices, vector_count: int) -> FaultCoverage:
        detectors, untestable = {}, {}
        redundant, missed, aborted = [], [], []
        vectors, is_testable = first.tolist(), (self.fault_list.witness >= 0).tolist()
        for fault, number in self.collapsed.classes.items():
            if vectors[number] >= 0:
                detectors[fault] = vectors[number]
            elif is_testable[number]:
                missed.append(fault)
            elif number not in self._reasons:
                aborted.append(fault)
            elif reason := self._reasons[number]:
                untestable[fault] = reason
            else:
                redundant.append(fault)
        curve = np.bincount(np.fromiter(detectors.values(), np.intp), minlength=vector_count)
        return FaultCoverage(
            total=len(self.collapsed.classes),
            detectors=detectors,
            redundant=tuple(redundant),
            missed=tuple(missed),
            aborted=tuple(aborted),
            curve=tuple(curve.cumsum().tolist()),
            untestable=untestable,
        )

    def _cover(self, vectors: Bits, search: WireSearch) -> PathCover:
        deadline = self._deadline.reserving(self._finishing_seconds / 3, at_most=1)
        paths = reroute(self._sensitivity, self._planned.paths, vectors, deadline)
        done = set(self._planned.dead_wires)
        done.update(*(path.wires for path in paths if path.vector is not None))
        verdicts = defaultdict(lambda: None, search.verdicts())
        left = (
            [w for w in self._sensitivity.links if w not in done]
            if paths
            else self._unsensitised(vectors)
        )
        return replace(
            self._planned,
            paths=tuple(paths),
            false_wires=tuple(wire for wire in left if verdicts[wire] is False),
            missed_wires=tuple(wire for wire in left if verdicts[wire]),
            undecided_wires=tuple(wire for wire in left if verdicts[wire] is None),
        )

    def _unsensitised(self, vectors: Bits) -> list[Wire]:
        links, dead = self._sensitivity.links, set(self._planned.dead_wires)
        words = self._sensitivity.lanes(vectors, links.values())
        return [w for w, word in zip(links, words, strict=True) if not word and w not in dead]


def _waived(netlist: Netlist) -> tuple[int, ...]:
    waived = sorted(Constraints(netlist, np.random.default_rng(0)).waived)
    if waived:
        clashes = (
            " with ".join(f"{netlist.names[net]}={value}" for net, value in netlist.forbidden[at])
            for at in waived
        )
        _log.warning("no vector was found that surely avoids %s", listing(clashes))
    return tuple(waived)


def _digits(high: Bits, low: Bits) -> list[str]:
    symbols = np.frombuffer(b"x01", np.uint8)
    return [
        symbols[2 * ones + zeros].tobytes().decode() for ones, zeros in zip(high, low, strict=True)
    ]
