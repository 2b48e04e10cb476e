"""Mutation analysis: which mutants of the module a test would kill."""

from __future__ import annotations

import ast
from collections.abc import Collection, Iterator
from time import monotonic
from typing import NamedTuple

from testgen.program.python.model.assertions import Observation
from testgen.program.python.model.cases import Case
from testgen.program.python.runtime.messages import KillMutants, MutationScore
from testgen.program.python.runtime.runner import ExecutionResult
from testgen.program.python.search.lab import Lab
from testgen.program.python.search.mutants import Schemata
from testgen.program.python.search.probes import MOST_STEPS
from testgen.program.python.search.tables import Tables

_SLOWDOWN = 3  # a mutant that takes so many times the steps, and some more, is taken to hang
_SPARE_STEPS = 200
_GROUPS = 4


class Baseline(NamedTuple):
    """A run with every mutant off."""

    run: ExecutionResult
    trace: list[int]
    mutants: frozenset[int]
    """Those that it came past."""


class MutationAnalysis:
    def __init__(self, lab: Lab, probed: ast.Module) -> None:
        self._lab = lab
        lines = {function.lineno for function in lab.aim.functions}
        self._schemata = Schemata(probed, lab.recorder.tests, lab.host.project.path, lines)
        self._tables = Tables(lab.catalog.module, lab.catalog.outline, lab.aim.functions)

    def baseline(self, case: Case, *, observe: bool = False) -> Baseline:
        self._schemata.reached = set()
        run = self._lab.execute(case, MOST_STEPS // 10, observe=observe)
        trace, goals = self._lab.recorder.trace, self._lab.recorder.goals
        functions = {goals[at].function for at in set(trace)}
        rows = (self._tables.read_by.get(function, ()) for function in functions)
        return Baseline(run, trace, frozenset(self._schemata.reached.union(*rows)))

    def kills(self, baseline: Baseline, expected: Observation, *mutants: int) -> bool:
        """Whether the test fails with these mutants on. With none: whether it fails anyway."""
        guards = self._lab.host.guards
        allowed, guards.allow = guards.allow, frozenset()  # faulty code gets no permissions
        self._schemata.active = frozenset(mutants)
        self._tables.plant(self._schemata.active)
        most = _SLOWDOWN * len(baseline.trace) + _SPARE_STEPS
        run = self._lab.execute(baseline.run.case, most, expecting=expected)
        self._schemata.active, guards.allow = frozenset(), allowed
        return not run.passed

    def killed_among(
        self, baseline: Baseline, expected: Observation, mutants: Collection[int]
    ) -> set[int]:
        """By group testing: most mutants that are left survive, and one run can show it."""
        found: set[int] = set()
        reached = sorted(baseline.mutants.intersection(mutants))
        # Together, `<` for `<=` and a limit that is one higher would hide each other.
        pending = list(filter(None, ([m for m in reached if m < 0], [m for m in reached if m > 0])))
        first_groups = list(pending)
        while pending:
            group = pending.pop()
            if not self.kills(baseline, expected, *group):
                continue
            if group in first_groups and self.kills(baseline, expected):
                break
            if len(group) == 1:
                found.update(group)
            else:
                width = -(-len(group) // _GROUPS) if len(group) > _GROUPS**2 else 1
                pending += [group[start : start + width] for start in range(0, len(group), width)]
        return found

    def score(self, request: KillMutants) -> Iterator[MutationScore]:
        """Each mutant alone against each test that reaches it, until one kills it."""
        end, total = monotonic() + request.seconds, self._schemata.count + self._tables.count
        killed: set[int] = set()
        yield MutationScore(0, total)
        for case, expected in request.tests:
            baseline = self.baseline(case)
            left = () if self.kills(baseline, expected) else sorted(baseline.mutants - killed)
            killed.update(
                m for m in left if monotonic() < end and self.kills(baseline, expected, m)
            )
            yield MutationScore(len(killed), total)
