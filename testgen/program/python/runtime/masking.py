"""Settings files with their private values replaced by others of the same shape.

Each variant has its own mask. So no assertion holds in all replays if it depends on such a value,
however the code has encoded or cut it.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

_SECRET_NAME = r"""(?:token|secret|passw|_key|apikey|credential)\w*["']?[ \t]*[=:]"""
_SECRET_KEY = re.compile(rf"(?i){_SECRET_NAME}\s*$")
_SECRET_INSIDE = re.compile(rf"""(?i)(?:{_SECRET_NAME}[ \t]*["']?|://[^:/\s]+:)([^\s"'@]{{4,}})""")

_KEY = re.compile(r"([ \t]*(?:- +)?)[^#=:\n]*(?:=|:(?!//))|([ \t]*)- ")
_NO_SETTING = re.compile(r"\s*($|[#;]|\[+[^\"',]*\]+\s*$)")  # a blank, a comment or a section
_QUOTED = re.compile(r"""(?s)[ \t]*("{3}|'{3}|["'])(?:\\.|(?!\1)[^\\])*\1""")
_OPENS_MAPPING = re.compile(r"\s*([&!]\S+\s*)*(#.*)?")  # after a colon, in YAML
_JSON_STRING = re.compile(r'("(?:[^"\\]|\\.)*"\s*:)|"(?:[^"\\]|\\.)*"')
# The first group has what gives a value its meaning: a reference, an escape, or a URL's scheme.
_WORD = re.compile(r"(\$\{?\w+|\\u\w{4}|\\.|[a-z][a-z\d+]*://)|[^\W_]+")
_COMMONPLACE = re.compile(
    r"(?i)\d{1,5}|true|false|yes|no|on|off|null|none|debug|info|warning|error|critical|utf|utc"
    r"|dev|development|local|localhost|memory|prod|production|staging|test"
)
_LETTERS = "abcdef"  # so that a key stays valid as hexadecimal and as base64


def masked(text: str, variant: int, *, wholly: bool) -> str:
    """Unless `wholly`, only the values that are named like secrets.

    >>> masked("PORT=8080\\nDB=postgres://ada:letmein@db", 1, wholly=True).split()
    ['PORT=8080', 'DB=postgres://bbb:bbbbbbb@bb']
    >>> masked('{"mode": "fast", "token": "sk-4f9a"}', 0, wholly=False)
    '{"mode": "fast", "token": "aa-aaaa"}'
    """
    turn = variant % len(_LETTERS)

    def word(found: re.Match[str]) -> str:
        if found[1] or _COMMONPLACE.fullmatch(found[0]):
            return found[0]
        return (str(turn + 1) if found[0].isdigit() else _LETTERS[turn]) * len(found[0])

    pieces, done = [], 0
    for start, end in private_spans(text, wholly=wholly):
        pieces += [text[done:start], _WORD.sub(word, text[start:end])]
        done = end
    return "".join([*pieces, text[done:]])


def private_spans(text: str, *, wholly: bool) -> Iterator[tuple[int, int]]:
    """Where each private value starts and ends."""
    read = _json_values if text.lstrip().startswith("{") else _values
    for key, start, end in read(text):
        if wholly or _SECRET_KEY.search(key):
            yield start, end
        else:
            yield from (found.span(1) for found in _SECRET_INSIDE.finditer(text, start, end))


def _json_values(text: str) -> Iterator[tuple[str, int, int]]:
    key = ""
    for found in _JSON_STRING.finditer(text):
        if found[1]:
            key = found[1]
        else:
            yield (key, *found.span())


def _values(text: str) -> Iterator[tuple[str, int, int]]:
    """Each line's part of a value, with its key, in .env, INI, TOML, YAML and the like.

    A value goes on while a quote is open, after a backslash, in lines that are indented deeper
    than its key, and in lines that have no key.
    """
    key, goes_on_to, indent = "", 0, None
    for line in re.finditer(r".+", text):
        start, end = line.span()
        is_deeper = indent is not None and len(line[0]) - len(line[0].lstrip()) > indent
        if start >= goes_on_to and not is_deeper:
            if _NO_SETTING.match(line[0]):
                continue
            if found := _KEY.match(text, start, end):
                start, key = found.end(), key if found[1] is None else found[0]
                has_keys_below = found[0][-1] != "=" and _OPENS_MAPPING.fullmatch(text, start, end)
                indent = None if has_keys_below else len(found[1] or found[2] or "")
                goes_on_to = quoted.end() if (quoted := _QUOTED.match(text, start)) else 0
        if line[0].rstrip().endswith("\\"):
            goes_on_to = max(goes_on_to, end + 2)
        yield key, start, end
