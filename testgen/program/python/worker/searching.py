"""The worker that searches for inputs, refines the chosen ones, and kills mutants."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from testgen.program.python.analysis.index import import_clients
from testgen.program.python.runtime import messages
from testgen.program.python.runtime.comparisons import FindDifferences, Observe
from testgen.program.python.runtime.host import Host
from testgen.program.python.runtime.runner import Runner
from testgen.program.python.runtime.state import SharedState
from testgen.program.python.search.differential import Consult, DifferentialSearch
from testgen.program.python.search.explorer import Explorer
from testgen.program.python.search.lab import Lab
from testgen.program.python.search.mutation import MutationAnalysis
from testgen.program.python.search.probes import add_probes
from testgen.program.python.search.refiner import Refiner
from testgen.program.python.worker.loading import load

_MOST_OTHERS = 1500


class SearchService:
    def __init__(self, host: Host, request: messages.BeginSearch, consult: Consult) -> None:
        self._host, self._request, self._consult = host, request, consult
        self._tree = host.parse()
        self._recorder = add_probes(self._tree)
        host.enter(self._tree)

    def open(self) -> dict[type, Any]:
        host, recorder = self._host, self._recorder
        loaded = load(host)
        on_import = frozenset(recorder.trace)
        before = SharedState(host.project)
        import_clients(host.project, Path(host.assignment.root))
        before.restore()  # a test will not have imported them, unless it names one
        host.settle()
        host.interception.mocks_chance = host.assignment.mocks
        runner = Runner(host, recorder, self._request.pins, loaded.fixtures)
        self._lab = Lab(runner, loaded.module, recorder, loaded.drivers, self._request)
        self._explorer = explorer = Explorer(self._lab, on_import)
        if edit := self._request.guidance.edit:
            differential = DifferentialSearch(self._lab, explorer, edit, self._consult)
            return {
                messages.BeginSearch: explorer.begin,
                messages.Suggest: explorer.suggest,
                FindDifferences: differential.find,
                Observe: differential.observe,
            }
        return {
            messages.BeginSearch: explorer.begin,
            messages.Search: explorer.search,
            messages.Suggest: explorer.suggest,
            messages.ListOpenBlocks: explorer.open_blocks,
            messages.ReportFindings: explorer.findings,
            messages.Refine: self._refine,
            messages.KillMutants: lambda request: self._analysis.score(request),
        }

    @functools.cached_property
    def _analysis(self) -> MutationAnalysis:
        """From its first use on, the module runs more slowly."""
        self._recorder.wanted[:] = [False] * len(self._recorder.goals)
        return MutationAnalysis(self._lab, self._tree)

    def _refine(self, request: messages.Refine) -> Iterator[messages.Refined]:
        others = self._explorer.archive.candidates(_MOST_OTHERS)
        return Refiner(self._lab, self._analysis, others).refine(request)
