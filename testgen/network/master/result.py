"""A master ring in the network's own names, with the links that it needs and the ones it clears."""

from dataclasses import dataclass
from typing import Any, Literal

from testgen.core.result import Result
from testgen.network.master.rings import Link, NamedRing, RingNetwork, links_of


@dataclass(frozen=True, kw_only=True)
class MasterPlan(Result):
    """One ring through all `nodes` that keeps the order of the `rings`, less those `dropped`."""

    minimised: Literal["dropped", "length"] | None
    """What `cost` counts. Where any master ring will do, both are None."""
    cost: int | None  # type: ignore[assignment]
    network: RingNetwork
    nodes: tuple[str, ...]
    dropped: tuple[str, ...]
    new_links: tuple[Link, ...]
    new_links_bound: int
    """No master ring that gives up as few rings has fewer new links."""
    rerouted: tuple[tuple[str, ...], ...]
    """For each link of a cleared ring, the way between its ends along the master ring."""
    cleared: str | None
    openings_tried: int

    @property
    def rings(self) -> tuple[NamedRing, ...]:
        return self.network.rings

    @property
    def new_lengths(self) -> list[float | None]:
        """Of each new link, as the crow flies."""
        lengths = (self.network.distance(*link) for link in self.new_links)
        return [length and round(length, 3) for length in lengths]

    @property
    def new_length(self) -> float | None:
        """None unless every new link's ends have places."""
        known = [length for length in self.new_lengths if length is not None]
        whole = self.network.placed and len(known) == len(self.new_links)
        return round(sum(known), 3) if whole else None

    @property
    def links(self) -> list[tuple[Link, bool]]:
        """The master ring's links in order, each with whether it is new."""
        new = set(self.new_links)
        return [(link, link in new) for link in links_of(self.nodes)]

    def document(self) -> dict[str, Any]:
        fields = search_fields(self.method, self.openings_tried) | {
            "master_ring": self.nodes,
            "dropped": self.dropped,
            "new_links": self.new_links,
            "new_links_bound": self.new_links_bound,
            "new_length": self.new_length,
            "rerouted": self.rerouted,
        }
        return fields | self.verdict() if self.minimised else fields


def search_fields(method: str, openings_tried: int) -> dict[str, Any]:
    tried = {} if method == "auto" else {"openings_tried": openings_tried}
    return {"master_ring": None, "conflict": [], "dropped": [], "method": method, **tried}
