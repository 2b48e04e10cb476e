"""The search for the best way to make one test longer."""

import heapq
import math
import random
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from testgen.protocol.conformance.endings import Ending, ending_of
from testgen.protocol.conformance.proof import Proof, Run
from testgen.protocol.conformance.questions import Chain, Situation
from testgen.protocol.conformance.table import States
from testgen.protocol.conformance.worth import P, Worth
from testgen.protocol.machine import Word

_OVERLAP = 5  # how many of a test's last inputs may hold a question that a move answers
_LONGEST_MOVE = 24
_NO_ENDING = Ending((), (), 0, 0)


class Effort(NamedTuple):
    """How wide the search is, and how many drafts may bring nothing before it stops."""

    leads: int
    endings: int
    patience: int


class Move(NamedTuple):
    """Inputs to append, with their net cost for each unit of worth that they gain."""

    rate: float
    word: Word


class _Asked(NamedTuple):
    """A question in a draft. `lookalikes` is where its wrong targets would stand by now."""

    position: int
    chain: Chain
    lookalikes: States


class _Draft(NamedTuple):
    """The last inputs of a test and some more. `blocked` groups can ask no further question."""

    word: Word
    states: tuple[int, ...]
    now: Situation
    blocked: int
    unanswered: tuple[_Asked, ...]
    asked: tuple[tuple[int, int], ...]
    gain: float
    cost: float


