"""A machine as the generators see it: minimal, in lists, with sets of states as bit masks."""

import heapq
import random
from collections.abc import Container, Iterable, Iterator
from typing import TypeAlias

from testgen.errors import InputError
from testgen.protocol.conformance.equivalence import state_classes
from testgen.protocol.machine import Machine, Word

MAX_STATES = 2_000  # every pair of states is looked at
UNDEFINED = -1
_REMEMBERED_SETS = 100_000  # bounds the memory of each relation

States: TypeAlias = int
"""A set of states: state `s` is in it when bit `s` is set."""


def members(states: States) -> Iterator[int]:
    """The states of a set, in order.

    >>> list(members(0b1010))
    [1, 3]
    """
    while states:
        lowest = states & -states
        yield lowest.bit_length() - 1
        states ^= lowest


class Image(dict[States, States]):
    """A relation between states that is looked up a set at a time, and remembers.

    >>> bin(Image([0b010, 0b100, 0b100])[0b101])
    '0b110'
    """

    def __init__(self, related: list[States]) -> None:
        self._related = related

    def __missing__(self, states: States) -> States:
        if len(self) > _REMEMBERED_SETS:
            self.clear()
        highest = states.bit_length() - 1
        if states & (states - 1):
            # Cutting at a round position makes the same halves come up again and again.
            lowest = (states & -states).bit_length() - 1
            block = (highest ^ lowest).bit_length() - 1
            lower = states & ((1 << (highest >> block << block)) - 1)
            image = self[lower] | self[states ^ lower]
        else:
            image = self._related[highest] if states else 0
        self[states] = image
        return image


class StateTable:
    """A deterministic machine with its equivalent states merged. State 0 is the initial one.

    `target`, `output`, `cost`, `alike` and `unlike` go by state and then by input. The last two
    are the states that accept the input too, with the same output or with another. `transitions`
    and each state's `entering` list hold (source, input) pairs.
    """

    def __init__(self, machine: Machine, reset_cost: float) -> None:
        classes = sorted(state_classes(machine), key=lambda group: machine.initial not in group)
        if len(classes) > MAX_STATES:
            raise InputError(
                f"the model has {len(classes):,} distinct states, and methods that identify states"
                f" take at most {MAX_STATES:,}",
                "Use the tour, or test the model in parts.",
            )
        self.states = range(len(classes))
        self.inputs = range(len(machine.inputs))
        self.everything: States = (1 << len(classes)) - 1
        self.reset_cost = reset_cost
        self.target = [[UNDEFINED for _ in self.inputs] for _ in classes]
        self.output = [["" for _ in self.inputs] for _ in classes]
        self.cost = [[0.0 for _ in self.inputs] for _ in classes]
        self.merged = {state: at for at, group in enumerate(classes) for state in group}
        # Of merged transitions the cheapest is written last, which keeps lower bounds true.
        for move in sorted(machine.transitions, key=lambda move: -move.cost):
            state = self.merged[move.source]
            self.target[state][move.input] = self.merged[move.target]
            self.output[state][move.input] = move.output
            self.cost[state][move.input] = move.cost
        self.accepted = [[x for x in self.inputs if row[x] != UNDEFINED] for row in self.target]
        self.transitions = [(s, x) for s in self.states for x in self.accepted[s]]
        self.entering: list[list[tuple[int, int]]] = [[] for _ in classes]
        for state, symbol in self.transitions:
            self.entering[self.target[state][symbol]].append((state, symbol))
        costs = [move.cost for move in machine.transitions]
        self.typical_cost = sum(costs) / len(costs) if any(costs) else 1.0

        self.alike = [[0 for _ in self.inputs] for _ in classes]
        self.unlike = [[0 for _ in self.inputs] for _ in classes]
        self.after: list[Image] = []  # by input: where a set of states goes
        self.before: list[Image] = []  # by input: the states that go into a set
        for symbol in self.inputs:
            self._index(symbol)

    def _index(self, symbol: int) -> None:
        accepting = [state for state in self.states if self.target[state][symbol] != UNDEFINED]
        answering: dict[str, States] = {}
        after, before = [0] * len(self.states), [0] * len(self.states)
        for state in accepting:
            output, target = self.output[state][symbol], self.target[state][symbol]
            answering[output] = answering.get(output, 0) | 1 << state
            after[state] = 1 << target
            before[target] |= 1 << state
        everyone = sum(answering.values())
        for state in accepting:
            self.alike[state][symbol] = answering[self.output[state][symbol]]
            self.unlike[state][symbol] = everyone ^ self.alike[state][symbol]
        self.after.append(Image(after))
        self.before.append(Image(before))

    def visits(self, state: int, word: Iterable[int]) -> list[int]:
        """The states that a word passes, with both ends, up to an input that is not accepted."""
        visited = [state]
        for symbol in word:
            state = self.target[state][symbol]
            if state == UNDEFINED:
                break
            visited.append(state)
        return visited

    def word_cost(self, state: int, word: Iterable[int]) -> float:
        total = 0.0
        for symbol in word:
            total += self.cost[state][symbol]
            state = self.target[state][symbol]
        return total

    def suite_cost(self, tests: Iterable[Word]) -> float:
        return sum(self.reset_cost + self.word_cost(0, test) for test in tests)

    def told_apart(self, state: int, word: Word) -> States:
        """The states whose answer to a word differs from that of `state`."""
        apart = 0
        for visited, symbol in reversed(list(zip(self.visits(state, word), word, strict=False))):
            apart = self.unlike[visited][symbol] | self.before[symbol][apart]
        return apart

    def shortest_words(
        self, start: int, rng: random.Random | None = None, barred: Container[tuple[int, int]] = ()
    ) -> dict[int, Word]:
        """A tree of cheapest words from `start`, nearest state first.

        `rng` breaks the ties, and no word takes a (state, input) that is `barred`.
        """
        found: dict[int, Word] = {}
        queue: list[tuple[float, int, float, Word, int]] = [(0, 0, 0, (), start)]
        while queue:
            cost, length, _, word, state = heapq.heappop(queue)
            if state in found:
                continue
            found[state] = word
            for symbol in self.accepted[state]:
                target = self.target[state][symbol]
                if target not in found and (state, symbol) not in barred:
                    rank = (cost + self.cost[state][symbol], length + 1, rng.random() if rng else 0)
                    heapq.heappush(queue, (*rank, (*word, symbol), target))
        return found

    def access(self, rng: random.Random | None = None) -> list[Word]:
        """A cheapest word to each state. Every prefix of one is another."""
        shortest_words = self.shortest_words(0, rng)
        return [shortest_words[state] for state in self.states]


def maximal(words: Iterable[Word]) -> list[Word]:
    """The words that are neither empty nor a prefix of another, sorted.

    >>> maximal([(0,), (1,), (0, 1), (), (1,)])
    [(0, 1), (1,)]
    """
    ordered = sorted(words)
    followers = [*ordered[1:], ()]
    return [w for w, after in zip(ordered, followers, strict=False) if after[: len(w)] != w]
