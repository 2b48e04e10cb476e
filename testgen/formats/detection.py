"""The table of a domain's input formats, from which detection, help and errors follow."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from testgen.formats.source import Source
from testgen.prose import alternatives

Reader = TypeVar("Reader")


@dataclass(frozen=True)
class Format(Generic[Reader]):
    """One row of the table. With no `recognises`, a format goes by its extensions alone."""

    name: str
    extensions: tuple[str, ...]
    recognises: Callable[[Source], bool] | None
    read: Reader


class Formats(Generic[Reader]):
    """The formats of one kind of input, such as "a topology". Earlier rows are tried first."""

    def __init__(
        self, noun: str, *rows: Format[Reader], default: Format[Reader] | None = None
    ) -> None:
        self.noun, self.default = noun, default
        self.rows = (*rows, default) if default else rows

    def __str__(self) -> str:
        return alternatives(dict.fromkeys(row.name for row in self.rows))

    def detect(self, source: Source) -> Format[Reader]:
        """The content decides, among the formats of the file's extension before the others.

        If it tells nothing, the extension does, since that reader can best say what is wrong.
        """
        named = [row for row in self.rows if source.suffix in row.extensions]
        for row in (*named, *(row for row in self.rows if row not in named)):
            if row.recognises(source) if row.recognises else row in named:
                return row
        if guess := named[0] if named else self.default:
            return guess
        unknown = f"this is not {self.noun} in a known format"
        raise source.error(unknown if source.text.strip() else "the file is empty", f"Give {self}.")
