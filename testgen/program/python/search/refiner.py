"""Improve the chosen cases without losing what they cover: simpler, then sharper.

A case is sharper when its assertions kill more mutants. A test that is a single call may also gain
further examples of the same behaviour, each for mutants that nothing else kills.
"""

from __future__ import annotations

from collections.abc import Iterator, Set
from time import monotonic
from typing import NamedTuple

from testgen.program.python.model.assertions import Observation
from testgen.program.python.model.cases import Candidate, Case
from testgen.program.python.model.values import Collection, Constant, nodes
from testgen.program.python.runtime.messages import Refine, Refined
from testgen.program.python.search.lab import Lab
from testgen.program.python.search.mutation import Baseline, MutationAnalysis

_STAGES = 3
_LARGE = 40  # in units of size
_MOST_EXAMPLES = 4
_MOST_EXAMPLES_OF_TABLES = 24
_PATIENCE = 200  # variants in a row that bring nothing
_PATIENCE_PER_MUTANT = 30
_KNOWN_VARIANT, _FRESH_VARIANT = 0.3, 0.2
# In units of size: how much harder to read a test may get for one more killed mutant.
_WORTH_OF_A_MUTANT = 3.0
_ROOM_FOR_EXAMPLES = 8.0
_DULLNESS = 7.0  # of a result that many a wrong implementation would give as well
_EXPECTED_NODES_PER_WORD = 6


class _Trial(NamedTuple):
    candidate: Candidate
    baseline: Baseline
    observation: Observation
    steps: frozenset[tuple[int, int]]


class _Duty(NamedTuple):
    """What a replacement for a case has to keep."""

    original: Candidate
    goals: frozenset[int]
    steps: frozenset[tuple[int, int]] = frozenset()
    answer: bool | None = None
    """Of a predicate, since its other answer has a test of its own."""


