"""A pool of separating sequences: good words for finding out which state a test has reached."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from testgen.core.deadline import Deadline
from testgen.protocol.conformance.separation import Identifiers
from testgen.protocol.conformance.table import States, StateTable
from testgen.protocol.machine import Word

_LONGEST = 14  # inputs; where only longer words will do, the identifiers supply them
_BEYOND_UNIQUE = 3  # how much longer than a state's UIO its other words may be


class SeparatingSequence(NamedTuple):
    """A word, the states it leads through, and the states that it tells from its start."""

    word: Word
    states: tuple[int, ...]  # one after each input
    apart: States
    cost: float


Pool: TypeAlias = list[list[SeparatingSequence]]


def sequence_of(table: StateTable, state: int, word: Word) -> SeparatingSequence:
    states = tuple(table.visits(state, word)[1:])
    return SeparatingSequence(
        word, states, table.told_apart(state, word), table.word_cost(state, word)
    )


def sequence_pool(table: StateTable, width: int, deadline: Deadline) -> Pool:
    """For each state, the words that tell it from the most other states.

    Words grow backwards, an input at a time, so one search serves all states. Each state keeps
    `width` words of each length, and none that a word to the same end state outdoes.
    """
    pool: list[list[SeparatingSequence]] = [[] for _ in table.states]
    latest = [[SeparatingSequence((), (), 0, 0)] for _ in table.states]
    longest = [_LONGEST for _ in table.states]
    for length in range(1, _LONGEST + 1):
        latest = [
            _best(_prepended(table, state, latest), pool[state], width) if length <= most else []
            for state, most in enumerate(longest)
        ]
        for state, sequences in enumerate(latest):
            pool[state] += sequences
            if sequences and sequences[0].apart | 1 << state == table.everything:
                longest[state] = min(longest[state], length + _BEYOND_UNIQUE)
        if deadline.expired:
            break
    margin = _BEYOND_UNIQUE * table.typical_cost
    return [[e for e in sequences if not _dominated(e, sequences, margin)] for sequences in pool]


def _dominated(
    sequence: SeparatingSequence, others: Iterable[SeparatingSequence], margin: float = 0
) -> bool:
    _, _, apart, cost = sequence
    return any(apart & other.apart == apart and other.cost + margin <= cost for other in others)


def _prepended(table: StateTable, state: int, shorter: Pool) -> Iterator[SeparatingSequence]:
    for symbol in table.accepted[state]:
        target, cost = table.target[state][symbol], table.cost[state][symbol]
        unlike, before = table.unlike[state][symbol], table.before[symbol]
        for word, states, apart, rest in shorter[target]:
            yield SeparatingSequence(
                (symbol, *word), (target, *states), unlike | before[apart], cost + rest
            )


def with_identifiers(table: StateTable, pool: Pool, identifiers: Identifiers) -> Pool:
    """A pool that is sure to tell each state from all others."""
    return [
        list(dict.fromkeys([*sequences, *(sequence_of(table, state, word) for word in words)]))
        for state, (sequences, words) in enumerate(zip(pool, identifiers, strict=True))
    ]


def _best(
    candidates: Iterable[SeparatingSequence], others: Sequence[SeparatingSequence], width: int
) -> list[SeparatingSequence]:
    by_end: dict[int, list[SeparatingSequence]] = defaultdict(list)
    for other in others:
        by_end[other.states[-1]].append(other)
    kept: list[SeparatingSequence] = []
    for sequence in sorted(
        candidates, key=lambda sequence: (-sequence.apart.bit_count(), sequence.cost)
    ):
        if len(kept) == width or not sequence.apart:
            break
        if not _dominated(sequence, peers := by_end[sequence.states[-1]]):
            peers.append(sequence)
            kept.append(sequence)
    return kept
