"""Improve the chosen cases without losing what they cover: simpler, then sharper.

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
from testgen.program.search.exposure import Baseline, Exposure
from testgen.program.search.mutation import Mutator
from testgen.program.search.simplicity import Simplicity
from testgen.program.search.values import Values
from testgen.program.worker.endings import Ending
from testgen.program.worker.host import Host
from testgen.program.worker.messages import Candidate, Grade

_MOST_EXAMPLES = 4
_MOST_EXAMPLES_OF_TABLES = 24
_PATIENCE = 200
_PATIENCE_PER_FAULT = 30
_MOST_SHRINKS = 500
# In units of size: how much harder to read a test may get for one more exposed fault.
_WORTH_OF_A_FAULT = 3.0
_ROOM_FOR_EXAMPLES = 8.0
_DULLNESS = 7.0  # of a result that many a wrong implementation would give as well
_DULL = re.compile(
    r"""( is None| == (0|''|\[\]|\{\}|\(\)|set\(\)|pytest.approx\(0.0\))|(\[\]|\{\})\)')$"""
)


class _Trial(NamedTuple):
    candidate: Candidate
    baseline: Baseline
    steps: frozenset[tuple[int, int]]

    @property
    def operation(self) -> str:
        return self.candidate.case.steps[-1].operation


class _Duty(NamedTuple):
    """What a replacement for a case has to keep."""

    original: _Trial
    goals: frozenset[int]
    steps: frozenset[tuple[int, int]] = frozenset()

    def is_met_by(self, trial: _Trial) -> bool:
        new, old = trial.candidate, self.original.candidate
        return (
            self.goals <= new.goals
            and self.steps <= trial.steps
            and trial.operation == self.original.operation
            and new.grade.raises == old.grade.raises
            and new.grade <= old.grade
        )


