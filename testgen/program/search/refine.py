"""Improve the chosen cases without losing what they cover: sharper first, then simpler.

A case is sharper when its facts expose more planted faults. A test that is a single call may also
gain further examples of the same behaviour, each for faults that nothing else exposes.
"""

from __future__ import annotations

import re
import time
from collections.abc import Iterator
from random import Random
from typing import NamedTuple

from testgen.program.search.cases import Case
from testgen.program.search.catalog import Catalog
from testgen.program.search.faults import NONE, plant_faults
from testgen.program.search.mutation import Mutator
from testgen.program.search.probes import add_probes
from testgen.program.search.simplicity import Simplicity
from testgen.program.search.values import Values
from testgen.program.worker.endings import Ending
from testgen.program.worker.host import Host
from testgen.program.worker.messages import Candidate, Grade, Observation
from testgen.program.worker.runner import Observer, Runner

_MOST_EXAMPLES = 3
_MOST_VARIANTS = 150
_MOST_SHRINKS = 500
_WORTH_OF_A_FAULT = 4.0  # in units of size: how much harder to read a test may get for one more
_ROOM_FOR_EXAMPLES = 8.0
_PROBES_PER_RUN = 100
_SLOW_RUN = 500
_FLOAT_SPELLING = re.compile(r"pytest\.approx|\.0\b|[()]")


class _Trial(NamedTuple):
    """A case, run on the code with every fault off."""

    candidate: Candidate
    observations: tuple[Observation, ...]
    steps: frozenset[tuple[int, int]]
    reached: frozenset[int]
    length: int


class _Duty(NamedTuple):
    """What a replacement for a case has to keep."""

    original: Candidate
    goals: frozenset[int]
    steps: frozenset[tuple[int, int]]

    def is_met_by(self, trial: _Trial) -> bool:
        new, old = trial.candidate, self.original
        return (
            self.goals <= new.goals
            and self.steps <= trial.steps
            and new.grade.raises == old.grade.raises
            and new.grade <= old.grade
        )


