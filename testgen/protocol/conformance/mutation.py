"""Mutation analysis: the faulty copies of a machine that a suite kills."""

import random
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from testgen.core.deadline import Deadline
from testgen.errors import InputError
from testgen.protocol.machine import Machine, Transition, Word

MOST_MUTANTS = 50_000  # of one kind; a seeded sample stands for more
_NAMED = 10  # survivors of each kind
MAX_EXTRA_STATES = 100


@dataclass(frozen=True)
class MutationScore:
    """`total` counts the mutants that were tried and are faulty. `equivalent` ones are left out."""

    killed: int
    total: int
    equivalent: int
    sampled: bool
    survivors: tuple[str, ...]  # the first few


class _Mutant(NamedTuple):
    """The last of `path` goes to `target` instead, or gives a wrong output if that is None.

    The fault shows only at the end of the whole path. Each transition before the last leads into
    an extra state, which is a copy of its target.
    """

    path: tuple[int, ...]
    target: int | None


def mutation_scores(
    machine: Machine, words: Iterable[Word], extra_states: int, deadline: Deadline, seed: int = 0
) -> dict[str, MutationScore]:
    """The score of tests for each kind of fault in a deterministic machine.

    >>> switch = Machine.of([("off", "press", "light", "on"), ("on", "press", "dark", "off")])
    >>> mutation_scores(switch, [(0, 0)], 1, Deadline())["transfer_faults"].survivors
    ('on -> off : press / dark goes to on',)
    """
    if extra_states > MAX_EXTRA_STATES:
        raise InputError(f"mutants can have at most {MAX_EXTRA_STATES} extra states")
    analysis, rng = _MutationAnalysis(machine, words), random.Random(seed)
    positions, states = range(len(machine.transitions)), range(len(machine.states))
    uncovered = [position for position in positions if position not in analysis.uses]
    unseen = tuple(analysis.describe(_Mutant((position,), None)) for position in uncovered[:_NAMED])
    transfers = _Mutants(machine, 0, states)
    hidden = _Mutants(machine, extra_states, [*states, None])
    return {
        "output_faults": MutationScore(len(analysis.uses), len(positions), 0, False, unseen),
        "transfer_faults": analysis.score(transfers, deadline.share(1 / 2), rng),
        "extra_state_faults": analysis.score(hidden, deadline, rng),
    }


class _Mutants:
    """All mutants with a given number of extra states, numbered so that they can be sampled."""

    def __init__(self, machine: Machine, extra_states: int, targets: Sequence[int | None]) -> None:
        self.moves, self.targets = machine.transitions, targets
        self.leaving = [[group[0] for group in row.values()] for row in machine.leaving]
        self.onward = [[1] * len(machine.states)]  # by length, the paths from each state
        for _ in range(extra_states):
            shorter = self.onward[-1]
            self.onward.append(
                [sum(shorter[self.moves[m].target] for m in row) for row in self.leaving]
            )
        self.starts = [0, *accumulate(self.onward[-1][move.target] for move in self.moves)]
        self.count = self.starts[-1] * (len(targets) - 1)

    def __getitem__(self, number: int) -> _Mutant:
        number, fault = divmod(number, len(self.targets) - 1)
        path = [bisect_right(self.starts, number) - 1]
        number -= self.starts[path[0]]
        for counts in reversed(self.onward[:-1]):
            for position in self.leaving[self.moves[path[-1]].target]:
                if number < (count := counts[self.moves[position].target]):
                    path.append(position)
                    break
                number -= count
        return _Mutant(tuple(path), self.targets[fault + (fault >= self.moves[path[-1]].target)])

    def shuffled(self, rng: random.Random) -> Iterator[_Mutant]:
        if self.count <= 2 * MOST_MUTANTS:
            numbers = rng.sample(range(self.count), min(self.count, MOST_MUTANTS))
        else:
            numbers = list(dict.fromkeys(rng.randrange(self.count) for _ in range(MOST_MUTANTS)))
        return map(self.__getitem__, numbers)


class _MutationAnalysis:
    """Runs mutants against the tests. A mutant's state is a state and how far it is on its path."""

    def __init__(self, machine: Machine, words: Iterable[Word]) -> None:
        self.machine, self.moves = machine, machine.transitions
        self.taken = [{x: group[0] for x, group in row.items()} for row in machine.leaving]
        self.walks = [machine.walk(word) for word in words]
        self.uses: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self.followed: dict[tuple[int, ...], list[tuple[int, int]]] = defaultdict(list)
        for test, walk in enumerate(self.walks):
            for step, position in enumerate(walk):
                self.uses[position].append((test, step))
                self.followed[walk[step : step + 2]].append((test, step))

    def score(self, mutants: _Mutants, deadline: Deadline, rng: random.Random) -> MutationScore:
        killed, equivalent, survivors = 0, 0, []
        for mutant in mutants.shuffled(rng):
            if self._killed(mutant):
                killed += 1
            elif self._faulty(mutant):
                survivors.append(mutant)
            else:
                equivalent += 1
            if deadline.expired:
                break
        total = killed + len(survivors)
        first = sorted(survivors, key=lambda mutant: (mutant.path, mutant.target or 0))[:_NAMED]
        sampled = total + equivalent < mutants.count
        return MutationScore(killed, total, equivalent, sampled, tuple(map(self.describe, first)))

    def _step(
        self, mutant: _Mutant, state: int, depth: int, expected: Transition
    ) -> tuple[int, int] | None:
        """Where the mutant goes on the input of `expected`, or None if it answers otherwise."""
        position = self.taken[state].get(expected.input)
        if position is None or self.moves[position].output != expected.output:
            return None
        if position != mutant.path[depth]:
            return self.moves[position].target, 0
        if depth + 1 < len(mutant.path):
            return self.moves[position].target, depth + 1
        return None if mutant.target is None else (mutant.target, 0)

    def _killed(self, mutant: _Mutant) -> bool:
        """Follow the mutant from each point where it parts from the model until they meet again."""
        path, moves = mutant.path, self.moves
        uses = self.followed.get(path[:2]) if len(path) > 1 else self.uses.get(path[0])
        current, step = -1, 0
        for test, use in uses or ():
            if test != current:
                current, step = test, 0
            if use < step:
                continue
            walk, start = self.walks[test], use
            while start > step and walk[start - 1] in path[:-1]:
                start -= 1  # it may already be in an extra state
            step, now = start, (moves[walk[start]].source, 0)
            while step < len(walk) and (step <= use or now != (moves[walk[step]].source, 0)):
                if (after := self._step(mutant, *now, moves[walk[step]])) is None:
                    return True
                step, now = step + 1, after
        return False

    def _faulty(self, mutant: _Mutant) -> bool:
        """Whether any word of the model would kill the mutant."""
        start = self.moves[mutant.path[0]].source
        pairs = [(start, start, 0)]
        seen = set(pairs)
        for state, other, depth in pairs:
            for position in self.taken[state].values():
                expected = self.moves[position]
                if (after := self._step(mutant, other, depth, expected)) is None:
                    return True
                pair = (expected.target, *after)
                if after != (expected.target, 0) and pair not in seen:
                    seen.add(pair)
                    pairs.append(pair)
        return False

    def describe(self, mutant: _Mutant) -> str:
        *chain, last = map(self.machine.describe, mutant.path)
        names = self.machine.states
        fault = (
            "gives another output" if mutant.target is None else f"goes to {names[mutant.target]}"
        )
        return f"{last} {fault}" + (f", only after {', then '.join(chain)}" if chain else "")
