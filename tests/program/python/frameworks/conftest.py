import pytest


@pytest.fixture(autouse=True)
def with_two_replays(monkeypatch):
    """Each further process would import the framework again. Other tests are about replays."""
    monkeypatch.setattr("testgen.program.python.suite.replays._PROCESSES", 2)
