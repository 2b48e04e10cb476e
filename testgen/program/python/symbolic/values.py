"""Python values as z3 terms, and the solver behind them.

An `int` or `bool` is a z3 integer, exactly. A `float` is a real with a flag for NaN. Comparing
floats is exact, and infinity acts in any one formula like a large enough real. Arithmetic on
floats rounds, so in a proof its result is a new, unknown float. Of any other object we know only
whether it is None: it may overload each operator, and change between two looks at it.
"""

import ast
import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from fractions import Fraction
from itertools import count
from typing import Any

import z3

from testgen.core.deadline import Deadline

Term = Any
"""A z3 expression."""

# Queries are bounded by z3's own count of steps, which makes runs repeatable. The clock is only
# a backstop, for the few of its procedures that do not count.
_STEPS_PER_QUERY = 400_000
_SECONDS_PER_QUERY = 2
_MEGABYTES = 512
_LARGEST_EXPONENT = 4
_LARGEST_BITS = 256

_RING = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul}
_ORDER: dict[type[ast.cmpop], Callable[[Term, Term], Term]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}


class Kind(IntEnum):
    """Each kind includes the ones before it."""

    WHOLE = 0
    NUMBER = 1
    OBJECT = 2


@dataclass(frozen=True, eq=False)
class Value:
    """None where `none` holds, else NaN where `nan` holds, else `number` unless an object."""

    kind: Kind
    number: Term
    nan: Term
    none: Term


class Theory:
    """Operations on values. With `ideal`, floats do not round: good for guesses, not for proofs."""

    def __init__(self, *, ideal: bool) -> None:
        self.ideal = ideal
        self._context = z3.Context()  # a shared one would make answers depend on earlier queries
        self._serial = count()
        self.true = z3.BoolVal(True, self._context)
        self.false = z3.BoolVal(False, self._context)
        self._zero = z3.IntVal(0, self._context)
        self._facts: list[Term] = []

    def solve(self, condition: Term, deadline: Deadline) -> tuple[bool | None, Term]:
        """Whether the condition can hold (None if z3 gives up), and a model where it can."""
        solver = z3.SimpleSolver(self._context)
        seconds = min(_SECONDS_PER_QUERY, deadline.remaining)
        solver.set(rlimit=_STEPS_PER_QUERY, max_memory=_MEGABYTES, ctrl_c=False)
        solver.set(timeout=1 + int(1000 * seconds))
        solver.add(condition, *self._facts)
        try:
            answer = solver.check()
        except z3.Z3Exception:  # out of memory
            return None, None
        if answer == z3.sat:
            return True, solver.model()
        return (False if answer == z3.unsat else None), None

    def all(self, *conditions: Term) -> Term:
        return z3.And(self.true, *conditions)

    def any(self, *conditions: Term) -> Term:
        return z3.Or(self.false, *conditions)

    def either_way(self) -> Term:
        """A condition of which nothing is known."""
        return z3.Bool(f"b{next(self._serial)}", self._context)

    def unknown(self, kind: Kind = Kind.OBJECT, *, may_be_none: bool = True) -> Value:
        none = self.either_way() if may_be_none else self.false
        if kind is Kind.OBJECT:
            return Value(kind, self._zero, self.false, none)
        number = (z3.Int if kind is Kind.WHOLE else z3.Real)(
            f"n{next(self._serial)}", self._context
        )
        nan = self.false if kind is Kind.WHOLE or self.ideal else self.either_way()
        return Value(kind, number, nan, none)

    def natural(self) -> Value:
        """An unknown integer that is not negative."""
        value = self.unknown(Kind.WHOLE, may_be_none=False)
        self._facts.append(value.number >= 0)
        return value

    def constant(self, value: object) -> Value:
        if value is None:
            return Value(Kind.WHOLE, self._zero, self.false, self.true)
        if isinstance(value, int) and value.bit_length() <= _LARGEST_BITS:
            return self._exactly(z3.IntVal(int(value), self._context))
        if isinstance(value, float) and math.isfinite(value):
            return self._exactly(z3.RealVal(str(Fraction(value)), self._context))
        return self.unknown(may_be_none=False)

    def boolean(self, condition: Term) -> Value:
        return self._exactly(z3.If(condition, self._zero + 1, self._zero))

    def truth(self, value: Value) -> Term:
        known = value.kind is not Kind.OBJECT
        full = self.any(value.nan, value.number != 0) if known else self.either_way()
        return self.all(~value.none, full)

    def choose(self, condition: Term, yes: Value, no: Value) -> Value:
        if yes is no:
            return yes
        parts = zip((yes.number, yes.nan, yes.none), (no.number, no.nan, no.none), strict=True)
        chosen = (a if a.eq(b) else z3.If(condition, a, b) for a, b in parts)
        return Value(max(yes.kind, no.kind), *chosen)

    def compare(self, op: ast.cmpop, left: Value, right: Value) -> Term:
        """Whether the comparison holds. One that raises takes no branch, so any answer will do."""
        if isinstance(op, ast.Is | ast.IsNot):
            same = z3.If(left.none | right.none, left.none & right.none, self.either_way())
            return same if isinstance(op, ast.Is) else ~same
        if Kind.OBJECT in (left.kind, right.kind) or isinstance(op, ast.In | ast.NotIn):
            return self.either_way()
        ordinary = ~self.any(left.nan, right.nan, left.none, right.none)
        if order := _ORDER.get(type(op)):
            return ordinary & order(left.number, right.number)
        equal = (left.none & right.none) | (ordinary & (left.number == right.number))
        return equal if isinstance(op, ast.Eq) else ~equal

    def negate(self, value: Value) -> Value:
        if value.kind is Kind.OBJECT:
            return self.unknown()
        return replace(value, number=-value.number, none=self.false)

    def truncate(self, value: Value) -> Value:
        """`int(value)`, which is an integer whatever the value is."""
        if value.kind is Kind.OBJECT:
            return self.unknown(Kind.WHOLE, may_be_none=False)
        number = value.number
        if number.is_int():
            return self._exactly(number)
        return self._exactly(z3.If(number >= 0, z3.ToInt(number), -z3.ToInt(-number)))

    def calculate(self, op: ast.operator, left: Value, right: Value) -> Value:
        kind = max(left.kind, right.kind)
        if kind is Kind.OBJECT:
            return self.unknown()
        if kind is Kind.WHOLE and not isinstance(op, ast.Div):
            result = _on_integers(op, left.number, right.number)
        else:
            kind = Kind.NUMBER
            result = _on_reals(op, _real(left.number), _real(right.number)) if self.ideal else None
        if result is not None:
            return self._exactly(result)
        # A power can be a float or a complex number, whatever its operands are.
        return self.unknown(Kind.OBJECT if isinstance(op, ast.Pow) else kind, may_be_none=False)

    def _exactly(self, number: Term) -> Value:
        return Value(Kind.WHOLE if number.is_int() else Kind.NUMBER, number, self.false, self.false)


