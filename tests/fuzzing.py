"""Damaged and hostile input, for the tests of every reader and writer."""

import re
from contextlib import suppress

from hypothesis import strategies as st

from testgen.errors import TestgenError
from testgen.formats.source import Source

HOSTILE_NAMES = [
    "</script><script>alert(1)</script>",
    "=1+1",
    '"""',
    "*/",
    "a\\",
    "{{ 7 * 7 }}",
    "a|b, 'c' %s",
    "東京 & Köln",
]

_SPLINTERS = [
    *"\"'\\{}[]()<>,;:=/|#*-.\n\t ",
    *["", "0", "-1", "nan", "1e999", "9" * 30, "null", "[]", "{}", "->", "é", "²", "東"],
]


@st.composite
def mutations(draw, *samples):
    """A sample with a few of its words and marks removed, repeated, replaced or cut off."""
    pieces = re.findall(r"\w+|\s+|.", draw(st.sampled_from(samples)))
    random = draw(st.randoms(use_true_random=True))
    for _ in range(draw(st.integers(1, 4))):
        start = random.randrange(len(pieces) + 1)
        end = start + random.choice([0, 1, 1, 1, 1, 2, 6, 20, len(pieces)])
        other = random.choice(pieces or [""])
        pieces[start:end] = random.choice(
            [[], [other], [random.choice(_SPLINTERS)], pieces[start:end] * 2]
        )
    return "".join(pieces)


def read_or_refuse(reader, name, text):
    """What the reader makes of the text, or None. Any error but one of ours fails the test."""
    with suppress(TestgenError):
        return reader(Source(name, text))
    return None
