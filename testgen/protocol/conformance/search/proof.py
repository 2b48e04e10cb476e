"""What a growing suite has proved so far.

A test is read from its start. It answers the question that it stands at by ruling out wrong
targets, and it is read on only once that question is settled. So a test can wait for other tests,
but never for itself: no conclusion rests on a circle.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from testgen.protocol.conformance.search.questions import Chain, Questions, Situation
from testgen.protocol.conformance.separation import Identifiers
from testgen.protocol.conformance.table import States, StateTable
from testgen.protocol.machine import Word

_RECENT = 12  # a question this near the end of a run is read again when the run grows
_SHORT_REST = 6  # so few inputs are read without asking how many are needed


@dataclass(eq=False, slots=True)
class Run:
    """A test in the making. Its first `fixed` inputs are needed whatever else is proved."""

    word: list[int]
    states: list[int]
    situations: list[Situation]
    groups: list[int]
    fixed: int = 0
    waiting_at: dict[int, int] = field(default_factory=dict)  # by group, the position reached


class _Known(NamedTuple):
    """By input, the states whose output is known, and those whose target is known too."""

    output: list[States]
    target: list[States]


class IdentifierTrie:
    """The identifiers, which every state is known to answer rightly before anything is proved."""

    def __init__(self, table: StateTable, identifiers: Identifiers) -> None:
        self.table, self.identifiers = table, identifiers
        self.longest = max((len(word) for words in identifiers for word in words), default=0)
        self._children: list[dict[int, int]] = [{}]
        self._prefixes: list[list[tuple[Word, int]]] = [[]]
        self._owners: dict[int, States] = defaultdict(int)
        self._apart: dict[tuple[int, int], States] = {}
        for state, words in enumerate(identifiers):
            for word in words:
                node = 0
                for length, symbol in enumerate(word, 1):
                    parent = node
                    node = self._children[parent].setdefault(symbol, len(self._children))
                    if node == len(self._children):
                        self._children.append({})
                        self._prefixes.append([*self._prefixes[parent], (word[:length], node)])
                    self._owners[node] |= 1 << state

    def told_apart(self, state: int, word: Sequence[int], start: int) -> States:
        """The states that `word[start:]` tells from `state` within their own identifiers."""
        node, children = 0, self._children
        while start < len(word) and (child := children[node].get(word[start])):
            node, start = child, start + 1
        if (apart := self._apart.get((state, node))) is None:
            apart = 0
            for prefix, inner in self._prefixes[node]:
                apart |= self.table.told_apart(state, prefix) & self._owners[inner]
            self._apart[state, node] = apart
        return apart


class Proof:
    """Runs, and the questions that they leave open.

    `candidates[chain][input]` are the targets not yet ruled out. The right one is among them until
    the output has been seen. `open[state][input]` has the bits of the chains with any left.
    """

    def __init__(self, questions: Questions, trie: IdentifierTrie) -> None:
        self.questions, self.trie = questions, trie
        self.table = table = questions.table
        self.runs: list[Run] = []
        self.steps: list[tuple[Run, int]] = []
        self.cost = 0.0
        self.freed: dict[Run, None] = {}  # runs that have stopped waiting somewhere
        self.candidates = [[0] * len(table.inputs) for _ in questions.chains]
        self.open = [[0] * len(table.inputs) for _ in table.states]
        self.open_from: list[dict[Chain, int]] = [{} for _ in table.states]  # how many questions
        self._waiting: dict[tuple[int, int], dict[tuple[Run, int], None]] = defaultdict(dict)
        self._woken: dict[tuple[Run, int], None] = {}
        # No extension is longer than a way to its question, a few dozen inputs and an identifier.
        self._longest_answer = len(table.states) + questions.extra + 4 * _RECENT + trie.longest

        if questions.extra:  # only the state at the chain's end is in doubt
            trusted = [table.everything ^ 1 << chain.end for chain in questions.chains]
            self._known = [self._knowing(states) for states in trusted]
        else:
            self._known = [self._knowing(0)] * len(questions.chains)
        # Loops go first, and so they are asked about first: they leave a test where it is.
        for chain in sorted(questions.chains, key=lambda chain: chain.start != chain.end):
            for symbol in table.accepted[chain.end]:
                self.candidates[chain.number][symbol] = table.everything
                self.open[chain.end][symbol] |= chain.bit
                self.open_from[chain.start][chain] = len(table.accepted[chain.end])
        for state, symbol in () if questions.extra else questions.tree:
            self._narrow(questions.chains[state], symbol, 0)

    def _knowing(self, states: States) -> _Known:
        return _Known([states] * len(self.table.inputs), [states] * len(self.table.inputs))

    @property
    def finished(self) -> bool:
        return not any(self.open_from)

    @property
    def open_count(self) -> int:
        return sum(sum(counts.values()) for counts in self.open_from)

    @property
    def open_transitions(self) -> set[tuple[int, int]]:
        """The (state, input) pairs with an open question."""
        return {(s, x) for s, row in enumerate(self.open) for x, chains in enumerate(row) if chains}

    @property
    def size(self) -> int:
        return sum(len(run.word) + 1 for run in self.runs)

    def blank(self) -> Run:
        """A run that joins the suite when it is first extended."""
        return Run([], [0], [self.questions.initial], [self.questions.initial.group])

    def adopt(self, words: Iterable[tuple[Word, int]]) -> None:
        """Add new runs, each with the length of its fixed part, and draw the conclusions."""
        for word, fixed in words:
            run = self.blank()
            run.fixed = fixed
            self._append(run, word)
        self._conclude()
        self.freed.clear()

    def extend(self, run: Run, word: Word) -> None:
        """Add inputs to a run, and draw every conclusion that follows."""
        recent = len(run.word) - _RECENT
        self._woken.update({(run, at): None for at in run.waiting_at.values() if at > recent})
        self._append(run, word)
        self._conclude()

    def _append(self, run: Run, word: Word) -> None:
        start, now = len(run.word), run.situations[-1]
        if word and not start:
            self.runs.append(run)
            self.cost += self.table.reset_cost
        after = self.questions.after
        situations = [now := now.following.get(symbol) or after(now, symbol) for symbol in word]
        self.cost += self.table.word_cost(run.states[-1], word)
        run.word += word
        run.situations += situations
        run.states += [situation.state for situation in situations]
        run.groups += [situation.group for situation in situations]
        waiting, groups, still_open = run.waiting_at, run.groups, self.open
        for position, symbol in enumerate(word, start):
            asks = still_open[run.states[position]][symbol] and groups[position] not in waiting
            if asks and not self._read(run, position):
                waiting[groups[position]] = position

    def _conclude(self) -> None:
        while self._woken:
            self._resume(*self._woken.popitem()[0])

    def _resume(self, run: Run, position: int) -> None:
        groups, end = run.groups, len(run.word)
        group = groups[position]
        if run.waiting_at.get(group) != position:
            return
        while position < end and self._read(run, position):
            try:
                position = groups.index(group, position + 1)
            except ValueError:
                position = end
        if position < end:
            run.waiting_at[group] = position
        else:
            del run.waiting_at[group]
            self.freed[run] = None

    def _read(self, run: Run, position: int) -> bool:
        """Learn from one input of a run, and say whether the run can be read past it."""
        now, symbol = run.situations[position], run.word[position]
        still_open, chain = self.open[now.state][symbol], now.chain
        if earlier := now.earlier & still_open:
            first = self.questions.ending_in[now.state][earlier.bit_length() - 1]
            self._waiting[first.number, symbol][run, position] = None
            return False
        if chain is None or not chain.bit & still_open:
            return True

        candidates = self.candidates[chain.number][symbol]
        end = self._end_of_answer(run, position + 1, candidates)
        proved, possible = self.ruled_out(chain, run.word, run.states, position + 1, end)
        left = candidates & ~(proved | 1 << run.states[position + 1])
        if left != candidates:
            self.steps.append((run, position))
            self._narrow(chain, symbol, left)
        if left:
            self._waiting[chain.number, symbol][run, position] = None
            if left != candidates and left & possible:  # it may have removed its own obstacle
                return self._read(run, position)
            if hoped := left & possible:
                obstacle = self._obstacle(chain, run.word, position + 1, hoped.bit_length() - 1)
                self._waiting[obstacle][run, position] = None
        return not left

    def _obstacle(
        self, chain: Chain, word: list[int], position: int, other: int
    ) -> tuple[int, int]:
        """The first open question on the way of another state that the word would rule out."""
        targets = self._known[chain.number].target
        while targets[word[position]] >> other & 1:
            other, position = self.table.target[other][word[position]], position + 1
        return chain.number if self.questions.extra else other, word[position]

    def _end_of_answer(self, run: Run, start: int, candidates: States) -> int:
        """How far a run has to be read to rule out what it can of `candidates`."""
        end = len(run.word)
        if end - start <= _SHORT_REST:
            return end
        alike, after = self.table.alike, self.table.after
        for position in range(start, min(end, start + self._longest_answer)):
            state, symbol = run.states[position], run.word[position]
            if not (candidates := after[symbol][candidates & ~(1 << state) & alike[state][symbol]]):
                break
        return position + 1

    def ruled_out(
        self, chain: Chain, word: Sequence[int], states: Sequence[int], start: int, end: int
    ) -> tuple[States, States]:
        """The states that `word[start:end]` tells from `states[start]`: provably, and in the model.

        It is proved only where we know how the implementation's other state would have answered.
        """
        outputs, targets = self._known[chain.number]
        unlike, before = self.table.unlike, self.table.before
        proved = possible = 0
        for position in range(end - 1, start - 1, -1):
            state, symbol = states[position], word[position]
            differing, back = unlike[state][symbol], before[symbol]
            possible = differing | back[possible]
            proved = differing & outputs[symbol] | back[proved] & targets[symbol]
            if proved != possible:
                proved |= self.trie.told_apart(state, word, position)
        return proved, possible

    def _narrow(self, chain: Chain, symbol: int, left: States) -> None:
        known, end = self._known[chain.number], 1 << chain.end
        self.candidates[chain.number][symbol] = left
        known.output[symbol] |= end
        self._woken.update(self._waiting.pop((chain.number, symbol), ()))
        if not left:
            known.target[symbol] |= end
            self.open[chain.end][symbol] ^= chain.bit
            counts = self.open_from[chain.start]
            counts[chain] -= 1
            if not counts[chain]:
                del counts[chain]
