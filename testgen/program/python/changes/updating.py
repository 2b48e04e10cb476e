"""The job of `--update` for one module: run its suite, tell what changed, and add what is new."""

import ast
import contextlib
import logging
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from testgen.core.deadline import Deadline
from testgen.errors import InputError, Place
from testgen.program.flowgraph import Arc
from testgen.program.python.analysis.outline import Outline
from testgen.program.python.changes import merging
from testgen.program.python.changes.failures import Failure
from testgen.program.python.changes.findings import ChangedTest, Earlier, Update
from testgen.program.python.changes.pruning import outlives, pruned
from testgen.program.python.changes.suite_files import SuiteFile
from testgen.program.python.runtime.messages import Lapse, Measurement, RunPytest
from testgen.program.python.suite.coverage import coverage_of
from testgen.program.python.suite.imports import Imports
from testgen.program.python.suite.outcome import (
    MissedBranch,
    Module,
    Outcome,
    Settings,
    WrittenTest,
)
from testgen.program.python.suite.projects import top_level_names
from testgen.program.python.suite.replays import Replays
from testgen.program.python.suite.workers import CannotImport, WorkerLost, WorkerPool
from testgen.prose import counted, listing
from testgen.render.stamp import stamp_in

_log = logging.getLogger(__name__)

_PYTEST_SECONDS = 600
_EXISTING = 0.4  # of the time
_NOT_SOUGHT = "the update did not search for it", "not sought"


def changes_since(
    module: Module, source: str, settings: Settings, earlier: Earlier, stop: Deadline | None
) -> Update:
    """What a suite that is about to be replaced has to say. If it cannot be run, nothing."""
    with contextlib.suppress(InputError, SyntaxError), WorkerPool(module, settings, source) as pool:
        job = _Job(pool, earlier, stop)
        return Update(changed=job.changed(job.review()), removed=tuple(job.removed))
    return Update()


def update_suite(
    module: Module, source: str, settings: Settings, earlier: Earlier, stop: Deadline | None
) -> tuple[Outcome, Update]:
    """With a change that is not accepted, the text of the outcome is the suite's as it was."""
    try:
        with WorkerPool(module, settings, source) as pool:
            return _Job(pool, earlier, stop).update()
    except CannotImport as failure:
        raise failure.plain() from None


