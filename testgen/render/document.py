"""The result document as JSON: one line for each field, and for each record of a list."""

import json
from collections.abc import Mapping
from typing import Any

SCHEMA = 1

_COSTS = ("cost", "lower_bound")
_MOST_LINES = 200_000  # of one field; nobody reads more, and one line is written much faster


def to_json(fields: Mapping[str, Any]) -> str:
    """Every document starts with its schema.

    >>> print(to_json({"cost": 2.0, "tests": [{"inputs": ["a"]}]}), end="")
    {
      "schema": 1,
      "cost": 2,
      "tests": [
        {"inputs": ["a"]}
      ]
    }
    """
    lines = []
    for name, value in {"schema": SCHEMA, **fields}.items():
        if name in _COSTS and isinstance(value, float) and value.is_integer():
            value = int(value)
        is_table = isinstance(value, list | tuple) and value and isinstance(value[0], dict)
        if is_table and len(value) <= _MOST_LINES:
            text = "[\n    " + ",\n    ".join(map(_compact, value)) + "\n  ]"
        else:
            text = _compact(value)
        lines.append(f"  {_compact(name)}: {text}")
    return "{\n" + ",\n".join(lines) + "\n}\n"


_compact = json.JSONEncoder(
    ensure_ascii=False, allow_nan=False, default=lambda array: array.tolist()
).encode
