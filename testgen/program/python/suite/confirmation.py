"""pytest has the last word: a test that fails under it is dropped, and counted."""

import logging
import re
import sys
import time

from testgen.core.deadline import Deadline
from testgen.program.python.model.values import Name, nodes
from testgen.program.python.runtime.messages import Measurement, RunPytest
from testgen.program.python.suite.outcome import DroppedTest
from testgen.program.python.suite.selection import Draft, Selection
from testgen.program.python.suite.workers import WorkerLost, WorkerPool
from testgen.program.python.suite.writing import Suite, Test, Writer

_log = logging.getLogger(__name__)

_SECOND_CHANCES = 1  # for spares to replace the tests that pytest fails
_PYTEST_SECONDS = 120
_NOTHING = Measurement(frozenset(), {}, {})
_CAUSE = re.compile(r"[\w.]+(?=:)|the code [\w ]+$|it [\w ]+$")


def confirmed(
    pool: WorkerPool, writer: Writer, selection: Selection, drafts: list[Draft], clock: Deadline
) -> tuple[Suite, Measurement, tuple[DroppedTest, ...]]:
    """A suite that has passed as a whole, and what it covered."""
    dropped: list[DroppedTest] = []
    rounds = 0
    while drafts := list(filter(writer.can_write, drafts)):
        suite = writer.write(drafts)
        started = time.monotonic()
        measured = _run(pool, suite)
        failed = [test for test in suite.tests if test.name in measured.failed]
        if not failed:
            return suite, measured, tuple(dropped)
        lost, rounds = [draft for test in failed for draft in test.drafts], rounds + 1
        retried = {draft: weaker for draft in lost if (weaker := draft.without_captured())}
        for test in failed:
            _log.debug("dropped: %s\n%s", measured.failed[test.name], test.source)
            if retried.keys().isdisjoint(test.drafts):
                cause = _CAUSE.match(measured.failed[test.name])
                dropped.append(DroppedTest(test.name, cause[0] if cause else "AssertionError"))
        selection.reject(lost)
        drafts = [draft for draft in drafts if draft not in lost] + list(retried.values())
        if rounds <= _SECOND_CHANCES or clock.remaining > 2 * (time.monotonic() - started):
            drafts = selection.completed(drafts, Deadline(0))
    return Suite(), _NOTHING, tuple(dropped)


def _run(pool: WorkerPool, suite: Suite) -> Measurement:
    worker = pool.spawn_for_pytest()
    file = worker.folder / "test_written.py"
    file.write_text(suite.text, encoding="utf-8")
    try:
        measured = next(worker.ask(RunPytest((str(file),), _PYTEST_SECONDS, is_ours=True)), None)
    except WorkerLost as lost:
        if lost.operation not in [test.name for test in suite.tests]:
            raise pool.import_failure(lost) from None
        measured = _NOTHING._replace(failed={lost.operation: str(lost)})
    worker.dismiss()
    if measured is None:
        _log.warning("%s: the suite was not run, since that Python has no pytest", pool.module.name)
        return _as_replayed(suite)
    if "" in measured.failed:
        _log.debug("%s", suite.text)
        # The module imports, so the likely cause is something else that a test has imported.
        suspects = [test.name for test in suite.tests if _imports_more(test, pool.module.name)]
        if not suspects:
            raise pool.import_failure(f"under pytest, {measured.failed['']}")
        return _NOTHING._replace(failed=dict.fromkeys(suspects, measured.failed[""]))
    return measured


def _imports_more(test: Test, module: str) -> bool:
    examples = [example for draft in test.drafts for example in draft.examples]
    values = [v for e in examples for a in e.observation.strongest for v in (a.subject, a.expected)]
    values += [e.observation.raises.kind for e in examples if e.observation.raises]
    trees = (*values, *(example.case for example in examples))
    named = {node.module for tree in trees for node in nodes(tree) if isinstance(node, Name)}
    tops = {name.partition(".")[0] for name in named if not f"{module}.".startswith(f"{name}.")}
    return bool(tops - sys.stdlib_module_names - {"pytest", "testgen"})


def _as_replayed(suite: Suite) -> Measurement:
    by_test = {
        test.name: frozenset().union(*(e.replay.arcs for d in test.drafts for e in d.examples))
        for test in suite.tests
    }
    return Measurement(frozenset().union(*by_test.values()), by_test, {})
