"""JSON to plain values, with errors that have a line."""

import json
import re
from collections import Counter
from typing import Any

from testgen.formats.source import MAX_NESTING, Source
from testgen.formats.spelling import spelled_alike

_STRING = r'"(?:[^"\\]++|\\.)*+"?'
_LONE_SURROGATE = re.compile("[\ud800-\udfff]")


def is_json(source: Source) -> bool:
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*[\[{"\]])', source.text))


def read_json(source: Source) -> Any:
    """Read a document, which is then shallow enough to recurse on. Its shape is unchecked.

    >>> read_json(Source("a.json", '{"rings": [1, 2]}'))
    {'rings': [1, 2]}
    """
    _limit_nesting(source)

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            cause = f'the key "{key}" stands twice in one object'
            raise source.error(cause, "Remove or rename one.", line_of(source, key))
        return members

    try:
        document = json.loads(source.text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        cause = f"this is not valid JSON: {error.msg.removesuffix(' at').lower()}"
        remedy = "Correct it. JSON has no comments, single quotes or trailing commas."
        raise source.error(cause, remedy, error.lineno, error.colno) from None
    except ValueError:
        raise source.error("a number has thousands of digits", "Shorten it.") from None
    if "\\u" not in source.text:
        return document
    unescaped = json.dumps(document, ensure_ascii=False)
    if _LONE_SURROGATE.search(unescaped):
        raise source.error("a \\u escape holds half a character", "Export the file again.")
    alike = spelled_alike(unescaped)
    return document if alike == unescaped else json.loads(alike, object_pairs_hook=without_repeats)


def records_in(source: Source, document: dict[str, Any], key: str) -> list[dict[str, Any]]:
    records = document.get(key) or []
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        remedy = f'Write "{key}": [{{...}}, {{...}}].'
        raise source.error(f'"{key}" is not a list of objects', remedy, line_of(source, key))
    return records


def as_attributes(record: Any) -> dict[str, str]:
    """The members of an object as text. Anything else has none."""
    members = record.items() if isinstance(record, dict) else ()
    return {key: as_text(value) for key, value in members if value is not None}


def as_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)  # a data frame turns the id 1 into 1.0
    return value.strip() if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def line_of(source: Source, value: str) -> int | None:
    """The first line on which a string stands, since parsed values do not know theirs."""
    spellings = (json.dumps(value, ensure_ascii=False), json.dumps(value))
    position = max(source.text.find(spelling) for spelling in spellings)
    return source.line_at(position) if position >= 0 else None


def _limit_nesting(source: Source) -> None:
    depth = 0
    for match in re.finditer(_STRING + r"|([\[{])|([\]}])", source.text):
        if match.lastindex:
            depth += 1 if match.lastindex == 1 else -1
            if depth > MAX_NESTING:
                raise source.too_deep(source.line_at(match.start()))
