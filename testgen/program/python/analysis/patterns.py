"""Strings that match a regular expression."""

from __future__ import annotations

import functools
import re
import string
import sys
from importlib import import_module
from random import Random
from typing import Any

_parser = import_module("re._parser" if sys.version_info >= (3, 11) else "sre_parse")

_CATEGORIES = {
    "CATEGORY_DIGIT": string.digits,
    "CATEGORY_NOT_DIGIT": "abcx -",
    "CATEGORY_SPACE": "   \t\n",
    "CATEGORY_NOT_SPACE": "abcx19",
    "CATEGORY_WORD": "abcdenostAB12_",
    "CATEGORY_NOT_WORD": " -.,!",
}
_EVERYDAY = "abcdenostAB12 -._,"
_MOST_REPEATS = 64


@functools.cache
def parsed(pattern: str, flags: int = 0) -> Any:
    """The parse tree, or None for text that is no regular expression."""
    try:
        return _parser.parse(pattern, flags)
    except (re.error, RecursionError, OverflowError, ValueError):
        return None


def matching(tree: Any, random: Random) -> str:
    """A string that matches, unless a look-around or an anchor forbids it.

    >>> re.fullmatch(r"[A-Z]{2}-\\d+", matching(parsed(r"[A-Z]{2}-\\d+"), Random(1))) is not None
    True
    """
    return _Sampler(random).sequence(tree)


class _Sampler:
    def __init__(self, random: Random) -> None:
        self._random = random
        self._groups: dict[int, str] = {}

    def sequence(self, nodes: Any) -> str:
        return "".join(self._node(str(code), argument) for code, argument in nodes)[:500]

    def _node(self, code: str, argument: Any) -> str:
        random = self._random
        if code == "LITERAL":
            return chr(argument)
        if code in ("ANY", "NOT_LITERAL"):
            return random.choice([c for c in _EVERYDAY if ord(c) != argument])
        if code == "IN":
            return self._member(argument)
        if code == "BRANCH":
            return self.sequence(random.choice(argument[1]))
        if code == "SUBPATTERN":
            self._groups[argument[0]] = text = self.sequence(argument[3])
            return text
        if code.endswith("_REPEAT"):
            fewest, most, body = argument
            count = min(fewest + random.choice((0, 0, 1, 1, 2, 3)), most, _MOST_REPEATS)
            return "".join(self.sequence(body) for _ in range(count))
        if code == "GROUPREF":
            return self._groups.get(argument, "")
        if code == "ATOMIC_GROUP":
            return self.sequence(argument)
        if code == "ASSERT" and random.random() < 0.5:
            return self.sequence(argument[1])
        return ""

    def _member(self, options: list[tuple[Any, Any]]) -> str:
        if str(options[0][0]) == "NEGATE":
            allowed = [
                c for c in _EVERYDAY if not any(_holds(*option, c) for option in options[1:])
            ]
            return self._random.choice(allowed or "~é")
        code, argument = self._random.choice(options)
        if str(code) == "RANGE":
            return chr(self._random.randint(*argument))
        if str(code) == "CATEGORY":
            return self._random.choice(_CATEGORIES.get(str(argument), "a"))
        return chr(argument)


def _holds(code: Any, argument: Any, character: str) -> bool:
    if str(code) == "RANGE":
        return bool(argument[0] <= ord(character) <= argument[1])
    if str(code) == "CATEGORY":
        return character in _CATEGORIES.get(str(argument), "")
    return bool(ord(character) == argument)
