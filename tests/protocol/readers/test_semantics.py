"""A few of the random charts of benchmarks/semantics.py, beside the libraries themselves."""

import importlib.util
import shutil

import pytest

from benchmarks.semantics import LIBRARIES, NODE_MODULES, chart, compare

SMALL = 2600  # characters of source; larger charts take long to expand


@pytest.mark.parametrize("library", LIBRARIES)
def test_we_step_as_the_library_does(library):
    if not shutil.which("bwrap"):
        pytest.skip("bubblewrap is not installed")
    if library.startswith("xstate"):
        if not (shutil.which("node") and (NODE_MODULES / library).exists()):
            pytest.skip("XState is not installed; python -m benchmarks.semantics installs it")
    elif not importlib.util.find_spec(library.removeprefix("python-")):
        pytest.skip(f"{library} is not installed")
    agree, differ, _ = compare(library, [s for s in range(30) if len(chart(library, s)[0]) < SMALL])
    assert (len(agree) >= 6, differ) == (True, [])
