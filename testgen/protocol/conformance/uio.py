"""The UIO tour of Aho, Dahbura, Lee and Uyar (1991). It is not complete.

Each transition is followed by a unique input/output sequence (UIO) of its target: a word that no
other state answers alike. These segments are the required arcs of a rural postman tour. Where a
segment is itself a UIO of its first state, the transition before it needs no UIO of its own.
"""

import random
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from testgen.core.deadline import Deadline
from testgen.core.graph import Graph
from testgen.core.postman import postman_tour
from testgen.core.reach import strong_components
from testgen.errors import NoSolution
from testgen.protocol.conformance.separation import Separation, harmonised_identifiers
from testgen.protocol.conformance.sequences import (
    SeparatingSequence,
    sequence_of,
    sequence_pool,
    with_identifiers,
)
from testgen.protocol.conformance.table import States
from testgen.protocol.machine import Machine, Word

_ATTEMPTS = 12  # each costs a postman tour
_POOL_WIDTH = 8  # enough for a choice of end states
_DETOURS = (0.5, 3)  # inputs; each attempt guesses the cost of a UIO that ends in the wrong place
_SEARCHED_SETS = 5_000  # for one UIO, in a small machine: finding one is PSPACE-complete
_SMALL = 100  # states; a larger machine has more UIOs to find, so each gets less
_RESET = None


class _Segment(NamedTuple):
    """Inputs that must be applied in one piece, between two states of the machine."""

    start: int
    word: Word
    end: int


def uio_tests(
    machine: Machine, separation: Separation, resets: bool, deadline: Deadline, rng: random.Random
) -> list[Word]:
    """The cheapest of a few tours, each with another choice of UIOs. Without `resets`, one test."""
    if not machine.transitions:
        return []
    tour = _UioTour(machine, separation, resets, deadline, rng)
    suites = []
    for _ in range(_ATTEMPTS):
        with suppress(NoSolution):  # another choice of UIOs may still fit
            suites.append(tour.joined(tour.segments()))
        if deadline.expired:
            break
    if not suites:
        raise NoSolution(
            "no choice of UIOs was found that fits in one walk: the model has parts that it cannot"
            " come back from",
            "Allow resets, or use the tour.",
        )
    return min(suites, key=tour.cost)


def shortest_uio(separation: Separation, state: int) -> Word | None:
    """A shortest word that tells a state from all that it can be told from, if one is found."""
    table = separation.table
    queue: list[tuple[int, States, Word]] = [(state, separation.apart[state], ())]
    seen: set[tuple[int, States]] = set()
    for here, others, word in queue:
        if len(seen) > _SEARCHED_SETS // (1 + len(table.states) // _SMALL):
            break
        for symbol in table.accepted[here]:
            alike = others & ~table.unlike[here][symbol]
            if not alike:
                return (*word, symbol)
            target, moved = table.target[here][symbol], table.after[symbol][alike]
            hopeless = alike & ~table.alike[here][symbol] or moved & ~separation.apart[target]
            if not hopeless and (target, moved) not in seen:
                seen.add((target, moved))
                queue.append((target, moved, (*word, symbol)))
    return None


