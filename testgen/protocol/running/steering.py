"""The follower of a run, which plans again with `core` when the system leaves its test."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from testgen.core.deadline import Deadline
from testgen.core.graph import UNLIMITED, Graph
from testgen.core.group_tour import group_tour
from testgen.core.reach import on_round_trip
from testgen.errors import NoSolution, OutOfTime
from testgen.protocol.model import Model
from testgen.protocol.running.follower import RESET, Follower, Move
from testgen.protocol.running.moves import model_moves

# A system that has left so many plans will leave the next too, so it then gets short ones.
_MOST_TOURS = 16
_SECONDS_PER_TOUR = 0.1
_LARGEST_TOUR = 100_000  # goals times moves, which is what its first walk costs


class Steering(Follower):
    """Plans a cheapest tour of what a test has yet to cover, from the state that it is in."""

    def __init__(self, adapter: str, model: Model, reset_cost: float, **settings: Any) -> None:
        self.machine, self.reset_cost = model.machine, reset_cost
        self.moves = model_moves(model)
        self.tours_left = _MOST_TOURS
        super().__init__(adapter, moves=dict.fromkeys(self.moves), **settings)

    def plan(self, goals: set[int]) -> Sequence[Move]:
        nearest = super().plan(goals)
        small = len(goals) * len(self.moves) <= _LARGEST_TOUR
        if nearest and small and self.tours_left and len(self.possible) == 1:
            self.tours_left -= 1
            with suppress(NoSolution, OutOfTime):  # one goal may rule out another
                return self._tour(self.machine.states.index(next(iter(self.possible))), goals)
        return nearest

    def _tour(self, here: int, goals: set[int]) -> list[Move]:
        """A closed walk that leaves `start` once, for `here`, and may return from anywhere."""
        states = range(len(self.machine.states))
        hub, start = len(states), len(states) + 1
        pairs = zip(self.machine.transitions, self.moves, strict=False)
        usable = [(transition, move) for transition, move in pairs if self.worth_trying(move)]
        moves = [*(move for _, move in usable), RESET]
        arcs = [(t.source, t.target, t.cost, UNLIMITED) for t, _ in usable]
        arcs.append((hub, self.machine.initial, self.reset_cost, UNLIMITED if self.resets else 0))
        arcs += [(state, end, 0, UNLIMITED) for state in states for end in (hub, start)]
        tail, head, cost, upper = zip(*arcs, (start, here, 0, 1), strict=True)
        graph = Graph.from_arrays(start + 1, tail, head, cost=cost, lower=0, upper=upper)
        groups: dict[int, list[int]] = {}
        for arc, reachable in enumerate(on_round_trip(graph, start)[: len(usable)].tolist()):
            for arrow in goals.intersection(moves[arc].covers) if reachable else ():
                groups.setdefault(arrow, []).append(arc)
        tour = group_tour(graph, start, list(groups.values()), Deadline(_SECONDS_PER_TOUR))
        return [moves[arc] for arc in tour.walks[0].edges if arc < len(moves)]
