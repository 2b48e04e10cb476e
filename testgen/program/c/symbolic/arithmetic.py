"""What a statement computes, on bit-vectors.

Integers and pointers are exact, and wrap round. Floats are compared exactly. All else is some
unknown function of what it reads, memory included: it may give anything, but the same twice.
"""

import operator
import re
import struct
from collections.abc import Mapping
from contextlib import suppress
from functools import partial

import z3

from testgen.program.c.gcc.declarations import Category, Type
from testgen.program.c.gcc.gimple import Function, Way
from testgen.program.c.gcc.statements import COMPARISONS, NUMBER, SSA_NAME, Statement, names_in
from testgen.program.c.symbolic.terms import Operation, Term, Terms, float_compared

Values = Mapping[str, Term]

_MEMORY = Type(bits=1)  # its versions are told apart as terms, and never by their values
_DEREFERENCED = re.compile(rf"\*({SSA_NAME.pattern})|({SSA_NAME.pattern})->")
_EITHER: dict[str, Operation] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "==": operator.eq,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "!=": operator.ne,
    "<<": operator.lshift,
    "r<<": z3.RotateLeft,
    "r>>": z3.RotateRight,
}
_SIGNED: dict[str, Operation] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "/": operator.truediv,
    "/[ex]": operator.truediv,
    "%": z3.SRem,
    ">>": operator.rshift,
    "MIN": lambda a, b: z3.If(a < b, a, b),
    "MAX": lambda a, b: z3.If(a < b, b, a),
}
_UNSIGNED: dict[str, Operation] = {
    "<": z3.ULT,
    "<=": z3.ULE,
    ">": z3.UGT,
    ">=": z3.UGE,
    "/": z3.UDiv,
    "/[ex]": z3.UDiv,
    "%": z3.URem,
    ">>": z3.LShR,
    "MIN": lambda a, b: z3.If(z3.ULT(a, b), a, b),
    "MAX": lambda a, b: z3.If(z3.ULT(a, b), b, a),
}
_MIRRORED = {">": "<", ">=": "<="}
_UNARY: dict[str, Operation] = {
    "-": operator.neg,
    "~": operator.invert,
    **dict.fromkeys(("ABS", "ABSU"), lambda a: z3.If(a < 0, -a, a)),
}


