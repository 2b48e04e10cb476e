"""The W, Wp and HSI methods.

All three reach each state, go on along every path, and identify each state they meet. A path may
end when it has met more distinct states than the implementation can have. Where all n states can
be told apart, that is after K + 1 inputs. Otherwise only the states of a clique count, which is
Petrenko and Yevtushenko's state counting.
"""

import operator
import random
from collections.abc import Sequence
from typing import NamedTuple

from testgen.core.deadline import Deadline
from testgen.errors import OutOfTime
from testgen.protocol.conformance.certificate import CountingCertificate
from testgen.protocol.conformance.separation import (
    Identifiers,
    Separation,
    characterisation_set,
    harmonised_identifiers,
    needed_parts,
)
from testgen.protocol.conformance.table import maximal, members
from testgen.protocol.machine import Word

MAX_STEPS = 3_000_000  # a suite is built and checked in memory
_COUNTING_EFFORT = 50_000  # path ends; past this, a count only has to show that it is too large
_COUNTLESS = 10**15  # steps; nobody needs a larger figure
_GRACE_SECONDS = 1.5  # half a suite proves nothing
_IDENTIFIER_EFFORT = 100_000  # attempts times pairs of states
_ATTEMPTS_PER_STATE = 3  # a small machine has few different families of identifiers


class Size(NamedTuple):
    """A number of steps. If it is not `exact`, there are more."""

    steps: int
    exact: bool

    def __str__(self) -> str:
        unit = 10 ** max(0, len(str(self.steps)) - 2)
        return f"{'about' if self.exact else 'over'} {self.steps // unit * unit:,} steps"


class _PathEnd(NamedTuple):
    """Where a path stands. `met` is, for each clique, how many of its states the path has met."""

    state: int
    met: tuple[int, ...]
    at_access: bool


class ClassicMethod:
    """One of `w`, `wp` and `hsi`, ready to be used for any bound on the states."""

    def __init__(self, separation: Separation, method: str, rng: random.Random) -> None:
        self.separation, self.table = separation, separation.table
        self.cliques = separation.cliques
        self.access = self.table.access()
        self._membership = [[c >> state & 1 for c in self.cliques] for state in self.table.states]
        if method == "hsi":
            states = len(self.access)
            attempts = min(_ATTEMPTS_PER_STATE * states, 1 + _IDENTIFIER_EFFORT // states**2)
            families = (harmonised_identifiers(separation, rng) for _ in range(attempts))
            self.identifiers = min(families, key=self._weight)
        else:
            self.identifiers = characterisation_set(separation)
        self.final_identifiers = (
            needed_parts(separation, self.identifiers) if method == "wp" else self.identifiers
        )

    def suite(self, max_states: int, deadline: Deadline) -> tuple[list[Word], CountingCertificate]:
        """Tests that every faulty implementation with at most `max_states` states fails."""
        latest = deadline.with_grace(_GRACE_SECONDS)
        tests: list[Word] = []
        paths = list(zip(self.access, self._starts(), strict=True))
        while paths:
            word, end = paths.pop()
            onward = self._onward(end, max_states)
            tests += [word + suffix for suffix in self._suffixes(end, max_states, bool(onward))]
            paths += [((*word, symbol), after) for symbol, after in onward]
            if latest.expired:
                raise OutOfTime(
                    "the time ran out before the suite was built", "Give a longer --time-limit."
                )
        cliques = [list(members(clique)) for clique in self.cliques]
        return maximal(tests), CountingCertificate(
            self.access, self.identifiers, cliques, self.final_identifiers
        )

    def size(self, max_states: int) -> Size:
        """The inputs and resets of the suite, before tests that begin another are dropped.

        Paths that stand alike are counted together. A count far past the limit is broken off.
        """
        # For each place, how many paths stand there, and their inputs in all.
        level = {at: (1, len(word)) for word, at in zip(self.access, self._starts(), strict=True)}
        steps = work = 0
        while level:
            deeper: dict[_PathEnd, tuple[int, int]] = {}
            for end, (paths, inputs) in level.items():
                onward = self._onward(end, max_states)
                for suffix in self._suffixes(end, max_states, bool(onward)):
                    steps += inputs + paths * (1 + len(suffix))
                for _, after in onward:
                    others, theirs = deeper.get(after, (0, 0))
                    deeper[after] = others + paths, theirs + inputs + paths
                work += 1 + len(onward)
            level = deeper
            ahead = sum(inputs for _, inputs in level.values())
            if level and steps + ahead > (MAX_STEPS if work > _COUNTING_EFFORT else _COUNTLESS):
                return Size(steps + ahead, exact=False)
        return Size(steps, exact=True)

    def _starts(self) -> list[_PathEnd]:
        met = tuple(clique.bit_count() for clique in self.cliques)
        return [_PathEnd(state, met, at_access=True) for state in self.table.states]

    def _onward(self, end: _PathEnd, max_states: int) -> list[tuple[int, _PathEnd]]:
        """The inputs by which a path goes on. One that makes an access word starts its own path."""
        state, met, at_access = end
        onward = []
        for symbol in self.table.accepted[state] if max(met) <= max_states else ():
            target = self.table.target[state][symbol]
            if not at_access or self.access[target] != (*self.access[state], symbol):
                counts = tuple(map(operator.add, met, self._membership[target]))
                onward.append((symbol, _PathEnd(target, counts, at_access=False)))
        return onward

    def _suffixes(self, end: _PathEnd, max_states: int, goes_on: bool) -> Sequence[Word]:
        family = self.final_identifiers if max(end.met) > max_states else self.identifiers
        return family[end.state] or ([] if goes_on else [()])

    def _weight(self, identifiers: Identifiers) -> float:
        """What it costs to identify the end of every transition from a reset."""
        table = self.table
        return sum(
            table.suite_cost((*self.access[source], symbol, *word) for word in words)
            for words, entering in zip(identifiers, table.entering, strict=True)
            for source, symbol in entering
        )
