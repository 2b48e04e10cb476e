"""Named columns of text, read the same way from a table and from the attributes of a graph."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from math import nan
from typing import TypeVar

from testgen.errors import InputError, Place
from testgen.formats import numbers
from testgen.formats.attributed import Edge, Node
from testgen.formats.source import Source
from testgen.prose import listing

Synonyms = Mapping[str, Sequence[str]]
"""Our name for each column, and the other headings that mean it, the preferred one first."""

_WORD_GAP = re.compile(r"[_-]|(?<=[a-z])(?=[A-Z])")

Value = TypeVar("Value")
NumberParser = Callable[[str, str], float]
"""Takes a text and its decimal mark. Like every parser of cells, it raises ValueError."""


class Only(tuple[str, ...]):
    """Synonyms beside which our own name for the column does not count."""


def headings_for(column: str, synonyms: Synonyms) -> Sequence[str]:
    others = synonyms.get(column, ())
    return others if isinstance(others, Only) else [column, *others]


def heading_key(heading: str) -> str:
    """What is left of a heading without its letter case, spaces and signs."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", heading).casefold()))


def chosen_columns(given: str | Mapping[str, str] | None, synonyms: Synonyms) -> dict[str, str]:
    """What `--columns` says, by our names. An empty heading means that there is no such column.

    >>> chosen_columns("Source=Site, old,cost=", {"from": ["source"], "cost": []})
    {'from': 'Site, old', 'cost': ''}
    """
    pairs = re.split(r",(?=[\w ]+=)", given) if isinstance(given, str) else ()
    if bare := [pair for pair in pairs if "=" not in pair]:
        raise InputError(f'--columns has no "=" in "{bare[0]}"', "Write from=NAME,to=NAME.")
    items = given.items() if isinstance(given, Mapping) else (p.split("=", 1) for p in pairs)
    chosen = {}
    for key, heading in items:
        meant = (c for c in synonyms if heading_key(key) in map(heading_key, (c, *synonyms[c])))
        if (column := next(meant, None)) is None:
            names = listing((name.removesuffix(" column") for name in synonyms), most=20)
            raise InputError(f'--columns does not know "{key.strip()}"', f"It knows {names}.")
        chosen[column] = str(heading).strip()
    return chosen


class Columns(ABC):
    """A column goes by our name for it, or by its heading.

    A `default` stands for an empty cell or a missing column. Without one, those are errors.
    """

    source: Source
    header: list[str]
    synonyms: Synonyms

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def has(self, column: str) -> bool: ...

    @abstractmethod
    def heading(self, column: str) -> str:
        """What the file calls the column."""

    @abstractmethod
    def texts(self, column: str, default: str | None = None) -> list[str]: ...

    @abstractmethod
    def place(self, row: int) -> Place: ...

    @abstractmethod
    def _about(self, row: int, column: str) -> str:
        """How a complaint about a cell begins."""

    @abstractmethod
    def _with_decimal_mark(self, column: str, parse: NumberParser) -> Callable[[str], float]: ...

    def error(self, row: int, cause: str, remedy: str = "") -> InputError:
        place = self.place(row)
        return self.source.error(cause, remedy, place.line, place.column)

    def values(
        self, column: str, parse: Callable[[str], Value], default: Value | None, remedy: str
    ) -> list[Value]:
        """Each distinct text is parsed once, which is what keeps a large file quick."""
        cells = self.texts(column, None if default is None else "")
        values = {} if default is None else {"": default}
        for cell in filter(None, dict.fromkeys(cells)):
            try:
                values[cell] = parse(cell)
            except ValueError as error:
                row = cells.index(cell)
                raise self.error(row, f"{self._about(row, column)} {error}", remedy) from None
        return [values[cell] for cell in cells]

    def costs(self, column: str, default: float | None = None) -> list[float]:
        parse = self._with_decimal_mark(column, numbers.parse_cost)
        remedy = f"Write a number from 0 to {numbers.MAX_COST:g}."
        return self.values(column, parse, default, remedy)

    def coordinates(self, column: str) -> list[float]:
        """NaN stands where there is none."""
        parse = self._with_decimal_mark(column, numbers.parse_coordinate)
        return self.values(column, parse, nan, "Write a plain number, such as 12.5.")

    def numbers(self, column: str) -> list[float]:
        """Of any sign, or infinite. NaN stands where there is none."""
        parse = self._with_decimal_mark(column, numbers.parse_unbounded)
        return self.values(column, parse, nan, "Write a plain number, such as 12.5.")

    def choose(self, chosen: Mapping[str, str]) -> None:
        """Take the user's word for some columns. A heading then means nothing else."""
        if not chosen:
            return
        taken = set(map(heading_key, chosen.values()))
        self.synonyms = {
            column: Only(
                h for h in headings_for(column, self.synonyms) if heading_key(h) not in taken
            )
            for column in self.synonyms
        } | {column: Only([heading] if heading else []) for column, heading in chosen.items()}
        for column, heading in chosen.items():
            if heading and not self.has(column):
                cause = f'there is no column "{heading}"'
                raise self.source.error(cause, f"Use one of {listing(self.header, 30)}.")

    def others(self) -> list[str]:
        """The headings that stand for none of our columns."""
        return self._unknown()

    def warn_of_unread(self, words: str, remedy: str, besides: str | None = None) -> None:
        """Name the columns that are not read, though a word of their heading matches `words`.

        `besides` is a column that the user chose, and so is read.
        """
        telling = re.compile(rf"(?i)\b({words})\b")
        known = self.heading(besides or "")
        names = (name for name in self._unknown() if name != known)
        if unread := [f'"{name}"' for name in names if telling.search(_WORD_GAP.sub(" ", name))]:
            verb = "is" if len(unread) == 1 else "are"
            self.source.warn(f"{listing(unread)} {verb} not read. {remedy}")

    def _unknown(self) -> list[str]:
        ours = {self.heading(column) for column in self.synonyms}
        return [heading for heading in self.header if heading and heading not in ours]


