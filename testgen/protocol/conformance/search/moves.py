"""The search for the best way to make one test longer."""

import heapq
import math
import random
from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import NamedTuple

from testgen.protocol.conformance.endings import Ending, ending_of
from testgen.protocol.conformance.search.proof import Anchors, Proof, Run
from testgen.protocol.conformance.search.questions import Chain, Situation
from testgen.protocol.conformance.search.worth import Worth
from testgen.protocol.conformance.table import States
from testgen.protocol.machine import Word

OVERLAP = 5  # how many of a test's last inputs may hold a question that a move answers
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

    _proof: Proof  # the one that a move is being sought for

    def __init__(self, worth: Worth, anchors: Anchors, effort: Effort, rng: random.Random) -> None:
        self.worth, self.effort, self.rng = worth, effort, rng
        self.questions = worth.questions
        self.table = table = worth.questions.table
        self.bar(set())
        self._anchors = [
            [ending_of(table, state, word) for word in words]
            for state, words in enumerate(anchors.identifiers)
        ]
        self.concentrate(None, worth)

    def bar(self, transitions: set[tuple[int, int]]) -> None:
        """Keep the ways between questions off these (state, input) pairs."""
        self.routes = cache(lambda state: self.table.routes(state, self.rng, transitions))
        self._nearby = cache(self._ways_from)

    def concentrate(self, transitions: set[tuple[int, int]] | None, present: Worth) -> None:
        """Seek only questions about these (state, input) pairs, with the endings of `present`."""
        table, self._present = self.table, present
        self._inputs: dict[int, list[int]] = {}
        pairs = (
            sorted(transitions)
            if transitions is not None
            else [(state, symbol) for state in table.states for symbol in table.accepted[state]]
        )
        self.rng.shuffle(pairs)
        # Loops go first, since they spoil no question that was asked before them.
        for state, symbol in sorted(
            pairs, key=lambda pair: table.target[pair[0]][pair[1]] != pair[0]
        ):
            self._inputs.setdefault(state, []).append(symbol)

    def open_question(self, proof: Proof) -> tuple[Chain, int] | None:
        """A question that is sought and not yet settled, as a chain and an input."""
        for state, symbols in list(self._inputs.items()):
            for symbol in symbols:
                if chains := proof.open[state][symbol]:
                    return self.questions.ending_in[state][chains.bit_length() - 1], symbol
            del self._inputs[state]
        return None

    def best_move(self, proof: Proof, run: Run) -> Move | None:
        self._proof = proof
        start = self._draft_of(run)
        best = self._finished(start) if start.unanswered or start.gain else Move(math.inf, ())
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
        horizon = len(run.word) - OVERLAP
        start = min((at for at in run.waiting_at.values() if at >= horizon), default=len(run.word))
        blocked = sum(group for group, at in run.waiting_at.items() if at < horizon)
        draft = _Draft((), (run.states[start],), run.situations[start], blocked, (), (), 0, 0)
        for symbol in run.word[start:]:
            draft = self._extended(draft, symbol)
        price = self.worth.price[draft.now.state] if run.word else self.table.reset_cost
        return draft._replace(cost=price)

    def _leads(self, draft: _Draft) -> Iterator[Word]:
        """Words that end by asking an open question, nearest first."""
        now, blocked, sought = draft.now, draft.blocked, self._inputs
        group, after = self.questions.group, self.questions.after
        still_open, open_from = self._proof.open, self._proof.open_from
        if not blocked & now.group:
            yield from ((symbol,) for symbol in self._askable(now, draft))
        elif not self.questions.spare:
            return
        for start, route in self._nearby(now.state):
            for chain in open_from[start]:
                own = group[chain.end]
                if own & blocked or chain.end not in sought or not (word := route + chain.word):
                    continue
                there = now
                for symbol in word:
                    if there.group == own and there.suspects & still_open[there.state][symbol]:
                        break
                    there = after(there, symbol)
                else:
                    for symbol in islice(self._askable(there, draft), 1 + self.effort.leads // 3):
                        yield (*word, symbol)

    def _askable(self, now: Situation, draft: _Draft) -> Iterator[int]:
        if chain := now.chain:
            still_open, rivals = self._proof.open[now.state], now.rivals
            for symbol in self._inputs.get(now.state, ()):
                chains = still_open[symbol]
                if (
                    chains & chain.bit
                    and not chains & rivals
                    and (chain.number, symbol) not in draft.asked
                ):
                    yield symbol

    def _ways_from(self, state: int) -> list[tuple[int, Word]]:
        """Ways to other states that cost no more than a new test, and ways out and back again."""
        table, routes = self.table, self.routes(state)
        ways = list(routes.items() if state else enumerate(self.questions.access))
        if self.questions.spare:  # leaving a state gets rid of the rivals
            returns = [pair for pair in table.entering[state] if routes.get(pair[0])]
            ways += [(state, (*routes[source], symbol)) for source, symbol in returns[:3]]
        costs = {way: table.word_cost(state, way[1]) for way in ways}
        afresh = self.questions.access_cost
        return sorted((way for way in ways if costs[way] <= afresh[way[0]]), key=costs.__getitem__)

    def _extended(self, draft: _Draft, symbol: int) -> _Draft:
        word, states, now, blocked, unanswered, asked, gain, cost = draft
        table, proof, group = self.table, self._proof, self.questions.group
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
            else:
                gained, left = self._gain(position, chain, word, states)
                gain += gained
                failed |= group[chain.end] if left else 0
        blocked |= failed

        if (chains := proof.open[state][symbol] & now.suspects) and not blocked & now.group:
            if now.rivals & chains:
                blocked |= now.group
            elif now.chain and (now.chain.number, symbol) not in asked:
                doubts = proof.doubts[now.chain.number][symbol]
                waiting.append(_Asked(len(word) - 1, now.chain, doubts & ~target))
                asked = (*asked, (now.chain.number, symbol))
        cost += table.cost[state][symbol]
        return _Draft(word, states, after, blocked, tuple(waiting), asked, gain, cost)

    def _finished(self, draft: _Draft) -> Move:
        """The draft with the best ending for its questions. Identifiers are the last resort."""
        state, lookalikes = draft.now.state, 0
        for question in draft.unanswered:
            lookalikes |= question.lookalikes
        plans = self._present.plans(state, lookalikes)[: self.effort.endings]
        endings = [plan.endings[0] if plan.endings else _NO_ENDING for plan in plans]
        best, proved = Move(math.inf, ()), False
        for tried, ending in enumerate((*endings, *self._anchors[state])):
            if tried == len(endings) and proved:
                break
            word, states = draft.word + ending.word, draft.states + ending.states
            gain, failed = draft.gain, 0
            for position, chain, _ in draft.unanswered:
                if not failed & (group := self.questions.group[chain.end]):
                    gained, left = self._gain(position, chain, word, states)
                    gain += gained
                    failed |= group if left else 0
            proved = proved or not failed
            net = draft.cost + ending.cost - self.worth.price[states[-1]]
            if gain and net / gain < best.rate:
                best = Move(net / gain, word)
        return best

    def _gain(
        self, position: int, chain: Chain, word: Word, states: tuple[int, ...]
    ) -> tuple[float, States]:
        """What the rest of `word` is worth to the question at `position`, and the doubts left."""
        worth, symbol, target = self.worth, word[position], states[position + 1]
        doubts = self._proof.doubts[chain.number][symbol]
        proved, _ = self._proof.ruled_out(chain, word, states, position + 1, len(word))
        if (left := doubts & ~(proved | 1 << target)) == doubts:
            return 0, left
        before, after = worth.plans(target, doubts)[0], worth.plans(target, left)[0]
        asking = worth.detour + chain.cost + self.table.cost[chain.end][symbol]
        asking += worth.price[chain.start] - worth.price[target]
        gain = ((len(before.endings) or 1) - len(after.endings)) * asking + before.net - after.net
        return max(gain, 0.05 * worth.detour), left
