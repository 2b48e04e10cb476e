"""The search for the best way to make one test longer."""

import heapq
import math
import random
from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import NamedTuple

from testgen.protocol.conformance.search.cost_model import CostModel
from testgen.protocol.conformance.search.proof import IdentifierTrie, Proof, Run
from testgen.protocol.conformance.search.questions import Chain, Situation
from testgen.protocol.conformance.sequences import SeparatingSequence, sequence_of
from testgen.protocol.conformance.table import States
from testgen.protocol.machine import Word

OVERLAP = 5  # how many of a test's last inputs may hold a question that an extension answers
_LONGEST_DRAFT = 24  # inputs; the next extension can go on from there
_WAYS_BACK = 3  # tried for leaving a state and returning to it
_LEADS_PER_QUESTION = 3  # a wider search asks more questions at the end of each way
_LEAST_GAIN = 0.05  # in detours: ruling out any candidate is worth something
_NO_SEQUENCE = SeparatingSequence((), (), 0, 0)


class Effort(NamedTuple):
    """How wide the search is, and how many drafts may bring nothing before it stops."""

    leads: int
    sequences: int
    patience: int


class Extension(NamedTuple):
    """Inputs to append, with their net cost for each unit of value that they gain."""

    rate: float
    word: Word


class _Asked(NamedTuple):
    """A question in a draft. `candidates` is where its candidate states would stand by now."""

    position: int
    chain: Chain
    candidates: States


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


