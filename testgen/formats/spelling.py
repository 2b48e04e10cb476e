"""The one rule for names: texts that Unicode calls equivalent are one name, and no others are.

A name keeps the form in which its file first has it, since a testbench or an adapter must pass
it on as the system knows it.
"""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable

_WORD = re.compile(r"[^\s\x00-/:-@\[-`{-\x7f]+")  # all up to a space or a sign of ASCII
_CURLY = re.compile(r'"(?:[^"\\\n]|\\.)*+"|(?<![^\s,;:/>=-])[“„”]([^“„”"\\\n]++)[“”]')
_EASILY_MISSED = re.compile(r"[\s\u00ad\u200b-\u200f\u2060\ufeff\"'‘’“„”]")


def spelling(name: str) -> str:
    """One text for a name, whether its accents are saved in its letters or beside them."""
    return unicodedata.normalize("NFC", name)


def spelled_alike(text: str) -> str:
    r"""The text with each word in the form that it first has.

    >>> ascii(spelled_alike("e\u0301,\xe9"))
    "'e\\u0301,e\\u0301'"
    """
    if text.isascii() or unicodedata.is_normalized("NFC", text):
        return text
    first: dict[str, str] = {}
    return _WORD.sub(lambda word: first.setdefault(spelling(word[0]), word[0]), text)


def spelled_as_in(names: Iterable[str]) -> Callable[[str], str]:
    """What gives a name from an option or another file the form that it has among `names`."""
    forms = {spelling(name): name for name in names}
    return lambda name: forms.get(spelling(name), name)


def with_straight_quotes(text: str) -> str:
    """The text without the curls that a word processor gives to the quotes around a name.

    >>> print(with_straight_quotes('“New Haven” "the “Hub”"'))
    "New Haven" "the “Hub”"
    """
    if text.isascii():
        return text
    return _CURLY.sub(lambda quoted: f'"{quoted[1]}"' if quoted[1] else quoted[0], text)


def lookalikes(names: Collection[str]) -> list[tuple[str, str]]:
    """The pairs of names that differ only in letter case, spaces, quotes or invisible marks."""
    together = "\0".join(names)  # one pass over all is what keeps a large graph quick
    folded = _EASILY_MISSED.sub("", spelling(together).casefold())
    if folded == together:
        return []
    first: dict[str, str] = {}
    keyed = zip(folded.split("\0"), names, strict=False)
    return [(first[key], name) for key, name in keyed if first.setdefault(key, name) != name]
