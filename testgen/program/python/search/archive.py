"""The cases worth keeping: the simplest for each goal, and a variety of ways to combine goals."""

from __future__ import annotations

from collections import Counter, defaultdict
from random import Random

from testgen.program.python.model.cases import Candidate, Case, Goal, Grade

_MOST_VARIETIES = 5000
_MOST_PER_GOAL = 24
_MOST_ROUNDS = 4
_COVERS = 4
_TURNOVER = 0.2  # of new cases replace one in a full sample
_SIZE_OF_A_BLOCK = 25  # a cover takes a case that is so much larger for one more block


class Archive:
    """What the search has found so far."""

    def __init__(self, goals: list[Goal], random: Random) -> None:
        self._blocks = frozenset(at for at, goal in enumerate(goals) if goal.is_block)
        self._random = random
        self.simplest: dict[int, Candidate] = {}
        self.reaching: dict[int, list[Case]] = defaultdict(list)
        """For each goal, a sample of the cases that reach it."""
        self.novel: list[Case] = []
        """Each case that was the first to take some step from one goal to the next."""
        self._steps: dict[Grade, set[tuple[int, int]]] = defaultdict(set)
        self._varieties: dict[tuple[str, Grade, frozenset[int]], Candidate] = {}
        self._firsts: list[Candidate] = []

    def add(self, candidate: Candidate, trace: list[int]) -> bool:
        """Offer a case. True if it is the first, or the first of its grade, to reach some goal."""
        case, goals, grade, size = candidate
        steps = set(zip(trace, trace[1:]))
        # Going round a loop more often than before is a kind of step too, as in AFL.
        steps.update((goal, -min(count, _MOST_ROUNDS)) for goal, count in Counter(trace).items())
        if steps := steps - self._steps[grade]:
            self._steps[grade] |= steps
            steps = steps.difference(*(known for g, known in self._steps.items() if g < grade))
        is_novel = bool(steps)
        key = (case.last.operation, grade, goals)
        rival = self._varieties.get(key)
        if is_novel or rival is None:
            self._sample(case, goals)
        if is_novel:
            self.novel.append(case)
            self._firsts.append(candidate)
        if rival is not None and rival.size <= size:
            return False
        if len(self._varieties) >= _MOST_VARIETIES:
            self._varieties = {
                (c.case.last.operation, c.grade, c.goals): c
                for c in self.candidates(_MOST_VARIETIES // 5)
            }
        self._varieties[key] = candidate
        is_progress = False
        for goal in goals:
            holder = self.simplest.get(goal)
            if holder is None or (grade, size) < (holder.grade, holder.size):
                is_progress |= holder is None or grade < holder.grade
                self.simplest[goal] = candidate
        if is_progress and not is_novel:
            self.novel.append(case)
        return is_progress

    def _sample(self, case: Case, goals: frozenset[int]) -> None:
        for goal in goals:
            sample = self.reaching[goal]
            if len(sample) < _MOST_PER_GOAL:
                sample.append(case)
            elif self._random.random() < _TURNOVER:
                sample[self._random.randrange(_MOST_PER_GOAL)] = case

    def covers(self, count: int) -> list[Candidate]:
        """The members of a few greedy covers of the blocks, each avoiding the ones before it."""
        distinct: dict[frozenset[int], Candidate] = {}
        for candidate in sorted(self._varieties.values(), key=lambda c: (c.grade, c.size)):
            blocks = candidate.goals & self._blocks
            distinct.setdefault(
                frozenset(g for g in blocks if self.simplest[g].grade == candidate.grade), candidate
            )
        chosen = []
        for _ in range(count):
            left, options = set(self._blocks), list(distinct)
            while options := [option for option in options if not left.isdisjoint(option)]:
                best = max(
                    options,
                    key=lambda option: (
                        len(left & option) - distinct[option].size / _SIZE_OF_A_BLOCK
                    ),
                )
                left -= best
                chosen.append(distinct.pop(best))
        return chosen

    def candidates(self, most: int) -> list[Candidate]:
        """The best for each goal, the best for covering many, then others, the simplest first."""
        needed = [
            *self.covers(1),
            *(c for goal, c in self.simplest.items() if goal in self._blocks),
        ]
        rest = sorted(self._varieties.values(), key=lambda c: (c.grade, c.size))
        per_operation = {c.case.last.operation: c for c in reversed(rest)}
        others = [
            *per_operation.values(),
            *self.covers(_COVERS),
            *self.simplest.values(),
            *self._firsts,
            *rest,
        ]
        distinct = {id(candidate): candidate for candidate in (*needed, *others)}
        return list(distinct.values())[: max(most, len(needed))]
