"""Bit-vector terms, built so that z3 has little left to find out.

Where paths meet, a value is one of several, each under its guard. An operation is applied to each
of them. So a test that is repeated after the meeting gives the very terms that it gave before,
and z3 need not prove two 64-bit adders equal.
"""

import math
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

import z3

Term = Any
"""A z3 expression."""
Operation = Callable[..., Term]

_MOST_CASES = 8


class Terms:
    """Makes the terms of one z3 context."""

    def __init__(self) -> None:
        self.context = z3.Context()  # a shared one would make answers depend on earlier queries
        self.true, self.false = z3.BoolVal(True, self.context), z3.BoolVal(False, self.context)
        self._serial = count()
        self.facts: list[Term] = []
        """What holds on every run."""
        # Both go by z3's numbers of terms, and hold the terms so that no number is used again.
        self._choices: dict[int, tuple[Term, int, Term, Term, Term]] = {}
        self._results: dict[tuple[object, ...], tuple[Term, Sequence[Term]]] = {}

    def constant(self, value: int, bits: int) -> Term:
        return z3.BitVecVal(value, bits, self.context)

    def unknown(self, bits: int) -> Term:
        return z3.BitVec(next(self._serial), bits, self.context)

    def literal(self) -> Term:
        return z3.Bool(f"b{next(self._serial)}", self.context)

    def choice(self, guard: Term, then: Term, otherwise: Term) -> Term:
        if then is otherwise or then.eq(otherwise):
            return then
        term = z3.If(guard, then, otherwise)
        cases = self._cases(then) + self._cases(otherwise)
        if cases <= _MOST_CASES:
            self._choices[term.get_id()] = term, cases, guard, then, otherwise
        return term

    def applied(self, operation: Operation, *operands: Term) -> Term:
        """Constants are worked out at once, which is what ends a counted loop."""
        choices = [self._choices.get(operand.get_id()) for operand in operands]
        if first := next(filter(None, choices), None):
            alike = [each if each and each[2].eq(first[2]) else None for each in choices]
            if math.prod(map(self._cases, operands)) <= _MOST_CASES**2:
                then, otherwise = (
                    self.applied(
                        operation,
                        *(c[side] if c else o for c, o in zip(alike, operands, strict=True)),
                    )
                    for side in (3, 4)
                )
                return self.choice(first[2], then, otherwise)
        result = operation(*operands)
        return z3.simplify(result) if all(map(_is_constant, operands)) else result

    def result_of(self, meaning: object, bits: int, *operands: Term) -> Term:
        """An operation of which nothing is known, but that it gives the same for the same terms."""

        def look_up(*terms: Term) -> Term:
            key = meaning, bits, *(term.get_id() for term in terms)
            if key not in self._results:
                self._results[key] = self.unknown(bits), terms
            return self._results[key][0]

        return self.applied(look_up, *operands)

    def _cases(self, term: Term) -> int:
        return found[1] if (found := self._choices.get(term.get_id())) else 1


def _is_constant(term: Term) -> bool:
    return bool(z3.is_bv_value(term) or z3.is_true(term) or z3.is_false(term))


def float_compared(relation: str, one: Term, other: Term) -> Term:
    """IEEE 754, on the bits of two floats or doubles. `relation` is "==", "<" or "<="."""
    bits = one.size()
    infinity = 0xFF << 23 if bits == 32 else 0x7FF << 52
    sizes = [term & (1 << bits - 1) - 1 for term in (one, other)]
    a, b = (z3.If(term < 0, -size, size) for term, size in zip((one, other), sizes, strict=True))
    holds = a == b if relation == "==" else a < b if relation == "<" else a <= b
    return z3.And(holds, *(size <= infinity for size in sizes))  # beyond it are the NaNs
