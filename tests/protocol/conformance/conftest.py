import pytest

from testgen.protocol.conformance.search import restarts


@pytest.fixture
def short_search(monkeypatch):
    """Enough work for a few attempts and reworks."""
    monkeypatch.setattr(restarts, "_WORK_ALLOWED", 3)
