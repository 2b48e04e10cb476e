"""Source for a value that a test can compare a result with."""

from __future__ import annotations

import dataclasses
import enum
import math
import re
import sys
from collections import deque
from typing import Any

from testgen.program.search.cases import collection_source, reference

MOST_CHARACTERS = 500

_ADDRESS = re.compile(r"\b0x[0-9a-fA-F]{8,}")
# Python 3.9 lists only the standard modules that are compiled into it.
_STANDARD_MODULES = frozenset(getattr(sys, "stdlib_module_names", sys.builtin_module_names))
# Classes whose repr is the call that makes an equal value, by the module to import them from.
_FAITHFUL_REPRS = {
    "Decimal": "decimal",
    "Fraction": "fractions",
    "UUID": "uuid",
    "date": "datetime",
    "datetime": "datetime",
    "time": "datetime",
    "timedelta": "datetime",
}


class _NoLiteral(Exception):
    pass


def literal(value: Any) -> str | None:
    """Source that equals the value, or None if there is none that a person would write.

    >>> literal({"a": [1, None]}), literal(0.1 + 0.2), literal(object())
    ("{'a': [1, None]}", 'pytest.approx(0.3)', None)
    """
    try:
        if type(value) is float and math.isfinite(value):
            return f"pytest.approx({_rounded(value)})"
        source = _Writer().write(value)
    except (_NoLiteral, RecursionError):
        return None
    return source if len(source) <= MOST_CHARACTERS and not has_address(source) else None


def has_address(text: str) -> bool:
    return "0x" in text and _ADDRESS.search(text) is not None


def is_standard(kind: type) -> bool:
    return kind.__module__.partition(".")[0] in _STANDARD_MODULES


def class_source(kind: type) -> str | None:
    """How a test names a class, if it can be imported."""
    if kind.__module__ == "builtins":
        return kind.__name__ if hasattr(sys.modules["builtins"], kind.__name__) else None
    # Prefer the outermost package that exports the class, as its users do.
    parts = kind.__module__.split(".")
    modules = [".".join(parts[:length]) for length in range(1, len(parts) + 1)]
    if is_standard(kind):  # a private module may be gone in the next version; io exports _io
        modules = [module.lstrip("_") for module in modules if "._" not in module]
    for module in modules:
        found: Any = sys.modules.get(module)
        for name in kind.__qualname__.split("."):
            found = getattr(found, "__dict__", {}).get(name)
        if found is kind:
            return reference(module, kind.__qualname__)
    return None


def _rounded(number: float) -> str:
    """Enough digits for pytest.approx, whose tolerance is one part in a million."""
    return repr(float(f"{number:.8g}") + 0.0)


class _Writer:
    def __init__(self) -> None:
        self._room = MOST_CHARACTERS // 3

    def write(self, value: Any, exact: bool = False) -> str:
        """`exact` is for keys and members of sets, where pytest.approx cannot stand."""
        self._room -= 1
        kind = type(value)
        if self._room < 0:
            raise _NoLiteral
        if kind.__module__ == "numpy" and kind.__name__.startswith(("int", "uint", "float")):
            return self._number(value.item(), exact)
        if isinstance(value, enum.Enum):
            return self._member(value)
        if value is None or kind is bool:
            return repr(value)
        if isinstance(value, (int, float, complex)):
            return self._number(value, exact)
        if isinstance(value, (str, bytes, bytearray)):
            if len(value) > MOST_CHARACTERS:
                raise _NoLiteral
            return str.__repr__(value) if isinstance(value, str) else repr(bytes(value))
        if kind.__module__ in ("builtins", "collections") or isinstance(value, tuple):
            return self._collection(value, exact)
        return self._object(value, exact)

    def _number(self, number: complex, exact: bool) -> str:
        if isinstance(number, int):
            if abs(number) > 10**150:
                raise _NoLiteral
            return int.__repr__(number)
        if isinstance(number, complex):
            if exact or not math.isfinite(abs(number.real) + abs(number.imag)):
                raise _NoLiteral
            return f"pytest.approx(complex({_rounded(number.real)}, {_rounded(number.imag)}))"
        if math.isnan(number):
            if exact:
                raise _NoLiteral
            return 'pytest.approx(float("nan"), nan_ok=True)'
        if math.isinf(number):
            return f'float("{float(number)}")'
        return repr(float(number)) if exact else f"pytest.approx({_rounded(number)})"

    def _collection(self, value: Any, exact: bool) -> str:
        if isinstance(value, dict):
            pairs = [f"{self.write(k, True)}: {self.write(v, exact)}" for k, v in value.items()]
            return collection_source("dict", pairs)
        if isinstance(value, (set, frozenset)):
            members = collection_source("set", sorted(self.write(item, True) for item in value))
            return f"frozenset({members if value else ''})" if exact else members
        if isinstance(value, (range, slice)):
            return repr(value)
        if isinstance(value, deque):
            return f"{reference('collections', 'deque')}({self.write(list(value), exact)})"
        if not isinstance(value, (list, tuple)):
            raise _NoLiteral
        kind = "list" if isinstance(value, list) else "tuple"
        if not exact and len(value) < self._room and _are_floats(value):
            items = [_rounded(item) if type(item) is float else repr(item) for item in value]
            return f"pytest.approx({collection_source(kind, items)})"
        return collection_source(kind, [self.write(item, exact) for item in value])

    def _member(self, member: enum.Enum) -> str:
        owner = class_source(type(member))
        if owner is None:
            raise _NoLiteral
        if (member.name or "").isidentifier():
            return f"{owner}.{member.name}"
        flags = [f for f in type(member) if isinstance(member, enum.Flag) and f in member]  # type: ignore[operator]
        if flags and sum(flag.value for flag in flags) == member.value:
            return " | ".join(f"{owner}.{flag.name}" for flag in flags)
        return f"{owner}({self.write(member.value, True)})"

    def _object(self, value: Any, exact: bool) -> str:
        kind = type(value)
        module = _FAITHFUL_REPRS.get(kind.__name__)
        if module == kind.__module__ and not re.search("tzinfo|NaN", repr(value)):
            return reference(kind.__module__, repr(value).removeprefix("datetime."))
        if kind.__module__.startswith("pathlib") and not kind.__name__.startswith("Pure"):
            return f"{reference('pathlib', 'Path')}({value.as_posix()!r})"
        owner = class_source(kind)
        if owner and _is_plain_record(kind):
            fields = [field.name for field in dataclasses.fields(value)]
            items = [f"{name}={self.write(getattr(value, name), exact)}" for name in fields]
            return f"{owner}({', '.join(items)})"
        raise _NoLiteral


def _are_floats(items: Any) -> bool:
    return any(type(item) is float for item in items) and all(
        (type(item) is float and math.isfinite(item)) or (type(item) is int and abs(item) < 1000)
        for item in items
    )


def _is_plain_record(kind: Any) -> bool:
    """A dataclass whose constructor only stores its fields, and whose == compares them all."""
    return (
        "__dataclass_params__" in vars(kind)
        and kind.__dataclass_params__.eq
        and kind.__dataclass_params__.init
        and not hasattr(kind, "__post_init__")
        and all(field.init and field.compare for field in dataclasses.fields(kind))
    )
