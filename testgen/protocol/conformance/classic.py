"""The W, Wp and HSI methods.

All three reach each state, go on along every path, and identify each state they meet. A path may
end when it has met more distinct states than the implementation can have. Where all n states can
be told apart, that is after K + 1 inputs. Otherwise only the states of a clique count, which is
Petrenko and Yevtushenko's state counting.
"""

import math
import random
from collections.abc import Iterator
from typing import NamedTuple

from testgen.protocol.conformance.certificate import CountingCertificate
from testgen.protocol.conformance.separation import (
    Identifiers,
    Separation,
    characterising_set,
    harmonised_identifiers,
    needed_parts,
)
from testgen.protocol.conformance.table import maximal, members
from testgen.protocol.machine import Word

_PROBES = 400
_LONGEST_PROBE = 3_000
_IDENTIFIER_EFFORT = 2_000  # attempts times states


class _Path(NamedTuple):
    """A word from the initial state. `met` is, for each clique, how many of its states it met."""

    word: Word
    state: int
    met: tuple[int, ...]


class ClassicMethod:
    """One of `w`, `wp` and `hsi`, ready to be used for any bound on the states."""

    def __init__(self, separation: Separation, method: str, rng: random.Random) -> None:
        self.separation, self.table = separation, separation.table
        self.cliques = separation.cliques
        self.access = self.table.access()
        self._basis = set(self.access)
        if method == "hsi":
            attempts = min(12, 1 + _IDENTIFIER_EFFORT // len(self.access) ** 2)
            families = (harmonised_identifiers(separation, rng) for _ in range(attempts))
            self.identifiers = min(families, key=self._weight)
        else:
            self.identifiers = characterising_set(separation)
        self.final_identifiers = (
            needed_parts(separation, self.identifiers) if method == "wp" else self.identifiers
        )

    def suite(self, max_states: int) -> tuple[list[Word], CountingCertificate]:
        """Tests that every faulty implementation with at most `max_states` states fails."""
        tests: list[Word] = []
        paths = self._starts()
        while paths:
            path = paths.pop()
            tests += [path.word + ending for ending in self._endings(path, max_states)]
            paths += self._continuations(path, max_states)
        cliques = [list(members(clique)) for clique in self.cliques]
        return maximal(tests), CountingCertificate(
            self.access, self.identifiers, cliques, self.final_identifiers
        )

    def estimated_steps(self, max_states: int) -> float:
        """The size of the suite, from random paths (Knuth's estimate of a search tree, 1975)."""
        rng, starts = random.Random(0), self._starts()
        total = 0.0
        for probe in range(max(_PROBES, len(starts))):
            path, width = starts[probe % len(starts)], float(len(starts))
            for _ in range(_LONGEST_PROBE):
                total += width * sum(
                    1 + len(path.word + w) for w in self._endings(path, max_states)
                )
                if not (longer := list(self._continuations(path, max_states))):
                    break
                path, width = rng.choice(longer), width * len(longer)
                if width > 1e30:
                    return math.inf
            else:
                return math.inf
        return total / max(_PROBES, len(starts))

    def _starts(self) -> list[_Path]:
        met = tuple(clique.bit_count() for clique in self.cliques)
        return [_Path(word, state, met) for state, word in enumerate(self.access)]

    def _continuations(self, path: _Path, max_states: int) -> Iterator[_Path]:
        if max(path.met) > max_states:
            return
        for symbol in self.table.accepted[path.state]:
            if (word := (*path.word, symbol)) not in self._basis:
                state = self.table.target[path.state][symbol]
                counts = zip(path.met, self.cliques, strict=True)
                yield _Path(word, state, tuple(n + (clique >> state & 1) for n, clique in counts))

    def _endings(self, path: _Path, max_states: int) -> list[Word]:
        final = max(path.met) > max_states
        return list((self.final_identifiers if final else self.identifiers)[path.state]) or [()]

    def _weight(self, identifiers: Identifiers) -> float:
        """What it costs to identify the end of every transition from a reset."""
        table = self.table
        return sum(
            table.suite_cost((*self.access[source], symbol, *word) for word in words)
            for words, entering in zip(identifiers, table.entering, strict=True)
            for source, symbol in entering
        )
