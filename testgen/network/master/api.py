"""The job: read the rings, and find the master ring, which the core checks."""

import logging
import os
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from testgen.core import master_ring as core
from testgen.core.deadline import Deadline
from testgen.core.master_ring.ring import Circle
from testgen.errors import InputError, NoSolution, require_one_of
from testgen.formats.source import Source, read_source
from testgen.formats.spelling import spelled_as_in
from testgen.network.master.readers import checked_rings, read_rings
from testgen.network.master.result import MasterPlan, search_fields
from testgen.network.master.rings import NamedRing, links_of
from testgen.prose import listing

log = logging.getLogger(__name__)


class Options(NamedTuple):
    """What is asked of a master ring, as the command's options of these names say."""

    method: str
    oriented: bool
    keep_most: bool
    allow_repeats: bool
    clear: str | None


def find_master_ring(
    rings: str | os.PathLike[str] | Mapping[str, Sequence[str]],
    *,
    method: str = "auto",
    oriented: bool = False,
    keep_most: bool = False,
    allow_repeats: bool = False,
    clear: str | None = None,
    time_limit: float | None = 30,
) -> MasterPlan:
    """One ring through all nodes that keeps the order of every ring, from a file or by name.

    Raises NoSolution if there is none, with the rings to blame in `evidence["conflict"]`.

    >>> find_master_ring({"west": ["a", "b", "c", "d"], "east": ["c", "x", "b", "a"]}).nodes
    ('a', 'b', 'x', 'c', 'd')
    """
    if isinstance(rings, Mapping):
        named = [NamedRing(name, tuple(nodes)) for name, nodes in rings.items()]
        given = checked_rings(Source("rings", ""), named)
    else:
        given = read_rings(read_source(rings))
    options = Options(method, oriented, keep_most, allow_repeats, clear)
    return solve(given, options, Deadline(time_limit))


def solve(rings: Sequence[NamedRing], options: Options, deadline: Deadline) -> MasterPlan:
    """Raises NoSolution, with the rings in conflict, if there is no master ring."""
    method, oriented, keep_most, allow_repeats, clear = options
    _check_options(options)
    names = list(dict.fromkeys(node for ring in rings for node in ring.nodes))
    number = {name: position for position, name in enumerate(names)}
    numbered = [tuple(number[node] for node in ring.nodes) for ring in rings]
    cleared = None if clear is None else _ring_to_clear(rings, clear)
    if (keep_most or allow_repeats) and method != "auto":
        log.warning("%s only decides whether there is a master ring, so auto is used", method)
        method = "auto"
    if keep_most:
        found = core.keep_most(numbered, oriented=oriented, spared=cleared, deadline=deadline)
    elif allow_repeats:
        found = core.allow_repeats(numbered, oriented=oriented, deadline=deadline)
    else:
        found = core.master_ring(
            numbered, method=method, oriented=oriented, cleared=cleared, deadline=deadline
        )
    if found.order is None:
        raise _no_master_ring([rings[n].name for n in found.conflict], found, method)
    order = _like_first_ring(list(found.order), numbered[0], oriented)
    nodes = tuple(names[node] for node in order)
    existing = {frozenset(link) for ring in rings for link in links_of(ring.nodes)}
    ways = [] if cleared is None else _ways_round(order, numbered[cleared])
    cost = len(found.dropped) if keep_most else len(nodes) if allow_repeats else None
    return MasterPlan(
        rings=tuple(rings),
        method=method,
        nodes=nodes,
        dropped=tuple(rings[n].name for n in found.dropped),
        new_links=tuple(link for link in links_of(nodes) if frozenset(link) not in existing),
        rerouted=tuple(tuple(names[node] for node in way) for way in ways),
        cleared=clear,
        minimised="dropped" if keep_most else "length" if allow_repeats else None,
        cost=cost,
        optimal=cost == found.lower_bound,
        lower_bound=found.lower_bound,
        openings_tried=found.tried,
    )


def _check_options(options: Options) -> None:
    require_one_of("method", options.method, ("auto", "pairing", "naive"))
    if options.keep_most and options.allow_repeats:
        cause = "with --allow-repeats every ring is kept, so --keep-most has nothing to choose"
        raise InputError(cause, "Use one of the two.")


def _ring_to_clear(rings: Sequence[NamedRing], name: str) -> int:
    names = [ring.name for ring in rings]
    name = spelled_as_in(names)(name)
    if name not in names:
        raise InputError(f'there is no ring "{name}" to clear', f"Use one of {listing(names)}.")
    nodes = set(rings[names.index(name)].nodes)
    if apart := [ring.name for ring in rings if len(nodes.intersection(ring.nodes)) < 2]:
        log.warning("these rings share fewer than two nodes with %s: %s", name, listing(apart))
    return names.index(name)


def _no_master_ring(conflict: list[str], found: core.Master, method: str) -> NoSolution:
    if not found.minimal:
        log.warning("the time ran out, so a smaller set of these rings may conflict too")
    return NoSolution(
        f"there is no master ring: no order respects all of {listing(conflict, 20)}",
        "--keep-most gives up the fewest rings; --allow-repeats passes some nodes twice.",
        **search_fields(method, found.tried)
        | {"conflict": conflict, "conflict_minimal": found.minimal},
    )


def _like_first_ring(order: list[int], first: tuple[int, ...], oriented: bool) -> list[int]:
    """Start where the first ring starts, and run its way, so that the two read alike."""
    if not oriented and Circle(order).places(first, oriented=True) is None:
        order = order[::-1]
    start = order.index(first[0])
    return order[start:] + order[:start]


def _ways_round(order: list[int], ring: tuple[int, ...]) -> list[list[int]]:
    spots = Circle(order).places(ring, oriented=True)
    if spots is None:
        return _ways_round(order[::-1], ring)
    twice = order + order
    return [twice[a : a + (b - a) % len(order) + 1] for a, b in pairwise([*spots, spots[0]])]
