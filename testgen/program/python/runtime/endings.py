"""Tell an exception that the code raises on purpose from a crash."""

from __future__ import annotations

from opcode import opmap
from types import TracebackType

from testgen.program.python.model.cases import Ending
from testgen.program.python.model.values import Call, Name
from testgen.program.python.runtime import doubles
from testgen.program.python.runtime.project import Project

# Exceptions by which a special method answers, however it comes to raise them.
_PROTOCOLS: dict[str, type[BaseException]] = {
    "__getitem__": LookupError,
    "__delitem__": LookupError,
    "__next__": StopIteration,
    "__getattr__": AttributeError,
}
_ACCIDENTS = (TypeError, AttributeError, NameError, RecursionError)


def classify(error: BaseException, step: Call, project: Project) -> tuple[Ending, int]:
    """How a call that raised has ended, and on which line of the module."""
    frames = frames_of(error)
    inside = [frame for frame in frames if _file(frame) == project.path]
    if not inside:
        # Python itself raises the TypeError for an operator that returns NotImplemented.
        is_operator = isinstance(step.callee, Name) and step.callee.module == "operator"
        declined = is_operator and isinstance(error, TypeError) and "support" in str(error)
        is_meant = declined or isinstance(error, SystemExit) or _is_own_raise(frames, project)
        return Ending.RAISED if is_meant else Ending.INVALID, 0
    line = inside[-1].tb_lineno
    protocol = _PROTOCOLS.get(step.operation.rpartition(".")[2], SystemExit)
    if isinstance(error, (SystemExit, protocol)) or _is_own_raise(frames, project):
        return Ending.RAISED, line
    if isinstance(error, _ACCIDENTS) and _file(frames[-1]) != doubles.__file__:
        return Ending.CRASHED, line
    if _is_expected(error, inside):
        return Ending.RAISED, line
    is_refusal = _at_raise(frames[-1]) or isinstance(error, (OSError, ValueError))
    return Ending.INCIDENTAL if is_refusal else Ending.CRASHED, line


def frames_of(error: BaseException) -> list[TracebackType]:
    frames = []
    frame = error.__traceback__
    while frame:
        frames.append(frame)
        frame = frame.tb_next
    return frames


def _file(frame: TracebackType) -> str:
    return frame.tb_frame.f_code.co_filename


def _at_raise(frame: TracebackType) -> bool:
    """An `assert` is a raise too."""
    return frame.tb_frame.f_code.co_code[frame.tb_lasti] == opmap["RAISE_VARARGS"]


def _is_own_raise(frames: list[TracebackType], project: Project) -> bool:
    return project.owns_file(_file(frames[-1])) and _at_raise(frames[-1])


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
