"""One ring through all nodes that keeps the order of every given ring. NP-complete."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from testgen.core.deadline import Deadline
from testgen.core.engines.sat import Sat
from testgen.core.master_ring import enumeration, repeats
from testgen.core.master_ring.check import check_master_ring, check_new_links
from testgen.core.master_ring.new_links import NewLinkSearch, Sites
from testgen.core.master_ring.ring import Circle, Kernel, Order, Ring
from testgen.core.master_ring.search import Search
from testgen.errors import CheckFailed, InputError, OutOfTime

_LEAST_SHARE = 0.02  # of the time left; among thousands of parts, an equal share is too short


@dataclass(frozen=True, kw_only=True)
class Master:
    """A master ring, or no `order` and the rings in conflict. Rings go by their position."""

    order: tuple[int, ...] | None
    conflict: tuple[int, ...] = ()
    minimal: bool = True
    """Whether every ring of the conflict was proved to be needed for it."""
    dropped: tuple[int, ...] = ()
    lower_bound: int = 0
    """On the rings to drop, or on the length with repeats."""
    new_links_bound: int = 0
    tried: int = 0
    """The ways to open the rings that an enumeration sorted."""


def master_ring(
    rings: Sequence[Ring],
    *,
    method: str = "auto",
    oriented: bool = False,
    cleared: int | None = None,
    deadline: Deadline | None = None,
) -> Master:
    """Find a master ring by SAT ("auto"), or by "pairing" or "naive" enumeration.

    >>> master_ring([(0, 1, 2, 3), (0, 2, 1, 3), (7, 8, 9)]).conflict
    (0, 1)
    """
    deadline = deadline or Deadline()
    kernel = Kernel.of(rings, oriented)
    order: Order = []
    tried = 0
    for part in kernel.parts():
        if method == "auto":
            found = _by_sat(part, oriented, deadline)
        else:
            found = _by_enumeration(part, method, oriented, cleared, deadline)
        tried += found.tried
        if found.order is None:
            return replace(found, tried=tried)
        order += found.order
    order = kernel.restore(order)
    check_master_ring(order, rings, dropped=(), oriented=oriented, repeats=False)
    return Master(order=tuple(order), tried=tried)


def keep_most(
    rings: Sequence[Ring],
    *,
    oriented: bool = False,
    spared: int | None = None,
    deadline: Deadline | None = None,
) -> Master:
    """A ring through all nodes that respects the most rings, the `spared` one among them."""

    def solve(part: Mapping[int, Ring], clock: Deadline) -> tuple[Order, int]:
        with Sat() as sat:
            return Search(sat, part, oriented, clock).keep_most(spared, clock)

    order, fewest = _part_by_part(Kernel.of(rings, oriented), solve, deadline or Deadline())
    dropped = tuple(Circle(order).broken(rings, oriented))
    check_master_ring(
        order, rings, dropped=dropped, oriented=oriented, repeats=False, spared=spared
    )
    if fewest > len(dropped):
        raise CheckFailed("the lower bound is above the number of dropped rings")
    return Master(order=tuple(order), dropped=dropped, lower_bound=fewest)


def allow_repeats(
    rings: Sequence[Ring], *, oriented: bool = False, deadline: Deadline | None = None
) -> Master:
    """The shortest ring that respects all rings, and may pass a node more than once."""

    def solve(part: Mapping[int, Ring], clock: Deadline) -> tuple[Order, int]:
        nodes = len({node for ring in part.values() for node in ring})
        if len(part) <= repeats.MAX_RINGS and nodes <= repeats.MAX_NODES:
            order, shortest = repeats.fewest_repeats(list(part.values()), oriented, clock)
            return order, shortest - nodes
        if (plain := _by_sat(part, oriented, clock, explain=False).order) is not None:
            return list(plain), 0
        raise InputError(
            f"{len(part)} entangled rings on {nodes} shared nodes need repeats, which are "
            f"searched for up to {repeats.MAX_RINGS} rings and {repeats.MAX_NODES} nodes",
            "Use --keep-most, or plan a part of the network at a time.",
        )

    order, fewest = _part_by_part(Kernel.of(rings, oriented), solve, deadline or Deadline())
    check_master_ring(order, rings, dropped=(), oriented=oriented, repeats=True)
    return Master(order=tuple(order), lower_bound=len(set(order)) + fewest)


def with_fewest_new_links(
    found: Master,
    rings: Sequence[Ring],
    sites: Sites,
    *,
    oriented: bool = False,
    spared: int | None = None,
    deadline: Deadline | None = None,
    seed: int = 0,
) -> Master:
    """A master ring that gives up no more rings and is no longer, with few and short new links."""
    assert found.order is not None
    search = NewLinkSearch(list(found.order), rings, sites, oriented, spared, seed)
    search.run(deadline or Deadline())
    order, dropped = search.best, tuple(Circle(search.best).broken(rings, oriented))
    repeating = len(found.order) > sites.count
    check_master_ring(
        order, rings, dropped=dropped, oriented=oriented, repeats=repeating, spared=spared
    )
    check_new_links(order, sites.links, search.bound)
    return replace(found, order=tuple(order), dropped=dropped, new_links_bound=search.bound)


def _part_by_part(
    kernel: Kernel,
    solve: Callable[[Mapping[int, Ring], Deadline], tuple[Order, int]],
    deadline: Deadline,
) -> tuple[Order, int]:
    """Join the parts' orders and add up their bounds. Small parts leave time to large ones."""
    parts = sorted(kernel.parts(), key=len)
    shares = (max(1 / left, _LEAST_SHARE) for left in range(len(parts), 0, -1))
    solved = [solve(part, deadline.share(share)) for part, share in zip(parts, shares, strict=True)]
    order = kernel.restore([node for order, _ in solved for node in order])
    return order, sum(bound for _, bound in solved)


