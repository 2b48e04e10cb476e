"""Running what we write, in tools that are not ours."""

import shutil
import subprocess
import sys

import pytest

needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is absent")


def _run(*command):
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)


def icarus(first, *others):
    """Compile these files, which must go without a word, and run them."""
    program = f"{first}.sim"
    compiled = _run("iverilog", "-o", program, first, *others)
    assert (compiled.returncode, compiled.stderr) == (0, "")
    return _run("vvp", "-n", program)


def cocotb(test, *sources):
    pytest.importorskip("cocotb", minversion="2")
    # cocotb's runner changes its ways when it finds itself under pytest.
    return _run("env", "-u", "PYTEST_CURRENT_TEST", sys.executable, test, *sources)
