"""The rings that exist already, found again in today's network."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, NamedTuple, Protocol

import networkx as nx

from testgen.core.ring_cover import RingRules
from testgen.formats.json import is_json, read_json
from testgen.formats.source import Source
from testgen.network.result import Change, EthernetRing, Ring
from testgen.network.topology import Topology

_LEAVE_OUT = "or take the ring out of this file"
# What tells parallel links apart from one file to the next, the surest first. Last, their order.
_MARKS = ("id", "length"), ("id",), ("ducts", "length"), ("ducts",), ("length",), ()


class Listed(Protocol):
    """A ring as a file lists it."""

    @property
    def name(self) -> str: ...
    @property
    def nodes(self) -> tuple[str, ...]: ...
    @property
    def line(self) -> int | None: ...


class KeptRing(NamedTuple):
    """`links` are numbers in the topology. An earlier plan also tells the ring's size."""

    name: str
    nodes: tuple[str, ...]
    links: tuple[int, ...]
    capacity: float | None
    units: int | None


class KeptEthernetRing(NamedTuple):
    """A ring of an earlier G.8032 view. A major ring ends at its first node.

    Its links go by today's positions, or by None if they are gone.
    """

    name: str
    nodes: tuple[str, ...]
    links: tuple[int | None, ...]
    rpl: int | None
    owner: str


@dataclass(frozen=True)
class Kept:
    """All that is to stay as it is."""

    rings: tuple[KeptRing, ...] = ()
    ethernet: tuple[KeptEthernetRing, ...] = ()


NOTHING_KEPT = Kept()


def find_kept(
    source: Source, listed: Sequence[Listed], topology: Topology, rules: RingRules
) -> Kept:
    """Raise InputError for a ring that the network cannot hold."""
    document = read_json(source) if is_json(source) else None
    earlier = {ring.get("name"): ring for ring in _records(document, "rings")}
    finder = _LinkFinder(source, topology, rules, _todays_links(document, topology))
    rings: dict[frozenset[int], KeptRing] = {}
    for ring in listed:
        record = earlier.get(ring.name, {})
        links = finder.links_of(ring, _list(record.get("links")))
        if twin := rings.get(frozenset(links)):
            cause = f"the rings {twin.name} and {ring.name} lie on the same links"
            raise source.error(cause, "List one of them. It is sized for both.", ring.line)
        size = (_figure(record.get(field)) for field in ("capacity", "units_per_node"))
        rings[frozenset(links)] = KeptRing(ring.name, ring.nodes, links, *size)
    return Kept(tuple(rings.values()), tuple(_ethernet_rings(document, finder)))


def _todays_links(document: Any, topology: Topology) -> dict[str, int]:
    """Each link of an earlier plan, by its position then. No two become the same link."""
    then = {str(link.get("link")): link for link in _records(document, "links")}
    now: dict[int, Mapping[str, Any]] = {
        number: vars(link) | {"ends": [topology.names[end] for end in link.ends]}
        for number, link in enumerate(topology.links)
    }
    today = {}
    for marks in _MARKS:
        alike: dict[object, deque[int]] = defaultdict(deque)
        for number, link in now.items():
            alike[_marked(link, marks)].append(number)
        for position, link in list(then.items()):
            if (key := _marked(link, marks)) and alike[key]:
                today[position] = alike[key].popleft()
                del then[position], now[today[position]]
    return today


def _marked(link: Mapping[str, Any], marks: Sequence[str]) -> object:
    """The link's ends and these marks, or None if it lacks one."""
    known = {
        "id": str(link.get("id") or "") or None,
        "length": _figure(link.get("length")),
        "ducts": frozenset(map(str, _list(link.get("ducts")))) or None,
    }
    key = frozenset(map(str, _list(link.get("ends")))), *(known[mark] for mark in marks)
    return None if None in key else key