class Refiner:
    def __init__(self, host: Host) -> None:
        tree = host.parse()
        self._recorder = add_probes(tree)
        self._board = plant_faults(tree, self._recorder.tests)
        host.stopwatch.skip_sleeps()
        module = host.load(tree)
        host.stopwatch.skip_async_sleeps()
        self._catalog = Catalog(module, host.parse())
        self._runner = Runner(host, module, self._recorder)
        self._observer = Observer(host, self._recorder, fallbacks=False)
        self._random = Random()
        self._values = Values(self._catalog, self._random)
        self._mutator = Mutator(self._values)
        self._simplicity = Simplicity(self._catalog)
        self._blocks = frozenset(
            at for at, goal in enumerate(self._recorder.goals) if goal.is_block
        )
        self._exposed: set[int] = set()
        self._work = self._allowance = 0
        self._end = 0.0
        self._was_cut = False

    def get_ready(self) -> Iterator[None]:
        """Answers once the module is imported, so that the time for `refine` is all its own."""
        yield None

    def refine(
        self,
        chosen: list[Candidate],
        others: list[Candidate],
        keep_paths: bool,
        seed: int,
        runs: int,
        seconds: float,
    ) -> Iterator[tuple[int, list[Candidate]]]:
        """Yield each chosen case's position with its replacement and further examples.

        A position comes again when there is a better answer for it.
        """
        self._random.seed(seed)
        end = self._end = time.monotonic() + seconds
        trials = {
            at: trial for at, c in enumerate(chosen) if (trial := self._trial(c.case, c.grade))
        }
        duties = {}
        for at, trial in trials.items():
            self._allow(runs // (4 * len(chosen)), end, 3 * len(chosen) - at)
            duties[at] = self._duty(at, trials, keep_paths)
            trials[at] = self._shrunk(trial, duties[at], set())
            yield at, [trials[at].candidate]
        for done, (at, trial) in enumerate(trials.items()):
            self._allow(runs // (2 * len(chosen)), end, 2 * len(trials) - done)
            duties[at] = self._duty(at, trials, keep_paths)
            trials[at] = self._sharpened(trial, duties[at], others)
            yield at, [trials[at].candidate]
        for done, (at, trial) in enumerate(trials.items()):
            self._allow(runs // (2 * len(chosen)), end, len(trials) - done)
            yield at, [trial.candidate, *self._further_examples(trial, duties[at], others)]
        self._runner.host.stopwatch.rest()

    def was_cut_short(self) -> Iterator[bool]:
        yield self._was_cut

    def _allow(self, runs: int, end: float, turns_left: int) -> None:
        """A turn may take a few times its even share of the time, since most take far less."""
        now = time.monotonic()
        self._allowance = self._work + runs
        self._end = now + (end - now) * min(1, 3 / turns_left)

    def _has_time(self) -> bool:
        is_late = time.monotonic() > self._end
        self._was_cut |= is_late
        return not is_late

    def _duty(self, position: int, trials: dict[int, _Trial], keep_paths: bool) -> _Duty:
        own = trials[position]
        others = [trial for at, trial in trials.items() if at != position]
        peers = [
            trial.candidate.goals
            for trial in others
            if trial.candidate.grade <= own.candidate.grade
        ]
        blocks = own.candidate.goals & self._blocks
        goals = blocks.difference(*peers)
        # A public function's own blocks need a test that calls it, not just one that passes by.
        name = own.candidate.case.steps[-1].operation
        direct = [t.candidate for t in others if t.candidate.case.steps[-1].operation == name]
        at_home = frozenset(at for at in blocks if self._recorder.goals[at].function == name)
        goals |= at_home.difference(*(c.goals for c in direct if c.grade <= own.candidate.grade))
        return _Duty(own.candidate, goals or blocks, own.steps if keep_paths else frozenset())

    def _trial(self, case: Case, grade: Grade | None = None) -> _Trial | None:
        self._board.reached = set()
        self._recorder.reset()
        run = self._runner.run(case, self._observer)
        self._runner.state.restore()
        trace = self._recorder.trace
        self._work += (
            1 + len(trace) // _PROBES_PER_RUN + _SLOW_RUN * self._runner.host.stopwatch.overran
        )
        if run.ending not in (Ending.RETURNED, Ending.RAISED):
            return None
        owner = self._catalog.learn(run.case, run.result)
        if grade and owner not in ("", run.case.steps[-1].owner):
            self._values.remember(owner, run.case)
        facts = [fact.assertion for observation in run.observations for fact in observation.facts]
        size = self._simplicity.size(run.case) + sum(map(len, facts)) / 60
        grade = grade or Grade(
            not self._values.is_well_typed(run.case), run.ending is Ending.RAISED
        )
        blocks = [goal for goal in trace if goal in self._blocks]
        candidate = Candidate(run.case, frozenset(trace), grade, size)
        steps = frozenset(zip(blocks, blocks[1:]))
        return _Trial(
            candidate, run.observations, steps, frozenset(self._board.reached), len(trace)
        )

    def _exposes(self, trial: _Trial, fault: int) -> bool:
        guards = self._runner.host.guards
        allowed, guards.allow = guards.allow, frozenset()  # faulty code gets no permissions
        self._board.active = fault
        self._recorder.reset(3 * trial.length + 200)
        run = self._runner.run(trial.candidate.case, self._observer)
        self._runner.state.restore()
        self._board.active, guards.allow = NONE, allowed
        self._work += (
            1 + trial.length // _PROBES_PER_RUN + _SLOW_RUN * self._runner.host.stopwatch.overran
        )
        return run.observations != trial.observations and (
            _as_compared(run.observations) != _as_compared(trial.observations)
        )

    def _newly_exposed(self, trial: _Trial, at_least: float = 0) -> set[int]:
        """The faults that only this case exposes so far. Gives up if they cannot be enough."""
        open_faults = sorted(trial.reached - self._exposed)
        found: set[int] = set()
        if len(open_faults) < at_least or (open_faults and self._exposes(trial, NONE)):
            return found  # too few, or the case differs from itself
        for done, fault in enumerate(open_faults):
            if len(found) + len(open_faults) - done < at_least or not self._has_time():
                break
            if self._exposes(trial, fault):
                found.add(fault)
        return found

    def _variants(
        self, current: list[_Trial], duty: _Duty, others: list[Candidate]
    ) -> Iterator[_Trial]:
        """Cases like the last of `current` that meet the duty: first from the search, then new."""
        case = current[-1].candidate.case
        name = case.steps[-1].operation
        alike = [
            other.case
            for other in sorted(others, key=lambda other: other.size)
            if other.case.steps[-1].operation == name and duty.goals <= other.goals
        ]
        operation = self._catalog.operations.get(name)
        if operation:
            self._values.scalars.pool = operation.pool
        for turn in range(_MOST_VARIANTS):
            if self._work > self._allowance or not self._has_time():
                return
            if turn % 2 == 0 and turn // 2 < len(alike):
                case = alike[turn // 2]
            else:
                donor = self._random.choice(alike) if alike else None
                case = self._mutator.varied(current[-1].candidate.case, donor)
                if turn % 5 == 1 and operation:
                    case = self._mutator.fresh(operation) or case
            trial = self._trial(case)
            if trial and duty.is_met_by(trial) and trial.candidate.case.steps[-1].operation == name:
                yield trial

    def _sharpened(self, trial: _Trial, duty: _Duty, others: list[Candidate]) -> _Trial:
        """Climb towards more exposed faults, trying each variant on the faults still hidden."""
        current, exposed = [trial], self._newly_exposed(trial)
        for variant in self._variants(current, duty, others):
            growth = (variant.candidate.size - current[-1].candidate.size) / _WORTH_OF_A_FAULT
            hidden = sorted(variant.reached - self._exposed - exposed)
            gained = {
                fault for fault in hidden if self._has_time() and self._exposes(variant, fault)
            }
            if len(gained) > growth and not self._exposes(variant, NONE):
                kept = {f for f in sorted(exposed & variant.reached) if self._exposes(variant, f)}
                if len(gained | kept) - len(exposed) > max(growth, -0.5):
                    current.append(variant)
                    exposed = gained | kept
        best = self._shrunk(current[-1], duty, exposed) if len(current) > 1 else trial
        self._exposed |= exposed
        return best

    def _further_examples(
        self, trial: _Trial, duty: _Duty, others: list[Candidate]
    ) -> list[Candidate]:
        if len(trial.candidate.case.steps) > 1 or not _is_one_line(trial):
            return []
        examples: list[Candidate] = []
        # Sharing its rarest goal makes an example one of the same behaviour.
        rarity = {goal: sum(goal in other.goals for other in others) for goal in sorted(duty.goals)}
        duty = _Duty(
            trial.candidate, frozenset(sorted(rarity, key=rarity.__getitem__)[:1]), frozenset()
        )
        options = []
        for variant in self._variants([trial], duty, others):
            if _is_like(variant, trial) and (exposed := self._newly_exposed(variant, 1)):
                options.append((variant, exposed))
        while options and len(examples) + 1 < _MOST_EXAMPLES:
            variant, exposed = max(
                options,
                key=lambda o: (
                    len(o[1] - self._exposed) - o[0].candidate.size / (5 * _WORTH_OF_A_FAULT)
                ),
            )
            if exposed <= self._exposed:
                break
            shrunk = self._shrunk(variant, duty, exposed - self._exposed)
            examples.append((shrunk if _is_like(shrunk, trial) else variant).candidate)
            self._exposed |= exposed
        return examples

    def _shrunk(self, trial: _Trial, duty: _Duty, faults: set[int]) -> _Trial:
        """The simplest case found that meets the duty and still exposes these faults."""
        fragile_first = sorted(faults)
        tried: set[str] = set()
        while len(tried) < _MOST_SHRINKS:
            for option in self._simplicity.simpler(trial.candidate.case):
                if repr(option) in tried:
                    continue
                tried.add(repr(option))
                if len(tried) >= _MOST_SHRINKS or not self._has_time():
                    return trial
                new = self._trial(option)
                if new and duty.is_met_by(new) and faults <= new.reached:
                    lost = next((f for f in fragile_first if not self._exposes(new, f)), None)
                    if lost is None:
                        trial = new
                        break
                    fragile_first.insert(0, fragile_first.pop(fragile_first.index(lost)))
            else:
                break
        return trial


def _as_compared(observations: tuple[Observation, ...]) -> str:
    """An assertion cannot tell 4 from 4.0."""
    return _FLOAT_SPELLING.sub("", repr(observations))


def _is_one_line(trial: _Trial) -> bool:
    observation = trial.observations[-1]
    return len(observation.facts) <= 1 and not any(
        "monkeypatch" in line for line in observation.action.setup
    )


def _is_like(example: _Trial, trial: _Trial) -> bool:
    same_ending = example.observations[-1].raises == trial.observations[-1].raises
    room = _ROOM_FOR_EXAMPLES / (4 if example.candidate.grade.raises else 1)
    is_small = (
        len(example.candidate.case.steps) == 1
        and example.candidate.size < trial.candidate.size + room
    )
    return same_ending and is_small and _is_one_line(example)
