"""Search for inputs that reach every goal.

Each goal not yet reached keeps the case that came closest to it, and the goals take turns at
having theirs varied, as in MIO (Arcuri 2018). Work is counted in runs, not seconds, so a search
that the clock does not cut is repeatable.
"""

from __future__ import annotations

import random as global_random
import re
import time
from collections import Counter
from collections.abc import Iterator
from random import Random
from typing import Any, NamedTuple

from testgen.program.search import hints
from testgen.program.search.archive import Archive
from testgen.program.search.cases import Case, Constant, descendants, source_of, swapped
from testgen.program.search.catalog import Catalog, Operation
from testgen.program.search.crashes import Crashes
from testgen.program.search.distance import Gap
from testgen.program.search.mutation import MOST_STEPS, Mutator
from testgen.program.search.probes import MOST_STEPS as MOST_PROBES
from testgen.program.search.probes import add_probes
from testgen.program.search.simplicity import Simplicity
from testgen.program.search.values import Values, step_with
from testgen.program.worker.endings import Ending
from testgen.program.worker.host import Host
from testgen.program.worker.messages import FAILS, Candidate, Findings, Goal, Grade
from testgen.program.worker.runner import OVERRUN, Run, Runner

_USUAL_PROBES = 6000
_PROBES_PER_RUN = 150  # so many probes take about as long as making and starting a run
_SLOW_RUN = 300
_ROUND = 1000
_FRESH_AT_FIRST = 12
_TYPE_CHECK = re.compile(
    r"^except .*(Type|Attribute)Error|^case |\bNone\b|\b(isinstance|type|callable|hasattr)\("
)
_IMPORTANCE = {"entry": 1.0, "block": 1.0, "true": 1.0, "false": 1.0, "boundary": 0.2}


class _Lead(NamedTuple):
    gap: Gap
    case: Case
    size: float


