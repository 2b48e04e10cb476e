"""How good a test a case would make, and how much it asks of its reader."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

from testgen.program.python.analysis.vocabulary import plausible_values
from testgen.program.python.inputs import Inputs
from testgen.program.python.inputs.generator import UNKNOWN
from testgen.program.python.inputs.primitives import TOKEN, WORDS
from testgen.program.python.model.cases import Case, Ending, Grade
from testgen.program.python.model.mocks import is_double
from testgen.program.python.model.values import Call, Collection, Constant, Slot, descendants
from testgen.program.python.runtime.runner import ExecutionResult

# A size counts words to read. Nothing, zero, one and a repeat cost extra: they hide most faults.
_WORD = 1.0
_CALL = 4.0
_CHARACTER = 0.35  # of a number, or of a token that is no word
_DULL = 1.5
_IMPLAUSIBLE = 2.0


class Assessment(NamedTuple):
    grade: Grade
    size: float
    breaks_annotation: bool


class Grader:
    def __init__(self, inputs: Inputs) -> None:
        self._inputs, self._operations = inputs, inputs.catalog.operations
        self._familiar = frozenset(inputs.catalog.constants.pool(None).strings)
        known = (token.lower() for text in self._familiar for token in TOKEN.findall(text))
        self._words = frozenset((*WORDS, *(word for word in known if len(word) > 2)))
        self._text_size = functools.lru_cache(maxsize=20_000)(self._measure_text)

    def assess(self, run: ExecutionResult) -> Assessment:
        ill_typed = breaks_annotation = intrusive = mocked = False
        fits, objects = self._inputs.fits, run.objects
        for route, slot in descendants(run.case):
            value = slot.value
            if slot.type and not fits(value, slot.type, objects.get(route, UNKNOWN)):
                ill_typed = True
                breaks_annotation |= slot.is_declared
            if type(value) is Call and value.operation in self._operations:
                intrusive |= self._operations[value.operation].is_intrusive
            elif type(value) is not Constant:
                mocked |= is_double(value)
        incidental = run.ending is Ending.INCIDENTAL
        raises = run.ending is not Ending.RETURNED or run.is_declined
        grade = Grade(ill_typed, incidental, self._is_fickle(run.case), intrusive, mocked, raises)
        return Assessment(grade, self.size(run.case), breaks_annotation)

    def size(self, case: Case) -> float:
        size = _CALL * case.is_entered
        for _, slot in descendants(case):
            value = slot.value
            if type(value) is Constant:
                size += self._constant_size(slot, value.value) if slot.type else 0
                continue
            size += _WORD * len(value.slots) / 2 + (_WORD if type(value) is Collection else _CALL)
            constants = [s.value for s in value.slots if type(s.value) is Constant and s.type]
            size += _DULL / 3 * (len(constants) - len(set(constants)))
            if type(value) is Collection and len(value.slots) < 2:
                size += _DULL * (2 - len(value.slots))
        return size

    def _is_fickle(self, case: Case) -> bool:
        operation = self._operations.get(case.last.operation)
        return operation is not None and any(
            need.is_unguarded and all(s.value.with_slots(()) != need.setup for s in case.setup)
            for need in operation.needs.values()
        )

    def _constant_size(self, slot: Slot, value: Any) -> float:
        plausible = plausible_values(slot.name)
        if slot.value in plausible:
            return _WORD
        is_odd = bool(plausible) and type(plausible[0].value) is type(value)
        if isinstance(value, (str, bytes)):
            size = self._text_size(value if isinstance(value, str) else value.decode("latin-1"))
        elif value is None or value in (0, 1):
            size = _WORD + _DULL
        else:
            size = _WORD / 2 + _CHARACTER * len(repr(value).replace("0", "").replace(".", ""))
            size += _CHARACTER / 5 * len(repr(value))
        return size + _IMPLAUSIBLE * is_odd

    def _measure_text(self, text: str) -> float:
        if not text.strip():
            return _WORD + _DULL + _CHARACTER * len(text)
        size = _WORD / 2 + sum(map(self._token_size, TOKEN.findall(text)))
        is_familiar = text in self._familiar and len(text) > 2
        return min(size, 1.5 * _WORD + _CHARACTER / 5 * len(text)) if is_familiar else size

    def _token_size(self, token: str) -> float:
        if token.lower() in self._words:
            return _WORD + _CHARACTER / 3 * (not token.islower() or len(token) == 1)
        is_plain = token.isascii() and token.isprintable()
        return (
            _CHARACTER if token == " " else _WORD + _CHARACTER * len(token) * (1 if is_plain else 3)
        )
