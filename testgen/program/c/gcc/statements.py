"""One statement of GIMPLE, gcc's three-address code, as its dumps write it.

In SSA form each local has a new name for each assignment, as in `total_3`. Memory has versions
too (`.MEM_7`), and what lives there carries a number, as in `limitD.1042`. A statement that is not
known here keeps its text, so that it can stand for some function of what it reads.
"""

import re
from typing import NamedTuple

SSA_NAME = re.compile(r"(?<![\w.$])(?:\.MEM|[\w$]*(?:\.\d+)?)_\d+(?![\w$])(?:\(D\))?")
NUMBER = re.compile(r"-?\d+(?=B?$)")
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")

_STRING = r'"(?:[^"\\]|\\.)*"'
_MARKS = re.compile(
    rf"({_STRING})|\[(?P<file>[^\]\[]*):(?P<line>\d+):(?P<column>\d+)(?: discrim \d+)?\] "
    r"|\(ab\)|\(OVF\)"
)
_OPERAND = rf"(?:{SSA_NAME.pattern}|-?\d[\w.+-]*| ?-?(?:Inf|Nan)|&?{_STRING}\S*|&\S+|[\w:]+D\.\d+)"
_OPERATOR = r"[-+*/%&|^<>]|[<>=!]=|r?<<|r?>>|/\[ex\]|u[<>=]=?|unord|ord|<>"
_FORMS = [
    ("=", rf"(?P<a>{_OPERAND})"),
    ("cast", rf"\(.*\) (?P<a>{_OPERAND})"),
    ("", rf"(?P<a>{_OPERAND}) (?P<operator>{_OPERATOR}) (?P<b>{_OPERAND})"),
    ("", rf"(?P<operator>[-~])(?P<a>{_OPERAND})"),
    ("", rf"(?P<operator>\w+)_EXPR <(?P<a>{_OPERAND})(?:, (?P<b>{_OPERAND}))?>"),
]
_PATTERNS = [(operator, re.compile(pattern)) for operator, pattern in _FORMS]
_ASSIGNMENT = re.compile(r'([^"]+?) =(\{v\})? (.*)')
_CALL = re.compile(r'([^"]*?[^\s"]) \((?!\*)(.*)\)')
_ARGUMENT = re.compile(rf'(?:{_STRING}|[^,"])+')

Position = tuple[int, int]
"""A line and a column of the file that is planned."""


class Statement(NamedTuple):
    """`target` = `operator`(`operands`), which `text` spells.

    The operator is one of C's, a name such as "MIN", or "=", "cast", "call", "load" or "address".
    A call has its function as the first operand. A target that is no SSA name is stored to.
    """

    target: str
    operator: str
    operands: tuple[str, ...]
    text: str
    position: Position | None = None
    reads: str = ""
    """The version of memory that it depends on."""
    writes: str = ""
    """The version that it makes."""
    volatile: bool = False

    @property
    def defines(self) -> bool:
        return bool(SSA_NAME.fullmatch(self.target))

    @property
    def uses(self) -> list[str]:
        """The SSA names that it needs, but for memory."""
        return names_in(self.text if self.defines else f"{self.target} {self.text}")


def names_in(text: str) -> list[str]:
    return SSA_NAME.findall(re.sub(_STRING, "", text))


def unmarked(line: str, file: str) -> tuple[str, Position | None]:
    """A line less the places that gcc writes into it, and the first of those if it is in `file`."""
    first = _MARKS.match(line)
    position = (
        (int(first["line"]), int(first["column"])) if first and first["file"] == file else None
    )
    return _MARKS.sub(lambda mark: mark[1] or "", line), position


def statement(text: str, position: Position | None, reads: str, writes: str) -> Statement:
    """
    >>> statement("_2 = x_1(D) + -1;", None, "", "")[:3]
    ('_2', '+', ('x_1(D)', '-1'))
    >>> statement('putsD.7 ("a = b, c");', None, "", "")[:3]
    ('', 'call', ('putsD.7', '"a = b, c"'))
    """
    text = re.sub(r";( \[[\w :.-]+\])*$", "", text)
    target, volatile = "", False
    if found := _ASSIGNMENT.fullmatch(text):
        target, volatile, text = found[1], bool(found[2]), found[3]
    is_load = bool(reads) and bool(SSA_NAME.fullmatch(target))
    operator, operands = _operation(text, is_load)
    return Statement(target, operator, operands, text, position, reads, writes, volatile)


def _operation(text: str, touches_memory: bool) -> tuple[str, tuple[str, ...]]:
    for operator, pattern in () if touches_memory else _PATTERNS:
        if found := pattern.fullmatch(text):
            parts = found.groupdict()
            if operator == "=" and text.startswith("&"):
                break
            operands = (parts[name].strip() for name in "ab" if parts.get(name))
            return operator or parts["operator"], tuple(operands)
    if found := _CALL.fullmatch(text):
        return "call", (found[1], *map(str.strip, _ARGUMENT.findall(found[2])))
    return "address" if text.startswith("&") else "load", (text,)
