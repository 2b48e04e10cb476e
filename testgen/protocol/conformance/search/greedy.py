"""Make tests longer, and start new ones, until every question is settled."""

import heapq
import math
from collections.abc import Hashable, Iterable
from itertools import count

from testgen.core.deadline import Deadline
from testgen.protocol.conformance.search.agenda import next_agenda
from testgen.protocol.conformance.search.extensions import OVERLAP, ExtensionSearch
from testgen.protocol.conformance.search.proof import IdentifierTrie, Proof, Run
from testgen.protocol.conformance.search.questions import Chain, Questions
from testgen.protocol.conformance.separation import Identifiers
from testgen.protocol.conformance.table import maximal

_FEWEST_AGENDAS, _MOST_AGENDAS = 3, 20  # each new one can use what has been proved since
_AGENDA_EFFORT = 1_000  # further agendas times states, since each is slow on many states
_TOLERANCE = 1.5  # how much worse than the next run's last rate an extension may be, to save time


def initial_proof(questions: Questions, identifiers: Identifiers) -> Proof:
    """The tests that every proof starts from: each short path, followed by the identifiers."""
    words = maximal(
        questions.access[path[0]] + path[1::2] + suffix
        for path in questions.short_paths
        for suffix in identifiers[path[-1]] or [()]
    )
    proof = Proof(questions, IdentifierTrie(questions.table, identifiers))
    proof.adopt((word, len(word)) for word in words)
    return proof


def build(proof: Proof, search: ExtensionSearch, deadline: Deadline) -> None:
    """Settle all questions, unless the time runs out."""
    present = None
    agendas = min(_MOST_AGENDAS, _FEWEST_AGENDAS + _AGENDA_EFFORT // len(proof.table.states))
    quota = 1 + proof.questions.count // agendas
    while not proof.finished and not deadline.expired:
        if proof.questions.extra:
            grow(proof, search, deadline)
        else:
            transitions, present = next_agenda(proof, search.costs, present, quota, search.rng)
            search.concentrate(transitions, present)
            search.avoid(proof.open_transitions)
            grow(proof, search, deadline, extensions=quota)
    search.avoid(set())


def grow(
    proof: Proof,
    search: ExtensionSearch,
    deadline: Deadline,
    *,
    extensions: float = math.inf,
    ceiling: float = math.inf,
) -> None:
    """Make the best extensions until the search's questions are settled, or a limit is reached.

    This is the lazy greedy method: a run is looked at again only when its last rate is the best.
    """
    if proof.cost >= ceiling or not search.open_question(proof):
        return
    queue = _RunQueue(proof.runs)
    queue.offer([proof.blank()], 1)
    while extensions and proof.cost < ceiling and not deadline.expired:
        if not (question := search.open_question(proof)):
            return
        if not (runs := queue.take()):
            settle_as_hsi(proof, *question)
            return
        if (extension := search.best_extension(proof, runs[-1])) is None:
            continue
        if extension.rate > queue.best_rate + (_TOLERANCE - 1) * abs(queue.best_rate):
            queue.offer(runs, extension.rate)
            continue
        run = runs.pop()
        queue.offer(runs if run.word else [proof.blank()], extension.rate)
        proof.extend(run, extension.word)
        queue.offer([*proof.freed, run], 0)
        proof.freed.clear()
        extensions -= 1


def settle_as_hsi(proof: Proof, chain: Chain, symbol: int) -> None:
    """Settle a question as HSI does, by new tests that rely on nothing but the identifiers."""
    table = proof.table
    target = table.target[chain.end][symbol]
    asking = (*proof.questions.access[chain.start], *chain.word, symbol)
    for suffix in proof.trie.identifiers[target] or [()]:
        shown = table.told_apart(target, suffix) | 1 << target
        if proof.candidates[chain.number][symbol] & shown:
            proof.extend(proof.blank(), asking + suffix)


class _RunQueue:
    """Runs, by the rate of their last extension. Those that stand alike queue together."""

    def __init__(self, runs: Iterable[Run]) -> None:
        self._queue: list[tuple[float, int, Hashable]] = []
        self._alike: dict[Hashable, list[Run]] = {}
        self._kind: dict[Run, Hashable] = {}
        self._order = count()
        self.offer(runs, 0)

    @property
    def best_rate(self) -> float:
        return self._queue[0][0] if self._queue else math.inf

    def offer(self, runs: Iterable[Run], rate: float) -> None:
        for run in runs:
            # A new run, or one that waits near its end, has extensions of its own.
            horizon = len(run.word) - OVERLAP
            own = not run.word or any(at >= horizon for at in run.waiting_at.values())
            kind = self._kind[run] = run if own else (run.situations[-1], sum(run.waiting_at))
            if kind not in self._alike:
                self._alike[kind] = []
                heapq.heappush(self._queue, (rate, -next(self._order), kind))
            self._alike[kind].append(run)

    def take(self) -> list[Run]:
        """The best runs that stand alike, or none."""
        while self._queue:
            kind = heapq.heappop(self._queue)[2]
            offered = dict.fromkeys(self._alike.pop(kind))
            if runs := [run for run in offered if self._kind[run] == kind]:  # some have moved on
                return runs
        return []
