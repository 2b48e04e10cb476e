"""What it is worth to stand in a state, and what it still costs to answer a question."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from testgen.core.deadline import Deadline
from testgen.protocol.conformance.endings import Ending, Stock
from testgen.protocol.conformance.search.questions import Questions
from testgen.protocol.conformance.table import States

_PRICING_ROUNDS = 10
_SHORTLIST = 6


class Plan(NamedTuple):
    """Endings that together rule out some states, and their net cost."""

    endings: tuple[Ending, ...]
    net: float


class Worth:
    """Estimates of the cost that is still to come.

    `price[s]` is what a test saves by standing in state `s`. A word's *net* cost is its cost, plus
    the price of the state it leaves, less that of the state it reaches. So an ending that falls
    into a dead end is dear, and one that leads on towards more work is cheap. `detour` stands for
    the way from one answer to the next question.
    """

    def __init__(
        self, questions: Questions, stock: Stock, price: Sequence[float], detour: float
    ) -> None:
        self.questions, self.stock, self.price, self.detour = questions, stock, price, detour
        self._by_net = [
            sorted((self.net(state, ending), ending) for ending in endings)
            for state, endings in enumerate(stock)
        ]
        asking = (questions.spare + 1) * questions.table.typical_cost
        self._asking = []  # by target, the mean net cost of asking a question once more
        for target, entering in enumerate(questions.table.entering):
            fall = sum(price[source] - price[target] for source, _ in entering)
            self._asking.append(detour + max(0, asking + fall / max(1, len(entering))))
        self._plans: dict[tuple[int, States], list[Plan]] = {}
        self._greedy_plans: dict[tuple[int, States], Plan] = {}

    def net(self, state: int, ending: Ending) -> float:
        return ending.cost + self.price[state] - self.price[ending.states[-1]]

    def total(self, state: int, plan: Plan) -> float:
        """What it typically costs to answer a question by a plan."""
        return plan.net + len(plan.endings) * self._asking[state]

    def plans(self, state: int, others: States) -> list[Plan]:
        """Ways to tell `state` from `others`, each with another first ending, the best first."""
        if (plans := self._plans.get((state, others))) is None:
            plans = []
            for net, ending in self._ranked(state, others)[:_SHORTLIST]:
                rest = self._greedy_plan(state, others & ~ending.apart)
                plans.append(Plan((ending, *rest.endings), net + rest.net))
            plans.sort(key=lambda plan: self.total(state, plan))
            plans = self._plans[state, others] = plans or [Plan((), 0)]
        return plans

    def _ranked(self, state: int, others: States) -> list[tuple[float, Ending]]:
        asking, everyone = self._asking[state], (others & ~(1 << state)).bit_count()
        rated = [
            ((asking + net) * (1 if count == everyone else 1 + everyone / count), position)
            for position, (net, ending) in enumerate(self._by_net[state])
            if (count := (ending.apart & others).bit_count())
        ]
        return [self._by_net[state][position] for _, position in sorted(rated)[:_SHORTLIST]]

    def _greedy_plan(self, state: int, others: States) -> Plan:
        if (plan := self._greedy_plans.get((state, others))) is None:
            chosen, total, left = [], 0.0, others & ~(1 << state)
            while left:
                net, ending = self._ranked(state, left)[0]
                chosen.append(ending)
                total += net
                left &= ~ending.apart
            plan = self._greedy_plans[state, others] = Plan(tuple(chosen), total)
        return plan


def state_prices(questions: Questions, stock: Stock, deadline: Deadline) -> list[float]:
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
        worth = Worth(questions, stock, price, table.typical_cost)
        demand: Counter[int] = Counter()
        supply: Counter[int] = Counter()
        for target in table.states:
            for ending in worth.plans(target, table.everything)[0].endings:
                demand += starts[target]
                supply[ending.states[-1]] += starts[target].total()
        step = max(ceiling) / (1 + done)
        for state in table.states:
            shortage = (demand[state] - supply[state]) / (demand[state] + supply[state] + 1)
            price[state] = min(ceiling[state], max(0, price[state] + step * shortage))
        # No state may be worth more than a neighbour and the input that leads on from it.
        for target in [*table.states] * 3:
            for source, symbol in table.entering[target]:
                excess = max(0, price[target] - price[source] - table.cost[source][symbol])
                price[target] -= excess / 2
                price[source] += excess / 2
    return price
