"""Replay cases in fresh processes, keeping only the assertions that hold in all of them."""

import contextlib
import functools
import os
import re
import time
from collections.abc import Iterable, Sequence

from testgen.core.deadline import Deadline
from testgen.program.python.model.cases import Case
from testgen.program.python.model.values import Collection, Constant, Name, Value, nodes
from testgen.program.python.runtime.messages import (
    FindMissing,
    Import,
    Imported,
    Pins,
    Replay,
    ReplayCases,
)
from testgen.program.python.suite.secrets import stand_in
from testgen.program.python.suite.workers import CannotImport, Worker, WorkerLost, WorkerPool

_FEWEST_PROCESSES = 2
_PROCESSES = 4
_CROWDED = 2  # the variant that also imports the other modules of the run
_BATCH = 40
_FIRST_DRAWS = 3
_DRAWS = 100
_READ_BY_COMPILED_CODE = {"TERM": "vt100"}
_MOST_STAND_INS = 12


class Replays:
    """The first two processes stay for the whole job: a replay costs far less than an import.

    The second has a value for each variable that the import found unset. A global that then
    differs depends on the machine, and is pinned.
    """

    def __init__(self, pool: WorkerPool, stop: Deadline | None, pins: Pins | None = None) -> None:
        self._pool = pool
        self._workers: dict[int, Worker] = {}
        self._canaries: dict[str, str] = {}
        self._case_seconds = 0.0
        self.cut_short = False
        started = time.monotonic()
        self.imported = self._first_import(stop)
        self.import_seconds = time.monotonic() - started
        pool.secrets.note_read(self.imported.files)
        self.pins = self._find_pins() if pins is None else pins

    def missing(self, names: Iterable[Name]) -> frozenset[Name]:
        """Those that the project no longer has."""
        try:
            return frozenset(self._workers[0].ask(FindMissing(frozenset(names))))
        except WorkerLost as lost:
            raise self._pool.import_failure(lost) from None

    def traced(self, cases: Sequence[Case]) -> list[Replay]:
        return self._replayed(0, cases, 0)

    def screened(self, cases: Sequence[Case], needed: int, deadline: Deadline) -> list[Replay]:
        """A quick look at the first `needed` cases, and at as many more as there is time for."""
        started = time.monotonic()
        replays: list[Replay] = []
        for start in range(0, len(cases), _BATCH):
            if start >= needed and deadline.expired:
                self.cut_short = True
                break
            batch = cases[start : start + _BATCH]
            first, second = self._replayed(0, batch, 0), self._replayed(1, batch, _FIRST_DRAWS)
            replays += map(Replay.shared_with, first, second)
        if replays:
            self._case_seconds = (time.monotonic() - started) / (2 * len(replays))
        return replays

    def seconds_to_verify(self, cases: int) -> float:
        """An estimate, from the time that replays have taken so far."""
        starts = _PROCESSES - _FEWEST_PROCESSES
        return starts * self.import_seconds + 2 * _PROCESSES * cases * self._case_seconds

    def verified(self, cases: Sequence[Case], deadline: Deadline) -> list[Replay]:
        """A thorough look at the few cases of one suite, forwards and backwards."""
        runs = [self._replayed(0, cases, 0)]
        for variant in range(1, _PROCESSES):
            if variant >= _FEWEST_PROCESSES and deadline.expired:
                self.cut_short = True
                break
            draws = _DRAWS if variant == 1 and not deadline.expired else _FIRST_DRAWS
            with contextlib.suppress(CannotImport):  # the others must do
                runs.append(self._replayed(variant, cases[::-1], draws)[::-1])
        return [functools.reduce(Replay.shared_with, found) for found in zip(*runs, strict=True)]

    def _first_import(self, stop: Deadline | None) -> Imported:
        """A variable that the caller has set and the import needs gets a stand-in."""
        while True:
            try:
                return self._start(0, stop)
            except CannotImport as failure:
                words = {word.upper() for word in re.findall(r"\w+", failure.cause)}
                unused = os.environ.keys() - self._pool.stand_ins.keys()
                named = {
                    n for n in unused if any(n.upper().endswith(f"_{w}") for w in words if "_" in w)
                }
                missing = (words & unused) | named or failure.unset & unused
                missing -= {"HOME", "PATH", "_"}
                if not missing and self._pool.secrets.mask_less():
                    continue
                if not missing or len(self._pool.stand_ins) > _MOST_STAND_INS:
                    raise
                self._pool.stand_ins |= {
                    name: stand_in(os.environ[name]) for name in sorted(missing)
                }

    def _find_pins(self) -> Pins:
        unset = self.imported.unset - self.imported.exported  # not what `setdefault` looks for
        self._canaries = {**dict.fromkeys(unset, "1"), **_READ_BY_COMPILED_CODE}
        self._canaries |= {name: stand_in(os.environ[name], 1) for name in self._pool.stand_ins}
        try:
            other = self._start(1)
        except CannotImport:  # it cannot do with such values
            self._canaries = {}
            other = self._start(1)
        if other.fixtures != self.imported.fixtures:  # its application cannot be built with them
            self._canaries = {}
            self._workers[1].dismiss()
            self._start(1)
        return tuple(
            (name, value)
            for name, value in self.imported.constants.items()
            if not _is_plain(value) or other.constants.get(name, value) != value
            if not self._pool.secrets.are_in(value)
        )

    def _start(self, variant: int, stop: Deadline | None = None) -> Imported:
        worker = self._pool.spawn(variant, self._canaries if variant == 1 else None)
        request = Import(self._companions() if variant == _CROWDED else ())
        try:
            [imported] = worker.ask(request, stop)
        except WorkerLost as lost:
            raise self._pool.import_failure(lost) from None
        self._workers[variant] = worker
        return imported

    def _companions(self) -> tuple[str, ...]:
        """The nearest first, since there may be no time for all."""
        own, names = self._pool.module.name, self._pool.settings.companions
        parts = set(own.split("."))
        return tuple(sorted(names, key=lambda name: -len(parts.intersection(name.split(".")))))

    def _replayed(self, variant: int, cases: Sequence[Case], draws: int) -> list[Replay]:
        """A case that ends its worker is given up."""
        replays: list[Replay] = []
        while len(replays) < len(cases):
            if variant not in self._workers:
                self._start(variant)
            request = ReplayCases(tuple(cases[len(replays) :]), self.pins, draws)
            try:
                for replay in self._workers[variant].ask(request):
                    observed = replay.observation
                    safe = observed and self._pool.secrets.left_out_of(observed)
                    replays.append(replay._replace(observation=safe))
            except WorkerLost:
                del self._workers[variant]
                replays.append(Replay())
        return replays[: len(cases)]


def _is_plain(value: Value) -> bool:
    return all(isinstance(node, Constant | Collection) for node in nodes(value))
