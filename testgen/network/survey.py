"""What a file says about a network, before anything is worked out from it."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

Point = tuple[float, float]
"""Longitude and latitude, or x and y with y growing downwards."""

LOAD_NAMES = ("weight", "load", "traffic", "ds3", "ds3s", "demand", "cost")
LENGTH_NAMES = ("length", "km", "distance", "dist", "length_km", "distance_km", "miles")

# What --weight accepts even where the file has no such column.
DISTANCE = "distance"
ONE = "1"


class Demand(NamedTuple):
    source: int
    target: int
    traffic: float


@dataclass
class Survey:
    """Nodes and links are numbered in the order of the file."""

    title: str
    names: list[str]
    positions: list[Point | None]
    geographic: bool
    ends: list[tuple[int, int]]
    lengths: Sequence[float | None]
    loads: list[float] | None = None
    load_column: str = ""
    other_columns: list[str] = field(default_factory=list)  # that could serve as weights
    demands: list[Demand] = field(default_factory=list)
    directed: bool = False


def spelling(name: str) -> str:
    """One text for a name, whether its accents are saved in its letters or beside them."""
    return unicodedata.normalize("NFC", name)


def could_be_geographic(positions: Sequence[Point | None]) -> bool:
    return all(abs(x) <= 360 and abs(y) <= 90 for x, y in filter(None, positions))