class Refiner:
    """Answers one request to refine. `others` has all the cases that the search found."""

    def __init__(self, lab: Lab, analysis: MutationAnalysis, others: list[Candidate]) -> None:
        self._lab, self._analysis, self._random = lab, analysis, lab.inputs.random
        self._blocks = frozenset(at for at, goal in enumerate(lab.recorder.goals) if goal.is_block)
        self._others = sorted(others, key=lambda other: other.size)
        self._killed: set[int] = set()
        self._allowance = self._end = 0.0
        self._was_cut = False

    def refine(self, request: Refine) -> Iterator[Refined]:
        end, last_run = monotonic() + request.seconds, self._lab.work + request.runs
        self._lab.variation.focus = ()
        # A case that has come back from testgen has lost the types of its slots.
        typed = {other.case: other for other in self._others}
        chosen = (typed.get(candidate.case, candidate) for candidate in request.chosen)
        trials = {at: t for at, c in enumerate(chosen) if (t := self._trial(c.case, None))}
        turns = [(stage, at) for stage in range(_STAGES) for at in trials]
        for turn, (stage, at) in enumerate(turns):
            self._begin_turn(len(turns) - turn, last_run, end)
            trial, duty = trials[at], self._duty(at, trials, request.keep_paths)
            further: list[Candidate] = []
            with self._lab.surviving():
                if stage == 0:
                    trials[at] = self._shrunk(self._cut_down(trial, duty), duty, set())
                elif stage == 1:
                    trials[at] = self._sharpened(trial, duty)
                else:
                    further = self._further_examples(trial, duty)
            yield Refined(at, [trials[at].candidate, *further], self._was_cut)

    def _begin_turn(self, turns_left: int, last_run: float, end: float) -> None:
        """A turn may take a few times its even share, since most take far less."""
        now, work = monotonic(), self._lab.work
        share = min(0.7, _STAGES / turns_left)
        self._allowance = work + max(last_run - work, _PATIENCE) * share
        self._end = now + (end - now) * min(1, 1.5 * share)

    def _has_time(self) -> bool:
        is_late = monotonic() > self._end
        self._was_cut |= is_late
        return not is_late

    def _duty(self, position: int, trials: dict[int, _Trial], keep_paths: bool) -> _Duty:
        own = trials[position]
        grade, blocks = own.candidate.grade, own.candidate.goals & self._blocks
        peers = [t for at, t in trials.items() if at != position and t.candidate.grade <= grade]
        goals = blocks.difference(*(peer.candidate.goals for peer in peers))
        result = own.baseline.run.result
        answer = result if type(result) is bool else None
        return _Duty(own.candidate, goals, own.steps if keep_paths else frozenset(), answer)

    def _cut_down(self, trial: _Trial, duty: _Duty) -> _Trial:
        """A large case is shrunk without a look at its results, which takes much longer."""

        def accept(option: Case) -> Case | None:
            found = self._unobserved(option, duty)
            is_bare = found and found.candidate.size < _LARGE / 2
            return found.candidate.case if found and not is_bare else None

        if trial.candidate.size < _LARGE:
            return trial
        case = self._lab.shrinker.shrunk(trial.candidate.case, accept, self._has_time)
        return self._trial(case, duty) or trial

    def _unobserved(self, case: Case, duty: _Duty | None) -> _Trial | None:
        """None for a case that is no test, or fails the duty."""
        baseline = self._analysis.baseline(case)
        run, goals = baseline.run, frozenset(baseline.trace)
        if not run.ending.is_testable or (duty and not duty.goals <= goals):
            return None
        grade, size, _ = self._lab.grader.assess(run)
        blocks = [goal for goal in baseline.trace if goal in self._blocks]
        steps = frozenset(zip(blocks, blocks[1:]))
        if duty and not (
            duty.steps <= steps
            and run.case.last.operation == duty.original.case.last.operation
            and grade.raises == duty.original.grade.raises
            and grade <= duty.original.grade
            and (duty.answer is None or run.result is duty.answer)
            # It must not call another function just to kill that one's mutants.
            and run.case.functions_called <= duty.original.case.functions_called
        ):
            return None
        return _Trial(Candidate(run.case, goals, grade, size), baseline, Observation(), steps)

    def _trial(self, case: Case, duty: _Duty | None) -> _Trial | None:
        if (trial := self._unobserved(case, duty)) is None:
            return None
        (_, goals, grade, size), baseline, _, steps = trial
        run = baseline.run
        observed = self._lab.execute(run.case, len(baseline.trace) + _PATIENCE, observe=True)
        observation = observed.observation
        if observation is None or observed.case is not run.case:
            return None
        expected = [assertion.expected for assertion in observation.strongest]
        size += sum(1 for value in expected for _ in nodes(value)) / _EXPECTED_NODES_PER_WORD
        size += _DULLNESS * (
            observation.is_weak or (not grade.raises and all(map(_is_dull, expected)))
        )
        return _Trial(Candidate(run.case, goals, grade, size), baseline, observation, steps)

    def _killed_among(self, trial: _Trial, mutants: Set[int]) -> set[int]:
        return self._analysis.killed_among(trial.baseline, trial.observation, mutants)

    def _variants(self, successes: list[_Trial], duty: _Duty, patience: int) -> Iterator[_Trial]:
        """Cases that meet the duty, until `patience` in a row have not joined the `successes`."""
        lab, name = self._lab, duty.original.case.last.operation
        alike = [
            o.case for o in self._others if o.case.last.operation == name and duty.goals <= o.goals
        ]
        operation, known = lab.catalog.operations.get(name), iter(alike)
        if operation is None:
            return
        lab.inputs.primitives.pool = operation.pool
        misses = 0
        while misses < patience and lab.work < self._allowance and self._has_time():
            count = len(successes)
            with lab.host.guards.lifted():
                case = next(known, None) if lab.inputs.chance(_KNOWN_VARIANT) else None
                if case is None and lab.inputs.chance(_FRESH_VARIANT):
                    case = lab.variation.fresh(operation)
                donor = self._random.choice(alike) if alike else None
                case = case or lab.variation.varied(successes[-1].candidate.case, donor)
            if trial := self._trial(case, duty):
                yield trial
            misses = misses + 1 if len(successes) == count else 0

    def _patience(self, trial: _Trial, killed: set[int], *, tables: bool = False) -> int:
        """More, the more mutants are still alive."""
        alive = trial.baseline.mutants - self._killed - killed
        has_rows = tables and not trial.candidate.grade.raises and min(alive, default=0) < 0
        return min(_PATIENCE_PER_MUTANT * len(alive), _PATIENCE * (4 if has_rows else 1))

    def _sharpened(self, trial: _Trial, duty: _Duty) -> _Trial:
        """Climb towards more kills, trying each variant first on the mutants still alive."""
        climb, killed = [trial], self._killed_among(trial, trial.baseline.mutants - self._killed)
        for variant in self._variants(climb, duty, self._patience(trial, killed)):
            growth = (variant.candidate.size - climb[-1].candidate.size) / _WORTH_OF_A_MUTANT
            gained = self._killed_among(variant, variant.baseline.mutants - self._killed - killed)
            if gained and len(gained) > growth / 2:
                kept = self._killed_among(variant, killed)
                if len(gained | kept) - len(killed) > max(growth / 2, 0):
                    climb.append(variant)
                    killed = gained | kept
        self._killed |= killed
        return self._shrunk(climb[-1], duty, killed) if len(climb) > 1 else trial

    def _further_examples(self, trial: _Trial, duty: _Duty) -> list[Candidate]:
        if not _is_like(trial, trial):
            return []
        # Sharing its rarest goal makes an example one of the same behaviour.
        rarest = sorted(duty.goals, key=lambda at: (sum(at in o.goals for o in self._others), at))
        duty = _Duty(trial.candidate, frozenset(rarest[:1]), answer=duty.answer)
        found, hoped_for = [trial], set(self._killed)
        for variant in self._variants(found, duty, self._patience(trial, set(), tables=True)):
            alive = variant.baseline.mutants - hoped_for if _is_like(variant, trial) else set()
            if killed := self._killed_among(variant, alive):
                found.append(variant)
                hoped_for |= killed
        return self._fewest_of(found, hoped_for - self._killed, duty)

    def _fewest_of(self, found: list[_Trial], mutants: set[int], duty: _Duty) -> list[Candidate]:
        first, *options = found
        kills = {at: self._killed_among(option, mutants) for at, option in enumerate(options)}
        examples: list[Candidate] = []
        while kills and len(examples) + 1 < _MOST_EXAMPLES_OF_TABLES:
            at = max(kills, key=lambda at: (len(kills[at] & mutants), -options[at].candidate.size))
            gained = kills.pop(at) & mutants
            if gained and (len(examples) + 1 < _MOST_EXAMPLES or min(gained) < 0):
                shrunk = self._shrunk(options[at], duty, gained)
                examples.append((shrunk if _is_like(shrunk, first) else options[at]).candidate)
                mutants -= gained
                self._killed |= gained
        return examples

    def _shrunk(self, trial: _Trial, duty: _Duty, mutants: set[int]) -> _Trial:
        """The simplest case found that meets the duty and still kills these mutants."""
        fragile_first, best = sorted(mutants), [trial]

        def accept(option: Case) -> Case | None:
            new = self._trial(option, duty)
            if not new or new.candidate.size >= best[-1].candidate.size + 1:
                return None
            for mutant in fragile_first:
                is_reached = mutant in new.baseline.mutants
                if not (is_reached and self._analysis.kills(new.baseline, new.observation, mutant)):
                    fragile_first.insert(0, fragile_first.pop(fragile_first.index(mutant)))
                    return None
            best.append(new)
            return new.candidate.case

        self._lab.shrinker.shrunk(trial.candidate.case, accept, self._has_time)
        return best[-1]


def _is_dull(expected: object) -> bool:
    if isinstance(expected, Constant):
        return not expected.value and expected.value is not False
    return isinstance(expected, Collection) and not expected.slots


def _is_like(example: _Trial, trial: _Trial) -> bool:
    """The example is one short call, which ends as the trial's does."""
    own, other, case = example.observation, trial.observation, example.candidate.case
    return (
        len(case.slots) <= (1 if own.raises else 2)
        and not (case.setup or example.candidate.grade.mocked)
        and (own.raises and own.raises.kind) == (other.raises and other.raises.kind)
        and len(own.strongest) <= 2
        and example.candidate.size
        < trial.candidate.size + _ROOM_FOR_EXAMPLES / (4 if own.raises else 1)
    )