class _LinkFinder:
    """Links go by their ends, since rows move from one file to the next."""

    def __init__(
        self, source: Source, topology: Topology, rules: RingRules, today: dict[str, int]
    ) -> None:
        self.source, self.topology, self.rules, self.today = source, topology, rules, today
        self.names, self.taken = set(topology.names), Counter[int]()
        self.between = defaultdict(list)
        for number, link in enumerate(topology.links):
            self.between[frozenset(topology.names[end] for end in link.ends)].append(number)

    def links_of(self, ring: Listed, was: Sequence[Any]) -> tuple[int, ...]:
        """Of parallel links, take the one that the ring had, or else the least used."""
        self._require_nodes(ring)
        links: list[int] = []
        for place, hop in enumerate(nx.utils.pairwise(ring.nodes, cyclic=True)):
            same = self.today.get(str(was[place])) if place < len(was) else None
            beside = self.between[frozenset(hop)]
            ranked = [(k != same, self.taken[k], k) for k in beside if k not in links]
            if not ranked:
                cause = f"the ring {ring.name} needs a link {' -- '.join(hop)}, and there is none"
                raise self.source.error(cause, f"Add it to the network, {_LEAVE_OUT}.", ring.line)
            links.append(min(ranked)[-1])
            if place < len(was):
                self.today[str(was[place])] = links[-1]
        self.taken.update(links)
        ducts = Counter(duct for link in links for duct in self.topology.links[link].ducts)
        for duct in ducts if self.rules.survive == "ducts" else ():
            if ducts[duct] > 1:
                cause = f'the ring {ring.name} would not survive a cut of the duct "{duct}"'
                raise self.source.error(cause, f"Drop --survive ducts, {_LEAVE_OUT}.", ring.line)
        return tuple(links)

    def position_of(self, hop: tuple[str, str], earlier: Any) -> int | None:
        beside = self.between[frozenset(hop)]
        link = (
            same if (same := self.today.get(str(earlier))) in beside else min(beside, default=None)
        )
        return None if link is None else self.topology.links[link].position

    def _require_nodes(self, ring: Listed) -> None:
        for node in ring.nodes:
            if node not in self.names:
                near = get_close_matches(node, self.topology.names, 1)
                remedy = f'Write "{near[0]}"' if near else "Add it to the network"
                cause = f'the ring {ring.name} passes "{node}", and the network has no such site'
                raise self.source.error(cause, f"{remedy}, {_LEAVE_OUT}.", ring.line)
        if len(ring.nodes) < self.rules.fewest_links:
            remedy = f"Pass --parallel-rings if its links run apart, {_LEAVE_OUT}."
            raise self.source.error(f"the ring {ring.name} lies on one span", remedy, ring.line)


def _ethernet_rings(document: Any, finder: _LinkFinder) -> Iterator[KeptEthernetRing]:
    for ring in _records(document, "g8032"):
        nodes, earlier = tuple(map(str, _list(ring.get("nodes")))), _list(ring.get("links"))
        nodes += nodes[:1] if ring.get("kind") == "major" else ()
        if ring.get("rpl") in earlier and len(earlier) == len(nodes) - 1:
            links = tuple(map(finder.position_of, nx.utils.pairwise(nodes), earlier))
            rpl = links[earlier.index(ring.get("rpl"))]
            yield KeptEthernetRing(str(ring.get("name")), nodes, links, rpl, str(ring.get("owner")))


def _records(document: Any, field: str) -> list[Mapping[str, Any]]:
    records = _list(document.get(field)) if isinstance(document, dict) else []
    return [r for r in records if isinstance(r, dict) and isinstance(r.get("name", ""), str)]


def _list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else []


def _figure(value: Any) -> Any:
    return value if type(value) in (int, float) and abs(value) < float("inf") else None


def changes(
    kept: Kept, rings: Iterable[Ring], view: Sequence[EthernetRing], rules: RingRules
) -> Iterator[Change]:
    """What differs from the kept rings: first in the plan, and then in its G.8032 view."""
    before = {ring.name: ring for ring in kept.rings}
    for ring in rings if kept.rings else ():
        now = ring.capacity, ring.units_per_node
        if (old := before.get(ring.name)) is None:
            yield Change(ring.name, "added", None, None, *now)
        elif old.units is not None and (
            old.units != ring.units_per_node
            or (old.capacity != ring.capacity and rules.objective != "equipment")
        ):
            yield Change(ring.name, "resized", old.capacity, old.units, *now)
    configured = {ring.name for ring in kept.ethernet}
    names = {ring.name for ring in view}
    for name in (ring.name for ring in kept.ethernet if ring.name not in names):
        yield Change(name, "g8032 removed")
    for name in (ring.name for ring in view if configured and ring.name not in configured):
        yield Change(name, "g8032 added")
