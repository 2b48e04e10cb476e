"""The job for one module: search for inputs, choose tests, write them, and confirm the result."""

import ast
import logging
from pathlib import Path

from testgen.core.deadline import Deadline
from testgen.errors import InputError
from testgen.program.flowgraph import Arc
from testgen.program.python.analysis.outline import Outline
from testgen.program.python.runtime.messages import Findings, Measurement, RunPytest
from testgen.program.python.suite.confirmation import confirmed
from testgen.program.python.suite.coverage import CoverageAnalysis, coverage_of
from testgen.program.python.suite.outcome import (
    Module,
    Outcome,
    Settings,
    SuspectedBug,
    WrittenTest,
)
from testgen.program.python.suite.preamble import Surroundings
from testgen.program.python.suite.projects import top_level_names
from testgen.program.python.suite.replays import Replays
from testgen.program.python.suite.requirements import Requirements, skipped_functions
from testgen.program.python.suite.searching import Search
from testgen.program.python.suite.selection import Selection
from testgen.program.python.suite.workers import CannotImport, WorkerLost, WorkerPool
from testgen.program.python.suite.writing import Writer
from testgen.program.python.symbolic.guide import Guide
from testgen.prose import counted, listing
from testgen.render.templates import Templates

_log = logging.getLogger(__name__)

# Shares of the time that is left when each stage starts.
_EXISTING = 0.4
_SEARCH = 0.68
# Writing, confirming and scoring take about as long as importing the module so many times.
_IMPORTS_TO_FINISH = 3
_SECONDS_TO_FINISH = 2.0
_LEAST_SECONDS = 1.0  # for scoring and for proving, however late it is


def write_suite(
    module: Module, source: str, settings: Settings, stop: Deadline | None = None
) -> Outcome:
    """Write a pytest suite for one module. Stopping `stop` ends the search early."""
    try:
        with WorkerPool(module, settings, source) as pool:
            clock, replays = Deadline(settings.time_limit, within=stop), Replays(pool, stop)
            return add_tests(pool, replays, run_existing(pool, clock.share(_EXISTING)), clock, stop)
    except CannotImport as failure:
        raise failure.plain() from None


def add_tests(
    pool: WorkerPool,
    replays: Replays,
    existing: frozenset[Arc],
    clock: Deadline,
    stop: Deadline | None,
) -> Outcome:
    """A suite for what other tests, which take the `existing` arcs, leave uncovered."""
    module, settings, source = pool.module, pool.settings, pool.source
    _warn_of_writing(pool, replays.imported.written)
    outline = Outline(ast.parse(source))
    coverage = coverage_of(module, outline, settings)
    guide = Guide(source, settings.criterion, settings.guidance.functions)
    requirements = Requirements(coverage, guide, settings, existing)
    requirements.settle(replays.imported.arcs | existing)

    to_finish = _SECONDS_TO_FINISH + _IMPORTS_TO_FINISH * replays.import_seconds
    choosing = clock.reserving(to_finish, at_most=0.25)
    search = Search(pool, replays, requirements)
    findings = search.run(choosing.share(_SEARCH), stop or Deadline())
    selection = Selection(search, replays, requirements, outline)
    drafts = selection.choose(findings, choosing)

    around = _surroundings(pool, replays, findings)
    writer = Writer(module.name, outline, search.goals, around, Templates(settings.templates))
    suite, measured, dropped = confirmed(pool, writer, selection, drafts, clock)
    drafts = [draft for test in suite.tests for draft in test.drafts]
    examples = [(e.case, e.observation) for draft in drafts for e in draft.examples]
    mutants = search.score(examples, clock.share(0.8).at_least(_LEAST_SECONDS))

    covered, missed = coverage.verdict(measured.arcs | requirements.settled_arcs)
    return Outcome(
        module=module,
        text=suite.text,
        tests=tuple(
            WrittenTest(t.name, t.function, t.source, _sorted(coverage, measured, t.name))
            for t in suite.tests
        ),
        coverage=covered,
        missed=requirements.explain(missed, search.goals, findings, clock.at_least(_LEAST_SECONDS)),
        suspected_bugs=tuple(
            SuspectedBug(
                c.case.last.operation, c.line, pool.secrets.hidden_in(c.error), writer.call(c)
            )
            for c in findings.crashes
            if not pool.secrets.are_in(c.case)
        ),
        skipped=skipped_functions(search.goals, findings, covered.missing_lines),
        fewest_tests=selection.fewest([test.drafts for test in suite.tests]),
        cut_short=search.cut_short or replays.cut_short,
        mutants=mutants,
        dropped=dropped,
        search_was_cut_short=findings.cut_short,
        may_mock=settings.mocks,
    )


def _warn_of_writing(pool: WorkerPool, files: frozenset[str]) -> None:
    if files:
        names = listing(sorted(pool.secrets.hidden_in(Path(file).name) for file in files), 3)
        warning = "%s: its import writes to %s, and will do so when pytest imports it"
        _log.warning(warning, pool.module.name, names)


def _surroundings(pool: WorkerPool, replays: Replays, findings: Findings) -> Surroundings:
    imported = replays.imported
    return Surroundings(
        pins=replays.pins,
        kept=tuple(sorted({*pool.kept, *imported.exported})),
        stand_ins=pool.stand_ins,
        prelude=imported.prelude,
        fixtures=imported.fixtures,
        allow=tuple(sorted(pool.settings.allow)),
        local=top_level_names(pool.module),
        uses_home=imported.uses_home and "files" not in pool.settings.allow,
        has_effects=findings.has_effects or imported.depends_on_machine or bool(pool.stand_ins),
    )


def _sorted(coverage: CoverageAnalysis, measured: Measurement, test: str) -> tuple[Arc, ...]:
    return tuple(sorted(coverage.translated(measured.arcs_by_test.get(test, ()))))


def run_existing(pool: WorkerPool, deadline: Deadline) -> frozenset[Arc]:
    paths = tuple(str(path.resolve()) for path in pool.settings.existing)
    if not paths:
        return frozenset()
    worker = pool.spawn_for_pytest()
    try:
        measured = next(worker.ask(RunPytest(paths, deadline.remaining, is_ours=False)), None)
    except WorkerLost as lost:
        remedy = "Leave that test out of --existing, or raise --time-limit."
        raise InputError(f"one of the existing tests cannot be run: {lost}", remedy) from None
    worker.dismiss()
    if measured is None:
        raise InputError("--existing needs pytest", "Install it where --python points.")
    if measured.failed:
        failed = counted(len(measured.failed), "existing test")
        names = listing(measured.failed, 3)
        _log.warning("%s: %s did not pass under the guards: %s", pool.module.name, failed, names)
    return measured.arcs
