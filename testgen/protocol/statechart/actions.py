"""What guards test and what transitions do, in the terms that all formats share."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from testgen.protocol.statechart.expression import (
    UNKNOWN,
    Expression,
    constant,
    read_assignment,
    read_expression,
    renamed,
)

_STRING = r""""(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)*+'"""
_COMMENT = re.compile(rf"({_STRING})|//.*|/\*(?s:.*?)(?:\*/|\Z)")
# A line end closes a statement unless the next line goes on with an operator.
_STATEMENT = re.compile(rf"(?:{_STRING}|[^;\n]|\n(?= *+[-+*/%?:.&|<>=](?![-+]\w)))++")
_CONTROL_FLOW = re.compile(r"[{}]|=>|\b(if|else|for|while|switch|function)\b")
_FUNCTION = re.compile(r"=>|\bfunction\b")
_NAME = r"(?<![\w$.])[\w$.]++"
_WRITTEN = re.compile(
    rf"({_NAME})\s*+(?:[-+*/%&|^<>?:]{{0,3}}(?<![^<>][<>])=(?!=)|\+\+|--|\[)|(?:\+\+|--)\s*+({_NAME})"
)


class Guard(NamedTuple):
    """A condition as it was written, and as it is evaluated."""

    text: str
    expression: Expression

    @classmethod
    def read(cls, text: str, rename: Callable[[str], str] = str) -> "Guard":
        return cls(" ".join(text.split()), renamed(read_expression(text), rename))


@dataclass(frozen=True)
class Assign:
    variable: str
    value: Expression


@dataclass(frozen=True)
class Volatile:
    """A function that we cannot follow writes this variable, so its value is never known."""

    variable: str


@dataclass(frozen=True)
class Emit:
    """An output: `name`, if that is given and can be worked out, or else `text`."""

    text: str
    name: Expression | None = None


@dataclass(frozen=True)
class Raise:
    """An event from the chart to itself. One that is `sent` waits until the chart has settled."""

    event: str
    sent: bool = False


@dataclass(frozen=True)
class Branch:
    """if, else if, else: the actions of the first guard that holds."""

    cases: tuple[tuple[Guard, tuple["Action", ...]], ...]


Action: TypeAlias = Assign | Volatile | Emit | Raise | Branch


def flattened(actions: Iterable[Action]) -> Iterator[Action]:
    """These actions, and those inside their branches."""
    for action in actions:
        yield action
        if isinstance(action, Branch):
            for _, body in action.cases:
                yield from flattened(body)


def read_script(script: str, rename: Callable[[str], str] = str) -> list[Action]:
    """The effect of a script on variables. Those written in a way we cannot follow turn unknown.

    >>> [(a.variable, a.value[0].value) for a in read_script("n = 1; log(n); m = [n]")]
    [('n', 1), ('m', <_Unknown.UNKNOWN: '?'>)]
    """
    script = _COMMENT.sub(lambda match: match[1] or " ", script)
    code = re.sub(_STRING, '""', script)
    if _FUNCTION.search(code):
        return [Volatile(rename(variable)) for variable in _written(code)]
    if _CONTROL_FLOW.search(code):
        return [Assign(rename(variable), constant(UNKNOWN)) for variable in _written(code)]
    actions: list[Action] = []
    for statement in _STATEMENT.findall(script):
        if assignment := read_assignment(statement):
            actions.append(Assign(rename(assignment[0]), renamed(assignment[1], rename)))
        else:
            written = _written(re.sub(_STRING, '""', statement))
            actions += [Assign(rename(variable), constant(UNKNOWN)) for variable in written]
    return actions


def side_effects(expression: str) -> list[str]:
    """The variables that an expression, such as "n++", writes while it is worked out."""
    return _written(re.sub(r"\[|=>", " ", re.sub(_STRING, '""', expression)))


def _written(code: str) -> list[str]:
    return list(dict.fromkeys(before or after for before, after in _WRITTEN.findall(code)))