class Arithmetic:
    """For one function."""

    def __init__(self, function: Function) -> None:
        self.function, self.terms = function, Terms()

        self._loaded = {
            _shape(each.text): self.type_of(each.target)
            for block in function.blocks.values()
            for each in block.statements
            if each.operator == "load" and each.defines and not each.volatile
        }

    def type_of(self, name: str) -> Type:
        return _MEMORY if name.startswith(".MEM") else self.function.type_of(name) or Type()

    def unknown(self, name: str) -> Term:
        return self.terms.unknown(self.type_of(name).bits)

    def operand(self, text: str, kind: Type, values: Values) -> Term:
        """An SSA name or a constant, as a value of this type."""
        if SSA_NAME.fullmatch(text):
            term = values.get(text)
            if term is None:
                return self.terms.unknown(kind.bits)
            return term if term.size() == kind.bits else self.terms.result_of("=", kind.bits, term)
        if kind.is_whole and (number := NUMBER.match(text)):
            return self.terms.constant(int(number[0]), kind.bits)
        with suppress(ValueError, OverflowError):
            if kind.category is Category.FLOAT:
                packed = struct.pack(">f" if kind.bits == 32 else ">d", float(text))
                return self.terms.constant(int.from_bytes(packed), kind.bits)
        term = self._of_text(text, kind, values)
        if kind.category is Category.POINTER and text.startswith(("&", '"')) and not names_in(text):
            self.terms.facts.append(term != 0)
        return term

    def run(self, statement: Statement, values: dict[str, Term]) -> None:
        """Add what the statement defines to `values`."""
        if statement.defines:
            values[statement.target] = self._value(statement, values)
        if statement.writes:
            values[statement.writes] = memory = self.unknown(statement.writes)
            if statement.operator == "=" and not statement.defines:
                self.stored(statement.target, statement.operands[0], memory, values)

    def stored(self, place: str, value: str, memory: Term, values: Values) -> None:
        """What is written to a place is read from it, until memory changes again."""
        if kind := self._loaded.get(_shape(place)):
            loaded = self._of_text(place, kind, values, memory)
            self.terms.facts.append(loaded == self.operand(value, kind, values))

    def survives(self, statement: Statement, values: Values) -> list[Term]:
        """What must hold, or the statement crashes: no null pointer, no division by zero."""
        applied, kind = self.terms.applied, self.type_of(statement.target)
        if statement.operator in ("/", "%") and kind.is_whole:
            top, bottom = (self.operand(each, kind, values) for each in statement.operands)
            fits = z3.Or(top != 1 << kind.bits - 1, bottom != -1)
            return [applied(lambda divisor: divisor != 0, bottom), *[fits] * kind.signed]
        places = [statement.target] + [statement.text] * (statement.operator == "load")
        names = (a or b for place in places for a, b in _DEREFERENCED.findall(place))
        return [applied(lambda pointer: pointer != 0, values[n]) for n in names if n in values]

    def is_defined(self, statement: Statement, values: Values) -> list[Term]:
        """What must hold, or C leaves the result open: no signed overflow, no shift too far."""
        kind = self.type_of(statement.target)
        if kind.category is not Category.INTEGER or statement.target not in values:
            return []
        if statement.operator in ("<<", ">>"):
            return [z3.ULT(self._distance(statement.operands[1], kind, values), kind.bits)]
        if not kind.signed or statement.operator not in ("+", "-", "*", "ABS"):
            return []
        more = kind.bits if statement.operator == "*" else 1
        wide = [z3.SignExt(more, self.operand(each, kind, values)) for each in statement.operands]
        exact = (_UNARY if len(wide) == 1 else _EITHER)[statement.operator](*wide)
        return [exact == z3.SignExt(more, values[statement.target])]

    def holds(self, test: Statement, values: Values) -> Term:
        """A comparison."""
        kind = next(map(self.type_of, filter(SSA_NAME.fullmatch, test.operands)), Type())
        operands = [self.operand(each, kind, values) for each in test.operands]
        if kind.is_whole and (operation := _operation(test.operator, kind)):
            return self.terms.applied(operation, *operands)
        relation = "==" if test.operator == "!=" else test.operator
        if relation in _MIRRORED:
            relation, operands = _MIRRORED[relation], operands[::-1]
        if kind.category is Category.FLOAT and relation in COMPARISONS:
            truth = float_compared(relation, *operands)
        else:
            truth = self.terms.result_of(self._meaning(relation, test.text), 1, *operands) == 1
        return z3.Not(truth) if test.operator == "!=" else truth

    def chooses(self, switch: Statement, way: Way, ways: list[Way], values: Values) -> Term:
        """Whether a switch takes one of its `ways`."""
        kind = self.type_of(switch.operands[0])
        subject = self.operand(switch.operands[0], kind, values)  # if unknown, as a number
        others = [case for other in ways if other != way for case in other.cases]

        def is_taken(value: Term) -> Term:
            cases = others if way.is_default else way.cases
            within = (
                value == low if low == high else z3.ULE(value - low, high - low)
                for low, high in cases
            )
            matched = z3.Or(self.terms.false, *within)
            return z3.Not(matched) if way.is_default else matched

        return self.terms.applied(is_taken, subject)

    def _value(self, statement: Statement, values: Values) -> Term:
        kind, name, operands = (
            self.type_of(statement.target),
            statement.operator,
            statement.operands,
        )
        if statement.volatile or statement.writes:
            return self.unknown(statement.target)
        if name == "call" and operands[0].startswith("__builtin_expectD"):
            name, operands = "=", operands[1:]
        if name in ("=", "address"):
            return self.operand(operands[0], kind, values)
        if kind.is_whole and name in COMPARISONS:
            one, zero = (self.terms.constant(bit, kind.bits) for bit in (1, 0))
            return self.terms.applied(
                lambda truth: z3.If(truth, one, zero), self.holds(statement, values)
            )
        is_exact = kind.is_whole and all(
            self.type_of(each).is_whole for each in names_in(statement.text)
        )
        if is_exact and (term := self._whole(statement, kind, values)) is not None:
            return term
        memory = [self.operand(statement.reads, _MEMORY, values)] if statement.reads else []
        return self._of_text(statement.text, kind, values, *memory)

    def _whole(self, statement: Statement, kind: Type, values: Values) -> Term | None:
        name, operands, applied = statement.operator, statement.operands, self.terms.applied
        if name == "cast" and SSA_NAME.fullmatch(operands[0]):
            return self._resized(operands[0], kind, values)
        if not (operation := _UNARY.get(name) if len(operands) == 1 else _operation(name, kind)):
            return None
        if name.lstrip("r") not in ("<<", ">>"):
            return applied(operation, *(self.operand(each, kind, values) for each in operands))
        first = self.operand(operands[0], kind, values)
        distance = self._distance(operands[1], kind, values)
        shifted = applied(operation, first, distance)
        if z3.is_bv_value(distance) and distance.as_long() < kind.bits:
            return shifted
        anything = self.terms.result_of((name, kind), kind.bits, first, distance)
        return z3.If(z3.ULT(distance, kind.bits), shifted, anything)

    def _distance(self, text: str, kind: Type, values: Values) -> Term:
        """How far a shift goes has a type of its own."""
        is_name = SSA_NAME.fullmatch(text) and self.type_of(text).is_whole
        return self._resized(text, kind, values) if is_name else self.operand(text, kind, values)

    def _resized(self, name: str, kind: Type, values: Values) -> Term:
        old = self.type_of(name)
        term, more = self.operand(name, old, values), kind.bits - old.bits
        if more < 0:
            return self.terms.applied(partial(z3.Extract, kind.bits - 1, 0), term)
        extend = partial(z3.SignExt if old.signed else z3.ZeroExt, more)
        return self.terms.applied(extend, term) if more else term

    def _of_text(self, text: str, kind: Type, values: Values, *memory: Term) -> Term:
        operands = (self.operand(name, self.type_of(name), values) for name in names_in(text))
        meaning = self._meaning((_shape(text), kind), text)
        return self.terms.result_of(meaning, kind.bits, *memory, *operands)

    def _meaning(self, operation: object, text: str) -> object:
        return operation, *map(self.type_of, names_in(text))


def _shape(text: str) -> str:
    """The same for one operation on other values. A string that looks like a name stays."""
    return text if '"' in text else SSA_NAME.sub("#", text)


def _operation(name: str, kind: Type) -> Operation | None:
    return _EITHER.get(name) or (_SIGNED if kind.signed else _UNSIGNED).get(name)
