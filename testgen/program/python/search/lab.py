"""The module with its probes in, and all that the search and the refinement both work with."""

from __future__ import annotations

import contextlib
import random as global_random
from collections.abc import Iterator, Sequence
from random import Random
from types import ModuleType

from testgen.program.python.analysis.catalog import Catalog
from testgen.program.python.analysis.sources import Sources
from testgen.program.python.frameworks.driver import Driver
from testgen.program.python.inputs import Inputs
from testgen.program.python.inputs.given import Given
from testgen.program.python.mocks.replies import Replies
from testgen.program.python.model.assertions import Observation
from testgen.program.python.model.cases import Case
from testgen.program.python.runtime.doubles import Unscripted
from testgen.program.python.runtime.guards import Blocked
from testgen.program.python.runtime.messages import BeginSearch
from testgen.program.python.runtime.runner import ExecutionResult, Runner
from testgen.program.python.search.aim import Aim
from testgen.program.python.search.grading import Grader
from testgen.program.python.search.probes import Recorder
from testgen.program.python.search.shrinker import Shrinker
from testgen.program.python.search.variation import Variation

USUAL_PROBES = 6000
_PROBES_PER_RUN = 150  # so many probes take about as long as making and starting a run
_SLOW_RUN = 300  # runs that one which meets the time limit counts as


class Lab:
    """`work` counts runs and not seconds, so a search that the clock does not cut is repeatable."""

    def __init__(
        self,
        runner: Runner,
        module: ModuleType,
        recorder: Recorder,
        drivers: Sequence[Driver],
        request: BeginSearch,
    ) -> None:
        seed, guidance = request.seed, request.guidance
        self.runner, self.recorder, self.drivers = runner, recorder, drivers
        self.host = host = runner.host
        global_random.seed(seed)
        with host.guards.lifted():
            self.catalog = Catalog(Sources(host.project, module, host.parse()), guidance.excluded)
            for driver in drivers:
                driver.extend(self.catalog)
        self.catalog.drop_excluded()
        self.aim = Aim(self.catalog, recorder.goals, guidance)
        given = Given(self.catalog, guidance)
        self.inputs = Inputs(self.catalog, Random(seed), given, mocks=host.assignment.mocks)
        self.replies = Replies(self.inputs, host.guards.lifted)
        self.variation = Variation(self.inputs)
        self.grader = Grader(self.inputs)
        self.shrinker = Shrinker(self.inputs, self.grader)
        self.work = 0

    @contextlib.contextmanager
    def surviving(self) -> Iterator[None]:
        """The search looks at the user's objects, which can do anything. That costs one case."""
        try:
            yield
        except (Exception, Unscripted, Blocked):
            if self.host.assignment.is_debugging:
                raise
            self.work += 1

    def execute(
        self,
        case: Case,
        most_probes: int = USUAL_PROBES,
        *,
        observe: bool = False,
        expecting: Observation | None = None,
        growing: bool = False,
    ) -> ExecutionResult:
        """Doubles grow, unless the run is to be observed or checked. If `growing`, none shrinks."""
        self.recorder.reset(most_probes)
        supplier = None if observe or expecting else self.replies
        pruning = not (growing or (observe and self.host.assignment.compares))
        run = self.runner.run(case, supplier, observe=observe, expecting=expecting, pruning=pruning)
        operation = self.catalog.operations.get(case.last.operation)
        self.work += (operation.cost if operation else 1) + len(
            self.recorder.trace
        ) // _PROBES_PER_RUN
        self.work += _SLOW_RUN * self.host.stopwatch.overran
        run.is_declined = any(driver.declines(run.result) for driver in self.drivers)
        return run