def concrete(model: Term, value: Value) -> int | float | None:
    """The number that a model gives to an unknown, or None where any number will do."""
    number = model[value.number]
    if number is None:
        return None
    if z3.is_int_value(number):
        text = number.as_string()
        return int(text) if len(text) <= _LARGEST_BITS else None
    try:
        return float(number.as_decimal(30).rstrip("?"))
    except ValueError:
        return None


def _real(number: Term) -> Term:
    return z3.ToReal(number) if number.is_int() else number


def _small_constant(number: Term, largest: int) -> int | None:
    number = z3.simplify(number)
    is_constant = z3.is_int_value(number) or z3.is_rational_value(number)
    text = number.as_string() if is_constant else ""
    fits = text.isdigit() and len(text) <= _LARGEST_BITS and int(text) <= largest
    return int(text) if fits else None


def _power(base: Term, exponent: Term) -> Term | None:
    times = _small_constant(exponent, _LARGEST_EXPONENT)
    factors: Sequence[Term] = [base] * (times or 0)
    return math.prod(factors) if factors else None


def _on_integers(op: ast.operator, a: Term, b: Term) -> Term | None:
    # z3 divides as Python does only where the divisor is positive.
    match op:
        case ast.FloorDiv():
            return z3.If(b > 0, a / b, -a / -b)
        case ast.Mod():
            return z3.If(b > 0, a % b, -(-a % -b))
        case ast.Pow():
            return _power(a, b)
        case ast.LShift() | ast.RShift() if bits := _small_constant(b, _LARGEST_BITS):
            return a * 2**bits if isinstance(op, ast.LShift) else a / 2**bits
        case ast.BitAnd() if mask := _small_constant(b, 2**_LARGEST_BITS):
            # An unbroken run of ones picks out a remainder, less the bits below the run.
            lowest = mask & -mask
            return a % (mask + lowest) - a % lowest if (mask + lowest).bit_count() == 1 else None
    return _RING[type(op)](a, b) if type(op) in _RING else None


def _on_reals(op: ast.operator, a: Term, b: Term) -> Term | None:
    match op:
        case ast.Div():
            return a / b
        case ast.FloorDiv():
            return z3.ToReal(z3.ToInt(a / b))
        case ast.Mod():
            return a - b * z3.ToReal(z3.ToInt(a / b))
        case ast.Pow():
            return _power(a, b)
    return _RING[type(op)](a, b) if type(op) in _RING else None
