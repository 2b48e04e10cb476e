"""Ruin and recreate: cut pieces out of a finished suite and answer their questions again.

A piece was built with what was proved at its time. Now it can rely on all that does not rest on
it, and often turns out to be needless, or to have a shorter stand-in.
"""

from collections import defaultdict

from testgen.core.deadline import Deadline
from testgen.protocol.conformance.search.extensions import OVERLAP, ExtensionSearch
from testgen.protocol.conformance.search.greedy import grow
from testgen.protocol.conformance.search.proof import Proof, Run

_LONGEST_CUT = 9  # inputs: about one question with its way and its answer
_FROM_THE_MIDDLE = 0.5  # the chance that a cut leaves a tail
_MOVED = 0.4  # the chance that the tail may go to another run
_HOSTS = 30  # runs that a tail is offered to, since each needs its shortest words


def ruin_and_recreate(
    proof: Proof, search: ExtensionSearch, cuts: int, deadline: Deadline
) -> Proof | None:
    """A finished proof that differs in about `cuts` places, if one is found that costs no more."""
    if not any(weights := [len(run.word) - run.fixed for run in proof.runs]):
        return None
    ruin = _Ruin(proof, search)
    for run in dict.fromkeys(search.rng.choices(proof.runs, weights, k=cuts)):
        ruin.cut(run)
    for run, start in ruin.tails:
        ruin.attach(run, start)

    trial = Proof(proof.questions, proof.trie)
    trial.adopt((word, run.fixed) for run, word in ruin.words.items())
    # The questions of the cut pieces go first. Most of the others only wait for them.
    for transitions in (ruin.removed, None):
        search.concentrate(transitions, search.costs)
        grow(trial, search, deadline, ceiling=proof.cost)
    return trial if trial.finished and trial.cost <= proof.cost else None


class _Ruin:
    """The words of a proof's runs while they are cut and joined. The runs stay as they were."""

    def __init__(self, proof: Proof, search: ExtensionSearch) -> None:
        self.proof, self.search, self.rng = proof, search, search.rng
        self.words = {run: tuple(run.word) for run in proof.runs}
        self.tails: list[tuple[Run, int]] = []
        self.removed: set[tuple[int, int]] = set()  # (state, input)
        self._ends = {run: run.states[-1] for run in proof.runs}
        self._chain_starts: dict[Run, list[int]] = defaultdict(list)
        for run, position in proof.steps:
            self._chain_starts[run].append(position - proof.questions.extra)

    def cut(self, run: Run) -> None:
        """Remove a few inputs at the end of a run, or before one of its questions."""
        end, chain_starts = len(run.word), self._chain_starts[run]
        later = [position for position in chain_starts if position > run.fixed]
        if later and self.rng.random() < _FROM_THE_MIDDLE:
            end = self.rng.choice(later)
            self.tails.append((run, end))
        start = max(run.fixed, end - self.rng.randint(1, _LONGEST_CUT))
        if all(position >= start for position in chain_starts):
            start = run.fixed  # what is left would lead to nothing
        self.words[run], self._ends[run] = self.words[run][:start], run.states[start]
        harmed = slice(max(0, start - OVERLAP), end + self.proof.questions.extra)
        self.removed.update(zip(run.states[harmed], run.word[harmed], strict=False))

    def attach(self, run: Run, start: int) -> None:
        """Join the tail of a run to its own head, or to the nearest of some other runs."""
        runs, table = self.proof.runs, self.proof.table
        others = self.rng.sample(runs, min(_HOSTS, len(runs))) if self.rng.random() < _MOVED else []
        offers = []
        for host in (*others, run):
            if (way := self.search.words_from(self._ends[host]).get(run.states[start])) is not None:
                reset = 0 if self.words[host] else table.reset_cost
                offers.append((reset + table.word_cost(self._ends[host], way), way, host))
        if offers:
            _, way, host = min(offers, key=lambda offer: offer[0])
            self.words[host] += (*way, *run.word[start:])
            self._ends[host] = run.states[-1]
