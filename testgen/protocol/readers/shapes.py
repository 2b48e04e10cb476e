"""Fields of a JSON model, with a clear error where one has the wrong shape."""

from typing import Any, TypeVar

from testgen.formats.json import line_of
from testgen.formats.source import Source

_Shape = TypeVar("_Shape", str, list[Any], dict[str, Any])
_NAMES = {str: "a string", list: "a list", dict: "an object"}


def field(source: Source, holder: dict[str, Any], key: str, empty: _Shape) -> _Shape:
    """The value of a key, in the shape of `empty`, which stands for one that is absent or void."""
    value = holder.get(key)
    if isinstance(empty, str) and type(value) is int:
        return str(value)
    return empty if value in (None, [], {}) else shaped(source, value, key, empty)


def shaped(source: Source, value: Any, key: str, like: _Shape) -> _Shape:
    if not isinstance(value, type(like)):
        cause = f'"{key}" has {str(value)[:40]} where {_NAMES[type(like)]} belongs'
        raise source.error(cause, "Correct it, or export the model again.", line_of(source, key))
    return value


def objects(source: Source, holder: dict[str, Any], key: str) -> list[dict[str, Any]]:
    return [shaped(source, item, key, {}) for item in one_or_more(holder.get(key))]


def one_or_more(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]
