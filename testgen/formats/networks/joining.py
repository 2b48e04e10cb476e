"""From lines that are only drawn to links between nodes.

Ends that coincide meet. Then ends within a tolerance of each other or of a site do, the nearest
first. Last, a line is cut where a node lies beside it.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from testgen.formats.networks.geometry import EARTH_RADIUS, Line, Point, apart, length_of

# A slip of the hand grows with the scale at which the lines were drawn.
_SLIP_PER_LENGTH = 0.02
_TOLERANCES = (2, 5, 10, 20, 50, 100)
_NEIGHBOURS = 12  # more ends than these seldom crowd within one tolerance without coinciding
_NEAR_MISS = 10  # tolerances
_LAST_LATITUDE = 89.9  # Mercator's map has no poles


class Piece(NamedTuple):
    """All or a part of the line with this `number`, between two nodes."""

    number: int
    tail: int
    head: int
    points: Line


@dataclass
class Joined:
    """The nodes are numbered in the order of their `places`, with the sites first."""

    places: list[Point]
    pieces: list[Piece]
    gaps: int
    """The ends that were moved to a node nearby."""
    cuts: int
    near_misses: list[float]
    """For each loose end that has another node a little too far away: how far."""


def suitable_tolerance(lines: Sequence[Line], geographic: bool) -> float:
    slip = _SLIP_PER_LENGTH * median(length_of(line, geographic) for line in lines)
    return max((metres for metres in _TOLERANCES if metres <= slip), default=_TOLERANCES[0])


def join(
    lines: Sequence[Line], sites: Sequence[Point], tolerance: float, geographic: bool, streets: bool
) -> Joined:
    """`streets` also meet at a bend that they share.

    >>> lines = [[(0, 0), (9, 0)], [(9.1, 0), (9, 9)], [(4, 0.1), (4, 9)]]
    >>> [piece[1:3] for piece in join(lines, [], 0.5, geographic=False, streets=False).pieces]
    [(0, 4), (4, 1), (1, 3), (4, 5)]
    """
    places = list(sites)
    node_at: dict[Point, int] = {}
    for site, point in enumerate(sites):
        node_at.setdefault(point, site)

    def node(point: Point) -> int:
        if point not in node_at:
            node_at[point] = len(places)
            places.append(point)
        return node_at[point]

    runs = list(_between_shared_points(lines) if streets else enumerate(lines))
    pieces = [Piece(number, node(run[0]), node(run[-1]), run) for number, run in runs]
    chart = _Chart(geographic)
    into = _merged(places, len(sites), pieces, tolerance, chart)
    gaps = sum(into[end] != end for piece in pieces for end in piece[1:3])
    pieces = [piece._replace(tail=into[piece.tail], head=into[piece.head]) for piece in pieces]
    nodes = [n for n, point in enumerate(places) if into[n] == n == node_at[point]]
    beside = _nodes_beside(pieces, nodes, places, len(sites), tolerance, chart)
    pieces = [part for k, piece in enumerate(pieces) for part in _cut(piece, beside[k], places)]
    misses = _near_misses(pieces, nodes, places, tolerance, chart)
    return Joined(places, pieces, gaps, len(pieces) - len(lines), misses)


class _Chart(NamedTuple):
    """Mercator's map, on which a small circle is a circle; or the plane itself."""

    geographic: bool

    def flat(self, points: Sequence[Point]) -> NDArray[np.float64]:
        flat = np.array(points, dtype=np.float64)
        if self.geographic:
            flat = np.radians(flat.clip((-360, -_LAST_LATITUDE), (360, _LAST_LATITUDE)))
            flat[:, 1] = np.arcsinh(np.tan(flat[:, 1]))
        return flat * (EARTH_RADIUS if self.geographic else 1)

    def scale(self, flat: NDArray[np.float64]) -> NDArray[np.float64]:
        """The length that a metre has at each point."""
        return np.cosh(flat[:, 1] / EARTH_RADIUS) if self.geographic else np.ones(len(flat))

    def pairs(self, points: Sequence[Point], within: float) -> list[tuple[float, int, int]]:
        """The distances between points that are near each other, with their numbers."""
        flat = self.flat(points)
        distances, others = KDTree(flat).query(flat, k=_NEIGHBOURS)
        distances /= self.scale(flat)[:, None]
        one, rank = np.nonzero((distances <= within) & (others != np.arange(len(flat))[:, None]))
        found = distances[one, rank].tolist(), one.tolist(), others[one, rank].tolist()
        return sorted(zip(*found, strict=True))


