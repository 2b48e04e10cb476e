"""The worker that runs a suite under the project's own pytest, behind the guards."""

from __future__ import annotations

import ast
import random
import sys
from collections.abc import Iterator
from pathlib import Path
from time import monotonic
from typing import Any

from testgen.program.python.runtime.host import Host
from testgen.program.python.runtime.importing import (
    CannotImport,
    has_pytest,
    hook_wrapper,
    run_pytest,
)
from testgen.program.python.runtime.limits import Overrun
from testgen.program.python.runtime.messages import Arcs, Lapse, Measurement, RunPytest
from testgen.program.python.runtime.tracer import Tracer
from testgen.program.python.worker.explaining import Explainer, stand_in_for

_PATIENCE = 10
_LONGEST_REASON = 300


class PytestService:
    """It is also the plugin that watches each test."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self._tracer = Tracer(host.project.path)
        self._on_import: Arcs = frozenset()
        self._by_test: dict[str, Arcs] = {}
        self._failed: dict[str, str] = {}
        self._stopped: set[str] = set()
        self._explainer: Explainer | None = None
        self._lapses: dict[str, list[Lapse]] = {}
        self._has_begun = False

    def open(self) -> dict[type, Any]:
        return {RunPytest: self._run}

    def _run(self, request: RunPytest) -> Iterator[Measurement]:
        host, self._is_ours = self._host, request.is_ours
        self._end = monotonic() + request.seconds
        self._is_one_suite = request.is_ours or request.text is not None
        if request.text is not None:
            tree = ast.parse(request.text.removeprefix("\ufeff"))
            if request.explains:
                self._explainer = Explainer(host, request.paths[0])
                self._explainer.visit(tree)
            stand_in_for(request.paths[0], tree)
        host.enter(None, self._tracer.watching_import, intercepting=False)
        if not has_pytest():
            return
        # Wherever pytest's usual ways of running would have found the tests' own helpers.
        sys.path += [str(Path(p).parent) if Path(p).is_file() else p for p in request.paths]
        options = ["--continue-on-collection-errors", "--import-mode=importlib", "--noconftest"]
        assignment = host.assignment
        if not request.is_ours:  # these find their own conftests
            options.pop()
            assignment = assignment._replace(pytest=assignment.pytest._replace(conftests=()))
        complaint = run_pytest(
            assignment, [*options, "-p", "no:faulthandler", *request.paths], self
        )
        if not self._has_begun:
            raise CannotImport(f"the project's pytest does not start: {complaint}")
        arcs = self._on_import.union(*self._by_test.values())
        yield Measurement(arcs, self._by_test, self._failed, frozenset(self._stopped), self._lapses)

    def pytest_collection_modifyitems(self, items: list[Any]) -> None:
        self._has_begun, self._on_import = True, frozenset(self._tracer.arcs)
        self._host.end_import()
        if self._is_ours:
            random.Random(self._host.assignment.variant).shuffle(items)
        if self._is_one_suite:
            self._host.stopwatch.patience = _PATIENCE
            self._host.stopwatch.install()

    def pytest_runtest_logstart(self, nodeid: str) -> None:
        self._host.note(self._name(nodeid))
        self._host.guards.reset()

    @hook_wrapper
    def pytest_runtest_call(self, item: Any) -> Iterator[None]:
        host, name = self._host, self._name(item.nodeid)
        host.guards.reset()
        if self._is_one_suite:
            host.stopwatch.start()
        with self._tracer.watching():
            yield
        host.stopwatch.running = False
        host.stopwatch.rest()
        if self._is_ours and host.guards.refusal:  # even if the code has swallowed the refusal
            self._failed[name] = f"the code {host.guards.refusal.obstacle.value}"
        self._by_test[name] = self._by_test.get(name, frozenset()).union(self._tracer.arcs)

    def pytest_runtest_makereport(self, item: Any, call: Any) -> None:
        name, error = self._name(item.nodeid), call.excinfo and call.excinfo.value
        if error and (self._host.guards.refusal or isinstance(error, Overrun)):
            self._stopped.add(name)
        if self._explainer:
            test = item.nodeid.partition("[")[0]
            rows = [other for other in item.session.items if other.nodeid.startswith(f"{test}[")]
            row = (rows.index(item), len(rows)) if item in rows else None
            self._lapses.setdefault(name, []).extend(self._explainer.take(error, row))

    def pytest_collectreport(self, report: Any) -> None:
        if report.failed:
            lines = [line for line in report.longreprtext.splitlines() if line.startswith("E ")]
            reason = " ".join(" ".join(lines[:2]).removeprefix("E").split())
            self._failed[self._name(report.nodeid)] = reason[:_LONGEST_REASON]

    pytest_runtest_logreport = pytest_collectreport

    def pytest_runtest_teardown(self, item: Any, nextitem: Any) -> None:
        if nextitem and monotonic() > self._end:
            item.session.shouldstop = "out of time"
            self._failed[f"{nextitem.nodeid} and all after it"] = "out of time"

    def _name(self, node: str) -> str:
        """Within one suite, it is empty for the file as a whole. A new test's rows share one."""
        name = node.partition("::")[2] if self._is_one_suite else node
        return name.partition("[")[0] if self._is_ours else name
