"""The check that a suite is complete. It shares no code with the generators.

Take any implementation with at most `max_states` states that passes the tests. Say that one of its
states *plays* state s of the model if it answers the identifiers of s as s does. Identifiers are
harmonised, so it cannot play two states that they separate. The certificate names one of two
arguments that the implementation must conform.

*Counting.* Take a shortest word that shows a fault after an access word. No pair of model state and
implementation state comes up twice on it, nor one that an access word reaches. So the two words
together meet the states of a clique at most `max_states` times before the fault shows. The suite
follows every word until it has met more, and identifies each state on the way.

*Stepwise.* Let K be `max_states` less the distinct states of the model.

1. The suite identifies the end of each word that leaves the access words by at most K inputs. So a
   faulty implementation that passes has exactly K extra states, in a *chain*: each is one input
   further from the access words than the last. Only the transitions of the last can be wrong.
   For K = 0 there is no chain, and any transition can be wrong.
2. That leaves a *question* for each path of K transitions and each input: if this path is the
   chain, is its last state's transition on this input right?
3. A test may ask a question at any point, on two conditions. It has left the state at the chain's
   end only by settled questions, so it is still on course. And it cannot have been lingering in the
   extra states when the path began, unless the question is settled for the chain that led it there.
4. The inputs that follow rule out each wrong target that would have answered them otherwise. That
   answer must be known, from the target's identifiers or from settled questions.
5. A question is *settled* once its output was seen and no wrong target remains. The certificate
   lists the steps in order, and each may use only those before it, so no argument is circular.

Our tests check the claim another way: on small machines, SAT seeks a faulty machine that passes.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import combinations, permutations
from typing import TypeAlias

from testgen.errors import CheckFailed
from testgen.protocol.conformance.certificate import (
    Certificate,
    CountingCertificate,
    StepwiseCertificate,
)
from testgen.protocol.machine import Machine, Word

_Chain: TypeAlias = tuple[tuple[int, int], ...]  # its transitions, each as (state, input)
_Question: TypeAlias = tuple[_Chain, int, int]  # a chain, the state at its end, and an input


def check_complete(
    machine: Machine, tests: Iterable[Word], max_states: int, certificate: Certificate
) -> None:
    """Raise `CheckFailed` unless every faulty machine with at most `max_states` states fails."""
    evidence = _Evidence(machine, tests, certificate)
    if isinstance(certificate, CountingCertificate):
        _check_by_counting(evidence, certificate, max_states)
    elif isinstance(certificate, StepwiseCertificate):
        _Replay(evidence, certificate, max(0, max_states - len(certificate.access))).check()
    else:
        _require(False, "the certificate holds no argument")


def _require(condition: object, failure: str) -> None:
    if not condition:
        raise CheckFailed(f"the suite is not proved complete: {failure}")


class _Evidence:
    """The tests, and the model with its states numbered as the access words are."""

    def __init__(self, machine: Machine, tests: Iterable[Word], certificate: Certificate) -> None:
        self._tests = sorted([(), *tests])
        self.access = certificate.access
        self.basis = set(self.access)
        _require(() in self.basis, "no access word is empty")
        _require(all(word[:-1] in self.basis for word in self.access), "an access word has a gap")
        self.initial = self.access.index(())
        self.moves = _quotient(machine, self.access)
        self.identifiers = certificate.identifiers
        self.prefixes = [_prefixes(words) for words in self.identifiers]

    def require_tested(self, word: Word) -> None:
        found = bisect_left(self._tests, word)
        if found == len(self._tests) or self._tests[found][: len(word)] != word:
            _require(False, f"no test starts with the inputs {word}")

    def require_identified(self, word: Word, identifiers: Sequence[Word]) -> None:
        for suffix in identifiers or [()]:
            self.require_tested(word + suffix)

    def require_separated(self, state: int, words: Sequence[Word], other: int) -> None:
        """One of `words` must tell `state` from `other` within an identifier of `other`."""
        for word in words:
            here, there = state, other
            for length, symbol in enumerate(word, 1):
                if symbol not in self.moves[here] or symbol not in self.moves[there]:
                    break
                (ours, here), (theirs, there) = self.moves[here][symbol], self.moves[there][symbol]
                if ours != theirs:
                    if word[:length] in self.prefixes[other]:
                        return
                    break
        _require(False, f"the identifiers do not separate states {state} and {other}")

    def onward(self, word: Word, state: int) -> Iterator[tuple[Word, int]]:
        """A word with each next input, and where it leads, unless that is an access word."""
        for symbol, (_, target) in self.moves[state].items():
            if (longer := (*word, symbol)) not in self.basis:
                yield longer, target


def _prefixes(words: Iterable[Word]) -> set[Word]:
    return {word[:end] for word in words for end in range(len(word) + 1)}


def _quotient(machine: Machine, access: Sequence[Word]) -> list[dict[int, tuple[str, int]]]:
    """For each access word, the output and next state on each input.

    Every state of the machine must behave as the end of exactly one access word.
    """
    rows: list[dict[int, tuple[str, int]]] = [{} for _ in machine.states]
    for move in machine.transitions:
        _require(move.input not in rows[move.source], "the machine is not deterministic")
        rows[move.source][move.input] = move.output, move.target
    ends = []
    for word in access:
        walk = machine.walk(word)
        _require(len(walk) == len(word), "the machine does not accept an access word")
        ends.append(machine.transitions[walk[-1]].target if walk else machine.initial)

    colours, count = [0] * len(rows), 0
    while count != len(set(colours)) and len(set(ends)) < len(rows):
        count = len(set(colours))
        palette: dict[frozenset[tuple[int, str, int]], int] = {}
        views = [frozenset((x, out, colours[to]) for x, (out, to) in row.items()) for row in rows]
        colours = [palette.setdefault(view, len(palette)) for view in views]
    if len(set(ends)) == len(rows):  # nothing was merged
        colours = list(range(len(rows)))
    number = {colours[end]: position for position, end in enumerate(ends)}
    _require(len(number) == len(ends) == len(set(colours)), "not one access word for each state")
    return [{x: (out, number[colours[to]]) for x, (out, to) in rows[end].items()} for end in ends]


def _check_by_counting(evidence: _Evidence, proof: CountingCertificate, max_states: int) -> None:
    cliques = [set(clique) for clique in proof.cliques]
    for clique in cliques:
        for state, other in combinations(clique, 2):
            evidence.require_separated(state, proof.identifiers[state], other)
        if proof.final_identifiers != proof.identifiers:
            for state, other in permutations(clique, 2):
                evidence.require_separated(state, proof.final_identifiers[state], other)

    paths = [(word, state, list(map(len, cliques))) for state, word in enumerate(proof.access)]
    while paths:
        word, state, met = paths.pop()
        if max(met) > max_states and word not in evidence.basis:
            evidence.require_identified(word, proof.final_identifiers[state])
            continue
        evidence.require_identified(word, proof.identifiers[state])
        for longer, target in evidence.onward(word, state):
            counts = [n + (target in clique) for n, clique in zip(met, cliques, strict=True)]
            paths.append((longer, target, counts))


class _Replay:
    """Follows a stepwise certificate, question by question."""

    def __init__(self, evidence: _Evidence, proof: StepwiseCertificate, extra: int) -> None:
        self.evidence, self.proof, self.extra = evidence, proof, extra
        self.moves = evidence.moves
        self.tree = {
            (state, symbol)
            for state, word in enumerate(proof.access)
            for symbol in self.moves[state]
            if (*word, symbol) in evidence.basis
        }
        # A question is a key once its output was seen. The access words settle their own.
        self.wrong_targets: dict[_Question, list[int]] = {((), *move): [] for move in self.tree}
        self.followed: dict[tuple[int, int | None], int] = defaultdict(int)
        self.trace = cache(self._trace)
        self.advance = cache(self._advance)

    def check(self) -> None:
        evidence = self.evidence
        for state, other in combinations(range(len(self.moves)), 2):
            evidence.require_separated(state, evidence.identifiers[state], other)
        for word in self.proof.runs:
            evidence.require_tested(word)
        for run, position in self.proof.steps:
            self._take_step(run, position)

        paths: list[tuple[Word, int, _Chain]] = [(w, s, ()) for s, w in enumerate(evidence.access)]
        while paths:
            word, state, chain = paths.pop()
            evidence.require_identified(word, evidence.identifiers[state])
            for longer, target in evidence.onward(word, state):
                if len(chain) < self.extra:
                    paths.append((longer, target, (*chain, (state, longer[-1]))))
                elif not self._settled(chain, state, longer[-1]):
                    _require(False, f"the state after the inputs {longer} is not established")

    def _settled(self, chain: _Chain, state: int, symbol: int) -> bool:
        return self.wrong_targets.get((chain, state, symbol)) == []

    def _take_step(self, run: int, position: int) -> None:
        word, (states, chains) = self.proof.runs[run], self.trace(run)
        state, symbol = states[position], word[position]
        self._require_on_course(run, position)
        latest, earlier = chains[position]
        _require(
            all(self._settled(chain, state, symbol) for chain in self._ending_in(earlier, state)),
            "a step may start from an extra state",
        )
        for chain in self._ending_in(latest, state):
            question = chain, state, symbol
            others = [other for other in range(len(self.moves)) if other != states[position + 1]]
            self.wrong_targets[question] = [
                other
                for other in self.wrong_targets.get(question, others)
                if not self._would_show(question, other, word, states, position + 1)
            ]

    def _require_on_course(self, run: int, position: int) -> None:
        """Before `position`, the run must have left the suspected state only in settled ways."""
        word, (states, chains) = self.proof.runs[run], self.trace(run)
        suspect = states[position] if self.extra else None
        for before in range(self.followed[run, suspect], position):
            if suspect in (None, state := states[before]):
                for chain in self._ending_in(chains[before][0] | chains[before][1], state):
                    if not self._settled(chain, state, word[before]):
                        _require(False, "a step relies on a transition that is not established")
        self.followed[run, suspect] = max(self.followed[run, suspect], position)

    def _would_show(
        self, question: _Question, other: int, word: Word, states: list[int], start: int
    ) -> bool:
        """Whether the run would fail if the implementation played `other` at `start`."""
        chain, suspect, _ = question
        moves, anywhere = self.moves, not self.extra
        known = []  # what the implementation would play from `start` on, for as long as we know
        on_course = True
        for position in range(start, len(word)):
            symbol = word[position]
            if other == states[position] or symbol not in moves[other]:
                return False
            if on_course:
                known.append(other)
            output, target = moves[other][symbol]
            doubtful = anywhere or other == suspect
            if output != moves[states[position]][symbol][0]:
                if on_course and (not doubtful or (chain, other, symbol) in self.wrong_targets):
                    return True
                return any(
                    word[at : position + 1] in self.evidence.prefixes[played]
                    for at, played in enumerate(known, start)
                )
            if doubtful and not self._settled(chain, other, symbol):
                on_course = False
            other = target
        return False

    def _ending_in(self, chains: Iterable[_Chain], state: int) -> list[_Chain]:
        """Those of `chains` that are whole and end in `state`."""
        whole = (chain for chain in chains if len(chain) == self.extra)
        return [chain for chain in whole if not chain or self._target(chain[-1]) == state]

    def _target(self, move: tuple[int, int]) -> int:
        return self.moves[move[0]][move[1]][1]

    def _trace(self, run: int) -> tuple[list[int], list[tuple[frozenset[_Chain], ...]]]:
        """At each position of a run, its state and the chains that it may be on."""
        states = [self.evidence.initial]
        chains: list[tuple[frozenset[_Chain], ...]] = [(frozenset([()]), frozenset())]
        for symbol in self.proof.runs[run]:
            _require(symbol in self.moves[states[-1]], "the machine does not accept a test")
            chains.append(self.advance(*chains[-1], (states[-1], symbol)))
            states.append(self._target((states[-1], symbol)))
        return states, chains

    def _advance(
        self, latest: frozenset[_Chain], earlier: frozenset[_Chain], move: tuple[int, int]
    ) -> tuple[frozenset[_Chain], frozenset[_Chain]]:
        """The starts of chains that the very last inputs form, and those formed before them.

        An earlier one counts for as long as the run stays among the states that it passes.
        """
        source, target = move[0], self._target(move)
        grown = {
            (*chain, move)
            for chain in latest
            if len(chain) < self.extra and (chain or move not in self.tree)
        }
        kept = {chain for chain in latest | earlier if target in map(self._target, chain)}
        resumed = {
            (*chain, move)
            for chain in earlier
            if len(chain) < self.extra and self._target(chain[-1]) == source
        }
        return frozenset({(), *grown}), frozenset(kept | resumed)
