"""A stock of good words for finding out which state a test has reached."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from testgen.core.deadline import Deadline
from testgen.protocol.conformance.separation import Identifiers
from testgen.protocol.conformance.table import States, Table
from testgen.protocol.machine import Word

_LONGEST = 14
_BEYOND_UNIQUE = 3  # how much longer than a state's UIO its other words may be


class Ending(NamedTuple):
    """A word, the states it leads through, and the states that it tells from its start."""

    word: Word
    states: tuple[int, ...]  # one after each input
    apart: States
    cost: float


Stock: TypeAlias = list[list[Ending]]


def ending_of(table: Table, state: int, word: Word) -> Ending:
    states = tuple(table.visits(state, word)[1:])
    return Ending(word, states, table.told_apart(state, word), table.word_cost(state, word))


def stock_of_endings(table: Table, width: int, deadline: Deadline) -> Stock:
    """For each state, the words that tell it from the most other states.

    Words grow backwards, an input at a time, so one search serves all states. Each state keeps
    `width` words of each length, and none that a word to the same end state outdoes.
    """
    stock: list[list[Ending]] = [[] for _ in table.states]
    latest = [[Ending((), (), 0, 0)] for _ in table.states]
    longest = [_LONGEST for _ in table.states]
    for length in range(1, _LONGEST + 1):
        latest = [
            _best(_prepended(table, state, latest), stock[state], width) if length <= most else []
            for state, most in enumerate(longest)
        ]
        for state, endings in enumerate(latest):
            stock[state] += endings
            if endings and endings[0].apart | 1 << state == table.everything:
                longest[state] = min(longest[state], length + _BEYOND_UNIQUE)
        if deadline.expired:
            break
    margin = _BEYOND_UNIQUE * table.typical_cost
    return [[e for e in endings if not _outdone(e, endings, margin)] for endings in stock]


def _outdone(ending: Ending, rivals: Iterable[Ending], margin: float = 0) -> bool:
    _, _, apart, cost = ending
    return any(apart & rival.apart == apart and rival.cost + margin <= cost for rival in rivals)


def _prepended(table: Table, state: int, shorter: Stock) -> Iterator[Ending]:
    for symbol in table.accepted[state]:
        target, cost = table.target[state][symbol], table.cost[state][symbol]
        unlike, before = table.unlike[state][symbol], table.before[symbol]
        for word, states, apart, rest in shorter[target]:
            yield Ending((symbol, *word), (target, *states), unlike | before[apart], cost + rest)


def with_identifiers(table: Table, stock: Stock, identifiers: Identifiers) -> Stock:
    """A stock that is sure to tell each state from all others."""
    return [
        list(dict.fromkeys([*endings, *(ending_of(table, state, word) for word in words)]))
        for state, (endings, words) in enumerate(zip(stock, identifiers, strict=True))
    ]


def _best(candidates: Iterable[Ending], rivals: Sequence[Ending], width: int) -> list[Ending]:
    by_end: dict[int, list[Ending]] = defaultdict(list)
    for rival in rivals:
        by_end[rival.states[-1]].append(rival)
    kept: list[Ending] = []
    for ending in sorted(candidates, key=lambda ending: (-ending.apart.bit_count(), ending.cost)):
        if len(kept) == width or not ending.apart:
            break
        if not _outdone(ending, peers := by_end[ending.states[-1]]):
            peers.append(ending)
            kept.append(ending)
    return kept
