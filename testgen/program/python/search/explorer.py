"""Search for inputs that reach every goal: run a case, learn from it, repair it, run again."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator
from time import monotonic, thread_time

from testgen.program.python.mocks.boundary import Boundary
from testgen.program.python.model.assertions import Consumer
from testgen.program.python.model.cases import Candidate, Case, Ending, Goal, Grade
from testgen.program.python.model.values import ITSELF, Call, Constant, Slot, descendants
from testgen.program.python.runtime.messages import (
    ALLOWED_BY,
    BeginSearch,
    Begun,
    Findings,
    ListOpenBlocks,
    Obstacle,
    ReportFindings,
    Search,
    Suggest,
)
from testgen.program.python.runtime.runner import ExecutionResult
from testgen.program.python.search.archive import Archive
from testgen.program.python.search.crashes import Crashes
from testgen.program.python.search.lab import USUAL_PROBES, Lab
from testgen.program.python.search.probes import MOST_STEPS as MOST_PROBES
from testgen.program.python.search.repairs import Repairs
from testgen.program.python.search.schedule import Schedule
from testgen.program.python.search.variation import MOST_STEPS

_REPAIRED = 0.3  # of failed runs that showed nothing new

_ROUND = 500  # runs between two choices of goals
_PUBLIC_FIRST = 1200  # runs before private functions and attributes may be used
# Runs that are this slow on average will not be through in time, so from then on time is counted.
_SLOW_SECONDS = 0.0006
_TRIAL_SECONDS = 0.7
_ROUND_SECONDS = 0.2
_PUBLIC_SHARE = 0.2
_MOST_REPAIRS = 16
_TRIES_OF_A_SUGGESTION = 5
_HOPELESS = 6  # a slow run counts so many times against an operation that has never returned
_LONG_RUNS = 3  # that an operation which has never returned is granted
_TRACE_PER_WORD = 400  # a long run counts as a larger case
_SHRINKING_SECONDS = 0.5
_TYPE_CHECK = re.compile(
    r"^except .*(Type|Attribute)Error|^case |\bNone\b|\b(isinstance|type|callable|hasattr)\("
)


class Explorer:
    """Answers the requests of one search."""

    def __init__(self, lab: Lab, on_import: frozenset[int]) -> None:
        self._lab, self._on_import = lab, on_import
        self._recorder, self._goals = lab.recorder, lab.recorder.goals
        self._catalog, self._inputs, self._random = lab.catalog, lab.inputs, lab.inputs.random
        self.archive = Archive(self._goals, self._random)
        self._boundary = Boundary(lab.catalog, lab.replies)
        self._repairs = Repairs(lab, self._boundary)
        self._schedule = Schedule(lab, self.archive, on_import)
        self._crashes = Crashes(lab.grader, lab.shrinker, lab.host.project.path)
        self._recorder.wanted[:] = [True] * len(self._goals)
        self._type_checks = frozenset(
            at for at, goal in enumerate(self._goals) if _TYPE_CHECK.search(goal.text)
        )
        self._obstacles: dict[int, Obstacle | str] = {}
        self._stopped: dict[str, Obstacle] = {}
        self._long_runs: Counter[str] = Counter()
        self._slow_runs: Counter[str] = Counter()
        self._banned: frozenset[str] = frozenset()
        self._seconds = 0.0
        self._runs = self._surveyed = self._last_progress = 0
        self._has_effects = self._cut_short = False
        self._to_show = self._shown()
        self.watch: Callable[[ExecutionResult], None] = lambda run: None
        """It is told of each run."""

    def begin(self, request: BeginSearch) -> Iterator[Begun]:
        self._lab.runner.deadly, self._banned = request.deadly, request.banned
        yield Begun(self._goals, self._inputs.given.faults | dict(self._failing_examples()))
        for case in request.known:
            list(self.pursue(case))

    def _failing_examples(self) -> Iterator[tuple[tuple[str, str], str]]:
        for example, value in self._inputs.given.examples.items():
            run = self._lab.execute(Case.of([Call(ITSELF, (Slot(value),), "example")]), MOST_PROBES)
            if run.refusal:
                yield example, f"it {run.refusal.obstacle.value}"
            elif run.error:
                yield example, f"it raises {type(run.error).__name__}: {run.error}"

    def _shown(self) -> Iterator[Case | None]:
        """The calls that the user's tests make, once each."""
        for operation in self._lab.aim.entries():
            for shown in self._inputs.given.calls(operation):
                if case := self._lab.variation.fresh(operation):
                    last = self._inputs.call_like(operation, shown)
                    yield case.with_steps((*case.steps[:-1], last))

    def suggest(self, request: Suggest) -> Iterator[Candidate]:
        """The search's own arguments fill in for those that the solver left open."""
        for name, solved in request.calls:
            operation = self._catalog.operations.get(name.removesuffix(".__init__"))
            for _ in range(_TRIES_OF_A_SUGGESTION if self._lab.aim.has(name) else 0):
                if operation and (case := self._lab.variation.fresh(operation)):
                    slots = [
                        Slot(Constant(solved[p.name]), p.name, p.style, p.type, p.is_declared)
                        for p in operation.parameters
                        if p.name in solved
                    ]
                    last = self._inputs.with_arguments(case.last, slots)
                    yield from self.pursue(case.with_steps((*case.steps[:-1], last)))

    def search(self, request: Search) -> Iterator[Candidate]:
        """Yield each case that makes progress."""
        lab, started = self._lab, monotonic()
        self._last_progress, patience = lab.work, request.patience
        next_round = last_look = 0.0
        while lab.work - self._last_progress < patience:
            elapsed = monotonic() - started
            if elapsed > request.seconds:
                self._cut_short = True
                break
            is_slow = elapsed - last_look > _ROUND_SECONDS and self._schedule.is_hurried
            if lab.work >= next_round or is_slow or elapsed - last_look > _TRIAL_SECONDS:
                next_round, last_look = lab.work + min(_ROUND, 50 + lab.work // 3), elapsed
                is_complete = self._take_stock(elapsed, request.seconds)
                patience = (
                    min(request.polish, request.patience) if is_complete else request.patience
                )
            with lab.surviving():
                with lab.host.guards.lifted():
                    case = next(self._to_show, None) or self._schedule.next_case()
                lab.work += case is None
                yield from self.pursue(case)

    def open_blocks(self, _: ListOpenBlocks) -> Iterator[Goal]:
        reached = self._on_import.union(self.archive.simplest)
        for at, goal in enumerate(self._goals):
            is_open = goal.is_block and at not in reached and self._lab.aim.has(goal.function)
            if is_open and (goal.near in reached or goal.near < 0):
                yield goal

    def findings(self, request: ReportFindings) -> Iterator[Findings]:
        reached = self.archive.simplest
        obstacles = {goal: why for goal, why in self._obstacles.items() if goal not in reached}
        entered = {self._goals[goal].function for goal in reached}
        skipped = {name: why for name, why in self._stopped.items() if name not in entered}
        for name, owner in self._catalog.without_receiver():
            if name not in entered and not self._inputs.built[owner]:
                skipped[name] = Obstacle.NO_RECEIVER
        end = monotonic() + _SHRINKING_SECONDS
        crashes = self._crashes.suspects(self._lab.execute, lambda: monotonic() < end)
        candidates, needed = self.archive.candidates(request.most), len(self.archive.covers(1))
        yield Findings(
            candidates, needed, crashes, obstacles, skipped, self._has_effects, self._cut_short
        )

    def _take_stock(self, elapsed: float, seconds: float) -> bool:
        """True if every block has been reached."""
        lab, entries = self._lab, self._catalog.entries
        if self._seconds > _TRIAL_SECONDS and self._seconds > _SLOW_SECONDS * self._runs:
            self._schedule.is_hurried = self._cut_short = True
        is_late = self._schedule.is_hurried and elapsed > seconds * _PUBLIC_SHARE
        is_all_private = all(operation.is_intrusive for operation in lab.aim.entries())
        is_last_resort = lab.work > _PUBLIC_FIRST or is_late or is_all_private
        lab.variation.may_intrude |= is_last_resort and lab.aim.may_intrude
        for operation in entries[self._surveyed :] if self._inputs.mocks else ():
            operation.needs.update((n.setup, n) for n in self._boundary.surroundings_of(operation))
        self._surveyed = len(entries)
        return self._schedule.take_stock()

    def pursue(self, case: Case | None) -> Iterator[Candidate]:
        """Run a case, and then its repairs for as long as each gets somewhere else."""
        endings: set[object] = set()
        while case and not any(self._is_shunned(step.operation) for step in case.steps):
            name = case.last.operation
            is_unproven = name not in self._schedule.returned and self._long_runs[name] < _LONG_RUNS
            started = thread_time()
            run = self._lab.execute(case, MOST_PROBES if is_unproven else USUAL_PROBES)
            seconds = thread_time() - started
            self._schedule.pay(name, seconds)
            # The first run of a function may import or compile something.
            self._runs, self._seconds = (
                self._runs + 1,
                self._seconds + min(seconds, _ROUND_SECONDS / 4),
            )
            with self._lab.host.guards.lifted():
                is_new = any(map(self._recorder.wanted.__getitem__, self._recorder.trace))
                found = self._learn(run)
                self.watch(run)
                follow_ups = [driver.follow_up(run, self._inputs) for driver in self._lab.drivers]
                ending = (len(self._recorder.trace), type(run.error), run.line, len(run.objects))
                is_worth_it = is_new or endings or run.refusal or self._inputs.chance(_REPAIRED)
                is_moving = ending not in endings and len(endings) < _MOST_REPAIRS
                endings.add(ending)
                case = next(filter(None, follow_ups), None)
                if not case and is_worth_it and is_moving:
                    case = self._repairs.of(run)
            if found:
                yield found

    def _learn(self, run: ExecutionResult) -> Candidate | None:
        """The case as it ran, if it makes progress."""
        case, trace, guards = run.case, self._recorder.trace, self._lab.host.guards
        self._has_effects |= guards.uses_files or bool(
            run.refusal and run.refusal.obstacle in ALLOWED_BY
        )
        if case.last.operation.endswith(".assignment"):  # it prepares a test, and never ends one
            return None
        if run.ending is Ending.BLOCKED:
            self._note_stop(run, trace)
            return None
        grade, size, breaks_annotation = self._lab.grader.assess(run)
        size, goals = size + len(trace) / _TRACE_PER_WORD, frozenset(trace)
        # An argument that breaks an annotation is a test only of code that checks types.
        if breaks_annotation and goals.isdisjoint(self._type_checks):
            return None
        self._schedule.note_distances(case, size)
        if not run.ending.is_testable:
            self._note_failure(run, size, goals)
            return None
        if run.ending is Ending.RETURNED:
            self._note_return(run, grade)
        if not goals <= self.archive.simplest.keys() and self._catalog.project.ties_to_machine(
            case
        ):
            return None
        candidate, novelties = Candidate(case, goals, grade, size), len(self.archive.novel)
        is_progress = self.archive.add(candidate, trace)
        if len(self.archive.novel) > novelties and not grade.raises and not breaks_annotation:
            for _, slot in descendants(case):
                if slot.name and slot.type:
                    self._inputs.remember(self._inputs.proven[slot.name], slot)
        for goal in filter(self._recorder.wanted.__getitem__, goals if is_progress else ()):
            self._recorder.wanted[goal] = False
            self._schedule.note_reached(goal)
            if self._goals[goal].kind != "boundary":
                self._last_progress = self._lab.work
        return candidate if is_progress else None

    def _is_shunned(self, name: str) -> bool:
        """An operation that keeps running into the time limit is tried less and less."""
        slowness = self._slow_runs[name] * (1 if name in self._schedule.returned else _HOPELESS)
        return name in self._banned or (
            slowness > 2 and not self._inputs.chance((2 / slowness) ** 3)
        )

    def _note_return(self, run: ExecutionResult, grade: Grade) -> None:
        case, last = run.case, run.case.last
        self._schedule.returned.add(last.operation)
        if (run.changed or run.leaves_files) and len(case.steps) == 1:
            self._lab.variation.note_stateful(last.operation)
        owner = self._catalog.learn(case, run.result)
        if owner in ("", last.owner) or case.is_entered:
            return
        built = self._inputs.built[owner]
        is_handed_back = any(thing is run.result and len(r) > 1 for r, thing in run.objects.items())
        is_wanted = not built or not (grade.ill_typed or is_handed_back)
        is_plain = run.consumer is Consumer.NOTHING
        is_bare = case.steps[0].operation.endswith(".__new__")
        if is_wanted and is_plain and not is_bare and len(case.steps) < MOST_STEPS // 2:
            self._inputs.remember(built, case)

    def _note_stop(self, run: ExecutionResult, trace: list[int]) -> None:
        name = run.case.last.operation
        obstacle = run.refusal.obstacle if run.refusal else Obstacle.OVERRUN
        if len(trace) > self._recorder.most_steps:
            self._long_runs[name] += 1
        elif self._lab.host.stopwatch.overran or obstacle is Obstacle.THREAD:
            self._slow_runs[name] += 1
        if self._stopped.get(name, Obstacle.OVERRUN) is Obstacle.OVERRUN:
            self._stopped[name] = obstacle
        for goal in filter(self._recorder.wanted.__getitem__, set(trace)):
            if self._obstacles.get(goal, Obstacle.OVERRUN) is Obstacle.OVERRUN:
                self._obstacles[goal] = obstacle

    def _note_failure(self, run: ExecutionResult, size: float, goals: frozenset[int]) -> None:
        self._crashes.note(run)
        self._schedule.note_near_miss(run.case, size, goals)
        if run.ending is Ending.CRASHED:  # past its mock, a guard is no longer the obstacle
            for goal in filter(self._recorder.wanted.__getitem__, goals):
                self._obstacles[goal] = type(run.error).__name__
