"""The values that a field of a form, a serializer or a Django model takes, by its class's name."""

from __future__ import annotations

import re
from typing import Any

from testgen.program.python.analysis.conversion import LIBRARY, MOMENT, one_of
from testgen.program.python.frameworks.tables import REFERENCE, UUID_KEY
from testgen.program.python.frameworks.words import EMAIL, PASSWORD, URL, by_name
from testgen.program.python.model.types import BOOL, FLOAT, INT, STR, WORD, Between, Mapping, choice
from testgen.program.python.model.values import ANY, Type
from testgen.program.python.runtime.project import look_up

_MOST_CHOICES = 8
_BY_NAME: dict[str, Type] = {
    "ForeignKey|Related|Model(Multiple)?Choice|QuerySelect": REFERENCE,
    "Email": EMAIL,
    "URL": URL,
    "Password": PASSWORD,
    "UUID": UUID_KEY,
    "Slug": WORD,
    "Boolean": BOOL,
    "DateTime": MOMENT,
    "Date": LIBRARY["datetime.date"],
    "Time": LIBRARY["datetime.time"],
    "Duration": LIBRARY["datetime.timedelta"],
    "Decimal": LIBRARY["decimal.Decimal"],
    "Float": FLOAT,
    "Positive": Between(0, 1000),
    "Integer": INT,
    "JSON|Dict": Mapping(WORD, WORD),
    "IPAddress": choice("192.0.2.1"),
}


def type_of_field(field: Any, name: str) -> Type:
    """`field` may be a field of WTForms that is not yet bound to a form."""
    cls = look_up(field, "field_class") or type(field)
    names = " ".join(base.__name__ for base in cls.__mro__)
    of = next((of for pattern, of in _BY_NAME.items() if re.search(pattern, names)), STR)
    if of == REFERENCE:  # asking for its choices would query the database
        return of
    listed = (look_up(field, "kwargs") or {}).get("choices") or look_up(field, "choices")
    options = list(listed)[:_MOST_CHOICES] if isinstance(listed, (list, tuple, dict)) else []
    values = (each[0] if isinstance(each, (list, tuple)) else each for each in options)
    if (chosen := one_of(*(getattr(value, "value", value) for value in values))) != ANY:
        return chosen
    return by_name(name) if of == STR else of