class Attributes(Columns):
    """A row for each node or edge, and a column for each attribute, in any letter case.

    With `mixed`, a row that lacks a column's preferred name may use another of its names.

    >>> edges = [Edge("a", "b", False, {"KM": "1,5"}), Edge("b", "c", False)]
    >>> Attributes(Source("a.gml", ""), edges, {"length": ["km"]}).costs("length", 0)
    [1.5, 0]
    """

    def __init__(
        self, source: Source, items: Sequence[Node | Edge], synonyms: Synonyms, mixed: bool = False
    ) -> None:
        self.source, self.synonyms, self._items, self._mixed = source, synonyms, items, mixed
        self._cells: dict[str, dict[int, str]] = {}
        for row, item in enumerate(items):
            for name, text in item.attributes.items():
                if text:
                    self._cells.setdefault(name.lower(), {}).setdefault(row, text)
        self.header = list(self._cells)
        self._by_key = {heading_key(name): name for name in reversed(self.header)}

    def __len__(self) -> int:
        return len(self._items)

    def has(self, column: str) -> bool:
        return bool(self._names(column))

    def heading(self, column: str) -> str:
        return next(iter(self._names(column)), column)

    def texts(self, column: str, default: str | None = None) -> list[str]:
        cells: dict[int, str] = {}
        for name in reversed(self._names(column)):
            cells |= self._cells[name]
        texts = [cells.get(row, default or "") for row in range(len(self))]
        if default is None and "" in texts:
            row, name = texts.index(""), self.heading(column)
            choices = listing(self.header) or "its attributes"
            remedy = f'Give "{name}" to all, or to none.' if cells else f"Use one of {choices}."
            raise self.error(row, f'{self._items[row]} has no "{name}"', remedy)
        return texts

    def others(self) -> list[str]:
        """Only those that hold a number in every row: maps have dozens of attributes."""
        columns = {name: self.texts(name, "") for name in self._unknown()}
        return [name for name, cells in columns.items() if all(c[:1].isdigit() for c in cells)]

    def _unknown(self) -> list[str]:
        read = {name for column in self.synonyms for name in self._names(column)}
        return [name for name in self.header if name not in read]

    def place(self, row: int) -> Place:
        return Place(self.source.name, self._items[row].line, self._items[row].column)

    def _about(self, row: int, column: str) -> str:
        name = next(name for name in self._names(column) if row in self._cells[name])
        return f'{self._items[row]} has a bad "{name}":'

    def _with_decimal_mark(self, column: str, parse: NumberParser) -> Callable[[str], float]:
        return partial(_by_its_own_mark, parse)

    def _names(self, column: str) -> list[str]:
        wanted = (name.lower() for name in headings_for(column, self.synonyms))
        names = (n if n in self._cells else self._by_key.get(heading_key(n), n) for n in wanted)
        return [name for name in names if name in self._cells][: None if self._mixed else 1]


def _by_its_own_mark(parse: NumberParser, text: str) -> float:
    mark = numbers.decimal_mark_of(text)
    if mark is None and "," in text:
        raise ValueError(f'"{text}" is ambiguous: its comma may be a decimal mark or not')
    return parse(text, mark or ".")
