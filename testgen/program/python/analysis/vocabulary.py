"""What the name of a parameter or attribute says about its type and its values."""

from __future__ import annotations

import collections.abc
import functools
import re

from testgen.program.python.analysis.outline import snake_case
from testgen.program.python.model.values import Constant

_TYPES: dict[type, str] = {
    str: "s text string str word name line prefix suffix sep separator pattern pat char "
    "message msg title label fmt format delimiter token sentence stdout stderr reason key",
    int: "n i j k count size width height length index idx num number depth limit start stop "
    "end step offset base digits precision year month day level pos position capacity id",
    float: "x y z ratio rate scale factor weight price amount angle radius tolerance threshold",
    list: "items values seq sequence iterable lst list arr array args names words lines numbers "
    "nums elements rows nodes collection argv",
    dict: "mapping dict options config kwargs params headers env settings",
    bytes: "bytes buffer buf payload chunk content",
    collections.abc.Callable: "func fn function callback predicate pred",  # type: ignore[dict-item]
    bool: "flag strict reverse verbose debug quiet force ok enabled",
    type: "cls klass",
}
_EXAMPLES: dict[str, tuple[object, ...]] = {
    "url uri endpoint link location": ("https://example.com/items", "http://example.com/a?b=2"),
    "host hostname domain": ("example.com", "localhost"),
    "email recipient sender": ("ada@example.com", "bo@example.org"),
    "user username author owner customer": ("ada", "bo"),
    "password secret": ("letmein",),
    "currency": ("EUR", "USD", "JPY"),
    "country": ("DE", "US"),
    "language lang locale": ("en", "de_DE"),
    "encoding charset": ("utf-8", "latin-1"),
    "mime mimetype content_type": ("application/json", "text/plain", "text/html; charset=utf-8"),
    "method verb": ("GET", "POST"),
    "version": ("1.2.3", "2.0"),
    "date": ("2030-01-15",),
    "timezone tz": ("UTC", "Europe/Paris"),
    "path filename file": ("notes.txt", "data/report.json"),
    "dir directory folder root": ("data",),
    "platform system": ("linux", "win32", "darwin", "Linux", "Windows", "Darwin"),
    "status status_code": (200, 200, 201, 302, 400, 401, 404, 500),
    "returncode": (0, 0, 1),
    "port": (8080, 443),
    "timeout": (5, 30),
}
_BY_NAME = {name: cls for cls, names in _TYPES.items() for name in names.split()}
_EXAMPLES_BY_NAME = {name: found for names, found in _EXAMPLES.items() for name in names.split()}


def likely_class(name: str) -> type | None:
    examples = plausible_values(name)
    if re.match(r"_*(is|has|use|with|no|allow|ignore)_", name):
        return bool
    return type(examples[0].value) if examples else _BY_NAME.get(_endings(name)[-1])


@functools.cache
def plausible_values(name: str) -> tuple[Constant, ...]:
    """
    >>> plausible_values("baseCurrency")[0].value
    'EUR'
    """
    found = next(filter(None, map(_EXAMPLES_BY_NAME.get, _endings(name))), ())
    return tuple(map(Constant, found))


def _endings(name: str) -> list[str]:
    """Its last two words, and its last."""
    words = re.sub(r"\d+$", "", snake_case(name)).split("_")
    return ["_".join(words[-2:]), words[-1]]
