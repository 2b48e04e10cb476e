import os
import signal
import time

import pytest

from testgen.core.deadline import Deadline
from testgen.core.engines import child
from testgen.core.engines.child import run_beside

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no second process")


def test_a_stopped_child_hands_in_what_it_has(monkeypatch):
    monkeypatch.setattr(child, "_HAND_IN_SECONDS", 60)  # however busy the machine is
    deadline, (reader, writer) = Deadline(), os.pipe()

    def search():
        os.write(writer, b"!")
        while not deadline.expired:
            time.sleep(0.01)
        return "best so far"

    def interrupt():
        os.read(reader, 1)
        deadline.stop()

    assert run_beside(deadline, interrupt, search) == [None, "best so far"]
    os.close(reader)
    os.close(writer)


def test_a_child_that_does_not_stop_is_left_out(monkeypatch):
    monkeypatch.setattr(child, "_HAND_IN_SECONDS", 0.05)
    assert run_beside(Deadline(0), lambda: "own", lambda: time.sleep(600)) == ["own"]


def test_a_child_s_error_is_raised():
    with pytest.raises(ZeroDivisionError):
        run_beside(Deadline(), lambda: 1, lambda: 1 / 0)


@pytest.mark.parametrize("sent", [0, 10**6])
def test_a_child_that_dies_costs_only_its_own_answer(caplog, sent):
    class Fatal:
        def __reduce__(self):
            os.kill(os.getpid(), signal.SIGKILL)

    assert run_beside(Deadline(), lambda: "own", lambda: [bytes(sent), Fatal()]) == ["own"]
    assert "a second process died" in caplog.text


def test_both_calls_are_made_here_when_no_process_can_be_started(monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    assert run_beside(Deadline(), os.getpid, os.getpid) == [os.getpid()] * 2
