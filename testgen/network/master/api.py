"""The job: read the rings, find a master ring, and lessen its new links. The core checks both."""

import logging
import os
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from testgen.core import master_ring as core
from testgen.core.deadline import Deadline
from testgen.core.master_ring.new_links import Sites
from testgen.core.master_ring.ring import Circle
from testgen.errors import InputError, NoSolution, require_one_of
from testgen.formats.source import Source, read_source
from testgen.formats.spelling import spelled_as_in
from testgen.network.master.readers import checked_rings, read_network
from testgen.network.master.result import MasterPlan, search_fields
from testgen.network.master.rings import NamedRing, RingNetwork, links_of
from testgen.prose import listing
from testgen.render.document import to_json

if TYPE_CHECKING:
    from testgen.network.result import RingPlan

log = logging.getLogger(__name__)

_FIRST_AIM_SHARE = 0.8  # of the time, for the fewest rings given up or nodes repeated
_NEAREST = 6


class Options(NamedTuple):
    """What is asked of a master ring, as the command's options of these names say."""

    method: str
    oriented: bool
    keep_most: bool
    allow_repeats: bool
    clear: str | None


def find_master_ring(
    rings: "str | os.PathLike[str] | Mapping[str, Sequence[str]] | RingPlan",
    *,
    method: str = "auto",
    oriented: bool = False,
    keep_most: bool = False,
    allow_repeats: bool = False,
    clear: str | None = None,
    time_limit: float | None = 30,
    seed: int = 0,
) -> MasterPlan:
    """One ring through all nodes that keeps the order of every ring, with the fewest new links.

    The rings come from a file, from the result of `plan_rings` or its document, or by name.
    Raises NoSolution if there is none, with the rings to blame in `evidence["conflict"]`.

    >>> find_master_ring({"west": ["a", "b", "c", "d"], "east": ["c", "x", "b", "a"]}).nodes
    ('a', 'b', 'x', 'c', 'd')
    """
    deadline = Deadline(time_limit)
    if isinstance(rings, Mapping) and rings.keys() >= {"rings", "links", "cost"}:
        network = read_network(Source("the plan", to_json(rings)))
    elif isinstance(rings, Mapping):
        named = [NamedRing(str(name), tuple(map(str, nodes))) for name, nodes in rings.items()]
        network = RingNetwork(checked_rings(Source("rings", ""), named))
    elif isinstance(rings, str | os.PathLike):
        network = read_network(read_source(rings))
    elif hasattr(rings, "document"):
        network = read_network(Source("the plan", to_json(rings.document())))
    else:
        remedy = "Give a path, the result of plan_rings, or a dict of rings by name."
        raise InputError(f"a {type(rings).__name__} holds no named rings", remedy)
    return solve(
        network, Options(method, oriented, keep_most, allow_repeats, clear), deadline, seed
    )


def solve(network: RingNetwork, options: Options, deadline: Deadline, seed: int) -> MasterPlan:
    """Raises NoSolution, with the rings in conflict, if there is no master ring."""
    options = _checked(options)
    rings, names, oriented = network.rings, network.nodes, options.oriented
    number = {name: position for position, name in enumerate(names)}
    numbered = [tuple(number[node] for node in ring.nodes) for ring in rings]
    on_no_ring = set(range(len(names))).difference(*numbered)
    numbered += [(node,) for node in sorted(on_no_ring)]
    cleared = None if options.clear is None else _ring_to_clear(rings, options.clear)
    found = _any_master_ring(numbered, options, cleared, deadline)
    if found.order is None:
        raise _no_master_ring([rings[n].name for n in found.conflict], found, options.method)
    if options.method == "auto":
        sites = _sites(network, number)
        found = core.with_fewest_new_links(
            found, numbered, sites, oriented=oriented, spared=cleared, deadline=deadline, seed=seed
        )
    order = _like_first_ring(list(found.order or ()), numbered[0], oriented)
    nodes = tuple(names[node] for node in order)
    existing = set(map(frozenset, network.all_links))
    ways = [] if cleared is None else _ways_round(order, numbered[cleared])
    cost = (
        len(found.dropped) if options.keep_most else len(nodes) if options.allow_repeats else None
    )
    return MasterPlan(
        network=network,
        method=options.method,
        nodes=nodes,
        dropped=tuple(rings[n].name for n in found.dropped),
        new_links=tuple(link for link in links_of(nodes) if frozenset(link) not in existing),
        new_links_bound=found.new_links_bound,
        rerouted=tuple(tuple(names[node] for node in way) for way in ways),
        cleared=options.clear,
        minimised="dropped" if options.keep_most else "length" if options.allow_repeats else None,
        cost=cost,
        optimal=cost == found.lower_bound,
        lower_bound=found.lower_bound,
        openings_tried=found.tried,
    )


def _any_master_ring(
    rings: list[tuple[int, ...]], options: Options, cleared: int | None, deadline: Deadline
) -> core.Master:
    oriented, early = options.oriented, deadline.share(_FIRST_AIM_SHARE)
    if options.keep_most:
        return core.keep_most(rings, oriented=oriented, spared=cleared, deadline=early)
    if options.allow_repeats:
        return core.allow_repeats(rings, oriented=oriented, deadline=early)
    return core.master_ring(
        rings, method=options.method, oriented=oriented, cleared=cleared, deadline=deadline
    )


def _sites(network: RingNetwork, number: Mapping[str, int]) -> Sites:
    names = network.nodes
    ends = (sorted((number[a], number[b])) for a, b in network.all_links)
    links = {(a, b) for a, b in ends}
    if not network.placed:
        return Sites(len(names), links)
    from scipy.spatial import KDTree

    points = {node: place for node, name in enumerate(names) if (place := network.places.get(name))}
    placed, spots = list(points), list(points.values())
    _, near = KDTree(spots).query(spots, k=range(1, min(_NEAREST + 1, len(spots)) + 1))
    nearest = {node: [placed[k] for k in row[1:]] for node, row in zip(placed, near, strict=True)}
    # A link to a site with no place must not pass for a short one.
    far = max(network.distance(names[placed[0]], names[node]) or 0 for node in placed)

    def length(a: int, b: int) -> float:
        known = network.distance(names[a], names[b])
        return far if known is None else known

    return Sites(len(names), links, length, [nearest.get(node, ()) for node in range(len(names))])


def _checked(options: Options) -> Options:
    require_one_of("method", options.method, ("auto", "pairing", "naive"))
    if options.keep_most and options.allow_repeats:
        cause = "with --allow-repeats every ring is kept, so --keep-most has nothing to choose"
        raise InputError(cause, "Use one of the two.")
    if (options.keep_most or options.allow_repeats) and options.method != "auto":
        log.warning(
            "%s only decides whether there is a master ring, so auto is used", options.method
        )
        return options._replace(method="auto")
    return options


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
