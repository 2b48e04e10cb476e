"""Nothing that the code does to the interpreter, and no bug of ours in one case, costs a module."""

from pathlib import Path

import pytest

from testgen.program.python.suite import workers
from testgen.program.python.suite.bodies import BodyWriter
from tests.program.python.projects import SUITE, project

MEDDLER = """
    import builtins
    import cProfile
    import logging
    import os
    import signal
    import sys
    import tempfile
    from contextlib import nullcontext
    from pathlib import Path

    IS_TERMINAL = os.isatty(sys.stdout.fileno())
    signal.signal(signal.SIGALRM, signal.SIG_DFL)

    def _watch(frame, event, argument):
        raise RuntimeError("watched")

    class _Refuser:
        def find_spec(self, *_):
            raise ImportError("refused")

    def trace(): sys.settrace(_watch)
    def profile(): sys.setprofile(_watch)
    def profile_through_a_library():
        cProfile.Profile().enable()
    def hook_imports(): sys.meta_path.insert(0, _Refuser())
    def replace_print(): builtins.print = None
    def ignore_signal(): signal.signal(signal.SIGUSR1, signal.SIG_IGN)
    def silence(): logging.disable(logging.CRITICAL)
    def configure(): logging.basicConfig(level=logging.DEBUG, force=True)
    def mute(): logging.getLogger(__name__).setLevel(logging.CRITICAL)
    def swallow_output(): sys.stdout = None

    def complain():
        logging.getLogger(__name__).warning("too late")

    class Shelf:
        def __init__(self, output=None):
            self.output, self.books = output or sys.stdout, []

        def __iadd__(self, *piles):
            for pile in piles:
                self.books += pile
            return self

    def capped(n: int):
        with nullcontext(), nullcontext():
            if n > 3:
                n = 3
        return n

    def spooled(text: str):
        Path("out").mkdir(exist_ok=True)
        with tempfile.NamedTemporaryFile("w") as spool:
            if spool.write(text) > 3:
                return "long"
        return "short"
"""
NEIGHBOUR = """
    import logging, signal, sys

    def test_the_interpreter_is_as_it_was():
        assert sys.gettrace() is sys.getprofile() is None
        assert signal.getsignal(signal.SIGUSR1) is not signal.SIG_IGN
        assert logging.getLogger("meddler").isEnabledFor(logging.WARNING)
        assert logging.root.level == logging.WARNING
        import colorsys
        print(colorsys)
"""


@pytest.fixture(scope="module")
def meddler(tmp_path_factory):
    files = {"test_neighbour.py": NEIGHBOUR}
    return project(tmp_path_factory.mktemp("meddler"), MEDDLER, "meddler", files, patience=1500)


def test_a_suite_for_code_that_changes_the_interpreter_leaves_it_as_it_was(meddler):
    for function in ("trace", "profile", "hook_imports", "ignore_signal", "silence", "mute"):
        assert meddler.tests_of(function)
    assert meddler.outcome.dropped == ()
    meddler.assert_passes(SUITE, "test_neighbour.py")
    meddler.assert_is_tidy()


def test_the_other_functions_are_tested_in_full(meddler):
    assert meddler.outcome.missed == ()
    assert '"too late"' in meddler.tests_of("complain")


TWO = """
    def double(n: int):
        return 2 * n

    def cursed(n: int):
        return n - 1
"""
BUGGY_START = """
import runpy, sys

def sabotage(event, arguments):
    explorer = getattr(sys.modules.get("testgen.program.python.search.explorer"), "Explorer", None)
    if explorer and not hasattr(explorer, "sound"):
        def learn(self, run):
            if run.case.last.operation == "cursed":
                raise BaseException("a bug of ours, which nothing in the worker catches")
            return explorer.sound(self, run)
        explorer.sound, explorer._learn = explorer._learn, learn

sys.addaudithook(sabotage)
sys.argv[1] = {package!r}
runpy.run_path({start!r}, run_name="__main__")
"""


def test_a_bug_in_the_worker_costs_only_the_function_that_brings_it_on(tmp_path, monkeypatch):
    start = Path(workers.start.__file__)
    script = tmp_path / "a/b/c/start.py"
    script.parent.mkdir(parents=True)
    script.write_text(BUGGY_START.format(package=str(start.parents[3]), start=str(start)))
    monkeypatch.setattr(workers.start, "__file__", str(script))
    monkeypatch.delenv("TESTGEN_TRACEBACK", raising=False)
    outcome = project(tmp_path / "app", TWO).outcome
    assert {test.function for test in outcome.tests} == {"double"}
    assert [(s.function, s.obstacle) for s in outcome.skipped] == [("cursed", "our_bug")]


def test_a_bug_in_the_printer_costs_only_its_test(tmp_path, monkeypatch):
    write = BodyWriter.write

    def buggy(self, case, observation):
        assert case.last.operation != "cursed", "a bug of ours"
        return write(self, case, observation)

    monkeypatch.setattr(BodyWriter, "write", buggy)
    monkeypatch.delenv("TESTGEN_TRACEBACK", raising=False)
    assert {test.function for test in project(tmp_path, TWO).outcome.tests} == {"double"}
