"""Points and lines, on the globe or in a plane, and the texts that hold them."""

import math
import re
import struct
from collections.abc import Iterable, Sequence
from itertools import pairwise

from testgen.formats.numbers import MAX_COST

Point = tuple[float, float]
"""Longitude and latitude, or x and y."""
Line = list[Point]

EARTH_RADIUS = 6_371_008.8  # metres

_WKT = re.compile(
    r"(?is)\s*(?:SRID=\d+;)?(?:MULTI)?(?:LINESTRING|POINT)\s*Z?M?\s*(\(.*\)|EMPTY)\s*"
)
_WKB = re.compile(r"(?i)(?:\\x)?(01(?:[0-9a-f]{2}){20,})")
_LISTED = re.compile(r"[-\d.eE]+(,[-\d.eE]+)*(;[-\d.eE]+(,[-\d.eE]+)*)+")
_WKB_POINT, _WKB_LINE, _WKB_LINES = 1, 2, 5
_HAS_SRID, _HAS_M, _HAS_Z = 1 << 29, 1 << 30, 1 << 31  # as PostGIS marks them


def on_the_globe(lines: Iterable[Line]) -> bool:
    return all(abs(x) <= 360 and abs(y) <= 90 for line in lines for x, y in line)


def apart(here: Point, there: Point, geographic: bool) -> float:
    """Metres on a great circle, or a straight line in the plane.

    >>> round(apart((0, 0), (0, 1), geographic=True)), apart((0, 0), (3, 4), geographic=False)
    (111195, 5.0)
    """
    if not geographic:
        return math.dist(here, there)
    lon1, lat1, lon2, lat2 = map(math.radians, (*here, *there))
    haversine = math.sin((lat2 - lat1) / 2) ** 2
    haversine += math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    return 2 * EARTH_RADIUS * math.asin(min(1, math.sqrt(max(0, haversine))))


def length_of(line: Line, geographic: bool) -> float:
    return sum(apart(here, there, geographic) for here, there in pairwise(line))


def point_of(numbers: Sequence[str | float]) -> Point:
    """A height is dropped. Raises ValueError with the cause, for the caller to place."""
    try:
        x, y = float(numbers[0]), float(numbers[1])
    except (ValueError, TypeError, LookupError, OverflowError):
        x = y = math.nan
    if not abs(x) + abs(y) < MAX_COST / 10:
        raise ValueError(f"{str(numbers)[:40]} is not a pair of coordinates")
    return x, y


def is_geometry(text: str) -> bool:
    return bool(_WKT.fullmatch(text) or _WKB.fullmatch(text))


def parse_geometry(text: str) -> list[Line]:
    """The parts of a point or line in WKT, in hexadecimal WKB, or as a flattened list.

    >>> parse_geometry("MULTILINESTRING ((0 1, 2 3), (4 5, 6 7))")[1], parse_geometry("0,1;2,3")
    ([(4.0, 5.0), (6.0, 7.0)], [[(0.0, 1.0), (2.0, 3.0)]])
    """
    if wkt := _WKT.fullmatch(text):
        parts = re.findall(r"\(([^()]*)\)", wkt[1])
        return [[point_of(point.split()) for point in part.split(",")] for part in parts]
    if wkb := _WKB.fullmatch(text):
        try:
            return _from_wkb(bytes.fromhex(wkb[1]))
        except struct.error:
            raise ValueError("it is cut short") from None
    if _LISTED.fullmatch(text):
        points = text.split(";") if "," in text else [text.replace(";", ",")]
        return [[point_of(point.split(",")) for point in points]]
    raise ValueError(f'"{text[:40]}" is no point or line')


def _from_wkb(data: bytes) -> list[Line]:
    parts, at = [], 0
    while at < len(data):
        (kind,) = struct.unpack_from("<xI", data, at)
        at += 9 if kind & _HAS_SRID else 5
        axes, shape = divmod(kind & 0xFFFF, 1000)
        width = 8 * (2 + bool(kind & _HAS_Z) + bool(kind & _HAS_M) + (axes + 1) // 2)
        if shape not in (_WKB_POINT, _WKB_LINE, _WKB_LINES):
            raise ValueError("it is no point or line")
        count = 1
        if shape != _WKB_POINT:
            (count,), at = struct.unpack_from("<I", data, at), at + 4
        if shape != _WKB_LINES:
            places = range(at, at := at + count * width, width)
            parts.append([point_of(struct.unpack_from("<2d", data, place)) for place in places])
    return parts
