"""Search for inputs that reach every goal.

Each goal not yet reached keeps the case that came closest to it, and the goals take turns at
having theirs varied, as in MIO (Arcuri 2018). A run that fails is repaired and tried again.
"""

from __future__ import annotations

import functools
import re
from collections import Counter
from collections.abc import Iterator
from time import monotonic
from typing import NamedTuple

from testgen.program.python.analysis.catalog import Operation
from testgen.program.python.mocks.boundary import Boundary
from testgen.program.python.model.assertions import Consumer
from testgen.program.python.model.cases import Candidate, Case, Goal, Grade
from testgen.program.python.model.values import Constant, Slot, descendants
from testgen.program.python.runtime.endings import Ending
from testgen.program.python.runtime.messages import (
    ALLOWED_BY,
    BeginSearch,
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
from testgen.program.python.search.distance import BranchDistance
from testgen.program.python.search.hints import Hints
from testgen.program.python.search.lab import USUAL_PROBES, Lab
from testgen.program.python.search.probes import MOST_STEPS as MOST_PROBES
from testgen.program.python.search.repairs import Repairs
from testgen.program.python.search.variation import MOST_STEPS

# How the runs are shared out. The rest vary a case that was new in some way.
_FRESH = 0.17
_AIMED = 0.55
_WIDENING = 0.1  # vary a case that reaches much, so that fewer tests will do
# How an aimed run is made. The rest vary the closest case.
_FROM_SCRATCH = 0.1
_FROM_NEARBY = 0.3
_HINTED = 0.4
_REPAIRED = 0.3  # of failed runs that showed nothing new

_ROUND = 500  # runs between two choices of goals
_FRESH_AT_FIRST = 10  # for each operation
_PUBLIC_FIRST = 1200  # runs before private functions and attributes may be used
_MOST_REPAIRS = 10
_TRIES_OF_A_SUGGESTION = 5
_LONG_RUNS = 3  # that an operation which has never returned is granted
_TRACE_PER_WORD = 400  # a long run counts as a larger case
_LARGEST_LEAD = 150
_SHRINKING_SECONDS = 0.5
_TYPE_CHECK = re.compile(
    r"^except .*(Type|Attribute)Error|^case |\bNone\b|\b(isinstance|type|callable|hasattr)\("
)
_IMPORTANCE = {"entry": 1.0, "block": 1.0, "true": 1.0, "false": 1.0, "boundary": 0.2}


class _Lead(NamedTuple):
    distance: BranchDistance
    case: Case
    size: float


class Explorer:
    """Answers the requests of one search."""

    def __init__(self, lab: Lab, on_import: frozenset[int]) -> None:
        self._lab, self._on_import = lab, on_import
        self._recorder, self._goals = lab.recorder, lab.recorder.goals
        self._catalog, self._inputs, self._random = lab.catalog, lab.inputs, lab.inputs.random
        self.archive = Archive(self._goals, self._random)
        self._boundary = Boundary(lab.catalog, lab.replies)
        self._repairs = Repairs(lab.inputs, self._boundary, lab.host.guards)
        self._hints = Hints(lab.inputs)
        self._crashes = Crashes(lab.grader, lab.shrinker, lab.host.project.path)
        self._recorder.wanted[:] = [True] * len(self._goals)
        self._type_checks = frozenset(
            at for at, goal in enumerate(self._goals) if _TYPE_CHECK.search(goal.text)
        )
        self._leads: dict[int, _Lead] = {}
        self._tries: Counter[int] = Counter()
        self._obstacles: dict[int, Obstacle | str] = {}
        self._stopped: dict[str, Obstacle] = {}
        self._returned: set[str] = set()
        self._effort: Counter[str] = Counter()
        self._long_runs: Counter[str] = Counter()
        self._slow_runs: Counter[str] = Counter()
        self._banned: frozenset[str] = frozenset()
        self._frontier: list[int] = []
        self._open: list[Operation] = []
        self._richest: list[Candidate] = []
        self._surveyed = self._last_progress = 0
        self._has_effects = self._cut_short = False

    def begin(self, request: BeginSearch) -> Iterator[list[Goal]]:
        self._lab.runner.deadly, self._banned = request.deadly, request.banned
        yield self._goals
        for case in request.known:
            list(self._pursue(case))

    def suggest(self, request: Suggest) -> Iterator[Candidate]:
        """The search's own arguments fill in for those that the solver left open."""
        for name, solved in request.calls:
            operation = self._catalog.operations.get(name.removesuffix(".__init__"))
            for _ in range(_TRIES_OF_A_SUGGESTION):
                if operation and (case := self._lab.variation.fresh(operation)):
                    slots = [
                        Slot(Constant(solved[p.name]), p.name, p.style, p.type, p.is_declared)
                        for p in operation.parameters
                        if p.name in solved
                    ]
                    last = self._inputs.with_arguments(case.last, slots)
                    yield from self._pursue(case.with_steps((*case.steps[:-1], last)))

    def search(self, request: Search) -> Iterator[Candidate]:
        """Yield each case that makes progress."""
        lab, end = self._lab, monotonic() + request.seconds
        self._last_progress, next_round, patience = lab.work, 0, request.patience
        while lab.work - self._last_progress < patience:
            if monotonic() > end:
                self._cut_short = True
                break
            if lab.work >= next_round:
                next_round = lab.work + min(_ROUND, _ROUND // 10 + lab.work // 3)
                patience = (
                    min(request.polish, request.patience)
                    if self._take_stock()
                    else request.patience
                )
            case = self._next_case()
            lab.work += case is None
            yield from self._pursue(case) if case else ()

    def open_blocks(self, _: ListOpenBlocks) -> Iterator[Goal]:
        reached = self._on_import.union(self.archive.simplest)
        for at, goal in enumerate(self._goals):
            if goal.is_block and at not in reached and (goal.near in reached or goal.near < 0):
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

    def _take_stock(self) -> bool:
        """Choose the goals and operations to aim at. True if every block has been reached."""
        reached, outline, goals = self.archive.simplest, self._catalog.outline, self._goals
        missing = [
            at for at in range(len(goals)) if at not in reached and at not in self._on_import
        ]
        self._frontier = [at for at in missing if at in self._leads or goals[at].near in reached]
        self._richest = self.archive.covers(1)
        variation, entries = self._lab.variation, self._catalog.entries
        variation.may_intrude = self._lab.work > _PUBLIC_FIRST or all(
            o.is_intrusive for o in entries
        )
        for operation in entries[self._surveyed :] if self._inputs.mocks else ():
            operation.needs.update((n.setup, n) for n in self._boundary.surroundings_of(operation))
        self._surveyed = len(entries)
        unfinished = {
            outline.functions.get(goals[at].function) for at in missing if goals[at].is_block
        }
        self._open = [
            operation
            for operation in entries
            if not operation.is_intrusive
            or (variation.may_intrude and not unfinished.isdisjoint(self._reach(operation)))
        ]
        # Operations that lead to something unreached are drawn three times as often.
        self._open += [o for o in self._open if not unfinished.isdisjoint(self._reach(o))] * 2
        return not unfinished

    @functools.cache  # noqa: B019 - there is one explorer in a process
    def _reach(self, operation: Operation) -> frozenset[object]:
        outline, function = self._catalog.outline, operation.definition
        if function is None:
            return frozenset()
        reachable = outline.reachable(function)
        inner = (f for f in outline.functions.values() if outline.parent[f] in reachable)
        return frozenset((*reachable, *inner))

    def _next_case(self) -> Case | None:
        random, archive, variation = self._random, self.archive, self._lab.variation
        draw, variation.focus = random.random(), ()
        if not self._open:
            self._lab.work += _ROUND
            return None
        is_early = self._lab.work < _FRESH_AT_FIRST * len(self._catalog.entries)
        if draw < _FRESH or not (archive.novel or self._frontier) or is_early:
            operation = min(random.choices(self._open, k=3), key=self._neglect)
            self._effort[operation.name] += 1
            return variation.fresh(operation)
        if self._frontier and (draw < _FRESH + _AIMED or not archive.novel):
            return self._aimed(min(random.choices(self._frontier, k=3), key=self._turn))
        is_widening = draw > 1 - _WIDENING and self._richest
        case = random.choice(self._richest).case if is_widening else random.choice(archive.novel)
        if known := self._catalog.operations.get(case.last.operation):
            self._inputs.primitives.pool = known.pool
        return variation.varied(case, random.choice(archive.novel))

    def _neglect(self, operation: Operation) -> float:
        """One that has never returned gets more fresh cases, and one from elsewhere fewer."""
        share = (
            0.2 if operation.definition is None else 1 if operation.name in self._returned else 4
        )
        return (self._effort[operation.name] + 1) / share

    def _turn(self, goal: int) -> float:
        return (self._tries[goal] + 5) / _IMPORTANCE[self._goals[goal].kind]

    def _aimed(self, goal: int) -> Case | None:
        random, chance, target = self._random, self._inputs.chance, self._goals[goal]
        if goal in self.archive.simplest:
            self._frontier.remove(goal)
            return None
        self._tries[goal] += 1
        variation, function = (
            self._lab.variation,
            self._catalog.outline.functions.get(target.function),
        )
        variation.focus = self._names_in(goal)
        direct = self._catalog.operations.get(target.function.removesuffix(".__init__"))
        if direct in self._open and chance(_FROM_SCRATCH):
            return variation.fresh(direct)
        self._inputs.primitives.pool = self._catalog.constants.pool(function)
        lead, nearby = self._leads.get(goal), self.archive.reaching.get(target.near)
        donor = random.choice(self.archive.novel) if self.archive.novel else None
        if lead is None or (nearby and chance(_FROM_NEARBY)):
            return variation.varied(random.choice(nearby), donor) if nearby else None
        hinted = chance(_HINTED) and self._hints.follow(lead.distance, lead.case, variation.focus)
        return hinted or variation.varied(lead.case, donor)

    @functools.cache  # noqa: B019
    def _names_in(self, goal: int) -> frozenset[str]:
        """The words of the goal's condition, and of the assignments that feed it."""
        target = self._goals[goal]
        texts = [g.text for g in self._goals if g.line == target.line and not g.is_block]
        words = set(re.findall(r"\w+", " ".join(texts) if target.is_block else target.text))
        function = self._catalog.outline.functions.get(target.function)
        return frozenset(self._catalog.outline.feeding(function, words) if function else words)

    def _pursue(self, case: Case | None) -> Iterator[Candidate]:
        """Run a case, and then its repairs for as long as each gets somewhere else."""
        endings: set[object] = set()
        while case and not any(self._is_shunned(step.operation) for step in case.steps):
            name = case.last.operation
            is_unproven = name not in self._returned and self._long_runs[name] < _LONG_RUNS
            run = self._lab.execute(case, MOST_PROBES if is_unproven else USUAL_PROBES)
            with self._lab.host.guards.lifted():
                is_new = any(map(self._recorder.wanted.__getitem__, self._recorder.trace))
                found = self._learn(run)
                follow_ups = [driver.follow_up(run, self._inputs) for driver in self._lab.drivers]
                ending = (len(self._recorder.trace), type(run.error), run.line, len(run.case.slots))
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
        self._follow_distances(case, size)
        if not run.ending.is_testable:
            self._note_failure(run, size, goals)
            return None
        if run.ending is Ending.RETURNED:
            self._note_return(run, grade)
        candidate, novelties = Candidate(case, goals, grade, size), len(self.archive.novel)
        is_progress = self.archive.add(candidate, trace)
        if len(self.archive.novel) > novelties and not grade.raises and not breaks_annotation:
            for _, slot in descendants(case):
                if slot.name and slot.type:
                    self._inputs.remember(self._inputs.proven[slot.name], slot)
        for goal in filter(self._recorder.wanted.__getitem__, goals if is_progress else ()):
            self._recorder.wanted[goal] = False
            self._leads.pop(goal, None)
            if self._goals[goal].kind != "boundary":
                self._last_progress = self._lab.work
        return candidate if is_progress else None

    def _is_shunned(self, name: str) -> bool:
        """An operation that keeps running into the time limit is tried less and less."""
        slowness = self._slow_runs[name]
        return name in self._banned or (
            slowness > 2 and not self._inputs.chance((2 / slowness) ** 3)
        )

    def _follow_distances(self, case: Case, size: float) -> None:
        for goal, found in self._recorder.distances.items():
            lead = self._leads.get(goal)
            if lead is None or found.distance < lead.distance.distance:
                self._tries[goal] = self._tries[goal] * 3 // 4
                self._leads[goal] = _Lead(found, case, size)
            elif found.distance == lead.distance.distance and self._may_drift(lead, size):
                self._leads[goal] = _Lead(found, case, size)

    def _may_drift(self, lead: _Lead, size: float) -> bool:
        """Across a plateau, without growing much."""
        return size <= lead.size + 1 or (size < _LARGEST_LEAD and self._inputs.chance(0.05))

    def _note_return(self, run: ExecutionResult, grade: Grade) -> None:
        case, last = run.case, run.case.last
        self._returned.add(last.operation)
        if (run.changed or run.leaves_files) and len(case.steps) == 1:
            self._lab.variation.note_stateful(last.operation)
        owner = self._catalog.learn(case, run.result)
        if owner in ("", last.owner) or case.is_entered:
            return
        built = self._inputs.built[owner]
        is_handed_back = any(thing is run.result and len(r) > 1 for r, thing in run.objects.items())
        is_wanted = not built or not (grade.ill_typed or is_handed_back)
        is_plain = run.consumer is Consumer.NOTHING
        if is_wanted and is_plain and len(case.steps) < MOST_STEPS // 2:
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
        """A case that reaches a new goal and then fails is a good lead to one that does not.

        The further it got before that, the better.
        """
        self._crashes.note(run)
        near_miss = BranchDistance(-len(goals))
        for goal in filter(self._recorder.wanted.__getitem__, goals):
            lead = self._leads.get(goal)
            is_level = lead and lead.distance.distance <= 0 and self._may_drift(lead, size)
            if lead is None or near_miss.distance < lead.distance.distance or is_level:
                self._leads[goal] = _Lead(near_miss, run.case, size)
            if run.ending is Ending.CRASHED:  # past its mock, a guard is no longer the obstacle
                self._obstacles[goal] = type(run.error).__name__
