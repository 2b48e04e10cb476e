"""Types for values that travel as text: in a command line, an address or a form."""

from __future__ import annotations

from collections.abc import Iterator

from testgen.program.python.analysis import conversion, vocabulary
from testgen.program.python.model.types import (
    BOOL,
    FLOAT,
    INT,
    STR,
    WORD,
    Between,
    Choice,
    FileOf,
    Form,
    Likely,
    Made,
    Many,
    OneOf,
    Template,
    Text,
    alternatives,
    choice,
    union,
)
from testgen.program.python.model.values import Call, Constant, Name, Type, Value
from testgen.program.python.runtime.project import resolve

DATE = choice("2030-01-15", "2001-12-24")
MOMENT = choice("2030-01-15T09:30:00", "2001-12-24T18:00:00")
TIME = choice("09:30:00", "18:00:00")
UUID = choice(*["11111111-1111-4111-8111-111111111111"] * 2, "22222222-2222-4222-8222-222222222222")
EMAIL = choice("ada@example.com", "bo@example.org")
URL = choice("https://example.com/items", "https://example.org/")
USUAL_PASSWORD = "correct-horse-42"
PASSWORD = choice(*[USUAL_PASSWORD] * 3, "letmein")
SWITCH = choice("true", "false")
PATH = union(conversion.FILE_NAME, conversion.FOLDER_NAME, WORD)
_USUAL_PER_RARE = 6
_BY_CLASS: dict[str, Type] = {
    "date": DATE,
    "datetime": MOMENT,
    "time": TIME,
    "Decimal": Text(Form.DECIMAL),
    "Path": PATH,
    "UUID": UUID,
}


def word_for(name: str, *, is_file: bool = False) -> Type:
    """A word of a command line, by the name of what it is for."""
    if is_file or any(part in name for part in ("file", "path")):
        return union(conversion.FILE_NAME, WORD)
    favourites = tuple(c for c in vocabulary.plausible_values(name) if isinstance(c.value, str))
    return Likely(union(WORD, STR), favourites) if favourites else union(WORD, STR)


def by_name(name: str) -> Type:
    """For a string that tends to be validated."""
    return EMAIL if name.endswith("email") else PASSWORD if "password" in name else STR


def mostly(usual: Type, rare: Type) -> Type:
    return OneOf((*[usual] * _USUAL_PER_RARE, rare))


def spelled(number: Type) -> Type:
    """The search still sees a number, so it can steer by how far a comparison missed."""
    return Template("{}", (number,))


def as_text(of: Type, name: str = "") -> Type:
    """The strings that a framework turns into a value of this type, or into an item of it.

    >>> as_text(choice(1, "a", None)) == choice("1", "a")
    True
    """
    found = list(_texts(of))
    return union(*found) if found else word_for(name)


def segment(of: Type, name: str) -> Type:
    """What fills a hole in an address: nothing that has a meaning there."""
    found = as_text(of, name)
    if isinstance(found, Likely):
        return Likely(segment(found.type, ""), found.favourites)
    parts = [t.parts[0] if isinstance(t, Template) else t for t in alternatives(found)]
    return union(*(WORD if t == STR or isinstance(t, FileOf) else t for t in parts))


def _texts(of: Type) -> Iterator[Type]:
    for option in alternatives(of):
        if isinstance(option, Likely):
            favourites = tuple(filter(None, map(_text, option.favourites)))
            yield Likely(as_text(option.type), favourites) if favourites else as_text(option.type)
        elif isinstance(option, Choice):
            values = tuple(filter(None, map(_text, option.values)))
            yield from [Choice(values)] * bool(values)
        elif isinstance(option, Many):
            yield from _texts(option.item)
        elif isinstance(option, Made) and getattr(option.callee, "path", "") in _BY_CLASS:
            yield _BY_CLASS[getattr(option.callee, "path", "")]
        elif isinstance(option, FileOf):
            yield FileOf(option.content)
        elif option in (INT, FLOAT) or isinstance(option, Between):
            yield spelled(option)
        elif option == BOOL:
            yield SWITCH
        elif option == STR:
            yield union(WORD, STR)
        elif isinstance(option, (Text, Template)):
            yield option


def _text(value: Value) -> Constant | None:
    """Of a constant, or of the member of an enum."""
    if isinstance(value, Call) and value.slots:  # `UUID("...")`
        value = value.slots[0].value
    thing = getattr(resolve(value) if isinstance(value, Name) else value, "value", None)
    return Constant(str(thing)) if type(thing) in (str, int, float) else None
