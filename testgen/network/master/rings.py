"""A ring by the names of its nodes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

Link = tuple[str, str]


@dataclass(frozen=True)
class NamedRing:
    """The nodes of a ring in order, and the `line` of the input that lists them."""

    name: str
    nodes: tuple[str, ...]
    line: int | None = field(default=None, compare=False)


def links_of(nodes: Sequence[str]) -> list[Link]:
    return list(pairwise([*nodes, nodes[0]]))