class ExtensionSearch:
    """A best-first search over drafts, each judged with the best sequence that can follow it."""

    _proof: Proof  # the one that an extension is being sought for

    def __init__(
        self, costs: CostModel, trie: IdentifierTrie, effort: Effort, rng: random.Random
    ) -> None:
        self.costs, self.effort, self.rng = costs, effort, rng
        self.questions = costs.questions
        self.table = table = costs.questions.table
        self.avoid(set())
        self._identifiers = [
            [sequence_of(table, state, word) for word in words]
            for state, words in enumerate(trie.identifiers)
        ]
        self.concentrate(None, costs)

    def avoid(self, transitions: set[tuple[int, int]]) -> None:
        """Keep the ways between questions off these (state, input) pairs."""
        self.words_from = cache(lambda at: self.table.shortest_words(at, self.rng, transitions))
        self._nearby = cache(self._ways_from)

    def concentrate(self, transitions: set[tuple[int, int]] | None, present: CostModel) -> None:
        """Seek only questions about these (state, input) pairs, with the sequences of `present`."""
        table, self._present = self.table, present
        self._inputs: dict[int, list[int]] = {}
        pairs = sorted(table.transitions if transitions is None else transitions)
        self.rng.shuffle(pairs)
        # Loops go first, since they spoil no question that was asked before them.
        for state, symbol in sorted(pairs, key=lambda at: table.target[at[0]][at[1]] != at[0]):
            self._inputs.setdefault(state, []).append(symbol)

    def open_question(self, proof: Proof) -> tuple[Chain, int] | None:
        """A question that is sought and not yet settled, as a chain and an input."""
        for state, symbols in list(self._inputs.items()):
            for symbol in symbols:
                if chains := proof.open[state][symbol]:
                    return self.questions.ending_in[state][chains.bit_length() - 1], symbol
            del self._inputs[state]
        return None

    def best_extension(self, proof: Proof, run: Run) -> Extension | None:
        self._proof = proof
        start = self._draft_of(run)
        best = self._finished(start) if start.unanswered or start.gain else Extension(math.inf, ())
        drafts, made, patience = [(0.0, 0, start)], 0, self.effort.patience
        while drafts and patience:
            draft = heapq.heappop(drafts)[2]
            patience -= 1
            for lead in islice(self._leads(draft), self.effort.leads):
                longer = draft
                for symbol in lead:
                    longer = self._extended(longer, symbol)
                extension = self._finished(longer)
                if extension.rate < best.rate:
                    best, patience = extension, self.effort.patience
                if len(longer.word) < _LONGEST_DRAFT:
                    heapq.heappush(drafts, (extension.rate, made := made + 1, longer))
        return Extension(best.rate, best.word[len(start.word) :]) if best.rate < math.inf else None

    def _draft_of(self, run: Run) -> _Draft:
        horizon = len(run.word) - OVERLAP
        start = min((at for at in run.waiting_at.values() if at >= horizon), default=len(run.word))
        blocked = sum(group for group, at in run.waiting_at.items() if at < horizon)
        draft = _Draft((), (run.states[start],), run.situations[start], blocked, (), (), 0, 0)
        for symbol in run.word[start:]:
            draft = self._extended(draft, symbol)
        price = self.costs.price[draft.now.state] if run.word else self.table.reset_cost
        return draft._replace(cost=price)

    def _leads(self, draft: _Draft) -> Iterator[Word]:
        """Words that end by asking an open question, nearest first."""
        now, blocked, sought = draft.now, draft.blocked, self._inputs
        group, after = self.questions.group, self.questions.after
        still_open, open_from = self._proof.open, self._proof.open_from
        most = 1 + self.effort.leads // _LEADS_PER_QUESTION
        if not blocked & now.group:
            yield from ((symbol,) for symbol in self._askable(now, draft))
        elif not self.questions.extra:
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
                    yield from ((*word, x) for x in islice(self._askable(there, draft), most))

    def _askable(self, now: Situation, draft: _Draft) -> Iterator[int]:
        if chain := now.chain:
            still_open, earlier = self._proof.open[now.state], now.earlier
            for symbol in self._inputs.get(now.state, ()):
                chains = still_open[symbol]
                is_askable = chains & chain.bit and not chains & earlier
                if is_askable and (chain.number, symbol) not in draft.asked:
                    yield symbol

    def _ways_from(self, state: int) -> list[tuple[int, Word]]:
        """Ways to other states that cost no more than a new test, and ways out and back again."""
        table, words = self.table, self.words_from(state)
        ways = list(words.items() if state else enumerate(self.questions.access))
        if self.questions.extra:  # leaving a state gets rid of the earlier chains
            returns = [pair for pair in table.entering[state] if words.get(pair[0])]
            ways += [(state, (*words[source], symbol)) for source, symbol in returns[:_WAYS_BACK]]
        cost = {way: table.word_cost(state, way[1]) for way in ways}
        afresh = self.questions.access_cost
        return sorted((way for way in ways if cost[way] <= afresh[way[0]]), key=cost.__getitem__)

    def _extended(self, draft: _Draft, symbol: int) -> _Draft:
        word, states, now, blocked, unanswered, asked, gain, cost = draft
        table, proof, group = self.table, self._proof, self.questions.group
        state, after = now.state, self.questions.after(now, symbol)
        alike, image, target = table.alike[state][symbol], table.after[symbol], 1 << after.state
        word, states = (*word, symbol), (*states, after.state)

        waiting: list[_Asked] = []
        failed = 0
        for position, chain, candidates in unanswered:
            if failed & group[chain.end]:
                continue
            candidates = image[candidates & alike]
            if candidates & target:  # a wrong target has joined the right one
                candidates ^= target
                blocked |= group[chain.end]
            if candidates or waiting:
                waiting.append(_Asked(position, chain, candidates))
            else:
                gained, left = self._gain(position, chain, word, states)
                gain += gained
                failed |= group[chain.end] if left else 0
        blocked |= failed

        if (chains := proof.open[state][symbol] & now.suspects) and not blocked & now.group:
            if now.earlier & chains:
                blocked |= now.group
            elif now.chain and (now.chain.number, symbol) not in asked:
                candidates = proof.candidates[now.chain.number][symbol]
                waiting.append(_Asked(len(word) - 1, now.chain, candidates & ~target))
                asked = (*asked, (now.chain.number, symbol))
        cost += table.cost[state][symbol]
        return _Draft(word, states, after, blocked, tuple(waiting), asked, gain, cost)

    def _finished(self, draft: _Draft) -> Extension:
        """The draft with the best sequence for its questions. Identifiers are the last resort."""
        state, candidates = draft.now.state, 0
        for question in draft.unanswered:
            candidates |= question.candidates
        options = self._present.separating_sets(state, candidates)[: self.effort.sequences]
        sequences = [next(iter(option.sequences), _NO_SEQUENCE) for option in options]
        best, proved = Extension(math.inf, ()), False
        for tried, sequence in enumerate((*sequences, *self._identifiers[state])):
            if tried == len(sequences) and proved:
                break
            word, states = draft.word + sequence.word, draft.states + sequence.states
            gain, failed = draft.gain, 0
            for position, chain, _ in draft.unanswered:
                if not failed & (group := self.questions.group[chain.end]):
                    gained, left = self._gain(position, chain, word, states)
                    gain += gained
                    failed |= group if left else 0
            proved = proved or not failed
            net = draft.cost + sequence.cost - self.costs.price[states[-1]]
            if gain and net / gain < best.rate:
                best = Extension(net / gain, word)
        return best

    def _gain(
        self, position: int, chain: Chain, word: Word, states: tuple[int, ...]
    ) -> tuple[float, States]:
        """What the rest of `word` gains for the question at `position`, and the candidates left."""
        costs, symbol, target = self.costs, word[position], states[position + 1]
        candidates = self._proof.candidates[chain.number][symbol]
        proved, _ = self._proof.ruled_out(chain, word, states, position + 1, len(word))
        if (left := candidates & ~(proved | 1 << target)) == candidates:
            return 0, left
        before = costs.separating_sets(target, candidates)[0]
        after = costs.separating_sets(target, left)[0]
        asking = costs.detour + chain.cost + self.table.cost[chain.end][symbol]
        asking += costs.price[chain.start] - costs.price[target]
        spared = (len(before.sequences) or 1) - len(after.sequences)
        return max(spared * asking + before.net - after.net, _LEAST_GAIN * costs.detour), left
