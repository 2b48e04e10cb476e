"""Which way an edge may be taken, in the words of each tool."""

from enum import IntEnum

import numpy as np

from testgen.core.graph import Floats, Ints
from testgen.formats.columns import Columns
from testgen.formats.numbers import FLAGS


class Way(IntEnum):
    """FORWARD is from the first node to the second."""

    BOTH = 0
    FORWARD = 1
    BACKWARD = 2
    CLOSED = 3
    UNSAID = 4


_WORDS = {
    **{word: Way(flag) for word, flag in FLAGS.items()},
    **dict.fromkeys(["forward", "forwards", "ft", "oneway", "directed", "->", "ab"], Way.FORWARD),
    **dict.fromkeys(["-1", "-1.0", "backward", "backwards", "tf", "<-", "ba"], Way.BACKWARD),
    **dict.fromkeys(["reverse", "reversed"], Way.BACKWARD),
    **dict.fromkeys(["both", "b", "twoway", "bothways", "bidirectional", "undirected"], Way.BOTH),
    **dict.fromkeys(["<->", "reversible", "alternating"], Way.BOTH),
    **dict.fromkeys(["", "unknown", "nan", "none", "null"], Way.UNSAID),
}
_IMPLIED = {"junction": ("roundabout", "circular"), "highway": ("motorway",)}  # by OpenStreetMap
_PROHIBITIVE = 1e6  # how pgRouting once said "never", if it is a thousand times the other cost too
_REMEDY = (
    "Write yes, no or -1; forward, backward or both; or FT, TF or B. --columns oneway= skips it."
)


def ways_in(edges: Columns) -> Ints:
    """A `Way` for each edge, from the first column that tells."""
    if edges.has("directed"):
        ways = _parsed(edges, "directed")
    else:
        # These headings may be about something else, as a direction of "north" is.
        telling = (column for column in ("direction", "type") if _tells_ways(edges, column))
        if column := next(telling, None):
            edges.choose({"directed": edges.heading(column)})
        ways = _parsed(edges, "directed") if column else np.full(len(edges), Way.UNSAID)
    for tag, kinds in _IMPLIED.items() if edges.has("highway") else ():
        ways[(ways == Way.UNSAID) & np.isin(edges.texts(tag, ""), kinds)] = Way.FORWARD
    return ways


def ways_by_costs(there: Floats, back: Floats) -> Ints:
    """pgRouting shuts a direction with a negative cost."""
    shut_there, shut_back = (
        (cost < 0)
        | np.isinf(cost)
        | ((cost >= _PROHIBITIVE) & (cost >= 1000 * other) & (other >= 0))
        for cost, other in ((there, back), (back, there))
    )
    return np.where(np.isnan(back), Way.UNSAID, shut_back * Way.FORWARD + shut_there * Way.BACKWARD)


def _tells_ways(edges: Columns, column: str) -> bool:
    if not edges.has(column):
        return False
    words = set(map(_word, set(edges.texts(column, "")))) - {""}
    if column == "type":  # as Gephi has it
        return words <= {"directed", "undirected"}
    # 0 is two-way to one tool and forward to the next, and B beside F alone may be backward.
    doubtful = any(word[0].isdigit() for word in words) or ("b" in words and words <= {"b", "f"})
    return words <= _WORDS.keys() and not doubtful


def _parsed(edges: Columns, column: str) -> Ints:
    used = set(map(_word, set(edges.texts(column, ""))))
    meanings = dict(_WORDS)
    if "b" in used or "direction" in edges.heading(column).lower():  # else they are false and true
        meanings |= {"f": Way.FORWARD, "t": Way.BACKWARD}
    if used & {"ft", "tf"} and used & {"", "b"}:  # Esri's "no travel", where it cannot be "no"
        meanings["n"] = Way.CLOSED

    def parse(text: str) -> Way:
        """A street that OSMnx has merged from several is one-way if any of them is."""
        parts = text.strip("[]").split(",") if text.startswith("[") else [text]
        if not all(_word(part) in meanings for part in parts):
            raise ValueError(f'"{text[:40]}" is neither yes nor no')
        return max(meanings[_word(part)] for part in parts)

    return np.array(edges.values(column, parse, Way.UNSAID, _REMEDY), dtype=np.int64)


def _word(text: str) -> str:
    word = text.strip(" '\"").lower()
    return word.replace(" ", "").replace("_", "").replace("-way", "way")
