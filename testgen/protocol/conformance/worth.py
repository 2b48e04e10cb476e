"""What it is worth to stand in a state, and to have ruled out some targets of a question."""

from collections.abc import Sequence

from testgen.protocol.conformance.endings import Ending
from testgen.protocol.conformance.questions import Questions
from testgen.protocol.conformance.table import States, Table

_PRICING_ROUNDS = 25
P = dict(rp=0, c0=0, fresh=1, tol=1.1, ok=0, fm=1)


class Worth:
    """Estimates of the cost that is still to come.

    `price[s]` is what a test saves by standing in state `s`. An input's *net* cost is its cost
    plus the price of the state it leaves, less that of the state it enters. So an ending that falls
    into a dead end is dear, and one that leads on towards work is cheap.
    """

    def __init__(
        self,
        table: Table,
        stock: Sequence[Sequence[Ending]],
        price: Sequence[float],
        overhead: float,
    ) -> None:
        self.table, self.price, self.overhead = table, price, overhead
        self._stock = [
            sorted((e.cost + price[state] - price[e.states[-1]], e) for e in endings)
            for state, endings in enumerate(stock)
        ]
        self._ranked: dict[tuple[int, States], list[Ending]] = {}
        self._plans: dict[tuple[int, States], tuple[list[Ending], float]] = {}

    def endings(self, state: int, others: States) -> list[Ending]:
        """The endings that tell `state` from some of `others`, the most promising first."""
        if (ranked := self._ranked.get((state, others))) is None:
            overhead, everyone = self.overhead, others.bit_count()
            rated = [
                ((overhead + net) * (1 if count == everyone else 1 + everyone / count), ending)
                for net, ending in self._stock[state]
                if (count := (ending.apart & others).bit_count())
            ]
            rated.sort(key=lambda pair: pair[0])
            ranked = self._ranked[state, others] = [ending for _, ending in rated[:12]]
        return ranked

    def plan(self, state: int, others: States) -> tuple[list[Ending], float]:
        """Endings that together tell `state` from `others`, and their net cost."""
        if (plan := self._plans.get((state, others))) is None:
            chosen, left = [], others & ~(1 << state)
            while left:
                chosen.append(self.endings(state, left)[0])
                left &= ~chosen[-1].apart
            net = sum(e.cost + self.price[state] - self.price[e.states[-1]] for e in chosen)
            plan = self._plans[state, others] = chosen, net
        return plan


def state_prices(
    questions: Questions, stock: Sequence[Sequence[Ending]], overhead: float
) -> list[float]:
    """Prices at which about as many answers end in each state as questions start there.

    They approach the duals of the postman problem that joins the answers into tests.
    """
    table = questions.table
    ceiling = [table.reset_cost + table.word_cost(0, word) for word in questions.access]
    asked: list[dict[int, int]] = [{} for _ in table.states]
    for chain in questions.chains:
        for symbol in table.accepted[chain.end]:
            starts = asked[table.target[chain.end][symbol]]
            starts[chain.start] = starts.get(chain.start, 0) + 1
    price = list(ceiling)
    for done in range(_PRICING_ROUNDS):
        worth = Worth(table, stock, price, overhead)
        demand, supply = [0] * len(price), [0] * len(price)
        for target, starts in enumerate(asked):
            for ending in worth.plan(target, table.everything)[0]:
                supply[ending.states[-1]] += sum(starts.values())
                for start, count in starts.items():
                    demand[start] += count
        step = max(ceiling) / (2 + done)
        price = [
            min(top, max(0, old + step * (d - s) / (d + s + 1)))
            for old, top, d, s in zip(price, ceiling, demand, supply)
        ]
        for _ in range(3):
            for state in table.states:
                for symbol in table.accepted[state]:
                    t = table.target[state][symbol]
                    excess = price[t] - price[state] - table.cost[state][symbol]
                    if excess > 0:
                        price[t] -= excess / 2
                        price[state] += excess / 2
    return price
