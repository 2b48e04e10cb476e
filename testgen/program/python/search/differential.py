"""Search for a call on which this version of the module and another part ways.

Each version has a worker. They take turns: one searches, and the other runs the same cases. So
code that only one of them has is aimed at too.
"""

from __future__ import annotations

import math
import pickle
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from time import monotonic
from typing import NamedTuple

from testgen.program.python.analysis.constants import Pool
from testgen.program.python.frameworks.driver import Driver
from testgen.program.python.model.assertions import Observation
from testgen.program.python.model.cases import Case, Ending
from testgen.program.python.model.conduct import ENDLESS, Contrast, contrast
from testgen.program.python.model.values import Constant, Name, nodes
from testgen.program.python.runtime.comparisons import (
    Compared,
    Conduct,
    FindDifferences,
    Observe,
    Suspect,
)
from testgen.program.python.runtime.digests import digest
from testgen.program.python.runtime.doubles import Unscripted
from testgen.program.python.runtime.messages import Edit, Search
from testgen.program.python.runtime.runner import ExecutionResult
from testgen.program.python.search.corners import at_a_corner
from testgen.program.python.search.explorer import Explorer
from testgen.program.python.search.lab import USUAL_PROBES, Lab

_PATIENCE = 300  # runs of the usual search in a turn, after its last progress
_VARIANTS = 700  # of the cases that reach the change, in a turn
_BATCH = 50
_MOST_PER_GOAL = 40
_FROM_THE_EDIT = 0.5  # of variants take their constants from the changed statements
_AT_A_CORNER = 0.35
_MOST_PROBES = 5 * USUAL_PROBES
_SMALL = 20  # a call with no larger number has no excuse for running long
_DOUBTS = 4  # differences of one operation that may vanish on a second look
_SHRINKING_SECONDS = 1.5
_ACCIDENTS = ("TypeError", "AttributeError")

Consult = Callable[[Observe], "list[Conduct]"]
"""Has the other version run some cases."""


class _Run(NamedTuple):
    case: Case
    goals: frozenset[int]
    digest: bytes | None


