"""What a complete suite has to find out, and at which points of a test it can.

With no extra states, each transition is a question: where does it lead? With K of them, the short
tests that every suite starts with leave one way to hide a fault: a *chain* of K transitions through
K extra states, and a wrong transition out of the last. So there is a question for each chain and
input. For K = 0 each state has one chain, the empty one.

A test that has just run through a chain can ask its questions. But it may have entered the extra
states by an *earlier* chain, and lingered there. So that chain's question is settled first.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from testgen.protocol.conformance.table import StateTable
from testgen.protocol.machine import Word

Path: TypeAlias = tuple[int, ...]
"""A state, then each input with the state that it leads to."""


class Chain(NamedTuple):
    """`word` leads from `start` to `end`. `bit` marks the chain among those that end there."""

    number: int
    start: int
    word: Word
    end: int
    bit: int
    cost: float


@dataclass(eq=False, slots=True)
class Situation:
    """Where a test stands: its state, the chain it has just run through, and earlier ones."""

    state: int
    group: int
    chain: Chain | None
    earlier: int
    suspects: int  # the bits of both
    contiguous: tuple[Path, ...]  # the starts of chains that the last inputs form
    lingering: frozenset[Path]  # earlier ones, whose states the test has not left since
    following: dict[int, "Situation"] = field(default_factory=dict)


def question_count(table: StateTable, access: Sequence[Word], extra: int) -> int:
    """How many paths of `extra` + 1 transitions start by leaving the access words."""
    paths = [1 for _ in table.states]
    for _ in range(extra):
        paths = [
            sum(paths[row[x]] for x in inputs)
            for row, inputs in zip(table.target, table.accepted, strict=True)
        ]
    entering = (len(table.entering[state]) - bool(access[state]) for state in table.states)
    return sum(ways * onward for ways, onward in zip(entering, paths, strict=True))


class Questions:
    """The chains of a machine, and the situations of tests, which are made as they come up."""

    def __init__(self, table: StateTable, access: Sequence[Word], extra: int) -> None:
        self.table, self.access, self.extra = table, access, extra
        self.access_cost = [table.suite_cost([word]) for word in access]
        self.tree = {(table.visits(0, word)[-2], word[-1]) for word in access if word}
        self.chains: list[Chain] = []
        self.ending_in: list[list[Chain]] = [[] for _ in table.states]
        self.short_paths: list[Path] = []
        self._chain_of: dict[Path, Chain] = {}
        self._situations: dict[tuple[int, tuple[Path, ...], frozenset[Path]], Situation] = {}

        paths: list[Path] = [(state,) for state in table.states]
        for _ in range(extra):
            self.short_paths += paths
            paths = [
                (*path, symbol, table.target[path[-1]][symbol])
                for path in paths
                for symbol in table.accepted[path[-1]]
                if len(path) > 1 or (path[0], symbol) not in self.tree
            ]
        self.short_paths += paths
        for number, path in enumerate(paths):
            peers = self.ending_in[path[-1]]
            word, bit = path[1::2], 1 << len(peers)
            chain = Chain(number, path[0], word, path[-1], bit, table.word_cost(path[0], word))
            peers.append(chain)
            self.chains.append(chain)
            self._chain_of[path] = chain
        self.count = sum(len(table.accepted[chain.end]) for chain in self.chains)
        # A doubt about one state's transitions harms only the questions of its own group.
        self.group = [1 << state if extra else 1 for state in table.states]
        self.initial = self._situation(0, ((0,),), frozenset())

    def after(self, now: Situation, symbol: int) -> Situation:
        return now.following.get(symbol) or self._step(now, symbol)

    def _step(self, now: Situation, symbol: int) -> Situation:
        target, whole = self.table.target[now.state][symbol], 2 * self.extra + 1
        contiguous = tuple(
            (*path, symbol, target)
            for path in now.contiguous
            if len(path) < whole and (len(path) > 1 or (now.state, symbol) not in self.tree)
        )
        lingering = [path for path in (*now.contiguous, *now.lingering) if target in path[2::2]]
        lingering += [
            (*path, symbol, target)
            for path in now.lingering
            if len(path) < whole and path[-1] == now.state
        ]
        after = self._situation(target, (*contiguous, (target,)), frozenset(lingering))
        now.following[symbol] = after
        return after

    def _situation(
        self, state: int, contiguous: tuple[Path, ...], lingering: frozenset[Path]
    ) -> Situation:
        key = state, contiguous, lingering
        if key not in self._situations:
            chains = (self._chain_of.get(path) for path in lingering)
            earlier = sum(chain.bit for chain in chains if chain and chain.end == state)
            chain = self._chain_of.get(contiguous[0])
            suspects, group = earlier | (chain.bit if chain else 0), self.group[state]
            situation = Situation(state, group, chain, earlier, suspects, contiguous, lingering)
            self._situations[key] = situation
        return self._situations[key]