def _by_sat(
    part: Mapping[int, Ring], oriented: bool, deadline: Deadline, *, explain: bool = True
) -> Master:
    with Sat() as sat:
        search = Search(sat, part, oriented, deadline)
        verdict = search.solvable_as_given(deadline) or search.solvable(part, deadline)
        if verdict is None:
            raise _out_of_time("Give it a longer --time-limit.")
        if verdict:
            return Master(order=tuple(search.order))
        conflict, minimal = search.conflict(part, deadline if explain else Deadline(0))
        return Master(order=None, conflict=tuple(conflict), minimal=minimal)


def _by_enumeration(
    part: Mapping[int, Ring], method: str, oriented: bool, cleared: int | None, deadline: Deadline
) -> Master:
    rings = list(part.values())
    if max(map(len, rings)) > enumeration.MAX_RING_NODES:
        cause = f"{method} takes rings of up to {enumeration.MAX_RING_NODES} shared nodes"
        raise InputError(cause, "Use --method auto.")
    hub = next((place for place, number in enumerate(part) if number == cleared), None)
    ways = (
        enumeration.naive_openings(rings, oriented)
        if method == "naive"
        else enumeration.paired_openings(rings, oriented, hub)
    )
    tried = 0
    for way in ways:
        if deadline.expired:
            raise _out_of_time("Use --method auto, which is far faster.")
        if way is not None:
            tried += 1
            if order := enumeration.supersequence(way):
                return Master(order=tuple(order), tried=tried)
    # Enumeration shows that there is no master ring, but not which rings are to blame.
    try:
        blamed = _by_sat(part, oriented, deadline)
    except OutOfTime:
        blamed = Master(order=None, conflict=tuple(part), minimal=False)
    if blamed.order is not None:
        raise CheckFailed(f"{method} enumeration missed a master ring")
    return replace(blamed, tried=tried)


def _out_of_time(remedy: str) -> OutOfTime:
    return OutOfTime(
        "the time ran out with no master ring, and no proof that there is none", remedy
    )
