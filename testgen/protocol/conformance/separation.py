"""Words that tell states apart: for one pair, for all states at once, and for each state."""

import math
import random
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

from testgen.protocol.conformance.table import UNDEFINED, States, StateTable, maximal, members
from testgen.protocol.machine import Word

Identifiers: TypeAlias = Sequence[Sequence[Word]]
"""For each state, the words that identify it."""

_SAMPLED_PAIRS = 6  # trying a word for every pair would be quadratic in each group
# No one setting suits all machines, so each attempt draws its own.
_CAUTIONS = (0.3, 1, 3, 10, 100)  # how many separated pairs a lost pair outweighs
_HASTES = (0.5, 1, 2)  # how much a word's length counts against it
_NOISE = (0.8, 1)  # lets attempts differ where splits are nearly as good


class Separation:
    """Which states can be told apart, and by which shortest word.

    In a partial machine, two states that are not equivalent may still agree on every word that
    both accept. They are *compatible*: one state of an implementation can play both.
    """

    def __init__(self, table: StateTable) -> None:
        self.table = table
        self.apart: list[States] = [0 for _ in table.states]
        self._first_input = [[UNDEFINED] * len(table.states) for _ in table.states]
        news: dict[int, States] = defaultdict(int)
        for state in table.states:
            for symbol in table.accepted[state]:
                self._separate(state, symbol, table.unlike[state][symbol], news)
        while news:
            latest, news = news, defaultdict(int)
            for target, others in latest.items():
                for state, symbol in table.entering[target]:
                    self._separate(state, symbol, table.before[symbol][others], news)

    def _separate(self, state: int, symbol: int, others: States, news: dict[int, States]) -> None:
        if fresh := others & ~self.apart[state]:
            self.apart[state] |= fresh
            news[state] |= fresh
            for other in members(fresh):
                self._first_input[state][other] = symbol

    @property
    def total(self) -> bool:
        """Whether every two states can be told apart."""
        return all(row.bit_count() == len(self.apart) - 1 for row in self.apart)

    def word(self, state: int, other: int) -> Word:
        """A shortest word that the two states answer differently."""
        word = []
        while True:
            word.append(symbol := self._first_input[state][other])
            if self.table.unlike[state][symbol] >> other & 1:
                return tuple(word)
            state, other = self.table.target[state][symbol], self.table.target[other][symbol]

    @cached_property
    def cliques(self) -> list[States]:
        """Large sets of states that are pairwise apart, largest first. Each state is in one."""
        most_apart = sorted(self.table.states, key=lambda state: -self.apart[state].bit_count())
        cliques, covered = [], 0
        for start in most_apart:
            if covered >> start & 1:
                continue
            clique, joinable = 1 << start, self.apart[start]
            for state in most_apart:
                if joinable >> state & 1:
                    clique |= 1 << state
                    joinable &= self.apart[state]
            cliques.append(clique)
            covered |= clique
        return sorted(cliques, key=lambda clique: -clique.bit_count())


def characterisation_set(separation: Separation) -> Identifiers:
    """Words that together tell all states apart (Chow's W), as far as each state accepts them."""
    table = separation.table
    unseparated = list(separation.apart)
    words: list[Word] = []
    for state in table.states:
        while unseparated[state]:
            others = members(unseparated[state])
            words.append(max((separation.word(state, other) for other in others), key=len))
            for each in table.states:
                unseparated[each] &= ~table.told_apart(each, _accepted(table, each, words[-1]))
    return [maximal(_accepted(table, state, word) for word in words) for state in table.states]


def needed_parts(separation: Separation, identifiers: Identifiers) -> Identifiers:
    """For each state, as little of its identifier as still tells it from the others."""
    table, parts = separation.table, []
    for state, words in enumerate(identifiers):
        apart = {word: table.told_apart(state, word) for word in sorted(words, key=len)}
        others, chosen = separation.apart[state], []
        while others:
            counts = {word: (states & others).bit_count() for word, states in apart.items()}
            word = max(counts, key=counts.__getitem__)
            chosen.append(_shortened(table, state, word, apart[word] & others))
            others &= ~apart[word]
        parts.append(maximal(chosen))
    return parts


