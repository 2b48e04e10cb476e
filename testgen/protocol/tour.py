"""The cheapest tests that fire every wanted arrow of a model.

A reset is a move like any other: from every state a free arc leads to a hub, and from the hub one
arc leads to the initial state at the cost of a reset. A postman tour of that graph, cut at the hub,
is the suite. Where an arrow has one transition, the tour must take that; where expansion gave it
several, the tour takes one of the group.
"""

from collections.abc import Collection
from dataclasses import replace

from testgen.core.deadline import Deadline
from testgen.core.euler import split_at
from testgen.core.graph import UNLIMITED, Graph
from testgen.core.group_tour import group_tour
from testgen.core.postman import postman_tour
from testgen.core.reach import strong_components
from testgen.errors import NoSolution
from testgen.formats.collector import collector_paused
from testgen.protocol.machine import Machine
from testgen.protocol.model import Arrow, Model
from testgen.protocol.suite import Request, Suite

_TOUR_SHARE = 0.6  # of the time, where a second tour has to give the bound


def transition_tour(
    model: Model,
    wanted: Collection[int] | None = None,
    *,
    reset_cost: float = 1,
    resets: bool = True,
    deadline: Deadline,
    seed: int = 0,
) -> Suite:
    """Cover the wanted arrows that can be covered: all of them, by default.

    >>> door = Machine.of([("shut", "push", "", "open"), ("shut", "knock", "", "shut")])
    >>> transition_tour(Model.flat("door", door), deadline=Deadline()).walks
    ((1, 0),)
    """
    arrows = model.coverable if wanted is None else model.coverable.intersection(wanted)
    if not arrows:
        return Suite(model.machine, (), reset_cost)
    if not model.cut_counters:
        return _tour(model, arrows, reset_cost, resets, deadline, seed)
    # A cheaper tour might need a counter past its cut. The relaxation allows for that.
    suite = _tour(model, arrows, reset_cost, resets, deadline.share(_TOUR_SHARE), seed)
    if model.relaxation is None:
        return replace(suite, lower_bound=reset_cost)
    bound = _tour(model.relaxation, arrows, reset_cost, True, deadline, seed).lower_bound
    return replace(suite, lower_bound=bound)


def tour_of_copies(model: Model, request: Request, deadline: Deadline, seed: int = 0) -> Suite:
    """Take every transition of the expanded machine, or all that fire a wanted arrow."""
    machine, wanted = model.machine, request.wanted
    states, inputs = machine.states, machine.inputs
    arrows = (
        Arrow(states[m.source], inputs[m.input], states[m.target]) for m in machine.transitions
    )
    first = {position: group[0] for group in machine.parallel for position in group}
    fires = tuple((first.get(position, position),) for position in range(len(model.fires)))
    copies = (
        own
        for (own,), fired in zip(fires, model.fires, strict=True)
        if wanted is None or not wanted.isdisjoint(fired)
    )
    flat = Model(model.name, machine, tuple(arrows), fires)
    try:
        return _tour(flat, frozenset(copies), request.reset_cost, request.resets, deadline, seed)
    except NoSolution as refusal:  # it counts transitions, and the document counts arrows
        fired = (model.fires[position] for position in refusal.evidence["conflict"])
        refusal.evidence["conflict"] = [arrow for arrows in fired for arrow in arrows[:1]]
        raise


