"""The rings that a master ring must respect: one a line, or the JSON of a ring plan."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import Any

from lark import Token, Tree

from testgen.formats.detection import Format, Formats
from testgen.formats.grammar import parse
from testgen.formats.json import is_json, read_json
from testgen.formats.networks.geometry import point_of
from testgen.formats.source import Source
from testgen.formats.spelling import spelling
from testgen.network.master.rings import NamedRing, RingNetwork
from testgen.prose import listing

MAX_STOPS = 20_000
"""The nodes of all rings together, counted once for each ring."""

_WORDS_A_NAME = 10  # far more than the names of a list have on average
_TOO_MANY = (
    f"the nodes of all rings together are past the limit of {MAX_STOPS:,}",
    "Plan a part of the network at a time.",
)
_DASHES = {"-", "--", "->", "-->", "<->", "=>", ">", "|", "–", "—", "→", "↔"}
_STRAY_MARK = re.compile(r"[\[({'][^\])}']*|[^\[({']*[\])}]|=|//")
"""Half of a bracket or quote, or a sign from another notation."""


def read_rings(source: Source) -> tuple[NamedRing, ...]:
    """Rings with no name are called R1, R2 and so on, by their position.

    >>> rings = read_rings(Source("a.rings", "west: a b c\\nNew York, Boston, c"))
    >>> [(ring.name, ring.nodes) for ring in rings]
    [('west', ('a', 'b', 'c')), ('R2', ('New York', 'Boston', 'c'))]
    """
    return checked_rings(source, list(FORMATS.detect(source).read(source)))


def read_network(source: Source) -> RingNetwork:
    """The rings, with the links and places that the JSON of a ring plan has too."""
    rings = read_rings(source)
    document = read_json(source) if FORMATS.detect(source).read is _from_json else None
    if not isinstance(document, dict):
        return RingNetwork(rings)
    try:
        ends = [link["ends"] for link in document.get("links", ()) if "ends" in link]
        links = tuple((spelling(str(a)), spelling(str(b))) for a, b in ends)
        given = document.get("places", {}).items()
        places = {spelling(name): point_of(place) if place else None for name, place in given}
    except (TypeError, ValueError, AttributeError):
        cause = 'its "links" or "places" are not as "testgen rings" writes them'
        raise source.error(cause, "Write the plan again.") from None
    network = RingNetwork(rings, links, places, document.get("geographic") is True)
    if len(network.nodes) > MAX_STOPS:
        raise source.error(*_TOO_MANY)
    if unlinked := sorted(places.keys() - network.nodes):
        source.warn(f"the master ring leaves out the sites that have no link: {listing(unlinked)}.")
    return network


def checked_rings(source: Source, rings: Sequence[NamedRing]) -> tuple[NamedRing, ...]:
    if not rings:
        raise source.error("there is no ring", 'Write one ring a line, as in "west: a b c d".')
    if sum(len(ring.nodes) for ring in rings) > MAX_STOPS:
        raise source.error(*_TOO_MANY)
    given = {ring.name for ring in rings}
    named: dict[str, NamedRing] = {}
    for position, ring in enumerate(rings, 1):
        name = ring.name or f"R{position}"
        while not ring.name and name in given:
            name += "'"
        if name in named:
            raise source.error(f'two rings are called "{name}"', "Rename one.", ring.line)
        named[name] = replace(ring, name=name, nodes=_checked_nodes(source, name, ring))
    _warn_of_slips(source, list(named.values()), unnamed=not any(given))
    return tuple(named.values())


def _from_lines(source: Source) -> Iterator[NamedRing]:
    source.limit_count(r"(?m)^[ \t]*[^\s#,;]", MAX_STOPS // 2, *_TOO_MANY)  # a ring has two or more
    source.limit_count(r"(?P<skip>#.*)|[^\s,;#]+", MAX_STOPS * _WORDS_A_NAME, *_TOO_MANY)
    for ring in parse(source, "ring_list").children:
        label: Tree[Token] | None
        label, *tokens = ring.children
        heading = label.children[0] if label else None
        name = str(heading or "").removesuffix(":").strip().strip('"')
        cells = [[word.strip('"') for word in cell] for cell in _cells(source, tokens)]
        if name or cells:
            nodes = cells[0] if len(cells) == 1 else map(" ".join, cells)
            yield NamedRing(name, tuple(nodes), (heading or tokens[0]).line)


def _cells(source: Source, tokens: list[Token]) -> list[list[Token]]:
    """The words between separators. A line with none is split at its tabs, if it has several."""
    runs = groupby(tokens, key=lambda token: token.type == "SEPARATOR" or token in _DASHES)
    cells = [list(run) for is_gap, run in runs if not is_gap]
    if len(cells) != 1:
        return cells
    tabbed = [cells[0][:1]]
    for before, word in pairwise(cells[0]):
        if "\t" in source.text[before.end_pos : word.start_pos]:
            tabbed.append([])
        tabbed[-1].append(word)
    return tabbed if len(tabbed) > 2 else cells


def _from_json(source: Source) -> Iterator[NamedRing]:
    document = read_json(source)
    rings: Any = document.get("rings") if isinstance(document, dict) else document
    for ring in rings if isinstance(rings, list) else [None]:
        fields = ring if isinstance(ring, dict) else {"nodes": ring}
        nodes = fields.get("nodes")
        if not isinstance(nodes, list) or not all(type(node) in (str, int) for node in nodes):
            cause = 'this has no list "rings" of which each has a list of names "nodes"'
            raise source.error(cause, 'Give the JSON of "testgen rings", or one ring a line.')
        yield NamedRing(str(fields.get("name") or ""), tuple(map(str, nodes)))


FORMATS = Formats(
    "a list of rings",
    Format('the JSON of "testgen rings"', (".json",), is_json, _from_json),
    default=Format("one ring a line", (), None, _from_lines),
)


def _checked_nodes(source: Source, name: str, ring: NamedRing) -> tuple[str, ...]:
    nodes = tuple(map(spelling, ring.nodes))
    if len(nodes) > 2 and nodes[0] == nodes[-1]:
        nodes = nodes[:-1]  # written as closing on itself
    if len(nodes) < 2:
        remedy = 'Separate the nodes with spaces, as in "a b c d". Start a comment with #.'
        raise source.error(f"the ring {name} has fewer than two nodes", remedy, ring.line)
    node, times = Counter(nodes).most_common(1)[0]
    if times > 1:
        cause = f'the ring {name} passes "{node}" {times} times'
        raise source.error(cause, "Name each node once, or split the ring there.", ring.line)
    return nodes


def _warn_of_slips(source: Source, rings: Sequence[NamedRing], *, unnamed: bool) -> None:
    holders = Counter(node for ring in rings for node in ring.nodes)
    source.warn_of_lookalikes(holders, "nodes")
    first = rings[0]
    if not first.line:
        return  # JSON leaves no doubt where a name starts and ends
    if stray := [f'"{node}"' for node in holders if _STRAY_MARK.fullmatch(node)]:
        source.warn(f"these are read as nodes, marks and all: {listing(stray)}")
    if len(rings) > 1 and all(holders[node] == 1 for node in first.nodes):
        message = "this ring meets no other. If the line is a title, start it with #."
        source.warn(message, first.line)
    if unnamed and len(rings) > 1 and all(holders[ring.nodes[0]] == 1 for ring in rings):
        remedy = f'If it is a name, write "{rings[-1].nodes[0]}:".'
        source.warn(f"the first word of each line is read as a node. {remedy}")
