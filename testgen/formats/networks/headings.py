"""Which two columns hold a link's ends, told from the words of their headings."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from testgen.formats.columns import heading_key
from testgen.formats.source import Source
from testgen.prose import listing

_NEIGHBOUR = ("remote", "neighbor", "neighbour", "peer", "rem", "nbr")
_SIDES = (
    (("from", "source", "src", "origin"), ("to", "target", "destination", "dest", "dst")),
    (("local", "source", "src"), _NEIGHBOUR),
    (("start", "begin"), ("end",)),
    (("a",), ("z", "b")),
    (("u",), ("v",)),
    (("von", "origen", "origem", "origine"), ("nach", "destino", "destination")),
    (("f",), ("t",)),
    (("1",), ("2",)),
)
# What an end may be, the likeliest first.
_NODES = (
    *("node", "device", "hostname", "host", "system", "sys", "switch", "router", "ne", "site"),
    *("pop", "station", "city", "vertex", "junction", "intersection", "element", "location"),
    *("point", "endpoint", "chassis", "office", "exchange", "building", "town", "clli", "loc"),
)
_PLAIN = {"name", "id", "no", "code", "uid", "side", "end", "lldp"}
_OF_A_PORT = {"termination", "terminations", "object", "0", "ending"}  # unless a node is named
_ONE_SIDE = "|".join(word for sides in _SIDES for side in sides for word in side)
_RUN_TOGETHER = re.compile(rf"({_ONE_SIDE})?({'|'.join(_NODES)})(id|name|{_ONE_SIDE})?")


class Ends(NamedTuple):
    """Two headings. In a table of `neighbours`, each device lists the links that it sees."""

    tail: str
    head: str
    neighbours: bool = False


def end_columns(source: Source, header: Sequence[str], chosen: Mapping[str, str]) -> Ends | None:
    """The columns that the user chose, or else the likeliest pair."""
    likeliest = next(end_pairs(header), None)
    if not chosen.keys() & {"from", "to"}:
        return likeliest
    by_key = {heading_key(heading): heading for heading in header}
    guesses = likeliest[:2] if likeliest else ("from", "to")
    wanted = [chosen.get(end, guess) for end, guess in zip(("from", "to"), guesses, strict=True)]
    if not any(wanted):
        return None
    for name in wanted:
        if heading_key(name) not in by_key:
            raise source.error(f'there is no column "{name}"', f"Use one of {listing(header, 30)}.")
    tail, head = (by_key[heading_key(name)] for name in wanted)
    return Ends(tail, head, is_neighbour(head))


def is_neighbour(heading: str) -> bool:
    return not words_of(heading).isdisjoint(_NEIGHBOUR)


def end_pairs(header: Sequence[str]) -> Iterator[Ends]:
    """The pairs of headings that could name the ends, the likeliest first.

    >>> next(end_pairs(["side_a_name", "side_a_device", "side_b_name", "side_b_device"]))[:2]
    ('side_a_device', 'side_b_device')
    >>> next(end_pairs(["Hostname", "Local Port", "Neighbor", "Neighbor Port"]))
    Ends(tail='Hostname', head='Neighbor', neighbours=True)
    """
    words = {heading: words_of(heading) for heading in header}
    pairs = []
    for order, (near, far) in enumerate(_SIDES):
        tails, heads = _on_side(words, near), _on_side(words, far)
        if order < 2:  # "Device, Neighbor" and "Node, Target" mark one side only
            bare = {h: _rank(w) for h, w in words.items() if w.intersection(_NODES)}
            tails = tails or {heading: rank for heading, rank in bare.items() if rank}
        for (tail, one), (head, other) in product(tails.items(), heads.items()):
            nameless = one[0] == len(_NODES) and near[0] in ("f", "1")
            if tail != head and not nameless:
                pairs.append((max(one, other), order, min(one, other), tail, head))
    return (Ends(tail, head, is_neighbour(head)) for *_, tail, head in sorted(pairs))


def words_of(heading: str) -> set[str]:
    """
    >>> sorted(words_of("FNODE_ID")), sorted(words_of("toSite2"))
    (['f', 'id', 'node'], ['2', 'site', 'to'])
    """
    words = set()
    for word in re.findall(r"[A-Z]?[^\W\d_A-Z]+|[A-Z]+(?![a-z])|\d+", heading[:100]):
        together = _RUN_TOGETHER.fullmatch(word.lower())
        words |= set(filter(None, together.groups())) if together else {word.lower()}
    return words


def _on_side(words: dict[str, set[str]], side: Sequence[str]) -> dict[str, tuple[int, bool]]:
    ranks = {h: _rank(w.difference(side)) for h, w in words.items() if w.intersection(side)}
    return {heading: rank for heading, rank in ranks.items() if rank}


def _rank(words: set[str]) -> tuple[int, bool] | None:
    """How well the other words of a heading speak of a node, the lower the better."""
    nouns = [rank for rank, noun in enumerate(_NODES) if noun in words]
    if words.difference(_NODES, _PLAIN, _OF_A_PORT if nouns else ()):
        return None
    return min(nouns, default=len(_NODES)), "id" in words