def _shortened(table: StateTable, state: int, word: Word, others: States) -> Word:
    """The shortest prefix of a word that tells `state` from all of `others`."""

    def suffices(length: int) -> bool:
        return not others & ~table.told_apart(state, word[:length])

    return word[: bisect_left(range(len(word)), True, key=suffices)]


def _accepted(table: StateTable, state: int, word: Word) -> Word:
    return word[: len(table.visits(state, word)) - 1]


def harmonised_identifiers(separation: Separation, rng: random.Random) -> Identifiers:
    """Identifiers in which every two states share a prefix that tells them apart.

    Each round is an adaptive experiment in the manner of Lee and Yannakakis (1994): a group of
    states gets the word that splits it best, and each part goes on from where it then stands.
    States that run into each other on the way wait for the next round.
    """
    table = separation.table
    unseparated = list(separation.apart)
    caution, haste = rng.choice(_CAUTIONS), rng.choice(_HASTES)
    words: list[list[Word]] = [[] for _ in table.states]
    while any(unseparated):
        groups = [_Group((), {state: 1 << state for state in table.states if unseparated[state]})]
        while groups:
            group = groups.pop()
            options = _splitting_words(separation, group, unseparated, rng)
            splits = [_split(table, group, word, unseparated) for word in options]
            if not (splits := [split for split in splits if split.separated]):
                continue
            best = max(splits, key=lambda split: split.merit(caution, haste) * rng.uniform(*_NOISE))
            for state, others, word in best.separations:
                unseparated[state] &= ~others
                words[state].append(word)
            groups += best.parts
    return [maximal(row) for row in words]


class _Group(NamedTuple):
    """States that have answered `word` alike: for each state reached, those that reached it."""

    word: Word
    origins: dict[int, States]


class _Split(NamedTuple):
    """What a word does to a group. Only pairs that were not yet separated count."""

    parts: list[_Group]
    separations: list[tuple[int, States, Word]]
    separated: int
    lost: int
    length: int

    def merit(self, caution: float, haste: float) -> float:
        gain = self.separated**2 / (self.separated + caution * self.lost)
        return gain / math.pow(self.length, haste)


def _splitting_words(
    separation: Separation, group: _Group, unseparated: list[States], rng: random.Random
) -> Iterable[Word]:
    """Single inputs, and the shortest words for a few pairs that still need one."""
    place = {origin: at for at, origins in group.origins.items() for origin in members(origins)}
    everyone = sum(group.origins.values())
    words: dict[Word, None] = {}
    for origin in rng.sample(list(place), len(place)):
        at = place[origin]
        others = [place[other] for other in members(unseparated[origin] & everyone)]
        if others := [other for other in others if separation.apart[at] >> other & 1]:
            words[separation.word(at, rng.choice(others))] = None
            last = at
            if len(words) == _SAMPLED_PAIRS:
                break
    if words:
        words.update({(symbol,): None for symbol in separation.table.accepted[last]})
    return words


def _split(table: StateTable, group: _Group, word: Word, unseparated: list[States]) -> _Split:
    parts, separations = [group], []
    for symbol in word:
        wholes, parts = parts, []
        for whole in wholes:
            answers: dict[str, dict[int, States]] = defaultdict(lambda: defaultdict(int))
            for at, origins in whole.origins.items():
                if (target := table.target[at][symbol]) != UNDEFINED:
                    answers[table.output[at][symbol]][target] |= origins
            longer = (*whole.word, symbol)
            parts += [_Group(longer, origins) for origins in answers.values()]
            if len(answers) > 1:
                sides = [sum(origins.values()) for origins in answers.values()]
                everyone = sum(sides)
                separations += [
                    (state, others, longer)
                    for side in sides
                    for state in members(side)
                    if (others := unseparated[state] & everyone & ~side)
                ]
    separated = sum(others.bit_count() for _, others, _ in separations)
    if not separated:
        return _Split(parts, [], 0, 0, len(word))
    still_open = sum(_open_pairs(part, unseparated) for part in parts)
    lost = _open_pairs(group, unseparated) - still_open - separated
    return _Split(parts, separations, separated, lost, len(word))


def _open_pairs(group: _Group, unseparated: list[States]) -> int:
    """The ordered pairs of a group that need separating and stand in different states."""
    everyone = sum(group.origins.values())
    return sum(
        (unseparated[state] & everyone & ~origins).bit_count()
        for origins in group.origins.values()
        for state in members(origins)
    )
