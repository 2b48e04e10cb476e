"""Pick out the crashes that a well-typed input caused."""

from __future__ import annotations

from collections.abc import Callable
from itertools import islice

from testgen.program.search.cases import Case, Compound, Constant, Value, descendants
from testgen.program.search.kinds import ANY, Kind
from testgen.program.search.simplicity import Simplicity
from testgen.program.search.values import Values
from testgen.program.worker.endings import Ending
from testgen.program.worker.messages import Crash
from testgen.program.worker.runner import Run

_ALWAYS_BUGS = ("NameError", "UnboundLocalError")
_SIGNS_OF_A_WRONG_TYPE = ("TypeError", "AttributeError")
_NOT_NUMBERS = ("inf", "-inf", "nan")
_DEEP = 100  # from here on, a sound recursion may meet Python's limit
_MOST_SHRINKS = 150
_MOST_SUSPECTS = 40


class Crashes:
    """Annotations say what is well typed. Without them, the types of successful calls do."""

    def __init__(self, values: Values, simplicity: Simplicity) -> None:
        self._values = values
        self._simplicity = simplicity
        self._succeeded: set[tuple[str, ...]] = set()
        self._smallest: dict[tuple[int, str], dict[tuple[str, ...], tuple[float, Run]]] = {}

    def note_success(self, case: Case) -> None:
        self._succeeded.add(_shape(case))

    def note_crash(self, run: Run, size: float) -> None:
        if _error(run) in _SIGNS_OF_A_WRONG_TYPE and not self._is_annotated(run.case):
            return
        by_shape = self._smallest.setdefault((run.line, _error(run)), {})
        shape = _shape(run.case)
        if (shape not in by_shape or size < by_shape[shape][0]) and self._is_fair(run.case):
            by_shape[shape] = (size, run)

    def suspects(self, execute: Callable[[Case], Run]) -> list[Crash]:
        """One small case for each line and class of exception."""
        found: list[Crash] = []
        for _, by_shape in sorted(self._smallest.items()):
            runs = [run for _, run in sorted(by_shape.values(), key=lambda pair: pair[0])]
            run = next(filter(self._is_suspect, runs), None)
            if run and len(found) < _MOST_SUSPECTS:
                run = self._shrunk(run, execute)
                name, call = run.case.steps[-1].operation, run.observations[-1].action.call
                found.append(Crash(name, run.line, run.detail, run.case, call))
        # A ValueError is often a refusal that the author left to int() or the like.
        return sorted(found, key=lambda crash: crash.error.startswith(("ValueError", "Unicode")))

    def _is_suspect(self, run: Run) -> bool:
        parts = [node for _, node in descendants(run.case)]
        if not self._is_fair(run.case):
            return False
        numbers = [
            p.value for p in parts if isinstance(p, Constant) and type(p.value) in (int, float)
        ]
        if _error(run) == "RecursionError" and max(numbers, default=0) > _DEEP:
            return False
        if _error(run) in _ALWAYS_BUGS or self._is_annotated(run.case):
            return True
        # The keys that a dict must have are a part of its type.
        has_dict = any(isinstance(part, Compound) and part.kind == "dict" for part in parts)
        is_misuse = _error(run) in _SIGNS_OF_A_WRONG_TYPE or (
            has_dict and _error(run) == "KeyError"
        )
        return not is_misuse and _shape(run.case) in self._succeeded

    def _is_fair(self, case: Case) -> bool:
        """Hardly any function is meant for infinity or NaN."""
        constants = (node.value for _, node in descendants(case) if isinstance(node, Constant))
        return self._values.is_well_typed(case) and not any(
            str(c).lower() in _NOT_NUMBERS for c in constants
        )

    def _is_annotated(self, case: Case) -> bool:
        nested = (node for _, node in descendants(case) if isinstance(node, Case))
        for step in (step for part in (case, *nested) for step in part.steps):
            operation = self._values.catalog.operations.get(step.operation)
            given = {argument.name for argument in step.arguments}
            for parameter in operation.parameters if operation else ():
                if parameter.name in given and not (
                    parameter.annotated and _is_definite(parameter.kind)
                ):
                    return False
        return True

    def _shrunk(self, run: Run, execute: Callable[[Case], Run]) -> Run:
        left = _MOST_SHRINKS
        while left:
            for option in islice(self._simplicity.simpler(run.case), left):
                left -= 1
                again = execute(option)
                is_same = (again.ending, again.line, _error(again)) == (
                    Ending.CRASHED,
                    run.line,
                    _error(run),
                )
                if is_same and self._is_suspect(again):
                    run = again
                    break
            else:
                break
        return run


def _error(run: Run) -> str:
    return run.detail.partition(":")[0]


def _is_definite(kind: Kind) -> bool:
    """Our callbacks ignore the types of their arguments, so they prove nothing either."""
    return kind != ANY and kind.name != "callable" and all(map(_is_definite, kind.parts))


def _shape(case: Case) -> tuple[str, ...]:
    step = case.steps[-1]
    return (step.operation, *(f"{name}:{_type(value)}" for name, value, _ in step.arguments))


def _type(value: Value) -> str:
    if isinstance(value, Constant):
        return type(value.value).__name__
    if isinstance(value, Compound):
        return f"{value.kind}{sorted(set(map(_type, value.items)))}"
    return value.steps[0].operation
