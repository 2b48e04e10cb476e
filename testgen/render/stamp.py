"""The last line of a generated file: what it was made from, and what it held when written.

The first tells whether the file is out of date. The second tells whether somebody edited it.
"""

import dataclasses
import hashlib
import re
from collections.abc import Mapping, Set
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

_STAMP = re.compile(r"\n\S+ testgen stamp: model ([0-9a-f]{16}), content ([0-9a-f]{16})(?: -->)?")


class Comment(StrEnum):
    """How a language writes a comment."""

    HASH = "# {}"
    SLASHES = "// {}"
    MARKUP = "<!-- {} -->"


class Stamp(NamedTuple):
    """The fingerprint of the `model` that a file came from, and whether it is unedited."""

    model: str
    intact: bool


def fingerprint(*parts: object) -> str:
    """A short hash of plain values, arrays and dataclasses.

    Fields with `compare=False`, such as line numbers, do not count.
    """
    return _hash(repr(_plain(parts)))


def stamped(text: str, comment: Comment, model: str) -> str:
    stamp = f"testgen stamp: model {model}, content {_hash(text.rstrip())}"
    # Python's formatters want two empty lines after a function.
    gap = "\n\n\n" if comment is Comment.HASH and _ends_in_definition(text) else "\n\n"
    if text.rstrip().rpartition("\n")[2].startswith(comment.format("testgen ")):
        gap = "\n"  # it follows another note of ours
    return f"{text.rstrip()}{gap}{comment.format(stamp)}\n"


def read_stamp(path: Path) -> Stamp | None:
    """None for a file that we did not generate. Other line ends do not count as an edit."""
    return stamp_in(path.read_text("utf-8", errors="replace"))


def stamp_in(text: str) -> Stamp | None:
    text = text.removeprefix("\ufeff").replace("\r\n", "\n")
    stamps = list(_STAMP.finditer(text))
    if not stamps:
        return None
    last = stamps[-1]
    untouched = _hash(text[: last.start()].rstrip()) == last[2] and not text[last.end() :].strip()
    return Stamp(last[1], untouched)


def _ends_in_definition(python: str) -> bool:
    statements = re.findall(r"^[^\s#)\]}].*", python, re.MULTILINE)
    return bool(statements) and statements[-1].startswith(("def ", "async def ", "class "))


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


def _plain(value: Any) -> object:
    """The value in lists, text and numbers, whose `repr` is the same in every process."""
    match value:
        case str() | bytes() | int() | float() | None:
            return value
        case list() | tuple():
            return [_plain(item) for item in value]
        case Mapping():
            return _plain(list(value.items()))
        case Set():
            return sorted(map(fingerprint, value))
    if dataclasses.is_dataclass(value):
        return _plain([getattr(value, f.name) for f in dataclasses.fields(value) if f.compare])
    if hasattr(value, "tobytes"):
        return hashlib.sha256(value.tobytes()).hexdigest()
    return str(value)
