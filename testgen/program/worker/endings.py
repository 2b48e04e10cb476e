"""Tell an exception that the code raises on purpose from a crash."""

from __future__ import annotations

import enum
import linecache
import re
from opcode import opmap
from types import TracebackType
from typing import NamedTuple

from testgen.program.search.cases import Step
from testgen.program.worker.host import Host


class Ending(enum.Enum):
    RETURNED = "returned"
    RAISED = "raised on purpose"
    CRASHED = "crashed inside the module"
    INVALID = "was refused by Python or by another library, or its arguments were"
    BLOCKED = "was stopped by a guard or a limit"


class Verdict(NamedTuple):
    ending: Ending
    line: int = 0


# Exceptions by which a special method answers, however it comes to raise them.
_PROTOCOLS: dict[str, type[BaseException]] = {
    "__getitem__": LookupError,
    "__delitem__": LookupError,
    "__next__": StopIteration,
}
_ACCIDENTS = (TypeError, AttributeError, NameError)
_OPERATOR = re.compile(r"\{\w+\} \S+ \{\w+\}")


def judge(error: BaseException, step: Step, host: Host) -> Verdict:
    frames = _frames(error)
    inside = [frame for frame in frames if frame.tb_frame.f_code.co_filename == host.path]
    if not inside:
        # Python itself raises the TypeError for an operator that returns NotImplemented.
        declined = isinstance(error, TypeError) and _OPERATOR.fullmatch(step.form)
        return Verdict(Ending.RAISED if declined else Ending.INVALID)
    line = inside[-1].tb_lineno
    home = frames[-1].tb_frame.f_globals.get("__name__", "").partition(".")[0]
    if (
        isinstance(
            error, (SystemExit, _PROTOCOLS.get(step.operation.rpartition(".")[2], SystemExit))
        )
        or (home == host.package and _is_raise(frames[-1], error))
        or (not isinstance(error, _ACCIDENTS) and _is_expected(error, inside))
    ):
        return Verdict(Ending.RAISED, line)
    if _at_raise(frames[-1]) or isinstance(error, OSError) or home == "tests":
        return Verdict(Ending.INVALID, line)
    return Verdict(Ending.CRASHED, line)


def _frames(error: BaseException) -> list[TracebackType]:
    frames = []
    frame = error.__traceback__
    while frame:
        frames.append(frame)
        frame = frame.tb_next
    return frames


def _at_raise(frame: TracebackType) -> bool:
    return frame.tb_frame.f_code.co_code[frame.tb_lasti] == opmap["RAISE_VARARGS"]


def _is_raise(frame: TracebackType, error: BaseException) -> bool:
    """A failed `assert` compiles to a raise too, but promises nothing to callers."""
    if isinstance(error, AssertionError):
        return "raise " in linecache.getline(frame.tb_frame.f_code.co_filename, frame.tb_lineno)
    return _at_raise(frame)


def _is_expected(error: BaseException, inside: list[TracebackType]) -> bool:
    """The code names this exception in a docstring, or catches it and raises it again."""
    for frame in inside:
        code = frame.tb_frame.f_code
        docstring = code.co_consts[0] if code.co_consts else None
        if isinstance(docstring, str) and type(error).__name__ in docstring:
            return True
        last = frame.tb_frame.f_lasti
        if last != frame.tb_lasti and code.co_code[last] == opmap["RAISE_VARARGS"]:
            return True
    return False