class _UioTour:
    """Works on the machine as it was given, so equivalent states each get their own segments."""

    def __init__(
        self,
        machine: Machine,
        separation: Separation,
        resets: bool,
        deadline: Deadline,
        rng: random.Random,
    ) -> None:
        self.machine, self.separation, self.resets, self.rng = machine, separation, resets, rng
        self.table = table = separation.table
        self.pool = with_identifiers(
            table,
            sequence_pool(table, _POOL_WIDTH, deadline),
            harmonised_identifiers(separation, rng),
        )
        for state in table.states:
            if word := shortest_uio(separation, state):
                self.pool[state].append(sequence_of(table, state, word))
        self.entering: list[list[int]] = [[] for _ in machine.states]
        for position, move in enumerate(machine.transitions):
            self.entering[move.target].append(position)
        sources, _, _, targets, *_ = zip(*machine.transitions, strict=True)
        graph = Graph.from_arrays(len(machine.states), sources, targets)
        self.component = strong_components(graph).tolist()
        self._choices = {state: self._choices_for(state) for state in range(len(machine.states))}

    def cost(self, tests: Sequence[Word]) -> float:
        moves, walk = self.machine.transitions, self.machine.walk
        return sum(self.table.reset_cost + sum(moves[m].cost for m in walk(t)) for t in tests)

    def _choices_for(self, state: int) -> list[list[tuple[SeparatingSequence, int]]]:
        """The sequences that a transition into `state` needs, each with its alternatives.

        That is one UIO, or else a separating set. Each sequence comes with the state it leads to.
        """
        merged = self.table.merged[state]
        moves = self.machine.transitions
        sequences = [(e, moves[self._walk(state, e.word)[-1]].target) for e in self.pool[merged]]
        # One walk cannot come back from a component that it has left.
        staying = [pair for pair in sequences if self.component[pair[1]] == self.component[state]]
        others, needed = self.separation.apart[merged], []
        while others:
            stays = not self.resets and any(sequence.apart & others for sequence, _ in staying)
            pool = staying if stays else sequences
            part = max((sequence.apart & others for sequence, _ in pool), key=int.bit_count)
            needed.append([pair for pair in pool if pair[0].apart & part == part])
            others &= ~part
        return needed or [[(SeparatingSequence((), (), 0, 0), state)]]

    def _walk(self, state: int, word: Word) -> list[int]:
        walk = []
        for symbol in word:
            walk.append(self.machine.leaving[state][symbol][0])
            state = self.machine.transitions[walk[-1]].target
        return walk

    def segments(self) -> list[_Segment]:
        """Segments that check every transition, with UIOs that end where more segments start."""
        moves, rng = self.machine.transitions, self.rng
        # Loops come first: they are the likeliest to share a UIO.
        order = sorted(
            rng.sample(range(len(moves)), len(moves)),
            key=lambda m: moves[m].source != moves[m].target,
        )
        unchecked = set(order)
        wanted = Counter(move.source for move in moves)  # starts to come, less the ends so far
        detour = rng.uniform(*_DETOURS) * self.table.typical_cost
        segments = []
        for position in order:
            if position not in unchecked:
                continue
            unchecked.remove(position)
            move = moves[position]
            for choices in (needed := self._choices[move.target]):
                sequence, end = min(choices, key=lambda c: c[0].cost + detour * (wanted[c[1]] <= 0))
                segment = _Segment(move.source, (move.input, *sequence.word), end)
                wanted[end] -= 1
                if len(needed) == 1:
                    segment = self._overlapped(segment, unchecked, wanted)
                segments.append(segment)
        return segments if self.resets else self._crossing_once(segments)

    def _crossing_once(self, segments: list[_Segment]) -> list[_Segment]:
        """One walk leaves a component once, so segments that take the same way out must overlap."""
        moves = self.machine.transitions
        walks = [self._walk(start, word) for start, word, _ in segments]
        for position, move in enumerate(moves):
            if self.component[move.source] == self.component[move.target]:
                continue
            parts = [
                (w[: w.index(position)], w[w.index(position) :]) for w in walks if position in w
            ]
            before, after = (max(side, key=len) for side in zip(*parts, strict=True))
            if any(
                before[len(before) - len(head) :] != head or after[: len(tail)] != tail
                for head, tail in parts
            ):
                raise NoSolution("two segments differ around a transition that is taken once")
            walks = [before + after, *(walk for walk in walks if position not in walk)]
        return [
            _Segment(moves[w[0]].source, tuple(moves[m].input for m in w), moves[w[-1]].target)
            for w in walks
        ]

    def _overlapped(self, segment: _Segment, unchecked: set[int], wanted: Counter[int]) -> _Segment:
        """Put unchecked transitions before a segment for as long as it stays a UIO."""
        table, moves = self.table, self.machine.transitions
        start, backwards = segment.start, []
        apart = table.told_apart(table.merged[start], segment.word)
        while apart == self.separation.apart[table.merged[start]]:
            options = []
            for position in self.entering[start]:
                if position in unchecked:
                    source, symbol = table.merged[moves[position].source], moves[position].input
                    longer = table.unlike[source][symbol] | table.before[symbol][apart]
                    unique = longer == self.separation.apart[source]
                    options.append((unique, moves[position].source == start, position, longer))
                    if all(options[-1][:2]):
                        break
            if not options:
                break
            _, _, position, apart = max(options)
            unchecked.remove(position)
            wanted[start] -= 1
            start = moves[position].source
            backwards.append(moves[position].input)
        return _Segment(start, (*reversed(backwards), *segment.word), segment.end)

    def joined(self, segments: Sequence[_Segment]) -> list[Word]:
        """Join segments by a rural postman tour, on which a reset is one more optional arc."""
        machine, table = self.machine, self.table
        arcs: list[tuple[int, int, float, int, Word | None]] = [
            (start, end, round(table.word_cost(table.merged[start], word), 9), 1, word)
            for start, word, end in segments
        ]
        arcs += [(m.source, m.target, m.cost, 0, (m.input,)) for m in machine.transitions]
        if self.resets:
            states = range(len(machine.states))
            arcs += [(state, machine.initial, table.reset_cost, 0, _RESET) for state in states]
        tail, head, cost, lower, words = zip(*arcs, strict=True)
        graph = Graph.from_arrays(machine.states, tail, head, cost=cost, lower=lower)
        # An expired deadline asks for the heuristic tour, which repeats exactly.
        tour = postman_tour(graph, machine.initial, open_end=True, deadline=Deadline(0))
        tests: list[list[int]] = [[]]
        for arc in tour.walks[0].edges:
            if (word := words[arc]) is _RESET:
                tests.append([])
            else:
                tests[-1] += word
        return [tuple(test) for test in tests if test]
