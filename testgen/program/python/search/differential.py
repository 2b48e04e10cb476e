"""Search for a call on which this version of the module and another part ways.

Each version has a worker. They take turns: one searches, and the other runs the same cases. So
code that only one of them has is aimed at too.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from time import monotonic

from testgen.program.python.analysis.constants import Pool
from testgen.program.python.model.assertions import Observation
from testgen.program.python.model.cases import Case, Ending
from testgen.program.python.model.conduct import ENDLESS, Contrast, contrast
from testgen.program.python.model.values import Constant, Name, nodes
from testgen.program.python.runtime.doubles import Unscripted
from testgen.program.python.runtime.messages import (
    Compared,
    Conduct,
    Edit,
    FindDifferences,
    Observe,
    Search,
    Suspect,
)
from testgen.program.python.runtime.runner import ExecutionResult
from testgen.program.python.search.explorer import Explorer
from testgen.program.python.search.lab import USUAL_PROBES, Lab

_PATIENCE = 300  # runs of the usual search in a turn, after its last progress
_VARIANTS = 700  # of the cases that reach the change, in a turn
_BATCH = 50
_MOST_PER_GOAL = 40
_FROM_THE_EDIT = 0.5  # of variants take their constants from the changed statements
_MOST_PROBES = 5 * USUAL_PROBES
_SMALL = 20  # a call with no larger number has no excuse for running long
_DOUBTS = 4  # differences of one operation that may vanish on a second look
_SHRINKING_SECONDS = 1.5
_ACCIDENTS = ("TypeError", "AttributeError")

Consult = Callable[[Observe], "list[Conduct]"]
"""Has the other version run some cases."""


class DifferentialSearch:
    """It looks on at the usual search, and also varies the cases that pass through the change."""

    def __init__(self, lab: Lab, explorer: Explorer, edit: Edit, consult: Consult) -> None:
        self._lab, self._explorer, self._edit, self._consult = lab, explorer, edit, consult
        goals = list(enumerate(lab.recorder.goals))
        self._touched = frozenset(at for at, goal in goals if goal.function in edit.touched)
        self._near: dict[int, list[Case]] = {}
        """For each goal at the change, a sample of the cases that reach it, failing ones too."""
        self._waiting: dict[Case, frozenset[int]] = {}
        self._seen: set[int] = set()
        self._ways: set[frozenset[int]] = set()
        self._covered: set[int] = set()
        self._doubts: Counter[str] = Counter()
        self._pool = Pool()
        for constant in edit.constants:
            self._pool.add(constant, may_be_pattern=True)
        explorer.watch = self._note

    def observe(self, request: Observe) -> Iterator[Conduct]:
        for case in request.cases:
            found = Conduct()
            with self._lab.surviving():
                found = self._conduct(case, may_grow=True)
            yield found

    def find(self, request: FindDifferences) -> Iterator[Compared | Suspect]:
        """One turn."""
        self._is_old, self._settled = request.is_old, set(request.settled)
        self._end = monotonic() + request.seconds
        ways = len(self._ways)
        list(self._explorer.search(Search(_PATIENCE, _PATIENCE, request.seconds / 4)))
        varying = self._end - request.seconds / 2
        for _ in range(_VARIANTS if self._near else 0):
            if monotonic() < varying:
                with self._lab.surviving():
                    list(self._explorer.pursue(self._variant()))
        waiting, self._waiting = list(self._waiting.items()), {}
        self._lab.inputs.random.shuffle(waiting)
        for start in range(0, len(waiting), _BATCH):
            if not start or monotonic() < self._end:
                yield from self._compare(dict(waiting[start : start + _BATCH]))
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
        self._waiting[case] = goals
        self._ways.add(goals & self._touched)
        for goal in goals & lab.aim.favoured:
            sample = self._near.setdefault(goal, [])
            sample.append(case)
            if len(sample) > _MOST_PER_GOAL:  # of two, the larger goes, or they would only grow
                sample.remove(max(lab.inputs.random.sample(sample, 2), key=lab.grader.size))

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
        return not breaks_annotation and (is_direct or not is_private)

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
            return lab.variation.varied(case, donor)

    def _compare(self, cases: dict[Case, frozenset[int]]) -> Iterator[Compared | Suspect]:
        wanted = [case for case in cases if case.last.operation not in self._settled]
        witnesses, calls, lost = [], 0, 0
        for case, theirs in zip(wanted, self._ask(wanted)):
            with self._lab.surviving():
                pair = self._pair(case, theirs)
                calls, lost = calls + bool(pair), lost + (not pair)
                if pair and not cases[case] <= self._covered:
                    self._covered |= cases[case]
                    witnesses.append(pair.case)
                if pair and self._differs(pair) and (suspect := self._looked_into(case)):
                    self._settled.add(suspect.case.last.operation)
                    yield suspect
        yield Compared(calls, lost, tuple(witnesses))

    def _looked_into(self, case: Case) -> Suspect | None:
        """The simplest case that differs, if it does so each time."""
        # A constructor or a command that has changed is to blame, and not all that follows it.
        starts = (case.with_steps(case.steps[:length]) for length in range(1, len(case.steps)))
        case = next((s for s in starts if self._suspect(Case(s.slots))), case)
        name = case.last.operation
        if name in self._settled or self._doubts[name] >= _DOUBTS:
            return None
        first = self._suspect(case)
        if not first or first != self._suspect(case):
            self._doubts[name] += 1
            return None
        best, end = [first], monotonic() + _SHRINKING_SECONDS

        def accept(option: Case) -> Case | None:
            run = self._lab.execute(option)
            is_like = run.case.last.operation == name and self._is_fair(run)
            found = is_like and self._suspect(run.case)
            # It must not slip from a wrong result to an input that neither version is meant for.
            if not found or _errors(found) > _errors(first):
                return None
            best.append(found)
            return run.case

        self._lab.shrinker.shrunk(case, accept, lambda: monotonic() < end)
        return best[-1]

    def _suspect(self, case: Case) -> Suspect | None:
        [theirs] = self._ask([case])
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

    def _ask(self, cases: Sequence[Case]) -> list[Conduct]:
        self._lab.host.stopwatch.rest()
        return self._consult(Observe(tuple(cases))) if cases else []


def _errors(pair: Suspect) -> int:
    return sum(side.ending is not Ending.RETURNED for side in (pair.was, pair.now))


def _is_small(case: Case) -> bool:
    values = (node.value for node in nodes(case) if isinstance(node, Constant))
    return all(
        abs(value) <= _SMALL if type(value) in (int, float) else len(str(value)) <= _SMALL
        for value in values
    )
