"""Whether guards that we cannot decide could have certain values together.

Guards are often prose, so this works on their text. It knows "and", "or" and "not" in their usual
spellings, and comparisons of one thing with numbers, with named values or with another thing. Any
other two phrases are independent.
"""

import operator
import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple, TypeAlias

_MOST_TRIES = 4096  # of partial assignments; past that, the guards are taken to be consistent
_LONGEST = 400  # characters; a longer guard is one phrase, which also bounds the recursion
_RELATIONS: dict[str, Callable[[float, float], bool]] = {
    "==": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
}
# Each spelling, as a relation and whether that holds.
_SPELLINGS = {
    **dict.fromkeys(["===", "==", "=", " is "], ("==", True)),
    **dict.fromkeys(["!==", "!=", "<>", "≠", " is not "], ("==", False)),
    **dict.fromkeys([">=", "≥"], ("<", False)),
    **dict.fromkeys(["<=", "≤"], (">", False)),
    "<": ("<", True),
    ">": (">", True),
}
_COMPARES = r"[=!]==?|<>|[<>]=|(?<![-=])>|=(?!>)|[<≠≤≥]| is (?:not )?(?=None|null|[Tt]rue|[Ff]alse)"
_CONNECTIVES = ((any, r"\|\|?|\s(?i:or)\s"), (all, r"&&?|\s(?i:and)\s"))
_NESTED = r""""[^"]*"|(?<!\w)'[^']*'|[(\[{]|[)\]}]"""
_NEGATION = re.compile(r"(?i)[!¬~]|not\b")
_PREFIX = re.compile(r"^(?:un|in|dis|non-?)(?=[a-z]{5})")
_NUMBER = re.compile(r"(-?\d{1,15}(?:\.\d+)?) ?([a-zA-Z%]*)")


class _Atom(NamedTuple):
    """A phrase, or `subject relation value`. A value in words can only be equal or not."""

    subject: str
    relation: str = ""
    value: float | str = ""


class _Not(NamedTuple):
    part: "_Formula"


class _Joined(NamedTuple):
    connective: Callable[[Iterable[bool]], bool]  # `any` or `all`
    parts: tuple["_Formula", ...]


_Formula: TypeAlias = _Atom | _Not | _Joined


def consistent(wanted: tuple[tuple[str, bool], ...]) -> bool:
    """False only if these guards cannot all have these values.

    >>> consistent((("n > 5", True), ("n > 0", False)))
    False
    >>> consistent((("card ok", False), ("card not ok", False)))
    False
    >>> consistent((("card ok", False), ("card refused", False)))
    True
    """
    values: dict[_Atom, bool] = {}
    compound = []
    for text, holds in sorted(wanted, key=lambda wish: not wish[1]):  # the strictest first
        formula = _guard(text)
        while isinstance(formula, _Not):
            formula, holds = formula.part, not holds
        if not isinstance(formula, _Atom):
            compound.append(_signed(formula, holds))
        elif values.setdefault(formula, holds) != holds:
            return False
    return _satisfiable(compound, values)


@lru_cache(maxsize=4096)
def _guard(text: str) -> _Formula:
    """A guard that seems to have only one value, as "0 < x && x < 1" does, was misunderstood."""
    formula = _read(text) if len(text) <= _LONGEST else _Atom(text)
    varies = _satisfiable([formula], {}) and _satisfiable([_Not(formula)], {})
    return formula if varies else _Atom(text)


def _read(text: str) -> _Formula:
    text = text.strip()
    for connective, pattern in _CONNECTIVES:
        if len(pieces := _split(text, pattern)) > 1:
            return _Joined(connective, tuple(map(_read, pieces[::2])))
    if len(pieces := _split(text, _COMPARES)) == 3 and not re.match(r"(?i)not\b", text):
        return _comparison(*pieces)
    if (negation := _NEGATION.match(text)) and text[negation.end() :]:
        return _Not(_read(text[negation.end() :]))
    if text.startswith("(") and text.endswith(")") and _split(text, r"\S") == [text]:
        return _read(text[1:-1])
    return _phrase(text) if re.fullmatch(r"[\w .'?-]+(\(\))?", text) else _Atom(text)


