"""What to assert of a text that is mostly a framework's or a template's own wording."""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator

from testgen.program.python.model.cases import Case
from testgen.program.python.model.values import Constant, Name, Value, call, descendants

_SHORTEST = 4  # characters; a shorter string is in any page by chance
_MOST = 3


def phrases_in(tree: ast.AST) -> list[str]:
    """A module's strings of several words, but for its docstrings and its help."""
    idle = {
        id(node.value)
        for node in ast.walk(tree)
        if isinstance(node, ast.Expr) or (isinstance(node, ast.keyword) and node.arg == "help")
    }
    constants = (n.value for n in ast.walk(tree) if type(n) is ast.Constant and id(n) not in idle)
    return [text.strip() for text in constants if isinstance(text, str) and " " in text.strip()]


def excerpts(subject: Value, text: str, phrases: Iterable[str], case: Case) -> Iterator[Value]:
    """`"..." in subject`, for the module's phrases and the test's strings that the text shows."""
    given = (getattr(slot.value, "value", "") for _, slot in descendants(case) if slot.type)
    strings = (*sorted(phrases, key=len, reverse=True), *(g for g in given if isinstance(g, str)))
    shown = [s for s in dict.fromkeys(strings) if len(s) >= _SHORTEST and s in text]
    for string in [s for s in shown if not any(s != other and s in other for other in shown)][
        :_MOST
    ]:
        yield call(Name("operator", "contains"), subject, Constant(string))
