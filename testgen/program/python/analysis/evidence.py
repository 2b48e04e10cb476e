"""What the code does with a value, as evidence of its type."""

# ruff: noqa: SIM905 - lists of words read best as text

from __future__ import annotations

import collections.abc
import enum
from collections import defaultdict
from typing import Any, Union


class Role(enum.Enum):
    """A use that no class of Python stands for."""

    RECORD = enum.auto()
    FILE = enum.auto()
    FOLDER = enum.auto()
    PATH = enum.auto()
    STREAM = enum.auto()
    ARRAY = enum.auto()
    DATACLASS = enum.auto()
    SOURCE = enum.auto()
    JSON = enum.auto()
    NUMERAL = enum.auto()


class Inner(enum.Enum):
    """A part of a value."""

    ITEM = enum.auto()
    KEY = enum.auto()
    VALUE = enum.auto()
    RESULT = enum.auto()
    PARSED = enum.auto()


Guess = Union[type, Role]
Scores = dict[Guess, float]

CALLABLE: Any = collections.abc.Callable
ITERATOR: Any = collections.abc.Iterator

# A score of 3 is as good as certain, and one below 1 is a hint.
NUMBER: Scores = {int: 1.0, float: 0.9}
ITERABLE: Scores = {list: 1.5, str: 0.6}
_ARGUMENT_OF: dict[str, Scores] = {
    "range chr bin hex oct randrange islice": {int: 2.0},
    "abs round divmod pow sqrt floor ceil log log10 exp sin cos isnan isinf sleep": NUMBER,
    "fromtimestamp": NUMBER,
    "int float Decimal": {int: 0.7, Role.NUMERAL: 0.6, float: 0.6},
    "len": {list: 1.0, str: 0.8, dict: 0.3},
    "ord match search fullmatch sub findall finditer startswith endswith normalize escape "
    "normcase split replace strptime urlparse urlsplit quote basename dirname dedent": {str: 2.0},
    "bytearray memoryview unpack hexlify b64encode decompress": {bytes: 2.0},
    "dict update": {dict: 1.5},
    "open isfile getsize remove unlink copyfile": {Role.FILE: 3.0, str: 2.5},
    "isdir listdir scandir walk chdir rmtree makedirs": {Role.FOLDER: 3.0, str: 2.5},
    "Path exists abspath realpath": {Role.FILE: 2.5, Role.FOLDER: 2.0, str: 2.5},
    "load dump copyfileobj": {Role.STREAM: 2.0},
    "loads": {Role.JSON: 3.0},
    "callable partial wraps": {CALLABLE: 3.0},
    "next": {ITERATOR: 2.0},
    "array asarray dot mean": {Role.ARRAY: 4.0, list: 4.0},
    "issubclass get_origin get_args": {type: 3.0},
    "fields is_dataclass asdict get_type_hints": {Role.DATACLASS: 3.0},
}
ARGUMENT_OF = {name: scores for names, scores in _ARGUMENT_OF.items() for name in names.split()}
"""What being an argument of a function says, by its name."""

ITERATE = frozenset(
    "all any chain cycle deque enumerate extend filter frozenset groupby iter join list map max "
    "min reversed set sorted sum tee tuple zip zip_longest Counter".split()
)
PARSERS = ("load", "loads", "safe_load")
KEEP_ITEMS = frozenset({"iter", "list", "reversed", "set", "sorted", "tuple", "copy", "deepcopy"})
OF_CLASSES = frozenset(
    "__args__ __origin__ __mro__ __bases__ __supertype__ __annotations__".split()
)


class Evidence:
    """All that is known about one value."""

    def __init__(self) -> None:
        self.scores: Scores = defaultdict(float)
        self.classes: list[type] = []
        """Those that `isinstance` tests it for."""
        self.annotations: list[tuple[Any, str]] = []
        """Of the places that it is passed on to, each with its module."""
        self.constants: list[Any] = []
        """What it is compared with."""
        self.attributes: dict[str, Evidence] = {}
        self.parts: dict[Inner | str | int, Evidence] = {}
        """A string is a key, and a number a position."""
        self.arity: int | None = None
        self.length = 0
        self.manages = ""
        self.is_used = self.is_tested = self.is_awaited = self.is_called = False

    def part(self, name: Inner | str | int) -> Evidence:
        return self.parts.setdefault(name, Evidence())

    def add(self, scores: Scores) -> None:
        for guess, score in scores.items():
            self.scores[guess] += score