class Refiner:
    def __init__(self, host: Host) -> None:
        self._host = host
        self._exposure = Exposure(host)
        self._catalog = self._exposure.catalog
        self._random = Random()
        self._values = Values(self._catalog, self._random)
        self._mutator = Mutator(self._values)
        self._simplicity = Simplicity(self._catalog)
        self._blocks = frozenset(
            at for at, goal in enumerate(self._exposure.goals) if goal.is_block
        )
        self._others: list[Candidate] = []
        self._exposed: set[int] = set()
        self._allowance = 0.0
        self._end = 0.0
        self._was_cut = False

    def begin(self, seed: int, others: list[Candidate]) -> Iterator[None]:
        """`others` has all the cases that the search found."""
        self._random.seed(seed)
        self._others = sorted(others, key=lambda other: other.size)
        yield None

    def refine(
        self, chosen: list[Candidate], keep_paths: bool, runs: int, seconds: float
    ) -> Iterator[tuple[int, list[Candidate]]]:
        """Yield each chosen case's position with its replacement and further examples.

        A position comes again when there is a better answer for it.
        """
        end = time.monotonic() + seconds
        trials = {at: t for at, c in enumerate(chosen) if (t := self._trial(c.case, c.grade))}
        for turn, (stage, at) in enumerate((stage, at) for stage in range(3) for at in trials):
            self._begin_turn(3 * len(trials) - turn, runs, end)
            trial, duty = trials[at], self._duty(at, trials, keep_paths)
            if stage == 0:
                trials[at] = self._shrunk(trial, duty, set())
            elif stage == 1:
                trials[at] = self._sharpened(trial, duty)
            further = self._further_examples(trial, duty) if stage == 2 else []
            yield at, [trials[at].candidate, *further]
        self._host.stopwatch.rest()

    def was_cut_short(self) -> Iterator[bool]:
        yield self._was_cut

    def _begin_turn(self, turns_left: int, runs: int, end: float) -> None:
        """A turn may take a few times its even share, since most take far less."""
        now, work = time.monotonic(), self._exposure.work
        share = min(0.7, 3 / turns_left)
        self._allowance = work + max(runs - work, 0) * share + 50
        self._end = now + (end - now) * min(1, 2 * share)

    def _has_time(self) -> bool:
        is_late = time.monotonic() > self._end
        self._was_cut |= is_late
        return not is_late

    def _duty(self, position: int, trials: dict[int, _Trial], keep_paths: bool) -> _Duty:
        own = trials[position]
        grade, blocks = own.candidate.grade, own.candidate.goals & self._blocks
        peers = [t for at, t in trials.items() if at != position and t.candidate.grade <= grade]
        goals = blocks.difference(*(peer.candidate.goals for peer in peers))
        return _Duty(own, goals, own.steps if keep_paths else frozenset())

    def _trial(self, case: Case, grade: Grade | None = None) -> _Trial | None:
        """`grade` is given for the cases that the search has graded."""
        baseline = self._exposure.baseline(case)
        if baseline is None:
            return None
        run, case = baseline.run, baseline.run.case
        owner = self._catalog.learn(case, run.result)
        if grade and owner not in ("", case.steps[-1].owner):
            self._values.remember(owner, case)
        facts = [fact.assertion for observation in run.observations for fact in observation.facts]
        size = self._simplicity.size(case) + sum(map(len, facts)) / 35
        size += _DULLNESS * (run.ending is Ending.RETURNED and all(map(_DULL.search, facts)))
        grade = grade or Grade(not self._values.is_well_typed(case), run.ending is Ending.RAISED)
        blocks = [goal for goal in baseline.trace if goal in self._blocks]
        candidate = Candidate(case, frozenset(baseline.trace), grade, size)
        return _Trial(candidate, baseline, frozenset(zip(blocks, blocks[1:])))

    def _variants(self, successes: list[_Trial], duty: _Duty, patience: int) -> Iterator[_Trial]:
        """Cases that meet the duty, until `patience` in a row have not joined the `successes`."""
        name, random = duty.original.operation, self._random
        alike = [
            other.case
            for other in self._others
            if other.case.steps[-1].operation == name and duty.goals <= other.goals
        ]
        operation, known = self._catalog.operations.get(name), iter(alike)
        if operation is None:
            return
        self._values.scalars.pool = operation.pool
        misses = 0
        while misses < patience and self._exposure.work < self._allowance and self._has_time():
            draw, count = random.random(), len(successes)
            case = next(known, None) if draw < 0.3 else None
            if case is None and draw < 0.5:
                case = self._mutator.fresh(operation)
            if case is None:
                donor = random.choice(alike) if alike else None
                case = self._mutator.varied(successes[-1].candidate.case, donor)
            trial = self._trial(case)
            if trial and duty.is_met_by(trial):
                yield trial
            misses = misses + 1 if len(successes) == count else 0

    def _patience(self, trial: _Trial, exposed: set[int], *, tables: bool = False) -> int:
        """How many variants in a row may bring nothing: more, the more faults are still hidden."""
        hidden = trial.baseline.faults - self._exposed - exposed
        has_rows = tables and not trial.candidate.grade.raises and min(hidden, default=0) < 0
        return min(_PATIENCE_PER_FAULT * (1 + len(hidden)), _PATIENCE * (4 if has_rows else 1))

    def _sharpened(self, trial: _Trial, duty: _Duty) -> _Trial:
        """Climb towards more exposed faults, trying each variant first on those still hidden."""
        among = self._exposure.exposed_among
        climb, exposed = [trial], among(trial.baseline, trial.baseline.faults - self._exposed)
        for variant in self._variants(climb, duty, self._patience(trial, exposed)):
            growth = (variant.candidate.size - climb[-1].candidate.size) / _WORTH_OF_A_FAULT
            gained = among(variant.baseline, variant.baseline.faults - self._exposed - exposed)
            if len(gained) > growth:
                kept = among(variant.baseline, exposed)
                if len(gained | kept) - len(exposed) > max(growth, -0.5):
                    climb.append(variant)
                    exposed = gained | kept
        self._exposed |= exposed
        return self._shrunk(climb[-1], duty, exposed) if len(climb) > 1 else trial

    def _further_examples(self, trial: _Trial, duty: _Duty) -> list[Candidate]:
        if not _is_like(trial, trial):
            return []
        # Sharing its rarest goal makes an example one of the same behaviour.
        rarest = sorted(duty.goals, key=lambda at: (sum(at in o.goals for o in self._others), at))
        duty = _Duty(trial, frozenset(rarest[:1]))
        found, hoped_for = [trial], set(self._exposed)
        for variant in self._variants(found, duty, self._patience(trial, set(), tables=True)):
            hidden = variant.baseline.faults - hoped_for if _is_like(variant, trial) else set()
            if exposed := self._exposure.exposed_among(variant.baseline, hidden):
                found.append(variant)
                hoped_for |= exposed
        return self._fewest_of(found[1:], hoped_for - self._exposed, duty)

    def _fewest_of(self, options: list[_Trial], faults: set[int], duty: _Duty) -> list[Candidate]:
        exposes = {
            at: self._exposure.exposed_among(o.baseline, faults) for at, o in enumerate(options)
        }
        examples: list[Candidate] = []
        while exposes and len(examples) + 1 < _MOST_EXAMPLES_OF_TABLES:
            at = max(
                exposes, key=lambda at: (len(exposes[at] & faults), -options[at].candidate.size)
            )
            gained = exposes.pop(at) & faults
            if gained and (len(examples) + 1 < _MOST_EXAMPLES or min(gained) < 0):
                shrunk = self._shrunk(options[at], duty, gained)
                examples.append(
                    (shrunk if _is_like(shrunk, duty.original) else options[at]).candidate
                )
                faults -= gained
                self._exposed |= gained
        return examples

    def _shrunk(self, trial: _Trial, duty: _Duty, faults: set[int]) -> _Trial:
        """The simplest case found that meets the duty and still exposes these faults."""
        fragile_first = sorted(faults)
        tried: set[str] = set()
        options = self._simplicity.simpler(trial.candidate.case)
        while (option := next(options, None)) and len(tried) < _MOST_SHRINKS and self._has_time():
            if repr(option) in tried:
                continue
            tried.add(repr(option))
            new = self._trial(option)
            is_no_worse = new and new.candidate.size < trial.candidate.size + 1
            if new and is_no_worse and duty.is_met_by(new) and faults <= new.baseline.faults:
                for fault in fragile_first:
                    if not self._exposure.exposes(new.baseline, fault):
                        fragile_first.insert(0, fragile_first.pop(fragile_first.index(fault)))
                        break
                else:
                    trial, options = new, self._simplicity.simpler(new.candidate.case)
        return trial


def _is_like(example: _Trial, trial: _Trial) -> bool:
    """The example is one short call, which ends as the trial's does."""
    own, other = example.baseline.run.observations[-1], trial.baseline.run.observations[-1]
    room = _ROOM_FOR_EXAMPLES / (4 if own.raises else 1)
    return (
        len(example.candidate.case.steps) <= (1 if own.raises else 2)
        and own.raises == other.raises
        and len(own.facts) <= 1
        and example.candidate.size < trial.candidate.size + room
        and not any(line.startswith("monkeypatch") for line in own.action.setup)
    )
