"""What it is worth to stand in a state, and what it still costs to answer a question."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from testgen.core.deadline import Deadline
from testgen.protocol.conformance.search.questions import Questions
from testgen.protocol.conformance.sequences import Pool, SeparatingSequence
from testgen.protocol.conformance.table import States

_PRICING_ROUNDS = 10  # the steps shrink, so later ones would move the prices little
_SMOOTHING_PASSES = 3  # each halves the excess of a price over its neighbour's
_SHORTLIST = 6  # first sequences, each of which costs a greedy completion


class SeparatingSet(NamedTuple):
    """Sequences that together rule out some states, and their net cost."""

    sequences: tuple[SeparatingSequence, ...]
    net: float


class CostModel:
    """Estimates of the cost that is still to come.

    `price[s]` is what a test saves by standing in state `s`. A word's *net* cost is its cost, plus
    the price of the state it leaves, less that of the state it reaches. So a sequence that falls
    into a dead end is dear, and one that leads on towards more work is cheap. `detour` stands for
    the way from one answer to the next question.
    """

    def __init__(
        self, questions: Questions, pool: Pool, price: Sequence[float], detour: float
    ) -> None:
        self.questions, self.pool, self.price, self.detour = questions, pool, price, detour
        self._by_net = [
            sorted((self.net(state, sequence), sequence) for sequence in sequences)
            for state, sequences in enumerate(pool)
        ]
        asking = (questions.extra + 1) * questions.table.typical_cost
        self._asking = []  # by target, the mean net cost of asking a question once more
        for target, entering in enumerate(questions.table.entering):
            fall = sum(price[source] - price[target] for source, _ in entering)
            self._asking.append(detour + max(0, asking + fall / max(1, len(entering))))
        self._sets: dict[tuple[int, States], list[SeparatingSet]] = {}
        self._greedy_sets: dict[tuple[int, States], SeparatingSet] = {}

    def net(self, state: int, sequence: SeparatingSequence) -> float:
        return sequence.cost + self.price[state] - self.price[sequence.states[-1]]

    def total(self, state: int, chosen: SeparatingSet) -> float:
        """What it typically costs to answer a question by a separating set."""
        return chosen.net + len(chosen.sequences) * self._asking[state]

    def separating_sets(self, state: int, others: States) -> list[SeparatingSet]:
        """Ways to tell `state` from `others`, each with another first sequence, the best first."""
        if (sets := self._sets.get((state, others))) is None:
            sets = []
            for net, sequence in self._ranked(state, others):
                rest = self._greedy_set(state, others & ~sequence.apart)
                sets.append(SeparatingSet((sequence, *rest.sequences), net + rest.net))
            sets.sort(key=lambda chosen: self.total(state, chosen))
            sets = self._sets[state, others] = sets or [SeparatingSet((), 0)]
        return sets

    def _ranked(self, state: int, others: States) -> list[tuple[float, SeparatingSequence]]:
        asking, everyone = self._asking[state], (others & ~(1 << state)).bit_count()
        rated = [
            ((asking + net) * (1 if count == everyone else 1 + everyone / count), position)
            for position, (net, sequence) in enumerate(self._by_net[state])
            if (count := (sequence.apart & others).bit_count())
        ]
        return [self._by_net[state][position] for _, position in sorted(rated)[:_SHORTLIST]]

    def _greedy_set(self, state: int, others: States) -> SeparatingSet:
        if (found := self._greedy_sets.get((state, others))) is None:
            chosen, total, left = [], 0.0, others & ~(1 << state)
            while left:
                net, sequence = self._ranked(state, left)[0]
                chosen.append(sequence)
                total += net
                left &= ~sequence.apart
            found = self._greedy_sets[state, others] = SeparatingSet(tuple(chosen), total)
        return found


def state_prices(questions: Questions, pool: Pool, deadline: Deadline) -> list[float]:
    """Prices at which about as many answers end in each state as questions start there.

    Subgradient steps bring them near the duals of the postman problem that joins the answers.
    """
    table = questions.table
    ceiling = questions.access_cost
    starts: list[Counter[int]] = [Counter() for _ in table.states]  # by the question's target
    for chain in questions.chains:
        for symbol in table.accepted[chain.end]:
            starts[table.target[chain.end][symbol]][chain.start] += 1
    price = list(ceiling)
    for done in range(_PRICING_ROUNDS):
        if deadline.expired:
            break
        costs = CostModel(questions, pool, price, table.typical_cost)
        demand: Counter[int] = Counter()
        supply: Counter[int] = Counter()
        for target in table.states:
            for sequence in costs.separating_sets(target, table.everything)[0].sequences:
                demand += starts[target]
                supply[sequence.states[-1]] += starts[target].total()
        step = max(ceiling) / (1 + done)
        for state in table.states:
            shortage = (demand[state] - supply[state]) / (demand[state] + supply[state] + 1)
            price[state] = min(ceiling[state], max(0, price[state] + step * shortage))
        # No state may be worth more than a neighbour and the input that leads on from it.
        for target in [*table.states] * _SMOOTHING_PASSES:
            for source, symbol in table.entering[target]:
                excess = max(0, price[target] - price[source] - table.cost[source][symbol])
                price[target] -= excess / 2
                price[source] += excess / 2
    return price