def _between_shared_points(lines: Sequence[Line]) -> Iterator[tuple[int, Line]]:
    uses = Counter(point for line in lines for point in line)
    for number, line in enumerate(lines):
        stops = [0, *(at for at in range(1, len(line) - 1) if uses[line[at]] > 1), len(line) - 1]
        yield from ((number, line[start : end + 1]) for start, end in pairwise(stops))


def _merged(
    places: list[Point], sites: int, pieces: list[Piece], tolerance: float, chart: _Chart
) -> list[int]:
    """The node that each one becomes. Sites stay apart, and so do the ends of a short line."""
    into = list(range(len(places)))
    members = {node: [node] for node in into}
    tied = defaultdict(set)
    for _, tail, head, points in pieces:
        if length_of(points, chart.geographic) <= 3 * tolerance:
            tied[tail].add(head)
    for _, one, other in chart.pairs(places, tolerance):
        kept, gone = sorted((into[one], into[other]))
        if kept == gone or gone < sites:
            continue
        both = members[kept] + members[gone]
        # A chain of ends, each near the next, must not draw a whole street together.
        if any(apart(places[kept], places[n], chart.geographic) > 2 * tolerance for n in both):
            continue
        if not any(tied[node].intersection(both) - {node} for node in both):
            members[kept] = both
            for node in members.pop(gone):
                into[node] = kept
    return into


def _nodes_beside(
    pieces: list[Piece],
    nodes: list[int],
    places: list[Point],
    sites: int,
    tolerance: float,
    chart: _Chart,
) -> dict[int, list[tuple[float, int]]]:
    """For each piece, the nodes that lie beside it, after how many of its segments each does."""
    spots = chart.flat([places[node] for node in nodes])
    reach = tolerance * chart.scale(spots)
    starts = chart.flat([point for piece in pieces for point in piece.points[:-1]])
    steps = chart.flat([point for piece in pieces for point in piece.points[1:]]) - starts
    segments = [(k, at) for k, piece in enumerate(pieces) for at in range(len(piece.points) - 1)]
    radii = np.hypot(*steps.T) / 2 + reach.max()
    nearest: dict[tuple[int, int], tuple[float, float]] = {}
    for segment, found in enumerate(KDTree(spots).query_ball_point(starts + steps / 2, radii)):
        k, at = segments[segment]
        if found := [spot for spot in found if nodes[spot] not in pieces[k][1:3]]:
            offsets, step = spots[found] - starts[segment], steps[segment]
            along = (offsets @ step / (step @ step or 1)).clip(0, 1)
            aside = np.hypot(*(offsets - along[:, None] * step).T)
            for hit in np.flatnonzero(aside <= reach[found]):
                key, fit = (k, nodes[found[hit]]), (aside[hit], at + float(along[hit]))
                nearest[key] = min(nearest.get(key, fit), fit)
    beside, ends = defaultdict(list), {end for piece in pieces for end in piece[1:3]}
    for (k, node), (_, along) in nearest.items():
        points = pieces[k].points
        at = min(int(along), len(points) - 2)
        gaps = [apart(places[node], points[n], chart.geographic) for n in (0, -1, at, at + 1)]
        # A straight line may pass a site by chance. If the site has other lines, it takes a bend.
        passes = node < sites and node in ends and min(gaps[2:]) > tolerance
        if min(gaps[:2]) > tolerance and not passes:
            beside[k].append((along, node))
    return beside


def _cut(piece: Piece, stops: list[tuple[float, int]], places: list[Point]) -> Iterator[Piece]:
    tail, start, first = piece.tail, piece.points[0], 1
    for along, node in sorted(stops):
        bends = piece.points[first : math.ceil(along)]
        yield Piece(piece.number, tail, node, [start, *bends, places[node]])
        tail, start, first = node, places[node], math.floor(along) + 1
    yield Piece(piece.number, tail, piece.head, [start, *piece.points[first:]])


def _near_misses(
    pieces: list[Piece], nodes: list[int], places: list[Point], tolerance: float, chart: _Chart
) -> list[float]:
    degree = Counter(end for piece in pieces for end in piece[1:3])
    linked = {frozenset(piece[1:3]) for piece in pieces}
    misses: dict[int, float] = {}
    for gap, one, other in chart.pairs([places[node] for node in nodes], _NEAR_MISS * tolerance):
        pair = nodes[one], nodes[other]
        if gap > tolerance and degree[pair[0]] == 1 and frozenset(pair) not in linked:
            misses.setdefault(one, gap)
    return list(misses.values())
