"""What an edge decides, in the words of the source.

gcc rewrites a condition: `!(i < 4)` becomes `i > 3`, and `'x'` becomes 120. So each form that it
may have come from is looked for near its place in the source. Every such form is known to mean the
condition or its opposite. Where none is there, as inside a macro, the rewritten one is shown.
"""

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import count
from typing import NamedTuple

from testgen.program.c.gcc.declarations import Category, Declarations, Type
from testgen.program.c.gcc.gimple import BasicBlock, Function, Way
from testgen.program.c.gcc.statements import COMPARISONS, NUMBER, SSA_NAME, Statement
from testgen.program.c.wording.expressions import Definitions, Writer, compared, is_temporary
from testgen.program.c.wording.tokens import ANY_CONSTANT, Key, Tokens, is_constant

_OPPOSITE = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}
_MIRRORED = {"==": "==", "!=": "!=", "<": ">", ">": "<", "<=": ">=", ">=": "<="}
_ONE_OFF = {"<=": ("<", 1), ">": (">=", 1), "<": ("<=", -1), ">=": (">", -1)}
_BEFORE = ("(", "&&", "||", "!", "?", ":", ";", "=", "return", "{", "}", ")")
_AFTER = (")", "&&", "||", "?", ":", ";")
# Tests that g++ adds, by a name in them: what it means that they fail, and that they hold.
_GUARDS = {
    "__for_end": ("the loop is exhausted", "the loop has another item"),
    "__cxa_guard_acquire": ("another thread initialises it first", "this call initialises it"),
    "_ZGV": ("the static is initialised already", "the static is not yet initialised"),
}
_BEHIND, _AHEAD = 40, 120  # tokens around the place that gcc gives


class Condition(NamedTuple):
    """gcc's test holds just when `text` is `truth`."""

    text: str
    truth: bool
    line: int | None = None


