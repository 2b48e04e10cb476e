"""Nothing of ours outlives a signal. A process shows that it lives by holding a lock."""

import fcntl
import os
import signal
import subprocess
import sys
import time

import pytest

PATIENCE = 60
# It never lets go of the interpreter's lock, so no thread or handler of its own can end it.
STUCK = """\
import fcntl, itertools
held = open(__file__)
fcntl.flock(held, fcntl.LOCK_EX)
sum(itertools.repeat(0, 10**11))

def f(x):
    return x
"""
TESTGEN = ["-m", "testgen"]
ADAPTER = [*TESTGEN, "protocol", "m.fsm", "--timeout", "99", "--adapter"]
SUITES = [*TESTGEN, "program", "a.py", "--time-limit", "99", "-o", "out/"]


def is_locked(path):
    with path.open() as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


def wait_until(condition):
    end = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.05)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL], ids=lambda n: n.name)
@pytest.mark.parametrize(
    "arguments",
    [[*ADAPTER, f"exec:{sys.executable} a.py"], SUITES, [*SUITES, "b.py", "--jobs", "2"]],
    ids=["adapter", "import", "jobs"],
)
def test_no_process_and_no_folder_remains(tmp_path, arguments, number):
    stuck, temporary = tmp_path / "a.py", tmp_path / "temporary"
    stuck.write_text(STUCK)
    (tmp_path / "b.py").write_text(STUCK)
    (tmp_path / "m.fsm").write_text("s -> s : go / ok")
    temporary.mkdir()
    environment = os.environ | {"TMPDIR": str(temporary)}
    command = [sys.executable, *arguments]
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.PIPE) as run:
        try:
            wait_until(lambda: is_locked(stuck))
        finally:
            run.send_signal(number)
        complaints = run.communicate(timeout=PATIENCE)[1]  # ends when all that share the pipe have
    wait_until(lambda: not is_locked(stuck))
    if number == signal.SIGTERM:
        assert (run.returncode, complaints, list(temporary.iterdir())) == (-number, b"", [])


@pytest.mark.parametrize(
    "mishap",
    ["signal.raise_signal(15)", "with contextlib.suppress(BaseException): signal.raise_signal(15)"],
    ids=["plain", "swallowed"],
)
def test_sigterm_during_a_write_leaves_no_draft(tmp_path, mishap):
    script = (
        "import contextlib, os, pathlib, signal, time\n"
        "from testgen.render.files import write_files\n"
        f"def fsync(_):\n    {mishap}\n    time.sleep({PATIENCE})\n"
        "os.fsync = fsync\n"
        "write_files({pathlib.Path('a.md'): 'text'})"
    )
    ended = subprocess.run([sys.executable, "-c", script], cwd=tmp_path)
    assert (ended.returncode, list(tmp_path.iterdir())) == (-signal.SIGTERM, [])
