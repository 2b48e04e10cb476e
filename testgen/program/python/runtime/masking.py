"""Settings files with their private values replaced by others of the same shape.

Each variant has its own mask. So no assertion holds in all replays if it depends on such a value,
however the code has encoded or cut it.
"""

from __future__ import annotations

import re

SECRET = re.compile(
    r"""(?im)((?:token|secret|passw|_key|apikey|credential)\w*["']?[ \t]*[=:][ \t]*["']?"""
    r"""|://[^:/\s]+:)([^\s"'@]{4,})"""
)

_SETTING = re.compile(r"(?m)^([^#=:\n]*[=:]|[ \t]*- )(.*)")
_JSON_STRING = re.compile(r'("(?:[^"\\]|\\.)*"\s*:)|("(?:[^"\\]|\\.)*")')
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

    values = _JSON_STRING if text.lstrip().startswith("{") else _SETTING
    return (values if wholly else SECRET).sub(
        lambda found: (found[1] or "") + _WORD.sub(word, found[2] or ""), text
    )
