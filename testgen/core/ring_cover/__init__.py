"""Ring covers: sets of rings that between them take in every link (Gardner et al. 1994)."""

from testgen.core.ring_cover.result import PlannedRing, RingCover
from testgen.core.ring_cover.rules import Failure, Objective, RingRules, Technology
from testgen.core.ring_cover.solve import (
    Method,
    cover_with_rings,
    list_rings,
    protectable_links,
    small_rings,
)

__all__ = [
    "Failure",
    "Method",
    "Objective",
    "PlannedRing",
    "RingCover",
    "RingRules",
    "Technology",
    "cover_with_rings",
    "list_rings",
    "protectable_links",
    "small_rings",
]
