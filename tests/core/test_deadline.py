from testgen.core.deadline import Deadline


def test_time_is_kept_back_up_to_a_share(monkeypatch):
    monkeypatch.setattr("time.monotonic", lambda: 0.0)
    deadline = Deadline(10)
    assert deadline.reserving(3).remaining == 7
    assert deadline.reserving(8).remaining == 5
    assert deadline.reserving(8, at_most=1).remaining == 2
    assert deadline.reserving(80, at_most=1).expired
    assert not Deadline().reserving(8, at_most=1).expired


def test_a_stop_ends_a_reserve_and_spares_a_grace():
    deadline = Deadline(1000)
    earlier, later = deadline.reserving(1), deadline.with_grace(1)
    deadline.stop()
    assert (earlier.expired, later.expired) == (True, False)
