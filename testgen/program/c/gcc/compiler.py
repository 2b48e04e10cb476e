"""One run of gcc, as far as assembly and in a temporary folder. Nothing is linked or run."""

import os
import re
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from testgen.core.deadline import Deadline
from testgen.errors import InputError, OutOfTime, Place
from testgen.program.c.gcc.flags import Command, is_header
from testgen.termination import cleaning_up_on_sigterm, ending_with_us

_POLL_SECONDS = 0.1
_ERROR = re.compile(r"(?m)^(?:(.+?):(\d+):(?:(\d+):)? |.*?: )(?:fatal )?error: (.*)")
# The flowgraph must be the one that gcov counts, and that is gcc's with coverage and no -O.
_FLAGS = (
    *("-S", "-o", "{}/unit.s", "-dumpbase", "{}/unit", "-O0", "--coverage", "-gdwarf-4", "-dA"),
    "-fdump-tree-release_ssa-lineno-blocks-details-uid-vops",
    "-fdump-tree-cfg-lineno-uid",
)
_FOR_A_HEADER = ("-fkeep-inline-functions", "-fkeep-static-functions")


@dataclass(frozen=True)
class Unit:
    """All that gcc says of one file."""

    ssa: str
    """Each function as GIMPLE in SSA form, just before it is prepared for gcov."""
    cfg: str
    """The same from before SSA, which still tells two variables of one name apart."""
    assembly: str
    macros: str
    notes: bytes


def compiled(file: Path, command: Command, deadline: Deadline) -> Unit:
    """`file` is an absolute path, and stands so in the result."""
    if not shutil.which(command.compiler):
        remedy = "Install gcc, or set CC or CXX to one. A dump from another machine needs none."
        raise InputError(
            f"{command.compiler} is needed to read this file, and is not found", remedy
        )
    with cleaning_up_on_sigterm(), tempfile.TemporaryDirectory(prefix="testgen-") as name:
        folder = Path(name)
        header = _FOR_A_HEADER if is_header(file) else ()
        _run(command, ["-E", "-dM", "-o", f"{name}/macros", str(file)], folder, deadline)
        if "#define __clang__ " in _text(folder / "macros"):
            remedy = "Install gcc itself, and set CC or CXX to it, as in CC=gcc-14."
            raise InputError(f"{command.compiler} is clang here", remedy)
        _run(command, [*(f.format(name) for f in _FLAGS), *header, str(file)], folder, deadline)
        notes = b"".join(path.read_bytes() for path in folder.glob("*.gcno"))
        ssa, cfg, assembly, macros = (
            "".join(map(_text, folder.glob(pattern)))
            for pattern in ("*.release_ssa", "*t.cfg", "unit.s", "macros")
        )
        return Unit(ssa, cfg, assembly, macros, notes)


def _text(path: Path) -> str:
    return path.read_text("utf-8", "replace")


def _run(command: Command, more: list[str], temporary: Path, deadline: Deadline) -> None:
    environment = os.environ | {"LC_ALL": "C", "TMPDIR": str(temporary), "CCACHE_DISABLE": "1"}
    words = [command.compiler, *command.flags, "-w", "-fdiagnostics-color=never", *more]
    with (temporary / "errors").open("w") as errors:
        process = subprocess.Popen(
            words,
            cwd=command.folder if command.folder.is_dir() else None,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=errors,
            stderr=errors,
            start_new_session=True,
        )
    with process, ending_with_us(process.pid, group=True):
        try:
            while process.returncode is None and not deadline.expired:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_POLL_SECONDS)
        finally:
            if unfinished := process.returncode is None:
                os.killpg(process.pid, signal.SIGKILL)
    if unfinished:
        raise OutOfTime("the time ran out while gcc read this file", "Raise the time limit.")
    if process.returncode:
        raise _compile_error(command, _text(temporary / "errors"))


def _compile_error(command: Command, output: str) -> InputError:
    remedy = "Give its flags, as in --cflags '-Iinclude -DX', or write a compile_commands.json."
    found = _ERROR.search(output)
    if not found:
        return InputError(f"{command.compiler} fails on it: {output.strip()[-300:]}", remedy)
    file, line, column, cause = found.groups()
    shown = re.match(r"\n *\d+ \| (.*)", output[found.end() :])
    place = None
    if file:
        name = os.path.relpath(command.folder / file)
        place = Place(name, int(line), int(column or 0) or None, shown[1] if shown else "")
    return InputError(f"{command.compiler} cannot compile this: {cause}", remedy, place)
