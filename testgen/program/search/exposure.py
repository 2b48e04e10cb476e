"""Run cases on a module with planted faults, to learn which of them a case's facts expose."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import NamedTuple

from testgen.program.search.cases import Case
from testgen.program.search.catalog import Catalog
from testgen.program.search.faults import plant_faults
from testgen.program.search.probes import add_probes
from testgen.program.search.tables import Tables
from testgen.program.worker.endings import Ending
from testgen.program.worker.host import Host
from testgen.program.worker.messages import Observation
from testgen.program.worker.observer import Observer
from testgen.program.worker.runner import Run, Runner

_PROBES_PER_RUN = 100
_SLOW_RUN = 500
_FLOAT_SPELLING = re.compile(r"pytest\.approx|\.0\b|[()]")


class Baseline(NamedTuple):
    """A run with every fault off."""

    run: Run
    trace: list[int]
    faults: frozenset[int]
    """Those that it came past."""


class Exposure:
    def __init__(self, host: Host) -> None:
        tree = host.parse()
        self._recorder = add_probes(tree)
        self.goals = self._recorder.goals
        self._board = plant_faults(tree, self._recorder.tests)
        host.stopwatch.skip_sleeps()
        module = host.load(tree)
        host.stopwatch.skip_async_sleeps()
        self.catalog = Catalog(module, host.parse())
        self.work = 0
        """In runs; a long one counts as several."""
        self._host = host
        self._tables = Tables(module, self.catalog.outline)
        self._runner = Runner(host, module, self._recorder)
        self._observer = Observer(host, self._recorder, fallbacks=False)

    def baseline(self, case: Case) -> Baseline | None:
        """None for a case that is no test."""
        self._board.reached = set()
        self._recorder.reset()
        run = self._run(case)
        if run.ending not in (Ending.RETURNED, Ending.RAISED):
            return None
        trace = self._recorder.trace
        functions = {self.goals[at].function for at in set(trace)}
        rows = (self._tables.read_by.get(function, ()) for function in functions)
        return Baseline(run, trace, frozenset(self._board.reached.union(*rows)))

    def exposes(self, baseline: Baseline, *faults: int) -> bool:
        """Whether the facts differ with these faults on. With none: whether they differ anyway."""
        guards = self._host.guards
        allowed, guards.allow = guards.allow, frozenset()  # faulty code gets no permissions
        self._board.active = frozenset(faults)
        self._tables.plant(self._board.active)
        self._recorder.reset(3 * len(baseline.trace) + 200)
        # Only the last step counts, or steps would be added for the sake of their own facts.
        seen, expected = (
            run.observations[-1:] for run in (self._run(baseline.run.case), baseline.run)
        )
        self._board.active, guards.allow = frozenset(), allowed
        return seen != expected and _as_compared(seen) != _as_compared(expected)

    def exposed_among(self, baseline: Baseline, faults: Collection[int]) -> set[int]:
        """By group testing: most faults that are left stay hidden, and one run can show it."""
        found: set[int] = set()
        reached = sorted(baseline.faults.intersection(faults))
        pending = [reached] if reached else []
        while pending:
            group = pending.pop()
            if not self.exposes(baseline, *group):
                continue
            if group is reached and self.exposes(baseline):
                break
            if len(group) == 1:
                found.update(group)
            else:
                width = (len(group) + 3) // 4
                pending += [group[start : start + width] for start in range(0, len(group), width)]
        return found

    def _run(self, case: Case) -> Run:
        run = self._runner.run(case, self._observer)
        self._runner.state.restore()
        self.work += 1 + len(self._recorder.trace) // _PROBES_PER_RUN
        self.work += _SLOW_RUN * self._host.stopwatch.overran
        return run


def _as_compared(observations: tuple[Observation, ...]) -> str:
    """An assertion cannot tell 4 from 4.0."""
    return _FLOAT_SPELLING.sub("", repr(observations))