def _phrase(text: str) -> _Formula:
    """Prose or a name, in which a word may deny the rest: "card not ok", "cannotRetry"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", text).lower()
    words = re.sub(r"\bcan(?:not|'t)\b", "can not", spaced).replace("n't", " not").split()
    plain = [word for word in words if word not in ("not", "no")]
    if len(plain) == len(words) - 1:
        return _Not(_phrase(" ".join(plain)))
    whole = _Atom(" ".join(words))
    # "disconnected" rules out "connected", but there may be something in between.
    stems = " ".join(_PREFIX.sub("", word) for word in words)
    return whole if stems == whole.subject else _Joined(all, (whole, _Not(_Atom(stems))))


def _split(text: str, pattern: str) -> list[str]:
    """The pieces and what parts them, where that stands outside brackets and quotes."""
    pieces, start, depth = [], 0, 0
    for match in re.finditer(f"({_NESTED})|{pattern}", text):
        if match[1]:
            depth += (match[1] in "([{") - (match[1] in ")]}")
        elif not depth:
            pieces += [text[start : match.start()], match[0]]
            start = match.end()
    return [*pieces, text[start:]]


def _comparison(left: str, symbol: str, right: str) -> _Formula:
    relation, holds = _SPELLINGS[symbol]
    left, right = (" ".join(side.replace('"', "'").split()) for side in (left, right))
    if _NUMBER.fullmatch(left) or (
        relation != "==" and not _NUMBER.fullmatch(right) and left > right
    ):
        left, right, relation = right, left, {"<": ">", ">": "<"}.get(relation, relation)
    if relation == "==" and right.lower() in ("true", "false"):
        return _signed(_read(left), holds == (right.lower() == "true"))
    number = _NUMBER.fullmatch(right)
    subject = f"{left} in {number[2]}" if number else left
    return _signed(_Atom(subject, relation, float(number[1]) if number else right), holds)


def _signed(formula: _Formula, holds: bool) -> _Formula:
    return formula if holds else _Not(formula)


def _satisfiable(formulas: list[_Formula], fixed: dict[_Atom, bool]) -> bool:
    """Backtracking over the atoms of one formula after another, in the manner of DPLL(T)."""
    waiting = [(fixed, 0)] if _possible(fixed) else []
    for _ in range(_MOST_TRIES):
        if not waiting:
            return False
        values, at = waiting.pop()
        while at < len(formulas) and _value(formulas[at], values):
            at += 1
        if at == len(formulas):
            return True
        if _value(formulas[at], values) is None:
            atom = next(atom for atom in _atoms(formulas[at]) if atom not in values)
            akin = {a: values[a] for a in values if a.subject in (atom.subject, atom.value)}
            ways = (each for each in (True, False) if _possible(akin | {atom: each}))
            waiting += [(values | {atom: each}, at) for each in ways]
    return True


def _atoms(formula: _Formula) -> Iterator[_Atom]:
    if isinstance(formula, _Atom):
        yield formula
    else:
        for part in [formula.part] if isinstance(formula, _Not) else formula.parts:
            yield from _atoms(part)


def _value(formula: _Formula, values: dict[_Atom, bool]) -> bool | None:
    """None if the atoms that have no value yet decide it."""
    if isinstance(formula, _Atom):
        return values.get(formula)
    if isinstance(formula, _Not):
        value = _value(formula.part, values)
        return None if value is None else not value
    parts, settling = {_value(part, values) for part in formula.parts}, formula.connective is any
    return settling if settling in parts else None if None in parts else not settling


def _possible(values: dict[_Atom, bool]) -> bool:
    """Whether each subject has a value that makes its comparisons come out so."""
    scales: dict[object, list[tuple[str, float, bool]]] = {}
    named: set[str] = set()
    for (subject, relation, value), holds in values.items():
        if isinstance(value, float):
            scales.setdefault(subject, []).append((relation, value, holds))
        elif relation:  # the difference of two things is compared with 0
            if relation == "==" and holds and subject in named:
                return False
            named |= {subject} if relation == "==" and holds else set()
            scales.setdefault(frozenset([subject, value]), []).append((relation, 0, holds))
    return all(map(_has_point, scales.values()))


def _has_point(comparisons: list[tuple[str, float, bool]]) -> bool:
    """What is compared only with whole numbers is taken to be one."""
    comparisons.sort(key=lambda comparison: not comparison[2])  # these rule out the most
    bounds = sorted({bound for _, bound, _ in comparisons})
    points = [bound + offset for bound in bounds for offset in (-1, 0, 1)]
    if any(bound % 1 for bound in bounds):
        points += [(low + high) / 2 for low, high in pairwise(bounds)]
    return any(
        all(_RELATIONS[relation](point, bound) == holds for relation, bound, holds in comparisons)
        for point in points
    )
