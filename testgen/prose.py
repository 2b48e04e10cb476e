"""Lists and numbers as a sentence has them."""

from collections.abc import Iterable
from itertools import islice


def listing(items: Iterable[object], most: int = 8) -> str:
    """Name a few items in a message, and count the rest.

    >>> listing("abcde", most=3)
    'a, b, c and 2 more'
    """
    remaining = iter(items)
    named = ", ".join(map(str, islice(remaining, most)))
    others = sum(1 for _ in remaining)
    return f"{named} and {others:,} more" if others else named


def counted(number: float, noun: str, plural: str = "") -> str:
    """A number with its noun.

    >>> counted(1, "ring"), counted(1200, "branch", "branches")
    ('1 ring', '1,200 branches')
    """
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def alternatives(choices: Iterable[object]) -> str:
    """All the choices, of which one is to be taken.

    >>> alternatives("abc"), alternatives("a")
    ('a, b or c', 'a')
    """
    names = list(map(str, choices))
    return " or ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
