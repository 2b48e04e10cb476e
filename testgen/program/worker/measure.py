"""Run a suite under coverage.py."""

from __future__ import annotations

import contextlib
import os
import sys
import time
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from testgen.program.worker.fixtures import Capture, MonkeyPatch, provide_pytest
from testgen.program.worker.host import CannotImport, Host
from testgen.program.worker.messages import Measurement
from testgen.program.worker.tracer import Tracer

Arcs = frozenset[tuple[int, int]]

_PATIENCE = 10


class Measurer:
    def __init__(self, host: Host) -> None:
        self._host = host
        self._recorder: _CoverageRecorder | _OwnRecorder
        try:
            self._recorder = _CoverageRecorder(host.path)
        except (ImportError, SyntaxError, TypeError):  # this Python is too old for our coverage.py
            self._recorder = _OwnRecorder(host.path)

    def written(self, text: str, fixture: str) -> Iterator[Measurement]:
        """Run the text of our suite, test by test, each after the statements of `fixture`."""
        host = self._host
        provide_pytest()
        host.stopwatch.patience = _PATIENCE
        suite: dict[str, Any] = {"__name__": "tests"}
        with self._recorder.recording(""):
            host.load()
            exec(compile(text, "<suite>", "exec"), suite)
        failed = []
        names = [name for name in suite if name.startswith("test_")]
        for name in names:
            host.note(name)
            with self._recorder.recording(name):
                if not self._passes(suite[name], fixture):
                    failed.append(name)
        host.stopwatch.rest()
        by_test = {name: self._recorder.arcs(name) for name in names}
        yield Measurement(self._recorder.arcs("").union(*by_test.values()), by_test, tuple(failed))

    def existing(self, paths: list[str], folder: str, seconds: float) -> Iterator[Measurement]:
        """Run the user's own suite with pytest, from `folder`, for at most about `seconds`."""
        try:
            pytest = import_module("pytest")
        except (ImportError, SyntaxError, TypeError):
            raise CannotImport("--existing runs your tests with it", "pytest") from None
        os.chdir(folder)
        self._host.enter()
        recording = contextlib.ExitStack()
        watcher = _Watcher(seconds, lambda: recording.enter_context(self._recorder.recording("")))
        options = ["-q", "-p", "no:cacheprovider", "--continue-on-collection-errors"]
        options += ["-o", "addopts=", "--import-mode=importlib", "--capture=sys"]
        options += ["--assert=plain", "--no-summary"]  # rewriting plugins takes seconds
        # Wherever pytest's usual ways of running would have found the tests' own helpers.
        sys.path += [folder, *(str(Path(p).parent) if Path(p).is_file() else p for p in paths)]
        with recording:
            pytest.main([*options, *paths], plugins=[watcher])
        yield Measurement(self._recorder.arcs(""), {}, tuple(watcher.failed))

    def _passes(self, test: Any, fixture: str) -> bool:
        host = self._host
        monkeypatch = MonkeyPatch()
        fixtures = {"monkeypatch": monkeypatch, "capsys": Capture(host)}
        wanted = test.__code__.co_varnames[: test.__code__.co_argcount]
        host.guards.reset()
        host.reset_output()
        try:
            host.stopwatch.start()
            exec(fixture, {**test.__globals__, **fixtures})
            test(*(fixtures[name] for name in wanted))
        except BaseException:
            return False
        finally:
            host.stopwatch.running = False
            monkeypatch.undo()
            host.tidy_up()
        return not host.guards.blocked


class _Watcher:
    """A pytest plugin that notes what did not pass, and stops the session in time."""

    def __init__(self, seconds: float, start_recording: Callable[[], object]) -> None:
        self.failed: list[str] = []
        self._end = time.monotonic() + seconds
        self._start_recording = start_recording

    def pytest_sessionstart(self) -> None:
        self._start_recording()  # no sooner: tracing the start of pytest would slow it

    def pytest_collectreport(self, report: Any) -> None:
        if report.failed:
            self.failed.append(report.nodeid)

    pytest_runtest_logreport = pytest_collectreport

    def pytest_runtest_teardown(self, item: Any, nextitem: Any) -> None:
        if nextitem and time.monotonic() > self._end:
            item.session.shouldstop = "out of time"
            self.failed.append(f"{nextitem.nodeid} and all after it (out of time)")


class _CoverageRecorder:
    def __init__(self, path: str) -> None:
        self._path = path
        if sys.version_info >= (3, 14):  # its default tracer cannot tell tests apart
            os.environ["COVERAGE_CORE"] = "pytrace"
        # Matching by suffix keeps a folder's name, which may hold brackets, out of the pattern.
        self._coverage = import_module("coverage").Coverage(
            data_file=None,
            branch=True,
            config_file=False,
            include=[f"*{os.sep}{path.rpartition(os.sep)[2]}"],
        )

    @contextlib.contextmanager
    def recording(self, label: str) -> Iterator[None]:
        self._coverage.start()
        self._coverage.switch_context(label)
        try:
            yield
        finally:
            self._coverage.stop()

    def arcs(self, label: str) -> Arcs:
        data = self._coverage.get_data()
        data.set_query_context(label)
        return frozenset(data.arcs(os.path.realpath(self._path)) or ())


class _OwnRecorder:
    """Records the same arcs as coverage.py, for it to judge in the parent."""

    def __init__(self, path: str) -> None:
        self._tracer = Tracer(path)
        self._arcs: dict[str, Arcs] = {}

    @contextlib.contextmanager
    def recording(self, label: str) -> Iterator[None]:
        with self._tracer.watching():
            yield
        self._arcs[label] = frozenset(self._tracer.arcs)

    def arcs(self, label: str) -> Arcs:
        return self._arcs.get(label, frozenset())
