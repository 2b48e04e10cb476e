"""The job for one module: search for inputs, choose tests, write them, and measure the result."""

import ast
import logging
import re
import time
import tokenize
from pathlib import Path

from testgen.core.deadline import Deadline
from testgen.errors import InputError, Place
from testgen.program.flowgraph import Arc
from testgen.program.guide import Guide
from testgen.program.search.outline import Outline
from testgen.program.suite.judge import Judge
from testgen.program.suite.outcome import (
    Module,
    Outcome,
    Settings,
    SkippedFunction,
    SuspectedBug,
    WrittenTest,
)
from testgen.program.suite.replays import Replays
from testgen.program.suite.requirements import Requirements
from testgen.program.suite.searching import Search
from testgen.program.suite.selection import Draft, Selection, before
from testgen.program.suite.workers import WorkerLost, Workshop
from testgen.program.suite.writing import Suite, Writer
from testgen.program.worker.messages import Measurement
from testgen.prose import counted, listing
from testgen.render.templates import Templates

_log = logging.getLogger(__name__)

# Shares of the time that is left when each stage starts.
_EXISTING = 0.4
_SEARCH = 0.56
# Writing and measuring take about as long as importing and reading the module so many times.
_IMPORTS_TO_FINISH = 4
_READINGS_TO_FINISH = 5
_MAY_USE_SETS = re.compile(r"set\b|\bhash\(|\.keys\(\) *[-&|^]|\bSet\b")


def write_suite(module: Module, settings: Settings, deadline: Deadline | None = None) -> Outcome:
    """Write a pytest suite for one module. Stopping `deadline` ends the search early."""
    clock = Deadline(settings.time_limit, within=deadline)
    started = time.monotonic()
    text = _read(module.path)
    guide = Guide(text, settings.criterion)
    judge, outline = Judge(module.path), Outline(ast.parse(text))
    requirements = Requirements(judge, guide, settings.criterion)
    reading_seconds = time.monotonic() - started
    with Workshop(module, settings) as workshop:
        replays = Replays(workshop, _may_use_sets(text, outline.tree))
        requirements.settle(replays.on_import())
        existing = _run_existing(workshop, clock.share(_EXISTING))
        requirements.settle(existing)

        to_finish = (
            _IMPORTS_TO_FINISH * replays.import_seconds + _READINGS_TO_FINISH * reading_seconds
        )
        choosing = before(clock, to_finish, at_most=0.25)
        search = Search(workshop, replays, requirements)
        findings = search.run(choosing.share(_SEARCH), deadline or Deadline())
        selection = Selection(workshop, replays, requirements, outline)
        drafts = selection.choose(findings, choosing)

        writer = Writer(module.name, outline, search.goals, Templates(settings.templates))
        suite, measured = _write_and_measure(workshop, writer, writer.in_order(drafts))
    tests = suite.tests
    arcs = measured.arcs | existing | (frozenset() if tests else requirements.settled_arcs)
    coverage, missed = judge.verdict(arcs)
    proving = Deadline(max(clock.remaining, 1), within=deadline)
    return Outcome(
        module=module,
        text=suite.text,
        tests=tuple(
            WrittenTest(
                t.name, t.function, t.source, _sorted(judge, measured.arcs_by_test.get(t.name))
            )
            for t in tests
        ),
        coverage=coverage,
        missed=requirements.explain(missed, search.goals, findings, proving),
        suspected_bugs=tuple(
            SuspectedBug(crash.function, crash.line, crash.error, writer.call(crash))
            for crash in findings.crashes
        ),
        skipped=tuple(
            SkippedFunction(name, f"it {why}") for name, why in sorted(findings.skipped.items())
        ),
        fewest_tests=min(selection.fewest, len(tests)),
        cut_short=findings.cut_short or selection.cut_short or replays.cut_short,
    )


def _read(path: Path) -> str:
    try:
        with tokenize.open(path) as source:
            return source.read()
    except (OSError, SyntaxError, UnicodeError) as error:
        remedy = "Check that Python itself can run the file."
        raise InputError(f"cannot be read: {error}", remedy, Place(str(path))) from None


def _may_use_sets(text: str, tree: ast.Module) -> bool:
    has_literal = any(isinstance(node, ast.Set | ast.SetComp) for node in ast.walk(tree))
    return has_literal or _MAY_USE_SETS.search(text) is not None


def _sorted(judge: Judge, arcs: frozenset[Arc] | None) -> tuple[Arc, ...]:
    return tuple(sorted(judge.translated(arcs or ())))


def _run_existing(workshop: Workshop, deadline: Deadline) -> frozenset[Arc]:
    settings = workshop.settings
    paths = [str(path.resolve()) for path in settings.existing]
    if not paths:
        return frozenset()
    worker = workshop.hire("measure")
    request = (paths, str(Path.cwd()), deadline.remaining)
    try:
        [measured] = worker.ask("existing", *request)
    except WorkerLost as lost:
        remedy = "Leave that test out of --existing, or raise --time-limit."
        raise InputError(f"one of the existing tests cannot be run: {lost}", remedy) from None
    worker.dismiss()
    if measured.failed:
        failed = counted(len(measured.failed), "existing test")
        _log.warning(
            "%s: %s did not pass under the guards: %s",
            workshop.module.name,
            failed,
            listing(measured.failed, 3),
        )
    return frozenset(measured.arcs)


def _write_and_measure(
    workshop: Workshop, writer: Writer, drafts: list[Draft]
) -> tuple[Suite, Measurement]:
    """The suite's own text has the last word: a test that fails in it is left out."""
    while drafts:
        suite = writer.write(drafts)
        tests = suite.tests
        worker = workshop.hire("measure", variant=len(drafts))
        try:
            [measured] = worker.ask("written", suite.text, suite.fixture)
        except WorkerLost as lost:
            if lost.operation not in [test.name for test in tests]:
                raise workshop.import_failure(lost) from None
            measured = Measurement(frozenset(), {}, (lost.operation,))
        worker.dismiss()
        if not {test.name for test in tests}.intersection(measured.failed):
            return suite, measured
        _log.debug(
            "left out, since they fail when written: %s",
            [t.source for t in tests if t.name in measured.failed],
        )
        drafts = [
            d for d, test in zip(drafts, tests, strict=True) if test.name not in measured.failed
        ]
    return Suite(), Measurement(frozenset(), {}, ())