class Decisions:
    """The wording for one function."""

    def __init__(self, function: Function, source: Tokens, known: Declarations) -> None:
        self._function, self._source, self._known = function, source, known
        self._definitions = Definitions(function)
        self._writer = Writer(self._definitions, source)
        self._conditions: dict[int, Condition | None] = {}

    def of(self, way: Way) -> tuple[str, int | None]:
        """The text and its line. It is empty for a choice that the source does not show."""
        block = self._function.blocks[way.tail]
        line = block.positions[-1][0] if block.positions else None
        if way.when == "stops":
            return "the test stops the endless loop", line
        if block.test and block.test.operator == "switch":
            return self._case(block.test, way, line)
        if not block.test:
            return self._without_test(block, way), line
        if way.tail not in self._conditions:
            self._conditions[way.tail] = self._condition(block.test)
        if not (condition := self._conditions[way.tail]):
            return "", line
        holds = condition.truth == (way.when == "true")
        if guard := next((_GUARDS[each] for each in _GUARDS if each in condition.text), None):
            return guard[way.when == "true"], line
        return f"{condition.text} is {'true' if holds else 'false'}", condition.line or line

    def _without_test(self, block: BasicBlock, way: Way) -> str:
        last = block.statements[-1] if block.statements else None
        if last and last.operator == "call" and way.when == "throws":
            return f"{self._writer.computed(last)} throws"
        lines = self._function.blocks[way.head].positions
        if last and last.text.startswith("eh_dispatch"):
            return f"the handler on line {lines[0][0]} catches it" if lines else "it is not caught"
        is_computed = last and last.text.startswith("goto ")
        return f"the jump goes to line {lines[0][0]}" if is_computed and lines else ""

    def _case(self, test: Statement, way: Way, line: int | None) -> tuple[str, int | None]:
        if self._is_settled(test.operands[0]):
            return "", line
        at = self._source.index_at(test.position) if test.position else self._keyword(way.tail)
        line = self._source.all[at].position[0] if self._source.text_at(at) else line
        subject = self._writer.value(test.operands[0])
        if self._source.text_at(at) == "switch" and at + 1 in self._source.partner:
            subject = self._source.spelled(at + 2, self._source.partner[at + 1] - 1)
        labels = [
            f"case {self._label(at, low)}" + f" ... {self._label(at, high)}" * (low < high)
            for low, high in way.cases
        ]
        return f"switch ({subject}) takes {', '.join(labels + ['default'] * way.is_default)}", line

    def _keyword(self, switch: int) -> int:
        """gcc loses the place of some switches. It is the last one before their cases."""
        function = self._function
        cases = (function.blocks[function.ways[each].head] for each in function.leaving[switch])
        first = min((place for case in cases for place in case.positions), default=(0, 0))
        before = reversed(range(self._source.index_at(first)))
        return next((at for at in before if self._source.texts[at] == "switch"), -1)

    def _label(self, switch: int, value: int) -> str:
        source, wanted = self._source, Tokens(str(value), self._known).texts
        for at in range(max(switch, 0), len(source.texts)) if switch >= 0 else ():
            if source.texts[at] == "case" and ":" in (ahead := source.texts[at : at + 8]):
                colon = at + ahead.index(":")
                if [key.text for key in source.keys(at + 1, colon)] == wanted:
                    return source.spelled(at + 1, colon - 1)
        return str(value)

    def _is_settled(self, operand: str) -> bool:
        """Whether it is a flag of gcc's own, which only remembers an earlier decision."""
        waiting, seen = [operand], {operand}
        while waiting:
            name = waiting.pop()
            made = self._definitions.statements.get(name)
            if NUMBER.match(name):
                continue
            if not is_temporary(name) or (made and made.operator not in ("=", "~", "cast")):
                return False
            sources = made.operands if made else self._definitions.phis.get(name, {}).values()
            waiting += set(sources) - seen
            seen.update(sources)
        return True

    def _condition(self, test: Statement) -> Condition | None:
        if all(map(self._is_settled, test.operands)):
            return None
        at = self._source.index_at(test.position) if test.position else None
        test, truth = self._innermost(test)
        if test.operator not in COMPARISONS:
            return Condition(self._writer.computed(test), truth)
        nearby = self._source.keys(max(0, at - _BEHIND), at + _AHEAD) if at is not None else []
        found = [
            (max(first - at, 2 * (at - last), 0), first - last, first, last, same)
            for subscripts, zeros in ((True, False), (True, True), (False, False))
            for text, same in self._forms(
                test, Writer(self._definitions, self._source, subscripts, zeros)
            )
            for first, last in self._spans(Tokens(text, self._known).keys(), nearby)
            if at is not None
        ]
        if not found and at is not None:
            found = [(0, 0, *span) for span in self._with_any_constant(test, at)]
        if found:
            *_, first, last, same = min(found)
            line = self._source.all[first].position[0]
            return Condition(self._source.spelled(first, last), truth == same, line)
        if self._type(test).bits == 1 and test.operands[1] == "0":
            return Condition(self._writer.value(test.operands[0]), truth == (test.operator == "!="))
        text = self._respelled([t for t, same in self._forms(test, self._writer) if same], nearby)
        return Condition(text or self._writer.computed(test), truth)

    def _innermost(self, test: Statement) -> tuple[Statement, bool]:
        """Look through `(a < b) != 0` and `!ok != 0` to what they test."""
        truth = True
        while test.operator in ("==", "!=") and test.operands[1] == "0":
            made = self._definitions.behind(test.operands[0])
            while made and self._passes_truth_on(made):
                truth ^= made.operator == "~"
                inner = made.operands[made.operator == "call"]
                test = test._replace(operands=(inner, "0"))
                made = self._definitions.behind(inner)
            if not made or made.operator not in COMPARISONS:
                break
            test, truth = made, truth == (test.operator == "!=")
        return self._unshifted(test), truth

    def _unshifted(self, test: Statement) -> Statement:
        """gcc compares a bit-field where it lies, and shifts the constant there."""
        made = self._definitions.behind(test.operands[0])
        if not (made and self._writer.bit_field(made) and NUMBER.match(test.operands[-1])):
            return test
        mask, value = int(made.operands[1]), int(test.operands[-1])
        return test._replace(operands=(test.operands[0], str(value // (mask & -mask))))

    def _passes_truth_on(self, made: Statement) -> bool:
        if made.operator == "call":
            return made.operands[0].startswith("__builtin_expectD")
        return made.operator in ("~", "cast") and self._type(made).bits == 1

    def _type(self, made: Statement) -> Type:
        names = filter(SSA_NAME.fullmatch, made.operands)
        return next(filter(None, map(self._function.type_of, names)), Type())

    def _forms(self, test: Statement, writer: Writer) -> Iterator[tuple[str, bool]]:
        """Texts that are the test (True) or its opposite, the plainest first."""
        kind = self._type(test)
        value, other = (writer.value(operand, kind) for operand in test.operands)
        value, other = compared(value), compared(other)
        relations = [(test.operator, other)]
        if kind.category is Category.INTEGER and NUMBER.match(other):
            if test.operator in _ONE_OFF:
                operator, step = _ONE_OFF[test.operator]
                relations.append((operator, str(int(other) + step)))
            elif other == "0" and not kind.signed:
                above = [(">", "0"), (">=", "1")]
                relations += above if test.operator == "!=" else [("<=", "0"), ("<", "1")]
            elif int(other) < 0 and kind.bits < 32:  # `(uint8_t)c == 0xe2` is `c == -30`
                relations.append((test.operator, str(int(other) + (1 << kind.bits))))
        for operator, bound in relations:
            # With NaN, `a < b` is not the opposite of `a >= b`.
            may_invert = kind.is_whole or operator in ("==", "!=")
            for each, same in [(operator, True), (_OPPOSITE[operator], False)][: 1 + may_invert]:
                yield f"{value} {each} {bound}", same
                yield f"{bound} {_MIRRORED[each]} {value}", same
        if test.operator in ("==", "!=") and other in ("0", "NULL", "0.0"):
            yield value, test.operator == "!="

    def _with_any_constant(self, test: Statement, at: int) -> Iterator[tuple[int, int, bool]]:
        """gcc has worked out `1 << 5`, `COUNT(table)` or a `const`, and kept only the number.

        So the rest must tell the condition: its value stands just once in the statement.
        """
        source, ends = self._source, (";", "{", "}", "")
        if not NUMBER.match(test.operands[1]) or source.text_at(at) in self._known.function_macros:
            return
        start = next(n for n in count(at, -1) if source.text_at(n - 1) in ends)
        end = next(n for n in count(at) if source.text_at(n) in ends)
        keys = source.keys(start, end)
        texts = [key.text for key in keys]
        wanted = Tokens(self._writer.value(test.operands[0]), self._known).keys()
        value = [key.text for key in wanted]
        places = [n for n in range(len(keys)) if texts[n : n + len(value)] == value]
        if len(places) != 1 or not value or (sign := places[0] + len(value)) + 1 >= len(keys):
            return
        last = keys[sign].last
        while source.text_at(last + 1) not in (*_AFTER, *ends, ","):
            last = max(last + 1, source.partner.get(last + 1, 0))
        if self._mentioned.intersection(source.texts[keys[sign].last : last + 1]):
            return
        ways = {test.operator: True, _ONE_OFF.get(test.operator, "?")[0]: True}
        ways |= {_OPPOSITE[each]: False for each in ways if each in _OPPOSITE}
        span = self._whole(keys[places[0]].first, last)
        if span and texts[sign] in ways and self._type(test).is_whole:
            yield *span, ways[texts[sign]]

    @cached_property
    def _mentioned(self) -> set[str]:
        """The names that gcc has kept, and so not taken for constants."""
        blocks = self._function.blocks.values()
        texts = (each.text for b in blocks for each in filter(None, (*b.statements, b.test)))
        return set(re.findall(r"([A-Za-z_]\w*?)(?:_\d+|D\.\d+)\b", " ".join(texts)))

    def _respelled(self, forms: list[str], nearby: list[Key]) -> str:
        """The form that ends in a character of the source. A macro may mean something else."""
        texts = self._source.texts
        written = {key.text: texts[key.first] for key in nearby if texts[key.first].endswith("'")}
        for form in forms:
            start, _, number = form.rpartition(" ")
            if start and number != "0" and number in written:
                return f"{start} {written[number]}"
        return ""

    def _spans(self, wanted: list[Key], nearby: list[Key]) -> Iterator[tuple[int, int]]:
        """Where the source has these keys as a whole condition."""
        for start in range(len(nearby) - len(wanted) + 1) if wanted else ():
            here = nearby[start : start + len(wanted)]
            if all(map(_same, wanted, here)) and (
                span := self._whole(here[0].first, here[-1].last)
            ):
                yield span

    def _whole(self, first: int, last: int) -> tuple[int, int] | None:
        """The tokens with their brackets, scopes and `++`, unless they are part of an operand."""
        source = self._source
        while True:
            partners = [source.partner.get(at, at) for at in range(first, last + 1)]
            wider = min(partners), max(partners)
            if source.text_at(first - 1) in ("++", "--", "::") or source.text_at(first) == "::":
                wider = first - 1, last
            elif (source.text_at(first - 2), source.text_at(first - 1)) == ("this", "->"):
                wider = first - 2, last
            elif (cast := source.cast_before(first)) is not None:
                wider = cast, last
            elif source.text_at(last + 1) in ("++", "--"):
                wider = first, last + 1
            elif (source.text_at(last + 1), source.text_at(last + 2)) == ("(", ")"):
                wider = first, last + 2
            if wider == (first, last):
                break
            first, last = wider
        before, after = first - 1, last + 1
        while source.text_at(before) == "(" and source.partner.get(before) == after:
            if source.text_at(before - 1).isidentifier():
                return first, last
            before, after = before - 1, after + 1
        is_whole = source.text_at(before) in _BEFORE and source.text_at(after) in _AFTER
        return (first, last) if is_whole else None


def _same(one: Key, other: Key) -> bool:
    if ANY_CONSTANT in (one.text, other.text):
        return is_constant(one.text) and is_constant(other.text)
    return one.text == other.text
