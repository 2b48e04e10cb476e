"""Replay cases in fresh processes, keeping only the facts that hold in all of them."""

import functools
import time
from collections.abc import Sequence

from testgen.core.deadline import Deadline
from testgen.program.flowgraph import Arc
from testgen.program.search.cases import Case
from testgen.program.suite.workers import Worker, WorkerLost, Workshop
from testgen.program.worker.messages import Replay, agreed

_FEWEST_PROCESSES = 2
_PROCESSES = 4
# The order of a set of two shows in half of all hash seeds, so it takes many to be sure.
_PROCESSES_FOR_SETS = 14
_BATCH = 40
_FIRST_DRAWS = 3
_DRAWS = 100


class Replays:
    """The first two processes stay for the whole job: a replay costs far less than an import."""

    def __init__(self, workshop: Workshop, uses_sets: bool) -> None:
        self._workshop = workshop
        self._processes = _PROCESSES_FOR_SETS if uses_sets else _PROCESSES
        self._workers: dict[int, Worker] = {}
        self.cut_short = False
        self.owes_hash_seeds = False
        """The module uses sets, and the time ran out before the last verification was through."""
        self.import_seconds = 0.0
        self._case_seconds = 0.0

    def on_import(self) -> frozenset[Arc]:
        started = time.monotonic()
        try:
            [arcs] = self._worker(0).ask("on_import")
        except WorkerLost as lost:
            raise self._workshop.import_failure(lost) from None
        self.import_seconds = time.monotonic() - started
        return frozenset(arcs)

    def traced(self, cases: Sequence[Case]) -> list[Replay]:
        return self._alone(0, cases, 0)

    def screened(self, cases: Sequence[Case], needed: int, deadline: Deadline) -> list[Replay]:
        """A quick look at the first `needed` cases, and at as many more as there is time for."""
        started = time.monotonic()
        replays: list[Replay] = []
        for start in range(0, len(cases), _BATCH):
            if start >= needed and deadline.expired:
                self.cut_short = True
                break
            batch = cases[start : start + _BATCH]
            replays += map(agreed, self._alone(0, batch, 0), self._alone(1, batch, _FIRST_DRAWS))
        self._case_seconds = (time.monotonic() - started) / (2 * len(replays) or 1)
        return replays

    def seconds_to_verify(self, cases: int) -> float:
        """An estimate, from the time that replays have taken so far."""
        starts = self._processes - _FEWEST_PROCESSES
        return (
            1.3 * starts * self.import_seconds + (self._processes + 8) * cases * self._case_seconds
        )

    def verified(self, cases: Sequence[Case], deadline: Deadline) -> list[Replay]:
        """A thorough look at the few cases of one suite, alone and in each other's company."""
        runs = []
        self.owes_hash_seeds = False
        for variant in range(self._processes):
            if variant >= _FEWEST_PROCESSES and deadline.expired:
                self.cut_short = True
                self.owes_hash_seeds = self._processes == _PROCESSES_FOR_SETS
                break
            runs.append(self._alone(variant, cases, _DRAWS if variant == 1 else 0))
            if variant == 0 or (variant < _FEWEST_PROCESSES and not deadline.expired):
                runs.append(self._together(variant, cases))
            if variant >= _FEWEST_PROCESSES and variant in self._workers:
                self._workers.pop(variant).dismiss()
        return [functools.reduce(agreed, replays) for replays in zip(*runs, strict=True)]

    def _worker(self, variant: int) -> Worker:
        if variant not in self._workers:
            self._workers[variant] = self._workshop.hire("replay", variant)
        return self._workers[variant]

    def _alone(self, variant: int, cases: Sequence[Case], draws: int) -> list[Replay]:
        replays: list[Replay] = []
        while len(replays) < len(cases):
            try:
                for replay in self._worker(variant).ask("alone", cases[len(replays) :], draws):
                    replays.append(replay)
            except WorkerLost as lost:
                del self._workers[variant]
                if not lost.operation:
                    raise self._workshop.import_failure(lost) from None
                replays.append(Replay(()))
        return replays[: len(cases)]

    def _together(self, variant: int, cases: Sequence[Case]) -> list[Replay]:
        """A case of an operation that ends the process in company is given up."""
        left = dict(enumerate(cases))
        while True:
            try:
                answers = self._worker(variant).ask("together", list(left.values()))
                found = dict(zip(left, answers, strict=True))
                return [found.get(position, Replay(())) for position in range(len(cases))]
            except WorkerLost as lost:
                del self._workers[variant]
                rest = {p: c for p, c in left.items() if c.steps[-1].operation != lost.operation}
                if len(rest) == len(left):
                    raise self._workshop.import_failure(lost) from None
                left = rest
