import shutil
from pathlib import Path

import pytest

import testgen


@pytest.fixture(autouse=True)
def _with_gcc(tmp_path, monkeypatch):
    if not all(map(shutil.which, ("gcc", "g++", "gcov"))):
        pytest.skip("gcc, g++ and gcov are not on the PATH")
    monkeypatch.chdir(tmp_path)
    for name in ("CC", "CXX"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def plans():
    """The plans of a source text, by the name of their function."""

    def planned(text, name="m.c", **options):
        Path(name).write_text(text)
        result = testgen.plan_paths(name, time_limit=600, **options)
        return {plan.flowgraph.name: plan for plan in result.plans}

    return planned