class Explorer:
    def __init__(self, host: Host) -> None:
        tree = host.parse()
        self._recorder = add_probes(tree)
        self._goals = self._recorder.goals
        host.stopwatch.skip_sleeps()
        module = host.load(tree)
        host.stopwatch.skip_async_sleeps()
        self._on_import = frozenset(self._recorder.trace)
        self._catalog = Catalog(module, host.parse())
        self._runner = Runner(host, module, self._recorder)
        self._random = Random()
        self._values = Values(self._catalog, self._random)
        self._mutator = Mutator(self._values)
        self._simplicity = Simplicity(self._catalog)
        self._archive = Archive(self._goals, self._random)
        self._crashes = Crashes(self._values, self._simplicity)
        self._recorder.wanted[:] = [True] * len(self._goals)
        self._type_checks = frozenset(
            at for at, goal in enumerate(self._goals) if _TYPE_CHECK.search(goal.text)
        )
        self._leads: dict[int, _Lead] = {}
        self._tries: Counter[int] = Counter()
        self._obstacles: dict[int, str] = {}
        self._blamed: dict[int, str] = {}
        self._stopped: dict[str, str] = {}
        self._returned: set[str] = set()
        self._effort: Counter[str] = Counter()
        self._long_runs: Counter[str] = Counter()
        self._slow_runs: Counter[str] = Counter()
        self._banned: frozenset[str] = frozenset()
        self._frontier: list[int] = []
        self._richest: list[Candidate] = []
        self._work = self._last_progress = 0
        self._cut_short = False

    def begin(
        self, seed: int, known: list[Case], deadly: frozenset[str], banned: frozenset[str]
    ) -> Iterator[list[Goal]]:
        """Take over from workers that died: their cases, fatal runs, and too fatal operations."""
        self._random.seed(seed)
        global_random.seed(seed)
        self._runner.deadly = deadly
        yield self._goals
        for case in known:
            self._try(case)
        self._banned = banned
        self._runner.host.stopwatch.rest()

    def suggest(self, suggestions: list[tuple[str, dict[str, Any]]]) -> Iterator[Candidate]:
        """Try arguments that a solver proposes, with the search's own for the rest."""
        for name, solved in suggestions:
            operation = self._catalog.operations.get(name.removesuffix(".__init__"))
            for case in filter(
                None, (operation and self._mutator.fresh(operation) for _ in range(5))
            ):
                given = {argument.name: argument.value for argument in case.steps[-1].arguments}
                given.update((key, Constant(value)) for key, value in solved.items())
                last = step_with(self._catalog.operations[case.steps[-1].operation], given)
                yield from filter(
                    None, [self._try(Case(swapped(case.steps, len(case.steps) - 1, last)))]
                )
        self._runner.host.stopwatch.rest()

    def search(self, patience: int, polish: int, seconds: float) -> Iterator[Candidate]:
        """Yield each case that makes progress.

        Stop after `patience` runs without any, or after `polish` if no block is left to reach.
        """
        end = time.monotonic() + seconds
        self._last_progress = self._work
        next_round = 0
        is_complete = False
        while self._work - self._last_progress < (
            min(polish, patience) if is_complete else patience
        ):
            if time.monotonic() > end:
                self._cut_short = True
                break
            if self._work >= next_round:
                next_round = self._work + min(_ROUND, 50 + self._work // 3)
                is_complete = self._take_stock()
            case = self._next_case()
            self._work += 1
            if case and (found := self._try(case)):
                yield found
        self._runner.host.stopwatch.rest()

    def open_blocks(self) -> Iterator[Goal]:
        """The blocks that no input enters, though one gets to their door."""
        reached = self._on_import.union(self._archive.simplest)
        for at, goal in enumerate(self._goals):
            if goal.is_block and at not in reached and (goal.near in reached or goal.near < 0):
                yield goal

    def findings(self, most: int) -> Iterator[Findings]:
        reached = self._archive.simplest
        obstacles = {goal: why for goal, why in self._obstacles.items() if goal not in reached}
        hindered = {
            self._blamed[goal]
            for goal, why in obstacles.items()
            if self._goals[goal].is_block and goal in self._blamed and why != OVERRUN
        }
        tested = self._returned - hindered
        skipped = {name: why for name, why in self._stopped.items() if name not in tested}
        entered = {self._goals[goal].function for goal in reached}
        for name, owner in self._catalog.without_receiver():
            if name not in entered and not self._values.built[owner]:
                skipped[name] = f"needs an instance of {owner}, and nothing makes one"
        crashes = self._crashes.suspects(self._execute)
        self._runner.host.stopwatch.rest()
        candidates, needed = self._archive.candidates(most), len(self._archive.covers(1))
        yield Findings(candidates, needed, crashes, obstacles, skipped, self._cut_short)

    def _take_stock(self) -> bool:
        """Choose the goals to aim at. True if every block has been reached."""
        reached = self._archive.simplest
        missing = [
            at for at in range(len(self._goals)) if at not in reached and at not in self._on_import
        ]
        self._frontier = [
            at for at in missing if at in self._leads or self._goals[at].near in reached
        ]
        self._richest = self._archive.covers(1)
        return not any(self._goals[at].is_block for at in missing)

    def _next_case(self) -> Case | None:
        random, archive = self._random, self._archive
        entries = self._catalog.entries
        draw = random.random()
        if not entries:
            self._work += _ROUND
            return None
        if draw < 0.15 or not archive.novel or self._work < _FRESH_AT_FIRST * len(entries):
            operation = min(random.choices(entries, k=3), key=self._neglect)
            self._effort[operation.name] += 1
            return self._mutator.fresh(operation)
        if draw < 0.65 and self._frontier:
            return self._aimed(min(random.choices(self._frontier, k=3), key=self._turn))
        is_widening = draw > 0.87 and self._richest
        case = random.choice(self._richest).case if is_widening else random.choice(archive.novel)
        operation = self._catalog.operations.get(case.steps[-1].operation, entries[0])
        self._values.scalars.pool = operation.pool
        return self._mutator.varied(case, random.choice(archive.novel))

    def _neglect(self, operation: Operation) -> float:
        """An operation that has never returned gets more of the fresh cases."""
        return self._effort[operation.name] * (1 if operation.name in self._returned else 0.2)

    def _turn(self, goal: int) -> float:
        return (self._tries[goal] + 5) / _IMPORTANCE[self._goals[goal].kind]

    def _aimed(self, goal: int) -> Case | None:
        random, target = self._random, self._goals[goal]
        if goal in self._archive.simplest:
            self._frontier.remove(goal)
            return None
        self._tries[goal] += 1
        function = self._catalog.outline.functions.get(target.function)
        self._values.scalars.pool = self._catalog.constants.pool(function)
        lead, nearby = self._leads.get(goal), self._archive.reaching.get(target.near)
        donor = random.choice(self._archive.novel)
        if lead is None or (nearby and random.random() < 0.3):
            return self._mutator.varied(random.choice(nearby), donor) if nearby else None
        hinted = hints.follow(lead.gap, lead.case, self._values) if random.random() < 0.4 else None
        return hinted or self._mutator.varied(lead.case, donor)

    def _execute(self, case: Case) -> Run:
        name = case.steps[-1].operation
        is_unproven = name not in self._returned and self._long_runs[name] < 3
        self._recorder.reset(MOST_PROBES if is_unproven else _USUAL_PROBES)
        run = self._runner.run(case)
        self._work += len(self._recorder.trace) // _PROBES_PER_RUN
        writes = self._runner.host.guards.writes_files and "write_text" not in source_of(case)
        changes_state = self._runner.state.restore() or writes
        if changes_state and run.ending is Ending.RETURNED and len(case.steps) == 1:
            self._mutator.note_stateful(name)
        return run

    def _try(self, case: Case) -> Candidate | None:
        """Run a case and learn from it. Return it, less any steps not run, if it makes progress."""
        if any(self._is_shunned(step.operation) for step in case.steps):
            return None
        run = self._execute(case)
        case, trace = run.case, self._recorder.trace
        if case.steps[-1].operation in self._catalog.switches:
            return None
        if run.ending is Ending.BLOCKED:
            self._note_stop(case, run.detail, trace)
            return None
        size = self._simplicity.size(case) + len(trace) / 400
        self._follow_gaps(case, size)
        if run.ending not in (Ending.RETURNED, Ending.RAISED):
            self._note_failure(run, size, trace)
            return None
        grade = Grade(not self._values.is_well_typed(case), run.ending is Ending.RAISED)
        goals = frozenset(trace)
        if grade.ill_typed and not self._is_provided_for(case, goals):
            return None
        if run.ending is Ending.RETURNED:
            self._note_return(run, grade)
        candidate = Candidate(case, goals, grade, size)
        if not self._archive.add(candidate, trace):
            return None
        for goal in goals:
            if self._recorder.wanted[goal]:
                self._recorder.wanted[goal] = False
                self._leads.pop(goal, None)
                if self._goals[goal].kind != "boundary":
                    self._last_progress = self._work
        return candidate

    def _is_provided_for(self, case: Case, goals: frozenset[int]) -> bool:
        """An argument that breaks an annotation is a test only of code that checks types."""
        return not goals.isdisjoint(self._type_checks) or self._values.is_well_typed(
            case, annotated_only=True
        )

    def _is_shunned(self, name: str) -> bool:
        """An operation that keeps running into the time limit is tried less and less."""
        slowness = self._slow_runs[name]
        return name in self._banned or (slowness > 2 and self._random.random() > 8 / slowness**3)

    def _follow_gaps(self, case: Case, size: float) -> None:
        for goal, gap in self._recorder.gaps.items():
            lead = self._leads.get(goal)
            if lead is None or gap.distance < lead.gap.distance:
                self._tries[goal] = self._tries[goal] * 3 // 4
                self._leads[goal] = _Lead(gap, case, size)
            elif gap.distance == lead.gap.distance and size <= lead.size + 1 and size < 60:
                self._leads[goal] = _Lead(gap, case, size)  # drift across the plateau

    def _note_return(self, run: Run, grade: Grade) -> None:
        case = run.case
        self._returned.add(case.steps[-1].operation)
        self._crashes.note_success(case)
        owner = self._catalog.learn(case, run.result)
        if owner in ("", case.steps[-1].owner):
            return
        is_handed_back = any(isinstance(node, Case) for _, node in descendants(case))
        is_wanted = not self._values.built[owner] or not (grade.ill_typed or is_handed_back)
        if is_wanted and len(case.steps) < MOST_STEPS // 2:
            self._values.remember(owner, case)

    def _note_stop(self, case: Case, reason: str, trace: list[int]) -> None:
        name = case.steps[-1].operation
        if len(trace) > self._recorder.most_steps:
            self._long_runs[name] += 1
        elif reason == OVERRUN:
            self._slow_runs[name] += 1
            self._work += _SLOW_RUN
        if not self._values.is_well_typed(case):
            return
        if self._stopped.get(name, OVERRUN) == OVERRUN:
            self._stopped[name] = reason
        for goal in set(trace):
            if self._recorder.wanted[goal] and self._obstacles.get(goal, OVERRUN) == OVERRUN:
                self._obstacles[goal], self._blamed[goal] = reason, name

    def _note_failure(self, run: Run, size: float, trace: list[int]) -> None:
        """A case that reaches a new goal and then fails is a good lead to one that does not."""
        if run.ending is Ending.CRASHED:
            self._crashes.note_crash(run, size)
        for goal in set(trace):
            if self._recorder.wanted[goal]:
                lead = self._leads.get(goal)
                if lead is None or lead.gap.distance or size <= lead.size + 1:
                    self._leads[goal] = _Lead(Gap(0), run.case, size)
                if run.detail:
                    self._obstacles.setdefault(goal, f"{FAILS}{run.detail.partition(':')[0]}")
