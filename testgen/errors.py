"""Every error that testgen raises on purpose. Each says where, what, and what to do."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

_EXCERPT_WIDTH = 100


@dataclass(frozen=True)
class Place:
    """A spot in an input. Lines and columns count from 1; `text` is the whole line."""

    file: str
    line: int | None = None
    column: int | None = None
    text: str = ""

    def __str__(self) -> str:
        return ":".join(str(part) for part in (self.file, self.line, self.column) if part)

    def excerpt(self) -> list[str]:
        """The line, cut to what fits on a screen, above a caret at the column."""
        if not self.text.strip():
            return []
        caret = (self.column or 1) - 1
        start = max(0, caret - _EXCERPT_WIDTH * 3 // 4)
        window = self.text[start : start + _EXCERPT_WIDTH]
        shown = "".join(c if c.isprintable() else " " for c in window).rstrip()
        indent = min(len(shown) - len(shown.lstrip()), caret - start if self.column else len(shown))
        lines = ["    " + shown[indent:]]
        if self.column:
            lines.append("    " + " " * (caret - start - indent) + "^")
        return lines


class TestgenError(Exception):
    """The root of our errors. `exit_status` is what the command ends with."""

    __test__ = False  # pytest would collect a class of this name from users' test modules
    exit_status = 2

    def __init__(self, cause: str, remedy: str = "", place: Place | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.remedy = remedy
        self.place = place

    def __str__(self) -> str:
        lines = (
            [f"{self.place}: {self.cause}", *self.place.excerpt()] if self.place else [self.cause]
        )
        return "\n".join([*lines, self.remedy] if self.remedy else lines)


class InputError(TestgenError):
    """An input that cannot be read, a request past a limit, or wrong usage."""


class NoSolution(TestgenError):
    """The problem is proved to have no solution. `evidence` goes into the result document."""

    exit_status = 1

    def __init__(self, cause: str, remedy: str = "", **evidence: Any) -> None:
        super().__init__(cause, remedy)
        self.evidence = evidence


class OutOfTime(TestgenError):
    """The time ran out with neither a result nor a proof that there is none."""

    exit_status = 3


class CheckFailed(TestgenError):
    """An independent check rejected one of our own results, so nothing was written."""

    exit_status = 70  # EX_SOFTWARE: no fault of the user's

    def __init__(self, cause: str) -> None:
        super().__init__(cause, "This is a bug in testgen. Please report it with the input.")


def explained(error: Exception) -> TestgenError:
    """Any error as one of ours. What the system refuses us is no bug, and all else is."""
    if isinstance(error, TestgenError):
        return error
    if isinstance(error, MemoryError):
        return InputError("The memory ran out.", "Try a smaller input or a shorter --time-limit.")
    if isinstance(error, OSError) and error.strerror:
        place = Place(str(error.filename)) if error.filename else None
        remedy = "Check the permissions, the free space and the limits that ulimit shows."
        return InputError(f"the system refused an operation: {error.strerror}", remedy, place)
    return CheckFailed(f"{type(error).__name__}: {error}")


def require_one_of(what: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f'there is no {what} "{value}"', f"Choose from {', '.join(choices)}.")