def _tour(
    model: Model,
    arrows: frozenset[int],
    reset_cost: float,
    resets: bool,
    deadline: Deadline,
    seed: int,
) -> Suite:
    machine = model.machine
    if arrows <= model.fired_by_reset:
        return Suite(machine, ((),), reset_cost, reset_cost)
    moves, groups = _useful_moves(model, arrows - model.fired_by_reset)
    hub, reset = len(machine.states), len(moves)
    required = {reset} | {group[0] for group in groups.values() if len(group) == 1}
    graph = _with_resets(machine, moves, required, reset_cost, resets)
    try:
        if all(not required.isdisjoint(group) for group in groups.values()):
            tour = postman_tour(graph, hub, deadline=deadline)
        else:
            tour = group_tour(graph, hub, [[reset], *groups.values()], deadline, seed)
    except NoSolution:
        raise _no_single_walk(model, moves, groups, graph, deadline) from None
    pieces = split_at(tour.walks[0], hub)
    walks = tuple(tuple(moves[arc] for arc in piece.edges) for piece in pieces if piece.edges)
    return Suite(machine, walks, reset_cost, tour.lower_bound)


@collector_paused()
def _useful_moves(model: Model, arrows: frozenset[int]) -> tuple[list[int], dict[int, list[int]]]:
    """The best of the transitions that do the same, and where each arrow is among those."""
    transitions = model.machine.transitions
    best: dict[tuple[int, int, frozenset[int]], int] = {}
    ranked = sorted(
        range(len(transitions)), key=lambda t: (transitions[t].cost, transitions[t].conditions)
    )
    for position in ranked:
        move, fired = transitions[position], arrows.intersection(model.fires[position])
        if fired or move.source != move.target:
            best.setdefault((move.source, move.target, fired), position)
    moves = sorted(best.values())
    groups: dict[int, list[int]] = {arrow: [] for arrow in sorted(arrows)}
    for arc, position in enumerate(moves):
        for arrow in arrows.intersection(model.fires[position]):
            groups[arrow].append(arc)
    return moves, groups


@collector_paused()
def _with_resets(
    machine: Machine, moves: list[int], required: set[int], reset_cost: float, resets: bool
) -> Graph:
    """The moves, then the reset out of the hub, then an arc into the hub from every state."""
    hub = len(machine.states)
    arcs = [(t.source, t.target, t.cost) for t in map(machine.transitions.__getitem__, moves)]
    arcs += [(hub, machine.initial, reset_cost), *((state, hub, 0) for state in range(hub))]
    tail, head, cost = zip(*arcs, strict=True)
    lower = [int(arc in required) for arc in range(len(arcs))]
    upper = [UNLIMITED if resets or source != hub else 1 for source in tail]
    return Graph.from_arrays(hub + 1, tail, head, cost=cost, lower=lower, upper=upper)


def _no_single_walk(
    model: Model, moves: list[int], groups: dict[int, list[int]], graph: Graph, deadline: Deadline
) -> NoSolution:
    """Name two arrows of which neither can follow the other."""
    import networkx as nx  # it loads slowly, and only this refusal needs it

    remedy = "Allow resets, add a way back, or choose fewer transitions with --only."
    part = strong_components(graph.subgraph(graph.upper == UNLIMITED)).tolist()
    ends = [(part[graph.tail[arc]], part[graph.head[arc]]) for arc in range(len(moves))]
    onward = nx.DiGraph(ends)
    back = onward.reverse()
    # Arrows that join the same strong components stand or fall together.
    for arrow in {frozenset(ends[arc] for arc in arcs): a for a, arcs in groups.items()}.values():
        after = set().union(*nx.bfs_layers(onward, {ends[arc][1] for arc in groups[arrow]}))
        before = set().union(*nx.bfs_layers(back, {ends[arc][0] for arc in groups[arrow]}))
        own = set(groups[arrow])
        for other, arcs in groups.items():
            if not any(
                arc in own or ends[arc][0] in after or ends[arc][1] in before for arc in arcs
            ):
                first, second = sorted((arrow, other))
                return NoSolution(
                    f'no one walk covers the model: after either of "{model.arrows[first]}" and '
                    f'"{model.arrows[second]}", the other cannot be reached',
                    remedy,
                    conflict=[first, second],
                )
        if deadline.expired:
            break
    cause = "no one walk covers the model: it has parts that cannot be left once they are entered"
    return NoSolution(cause, remedy, conflict=[])