class DifferentialSearch:
    """It looks on at the usual search, and also varies the cases that pass through the change."""

    def __init__(self, lab: Lab, explorer: Explorer, edit: Edit, consult: Consult) -> None:
        self._lab, self._explorer, self._edit, self._consult = lab, explorer, edit, consult
        goals = list(enumerate(lab.recorder.goals))
        self._touched = frozenset(at for at, goal in goals if goal.function in edit.touched)
        self._near: dict[int, list[Case]] = {}
        """For each goal at the change, a sample of the cases that reach it, failing ones too."""
        self._waiting: list[_Run] = []
        self._seen: set[int] = set()
        self._ways: set[frozenset[int]] = set()
        self._covered: set[int] = set()
        self._doubts: Counter[str] = Counter()
        self._is_driven = any(type(d).stored is not Driver.stored for d in lab.drivers)
        self._pool = Pool()
        for constant in edit.constants:
            self._pool.add(constant, may_be_pattern=True)
        explorer.watch = self._note

    def observe(self, request: Observe) -> Iterator[Conduct]:
        for case, theirs in pickle.loads(request.cases):
            found = Conduct()
            with self._lab.surviving():
                is_identical = theirs and theirs == self._digest(self._lab.execute(case))
                found = (
                    Conduct(is_identical=True)
                    if is_identical
                    else self._conduct(case, may_grow=True)
                )
            yield found

    def find(self, request: FindDifferences) -> Iterator[Compared | Suspect]:
        """One turn."""
        self._is_old, self._settled = request.is_old, request.settled
        self._end = monotonic() + request.seconds
        ways = len(self._ways)
        list(self._explorer.search(Search(_PATIENCE, _PATIENCE, request.seconds / 4)))
        varying = self._end - request.seconds / 2
        for _ in range(_VARIANTS if self._near else 0):
            if monotonic() < varying:
                with self._lab.surviving():
                    list(self._explorer.pursue(self._variant()))
        waiting, self._waiting = self._waiting, []
        self._lab.inputs.random.shuffle(waiting)
        for start in range(0, len(waiting), _BATCH):
            if not start or monotonic() < self._end:
                yield from self._compare(waiting[start : start + _BATCH])
        yield Compared(is_progress=len(self._ways) > ways)

    def _note(self, run: ExecutionResult) -> None:
        lab, case, goals = self._lab, run.case, frozenset(self._lab.recorder.trace)
        # The trace leaves out what an earlier step has run, unless that was a plain command.
        is_through = not self._touched or not self._touched.isdisjoint(goals) or case.steps[2:]
        is_run = run.ending not in (Ending.BLOCKED, Ending.INVALID)
        if not (is_through and is_run) or hash(case) in self._seen:
            return
        self._seen.add(hash(case))
        if not self._is_fair(run):
            return
        self._waiting.append(_Run(case, goals, self._digest(run)))
        self._ways.add(goals & self._touched)
        for goal in goals & lab.aim.favoured:
            sample = self._near.setdefault(goal, [])
            sample.append(case)
            if len(sample) > _MOST_PER_GOAL:  # of two, the larger goes, or they would only grow
                sample.remove(max(lab.inputs.random.sample(sample, 2), key=lab.grader.size))

    def _digest(self, run: ExecutionResult) -> bytes | None:
        """A framework may hold a database, which no digest has."""
        return None if self._is_driven else digest(self._lab.host, run)

    def _is_fair(self, run: ExecutionResult) -> bool:
        """A refactoring may change what is private, and what the annotations rule out."""
        grade, _, breaks_annotation = self._lab.grader.assess(run)
        project = self._lab.host.project
        names = (n for n in nodes(run.case) if isinstance(n, Name))
        is_private = grade.intrusive or any(
            name.module.partition(".")[0] == project.package and "._" in f".{name.path}"
            for name in names
        )
        is_direct = len(run.case.steps) == 1 and run.case.last.operation in self._edit.exposed
        is_absurd = breaks_annotation or (grade.ill_typed and grade.mocked)
        return not is_absurd and (is_direct or not is_private)

    def _variant(self) -> Case:
        lab, random = self._lab, self._lab.inputs.random
        case, donor = (random.choice(random.choice(list(self._near.values()))) for _ in range(2))
        operation = lab.catalog.operations.get(case.last.operation)
        is_from_edit = not operation or lab.inputs.chance(_FROM_THE_EDIT)
        lab.inputs.primitives.pool = (
            operation.pool if operation and not is_from_edit else self._pool
        )
        lab.variation.focus = self._edit.words if is_from_edit else ()
        with lab.host.guards.lifted():
            if lab.inputs.chance(_AT_A_CORNER):
                return at_a_corner(case, lab.inputs)
            return lab.variation.varied(case, donor)

    def _compare(self, runs: Sequence[_Run]) -> Iterator[Compared | Suspect]:
        wanted = [run for run in runs if self._settled.get(run.case.last.operation) != 0]
        witnesses, calls, lost = [], 0, 0
        for (case, goals, _), theirs in zip(
            wanted, self._ask([(r.case, r.digest) for r in wanted])
        ):
            with self._lab.surviving():
                pair = None if theirs.is_identical else self._pair(case, theirs)
                is_compared = bool(pair) or theirs.is_identical
                calls, lost = calls + is_compared, lost + (not is_compared)
                if is_compared and not goals <= self._covered:
                    self._covered |= goals
                    witnesses.append(pair.case if pair else case)
                is_wanted = pair and self._is_wanted(pair) and self._differs(pair)
                if is_wanted and (suspect := self._looked_into(case)):
                    self._settled[suspect.case.last.operation] = suspect.accidents
                    yield suspect
        yield Compared(calls, lost, tuple(witnesses))

    def _is_wanted(self, pair: Suspect) -> bool:
        return pair.accidents < self._settled.get(pair.case.last.operation, math.inf)

    def _looked_into(self, case: Case) -> Suspect | None:
        """The simplest case that differs, if it does so each time."""
        # A constructor or a command that has changed is to blame, and not all that follows it.
        starts = (case.with_steps(case.steps[:length]) for length in range(1, len(case.steps)))
        case = next((s for s in starts if self._suspect(Case(s.slots))), case)
        name = case.last.operation
        first = self._suspect(case) if self._doubts[name] < _DOUBTS else None
        if first and not self._is_wanted(first):
            return None
        if not first or first != self._suspect(case):
            self._doubts[name] += 1
            return None
        best, end = [first], monotonic() + _SHRINKING_SECONDS

        def accept(option: Case) -> Case | None:
            run = self._lab.execute(option)
            is_like = run.case.last.operation == name and self._is_fair(run)
            found = is_like and self._suspect(run.case)
            # It must not slip from a wrong result to an input that neither version is meant for.
            if not found or found.accidents > first.accidents:
                return None
            best.append(found)
            return run.case

        self._lab.shrinker.shrunk(case, accept, lambda: monotonic() < end)
        return best[-1]

    def _suspect(self, case: Case) -> Suspect | None:
        [theirs] = self._ask([(case, None)])
        pair = self._pair(case, theirs)
        return pair if pair and self._differs(pair) else None

    def _pair(self, case: Case, theirs: Conduct) -> Suspect | None:
        """Both versions' runs of one case. None if either cannot run it."""
        case = theirs.instead or case
        ours = self._conduct(case) if theirs.observation else Conduct()
        if not (ours.observation and theirs.observation) or ours.instead:
            return None
        was, now = (ours, theirs) if self._is_old else (theirs, ours)
        if was.ending is Ending.INVALID:  # a new function or parameter changes no call
            return None
        return Suspect(case, was, now)

    def _differs(self, pair: Suspect) -> Contrast | None:
        assert pair.was.observation and pair.now.observation
        errors = [side.observation and side.observation.raises for side in (pair.was, pair.now)]
        if ENDLESS in errors and not _is_small(pair.case):
            return None
        by_mistake = [
            side.ending is not Ending.RAISED and bool(error) and error.kind.path in _ACCIDENTS  # type: ignore[union-attr]
            for side, error in zip((pair.was, pair.now), errors)
        ]
        is_meant = Ending.RAISED in (pair.was.ending, pair.now.ending)
        if all(errors) and ENDLESS not in errors and (any(by_mistake) or not is_meant):
            return None  # which error comes of an input that neither can take
        return contrast(pair.case, pair.was.observation, pair.now.observation)

    def _conduct(self, case: Case, *, may_grow: bool = False) -> Conduct:
        """This version may ask more of the doubles than the other, or fail at an earlier step."""
        lab = self._lab
        run = lab.execute(case, _MOST_PROBES, observe=True)
        if may_grow and isinstance(run.error, Unscripted):
            grown = lab.execute(case, _MOST_PROBES, growing=True).case
            return self._conduct(grown)._replace(instead=grown)
        observation: Observation | None = run.conduct
        return Conduct(observation, run.ending, None if run.case is case else run.case)

    def _ask(self, cases: list[tuple[Case, bytes | None]]) -> list[Conduct]:
        """If the other worker dies, the cases that are left get no observation."""
        self._lab.host.stopwatch.rest()
        answers = self._consult(Observe(pickle.dumps(cases))) if cases else []
        return answers + [Conduct()] * (len(cases) - len(answers))


def _is_small(case: Case) -> bool:
    values = (node.value for node in nodes(case) if isinstance(node, Constant))
    return all(
        abs(value) <= _SMALL if type(value) in (int, float) else len(str(value)) <= _SMALL
        for value in values
    )