class _Job:
    """`suite` is the text so far, and `run` what pytest made of it."""

    def __init__(self, pool: WorkerPool, earlier: Earlier, stop: Deadline | None) -> None:
        self._pool, self._earlier, self._stop = pool, earlier, stop
        self._clock = Deadline(pool.settings.time_limit, within=stop)
        self._outline = Outline(ast.parse(pool.source))
        self.suite = self._first = SuiteFile.read(earlier.text)
        self._is_edited = not ((stamp := stamp_in(earlier.text)) and stamp.intact)
        self.removed: list[str] = []
        self._stranded: list[Failure] = []
        """Of removed tests whose own subject is still there."""
        self._existing: frozenset[Arc] = frozenset()
        self.run = self._pytest()

    @cached_property
    def _replays(self) -> Replays:
        return Replays(self._pool, self._stop)

    def update(self) -> tuple[Outcome, Update]:
        if self.suite.tests and not (self.run.arcs_by_test or self.run.failed):
            cause = "pytest skips every test of this suite, so a change would go unseen"
            remedy = "Update it where its tests run, or leave its module out with --exclude."
            raise InputError(cause, remedy, Place(str(self._earlier.path)))
        failures = self.review()
        changed, failed = self.changed(failures), list(dict.fromkeys(f.name for f in failures))
        is_held = bool(changed) and not self._earlier.accepts
        if changed and not is_held:
            self._accept(failures)
        is_done = is_held or (self._earlier.is_current and self.suite is self._first)
        found = None if is_done else self._search()
        added = self._add(found) if found and found.tests else []
        is_same = is_done or (self.suite is self._first and self.suite.is_for(self._pool.source))
        failing = [name for name in failed if name in self._failed()]
        update = Update(
            changed=changed,
            kept=tuple(n for n in self._first.tests if n not in (*failed, *self.removed)),
            added=tuple(added),
            removed=tuple(self.removed),
            accepted=tuple(name for name in failed if name not in failing),
            failing=tuple(failing),
            is_edited=self._is_edited,
        )
        return self._outcome(found, is_same=is_same), update

    def review(self) -> list[Failure]:
        """Take out our tests of code that is gone, and give the failures of the others."""
        if self.run.failed:
            package = self._pool.module.name.partition(".")[0]
            suite, lacking = pruned(self.suite, package, self._replays.missing)
            self.removed = list(lacking)
            for name, gone in lacking.items():
                if outlives(name, gone, self._outline):
                    now = f"cannot be checked: {listing(gone) or 'what it needs'} is gone"
                    lapse = Lapse(self.suite.tests[name].end_lineno or 0, now)
                    self._stranded.append(Failure(self.suite, name, lapse))
            self._become(suite)
        failures = list(self._failures())
        ours = (failure for failure in failures if self.suite.is_ours(failure.test))
        if lost := {f.name for f in ours if f.is_of_lost_member(self._outline)}:
            self.removed += sorted(lost)
            self._become(merging.without(self.suite, lost))
            failures = list(self._failures())
        if stopped := sorted({_test_of(n) for n in self.run.failed} - self._failed()):
            warning = "%s: %s cannot run under the guards, and so went unchecked: %s"
            tests = counted(len(stopped), "test")
            _log.warning(warning, self._earlier.path.name, tests, listing(stopped, 3))
        return failures

    def changed(self, failures: list[Failure]) -> tuple[ChangedTest, ...]:
        hidden, failures = self._pool.secrets.hidden_in, [*self._stranded, *failures]
        told = (failure.told(self._outline, self._pool.module.name) for failure in failures)
        return tuple(dict.fromkeys(replace(test, now=hidden(test.now)) for test in told))

    def _failed(self) -> set[str]:
        """A guard may stop somebody's own test, which then says nothing about the code."""
        tests = {name: self.suite.definitions.get(_test_of(name)) for name in self.run.failed}
        return {
            _test_of(name)
            for name, test in tests.items()
            if name not in self.run.stopped or (test and self.suite.is_ours(test))
        }

    def _failures(self) -> Iterator[Failure]:
        if "" in self.run.failed:
            cause = self._pool.secrets.hidden_in(self.run.failed[""])
            place = Place(str(self._earlier.path))
            raise InputError(f"pytest cannot load this suite: {cause}", "Mend it.", place)
        if not (failed := self._failed()):
            return
        # Values are taken where no secret is, as those of a new test are.
        lapses = self._pytest(explains=True).lapses
        for name, reason in self.run.failed.items():
            if _test_of(name) not in failed:
                continue
            if _test_of(name) not in self.suite.definitions:
                place = Place(str(self._earlier.path))
                raise InputError(f"{name} fails: {reason}", "Mend it, or the code.", place)
            unexplained = Lapse(0, f"fails: {reason.partition(':')[0]}".removesuffix(": "))
            for lapse in lapses.get(name) or [unexplained]:
                self._require_own_fault(lapse)
                is_secret = lapse.value and self._pool.secrets.are_in(lapse.value)
                is_secret = is_secret or self._pool.secrets.hidden_in(lapse.now) != lapse.now
                safe = lapse._replace(value=None, wording="") if is_secret else lapse
                yield Failure(self.suite, _test_of(name), safe)

    def _require_own_fault(self, lapse: Lapse) -> None:
        """A broken fixture that all tests have must not cost them all."""
        for name, node in self.suite.definitions.items():
            is_inside = node.lineno <= lapse.line <= (node.end_lineno or 0)
            if is_inside and any("autouse=True" in ast.unparse(m) for m in node.decorator_list):
                cause = self._pool.secrets.hidden_in(f"the fixture {name} {lapse.now}")
                raise InputError(cause, "Mend it.", Place(str(self._earlier.path), lapse.line))

    def _accept(self, failures: list[Failure]) -> None:
        """A test takes the new values. One of ours that cannot gives way to a new test."""
        suite, imports = self.suite, Imports(self._pool.module.name)
        mends = [(failure.name, failure.mended(imports)) for failure in failures]
        ours = {f.name for f in failures if suite.is_ours(f.test)}
        hopeless = ours & {name for name, mend in mends if mend is None}
        splices = {s for name, mend in mends if name not in hopeless for s in mend or ()}
        needed = SuiteFile("\n".join(line for lines in imports.sections() for line in lines))
        mended = merging.tidied(suite.spliced(splices, adopting=ours), suite)
        mended = merging.with_imports(mended, merging.origins(needed), self._own)
        self._become(merging.without(mended, hopeless))
        self._become(merging.without(self.suite, ours & self._failed()))

    def _search(self) -> Outcome | None:
        """Tests for the functions that are not yet covered, if there are any."""
        from testgen.program.python.suite import job  # the solvers are slow to load

        pool, owners = self._pool, self._outline.owners()
        self._existing = job.run_existing(pool, self._clock.share(_EXISTING))
        arcs = self.run.arcs | self._existing
        covered, missed = coverage_of(pool.module, self._outline, pool.settings).verdict(arcs)
        open_lines = (*covered.missing_lines, *(line for line, _ in missed))
        functions = {owners[line] for line in open_lines if line in owners}
        wanted, entered = pool.settings.guidance.functions, {-tail for tail, _ in arcs}
        for line, function in self._outline.by_line.items():  # the import covers a single line
            name = self._outline.names[function]
            is_line = function.lineno == function.end_lineno and line not in entered
            functions |= {name} if is_line and (wanted is None or name in wanted) else set()
        if not functions:
            return None
        tests = (*pool.settings.guidance.tests, str(self._earlier.path.resolve()))
        guidance = pool.settings.guidance._replace(functions=frozenset(functions), tests=tests)
        settings, pool.settings = pool.settings, replace(pool.settings, guidance=guidance)
        clock = self._clock.reserving(3 * self._replays.import_seconds, at_most=0.2)
        try:
            return job.add_tests(pool, self._replays, arcs, clock, self._stop)
        finally:
            pool.settings = settings

    def _add(self, found: Outcome) -> list[str]:
        """The new tests have passed alone. Those stay that pass here too, and break no other."""
        before, failed = self.suite, self._failed()
        new = SuiteFile(found.text, is_all_ours=True)
        is_empty = not (before.definitions or self._is_edited)
        suite, added = (
            (new, list(new.tests)) if is_empty else merging.merged(before, new, self._own)
        )
        self._become(suite)
        if dropped := self._failed() - failed:
            dropped = dropped if dropped <= set(added) else set(added)
            names = listing(sorted(dropped), 3)
            _log.warning("%s: left out, as they fail in it: %s", self._earlier.path.name, names)
            self._become(before if dropped == set(added) else merging.without(suite, dropped))
        return [name for name in added if name not in dropped]

    @property
    def _own(self) -> frozenset[str]:
        return top_level_names(self._pool.module) | {self._pool.module.name.partition(".")[0]}

    def _become(self, suite: SuiteFile) -> None:
        if suite.text != self.suite.text:
            self.suite = suite
            self.run = self._pytest()

    def _pytest(self, *, explains: bool = False) -> Measurement:
        pool, path = self._pool, str(self._earlier.path.resolve())
        worker = pool.spawn() if explains else pool.spawn_for_pytest()
        request = RunPytest((path,), _PYTEST_SECONDS, False, self.suite.text, explains)
        try:
            measured = next(worker.ask(request), None)
        except WorkerLost as lost:
            cause = f"{lost.operation or 'this suite'} cannot be run: {lost}"
            remedy = "Mend the code or the test. If it is only slow, raise --time-limit."
            raise InputError(cause, remedy, Place(str(self._earlier.path))) from None
        worker.dismiss()
        if measured is None:
            raise InputError("--update needs pytest", "Install it where --python points.")
        return measured

    def _outcome(self, found: Outcome | None, *, is_same: bool) -> Outcome:
        pool, run = self._pool, self.run
        coverage = coverage_of(pool.module, self._outline, pool.settings)
        covered, missed = coverage.verdict(run.arcs | self._existing)
        reasons = {(branch.line, branch.to): branch for branch in (found.missed if found else ())}
        arcs: dict[str, set[Arc]] = {name: set() for name in self.suite.tests}
        for name, taken in run.arcs_by_test.items():
            arcs.get(_test_of(name), set()).update(coverage.translated(taken))
        tests = tuple(
            WrittenTest(name, "", self.suite.source(node), tuple(sorted(arcs[name])))
            for name, node in self.suite.tests.items()
        )
        return replace(
            found or Outcome(pool.module, "", (), covered, (), (), (), 0, cut_short=False),
            text=self._earlier.text if is_same else self.suite.finished(pool.source),
            tests=tests,
            coverage=covered,
            missed=tuple(
                reasons.get(arc) or MissedBranch(*arc, "not found", *_NOT_SOUGHT) for arc in missed
            ),
        )


def _test_of(name: str) -> str:
    """Without the id of a row."""
    return name.partition("[")[0]
