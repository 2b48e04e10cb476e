"""Rings by the names of their nodes, and the network that they lie in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, pairwise

from testgen.formats.networks.geometry import Point, apart

Link = tuple[str, str]


@dataclass(frozen=True)
class NamedRing:
    """The nodes of a ring in order, and the `line` of the input that lists them."""

    name: str
    nodes: tuple[str, ...]
    line: int | None = field(default=None, compare=False)


@dataclass(frozen=True)
class RingNetwork:
    """Some `rings`. A ring plan also tells all `links`, and the `places` of the sites."""

    rings: tuple[NamedRing, ...]
    links: tuple[Link, ...] = ()
    places: Mapping[str, Point | None] = field(default_factory=dict)
    geographic: bool = False

    @cached_property
    def all_links(self) -> list[Link]:
        on_rings = (link for ring in self.rings for link in links_of(ring.nodes))
        return [(a, b) for a, b in chain(on_rings, self.links) if a != b]

    @cached_property
    def nodes(self) -> list[str]:
        return list(dict.fromkeys(chain.from_iterable(self.all_links)))

    @property
    def placed(self) -> bool:
        return any(self.places.get(node) for node in self.nodes)

    def distance(self, a: str, b: str) -> float | None:
        """In kilometres on the globe, and else in the unit of the places."""
        here, there = self.places.get(a), self.places.get(b)
        if here is None or there is None:
            return None
        return apart(here, there, self.geographic) / (1000 if self.geographic else 1)


def links_of(nodes: Sequence[str]) -> list[Link]:
    return list(pairwise([*nodes, nodes[0]]))
