"""Plain data as the text of a settings file."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any


def _json(data: Any) -> str:
    """It is YAML too."""
    return json.dumps(data, default=str)


def _toml(data: Any) -> str:
    """
    >>> _toml({"tool": {"name": "a", "sizes": [1]}})
    '"tool" = {"name" = "a", "sizes" = [1]}\\n'
    """

    def inline(value: Any) -> str:
        if isinstance(value, dict):
            return "{" + ", ".join(pairs(value)) + "}"
        return f"[{', '.join(map(inline, value))}]" if isinstance(value, list) else _json(value)

    def pairs(table: dict[str, Any]) -> list[str]:
        return [f"{_json(k)} = {inline(v)}" for k, v in table.items() if v is not None]

    return "".join(f"{pair}\n" for pair in pairs(data if isinstance(data, dict) else {}))


def _ini(data: Any) -> str:
    lines = []
    for section, options in data.items() if isinstance(data, dict) else ():
        pairs = options.items() if isinstance(options, dict) else ()
        lines += [f"[{section}]", *(f"{name} = {value}" for name, value in pairs)]
    return "".join(f"{line}\n" for line in lines)


WRITERS: dict[str, Callable[[Any], str]] = {"json": _json, "toml": _toml, "ini": _ini}
