"""Pick out the crashes that a maintainer would want to hear of."""

from __future__ import annotations

import math
from collections.abc import Callable

from testgen.program.python.model.assertions import Observation
from testgen.program.python.model.cases import Case, Ending
from testgen.program.python.model.types import NONE_TYPE, Function, alternatives, bare
from testgen.program.python.model.values import ANY, NONE, Collection, Constant, Slot, descendants
from testgen.program.python.runtime.endings import frames_of
from testgen.program.python.runtime.messages import Crash
from testgen.program.python.runtime.runner import ExecutionResult
from testgen.program.python.search.grading import Grader
from testgen.program.python.search.shrinker import Shrinker

_MOST_SUSPECTS = 10
_LONGEST_MESSAGE = 100


class Crashes:
    """A crash is suspect if no caller can be blamed for it.

    That is so for a name that is not defined. It is also so when the module's own line fails on a
    public call with real objects that fit every annotation, unless the call asks for the error:
    a key that is not there, an index out of range, a zero to divide by.
    """

    def __init__(self, grader: Grader, shrinker: Shrinker, path: str) -> None:
        self._grader, self._shrinker, self._path = grader, shrinker, path
        self._smallest: dict[tuple[int, str], tuple[float, Case]] = {}

    def note(self, run: ExecutionResult) -> None:
        if self._is_suspect(run):
            found = self._grader.size(run.case), run.case
            key = (run.line, type(run.error).__name__)
            self._smallest[key] = min(self._smallest.get(key, found), found, key=lambda f: f[0])

    def suspects(
        self, execute: Callable[[Case], ExecutionResult], has_time: Callable[[], bool]
    ) -> list[Crash]:
        """One small case for each line and class of exception."""
        found = []
        for key, (_, case) in sorted(self._smallest.items())[:_MOST_SUSPECTS]:

            def accept(option: Case, key: tuple[int, str] = key) -> Case | None:
                run = execute(option)
                is_same = (run.line, type(run.error).__name__) == key
                return run.case if is_same and self._is_suspect(run) else None

            run = execute(self._shrinker.shrunk(case, accept, has_time))
            if run.ending is Ending.CRASHED:
                error = f"{key[1]}: {str(run.error)[:_LONGEST_MESSAGE]}"
                found.append(Crash(run.line, error, run.case, Observation(consumer=run.consumer)))
        return found

    def _is_suspect(self, run: ExecutionResult) -> bool:
        error = run.error
        if run.ending is not Ending.CRASHED or error is None:
            return False
        if frames_of(error)[-1].tb_frame.f_code.co_filename != self._path:
            return False
        grade = self._grader.assess(run).grade
        if grade.ill_typed or grade.intrusive:
            return False
        slots = [slot for _, slot in descendants(run.case) if slot.type]
        if isinstance(error, NameError):
            return not grade.mocked
        if grade.mocked or not all(map(_is_definite, slots)):
            return False
        constants = [slot.value.value for slot in slots if isinstance(slot.value, Constant)]
        numbers = [c for c in constants if type(c) in (int, float)]
        if not all(map(math.isfinite, numbers)):
            return False
        if isinstance(error, ZeroDivisionError):
            return not any(str(c).strip("0.-") == "" for c in constants)
        if isinstance(error, (AttributeError, TypeError)):
            nones = [slot for slot in slots if slot.value == NONE]
            return "NoneType" in str(error) and bool(nones) and all(map(_invites_none, nones))
        has_empty = any(isinstance(s.value, Collection) and not s.value.slots for s in slots)
        return isinstance(error, IndexError) and not numbers and not has_empty


def _is_definite(slot: Slot) -> bool:
    """Our callbacks ignore the types of their arguments, so they prove nothing either."""
    options = alternatives(bare(slot.type or ANY))
    is_known = slot.is_declared or not slot.name
    return is_known and not any(of == ANY or isinstance(of, Function) for of in options)


def _invites_none(slot: Slot) -> bool:
    """A parameter's annotation admits it. That of an item is often wider than anyone means."""
    options = alternatives(bare(slot.type or ANY))
    return slot.is_declared and bool(slot.name) and NONE_TYPE in options