class MoveSearch:
    """A best-first search over drafts, each judged with the best ending that can follow it."""

    def __init__(self, proof: Proof, worth: Worth, effort: Effort, rng: random.Random) -> None:
        self.proof, self.worth, self.effort, self.rng = proof, worth, effort, rng
        self.table = table = proof.table
        self.questions = proof.questions
        self._anchors = [
            [ending_of(table, state, word) for word in words]
            for state, words in enumerate(proof.anchors.identifiers)
        ]
        self._inputs = [
            sorted(rng.sample(inputs, len(inputs)), key=lambda x: table.target[state][x] != state)
            for state, inputs in enumerate(table.accepted)
        ]
        self._routes: dict[int, list[tuple[int, Word]]] = {}
        self._gains: dict[tuple[int, States, States], tuple[int, float]] = {}

    def best_move(self, run: Run) -> Move | None:
        start = self._draft_of(run)
        best = self._finished(start) if start.unanswered else Move(math.inf, ())
        drafts, made, patience = [(0.0, 0, start)], 0, self.effort.patience
        while drafts and patience:
            draft = heapq.heappop(drafts)[2]
            patience -= 1
            for lead in islice(self._leads(draft), self.effort.leads):
                longer = draft
                for symbol in lead:
                    longer = self._extended(longer, symbol)
                move = self._finished(longer)
                if move.rate < best.rate:
                    best, patience = move, self.effort.patience
                if len(longer.word) < _LONGEST_MOVE:
                    heapq.heappush(drafts, (move.rate, made := made + 1, longer))
        return Move(best.rate, best.word[len(start.word) :]) if best.rate < math.inf else None

    def _draft_of(self, run: Run) -> _Draft:
        horizon = len(run.word) - _OVERLAP
        start = min((at for at in run.waiting_at.values() if at >= horizon), default=len(run.word))
        blocked = sum(group for group, at in run.waiting_at.items() if at < horizon)
        draft = _Draft((), (run.states[start],), run.situations[start], blocked, (), (), 0, 0)
        for symbol in run.word[start:]:
            draft = self._extended(draft, symbol)
        price = self.worth.price[draft.now.state] if run.word else self.table.reset_cost
        return draft._replace(cost=price)

    def _leads(self, draft: _Draft) -> Iterator[Word]:
        """Words that end by asking an open question, nearest first."""
        now, blocked = draft.now, draft.blocked
        group, after = self.questions.group, self.questions.after
        still_open, open_from = self.proof.open, self.proof.open_from
        if blocked and not self.questions.spare:
            return
        if not blocked & group[now.state]:
            yield from ((symbol,) for symbol in self._askable(now, draft))
        for start, route in self._routes_from(now.state):
            for chain in open_from[start]:
                if (own := group[chain.end]) & blocked or not (word := route + chain.word):
                    continue
                there = now
                for symbol in word:
                    chains = there.rivals | there.chain.bit if there.chain else there.rivals
                    if group[there.state] == own and chains & still_open[there.state][symbol]:
                        break
                    there = after(there, symbol)
                else:
                    for symbol in islice(self._askable(there, draft), 1 + self.effort.leads // 3):
                        yield (*word, symbol)

    def _askable(self, now: Situation, draft: _Draft) -> Iterator[int]:
        if chain := now.chain:
            still_open, rivals = self.proof.open[now.state], now.rivals
            for symbol in self._inputs[now.state]:
                chains = still_open[symbol]
                if chains & chain.bit and not chains & rivals:
                    if (chain.number, symbol) not in draft.asked:
                        yield symbol

    def _routes_from(self, state: int) -> list[tuple[int, Word]]:
        """Ways to other states that cost no more than a reset, and ways out and back again."""
        if state not in self._routes:
            table = self.table
            routes = list(table.routes(state, self.rng).items())
            if self.questions.spare:
                ways = dict(routes)
                routes += [
                    (state, (*ways[source], symbol))
                    for source, symbol in table.entering[state]
                    if source != state and source in ways
                ]
            access = self.questions.access
            costs = [
                (
                    table.word_cost(state, word)
                    + P["rp"] * (self.worth.price[state] - self.worth.price[end]),
                    end,
                    word,
                )
                for end, word in routes
            ]
            self._routes[state] = [
                (end, word)
                for cost, end, word in sorted(costs, key=lambda route: route[0])
                if table.word_cost(state, word)
                <= table.reset_cost + table.word_cost(0, access[end])
            ]
        return self._routes[state]

    def _extended(self, draft: _Draft, symbol: int) -> _Draft:
        word, states, now, blocked, unanswered, asked, gain, cost = draft
        table, proof, group = self.table, self.proof, self.questions.group
        state, after = now.state, self.questions.after(now, symbol)
        alike, image, target = table.alike[state][symbol], table.after[symbol], 1 << after.state
        word, states = (*word, symbol), (*states, after.state)

        waiting: list[_Asked] = []
        failed = 0
        for position, chain, lookalikes in unanswered:
            if failed & group[chain.end]:
                continue
            lookalikes = image[lookalikes & alike]
            if lookalikes & target:  # a wrong target has joined the right one
                lookalikes ^= target
                blocked |= group[chain.end]
            if lookalikes or waiting:
                waiting.append(_Asked(position, chain, lookalikes))
                continue
            gained, left = self._gain(position, chain, word, states)
            gain += gained
            failed |= group[chain.end] if left else 0
        blocked |= failed

        still_open = proof.open[state][symbol]
        if still_open and not blocked & group[state]:
            if now.rivals & still_open:
                blocked |= group[state]
            elif (
                now.chain and now.chain.bit & still_open and (now.chain.number, symbol) not in asked
            ):
                doubts = proof.doubts[now.chain.number][symbol]
                waiting.append(_Asked(len(word) - 1, now.chain, doubts & ~target))
                asked = (*asked, (now.chain.number, symbol))
        cost += table.cost[state][symbol]
        return _Draft(word, states, after, blocked, tuple(waiting), asked, gain, cost)

    def _finished(self, draft: _Draft) -> Move:
        """The draft with the best of the endings that suit its unanswered questions."""
        state, lookalikes = draft.now.state, 0
        for question in draft.unanswered:
            lookalikes |= question.lookalikes
        endings = self.worth.endings(state, lookalikes)[: self.effort.endings] or [_NO_ENDING]
        best, settled = Move(math.inf, ()), False
        for tried, ending in enumerate((*endings, *self._anchors[state])):
            if tried == len(endings) and settled:
                break
            word, states = draft.word + ending.word, draft.states + ending.states
            gain, failed = draft.gain, 0
            for position, chain, _ in draft.unanswered:
                if not failed & (group := self.questions.group[chain.end]):
                    gained, left = self._gain(position, chain, word, states)
                    gain += gained
                    failed |= group if left else 0
            settled = settled or not failed
            net = draft.cost + ending.cost - self.worth.price[states[-1]]
            if gain and (rate := (net + P["c0"]) / gain) < best.rate:
                best = Move(rate, word)
        return best

    def _gain(
        self, position: int, chain: Chain, word: Word, states: tuple[int, ...]
    ) -> tuple[float, States]:
        """What the rest of `word` is worth to the question at `position`, and the doubts left."""
        target = states[position + 1]
        doubts = self.proof.doubts[chain.number][word[position]]
        proved, _ = self.proof.ruled_out(chain, word, states, position + 1, len(word))
        left = doubts & ~(proved | 1 << target)
        if left == doubts:
            return 0, left
        worth = self.worth
        (before, spent), (after, unspent) = worth.plan(target, doubts), worth.plan(target, left)
        visit = worth.overhead + self.table.word_cost(chain.start, (*chain.word, word[position]))
        visit += worth.price[chain.start] - worth.price[target]
        gain = ((len(before) or 1) - len(after)) * visit + spent - unspent
        return max(gain, 0.05 * worth.overhead), left
