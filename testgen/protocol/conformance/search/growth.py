"""Make tests longer, and start new ones, until every question is settled."""

import heapq
import math
from collections.abc import Hashable, Iterable
from itertools import count

from testgen.core.deadline import Deadline
from testgen.protocol.conformance.search.agenda import next_agenda
from testgen.protocol.conformance.search.moves import OVERLAP, MoveSearch
from testgen.protocol.conformance.search.proof import Anchors, Proof, Run
from testgen.protocol.conformance.search.questions import Chain, Questions
from testgen.protocol.conformance.separation import Identifiers
from testgen.protocol.conformance.table import maximal

_AGENDAS = 20
_TOLERANCE = 1.5  # how much worse than the next tip's last move a move may be


def anchored(questions: Questions, identifiers: Identifiers) -> Proof:
    """The tests that every proof starts from: each short path, followed by the identifiers."""
    words = maximal(
        questions.access[path[0]] + path[1::2] + ending
        for path in questions.short_paths
        for ending in identifiers[path[-1]] or [()]
    )
    proof = Proof(questions, Anchors(questions.table, identifiers))
    proof.adopt((word, len(word)) for word in words)
    return proof


def build(proof: Proof, search: MoveSearch, deadline: Deadline) -> None:
    """Settle all questions, unless the time runs out."""
    present = None
    agendas = min(_AGENDAS, 3 + 1_000 // len(proof.table.states))  # they are slow on many states
    quota = 1 + proof.questions.count // agendas
    while not proof.finished and not deadline.expired:
        if proof.questions.spare:
            grow(proof, search, deadline)
        else:
            transitions, present = next_agenda(proof, search.worth, present, quota, search.rng)
            search.concentrate(transitions, present)
            search.bar(proof.open_transitions)
            grow(proof, search, deadline, moves=quota)
    search.bar(set())


def grow(
    proof: Proof,
    search: MoveSearch,
    deadline: Deadline,
    *,
    moves: float = math.inf,
    ceiling: float = math.inf,
) -> None:
    """Make the best moves until the search's questions are settled, or a limit is reached.

    This is the lazy greedy method: a tip is looked at again only when its last rate is the best.
    """
    if proof.cost >= ceiling or not search.open_question(proof):
        return
    tips = _Tips(proof.runs)
    tips.offer([proof.blank()], 1)
    while moves and proof.cost < ceiling and not deadline.expired:
        if not (question := search.open_question(proof)):
            return
        if not (runs := tips.take()):
            answer_plainly(proof, *question)
            return
        if (move := search.best_move(proof, runs[-1])) is None:
            continue
        if move.rate > tips.best_rate + (_TOLERANCE - 1) * abs(tips.best_rate):
            tips.offer(runs, move.rate)
            continue
        run = runs.pop()
        tips.offer(runs if run.word else [proof.blank()], move.rate)
        proof.extend(run, move.word)
        tips.offer([*proof.freed, run], 0)
        proof.freed.clear()
        moves -= 1


def answer_plainly(proof: Proof, chain: Chain, symbol: int) -> None:
    """Settle a question as HSI does, by new tests that rely on nothing but the identifiers."""
    table = proof.table
    target = table.target[chain.end][symbol]
    asking = (*proof.questions.access[chain.start], *chain.word, symbol)
    for ending in proof.anchors.identifiers[target] or [()]:
        if proof.doubts[chain.number][symbol] & (table.told_apart(target, ending) | 1 << target):
            proof.extend(proof.blank(), asking + ending)


class _Tips:
    """The ends of runs, by the rate of their last move. Those that stand alike queue together."""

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
            # A new run, or one that waits near its end, has moves of its own.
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
