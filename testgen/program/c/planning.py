"""The fewest paths through the wanted edges, of those that the function can follow.

The core plans on the graph alone, and z3 judges each path. An edge that no run takes is removed,
and the core plans again. Where edges exclude each other, a path gives some of them up, and the
core plans again for the rest. If that ends above the core's bound, the edges are split into fewer
groups that keep every known conflict apart, until each group has a run or no such split is left.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

import networkx as nx

from testgen.core.deadline import Deadline
from testgen.core.engines.sat import Sat
from testgen.core.partition import Partition
from testgen.program.c.symbolic.prover import Conflict, Prover, Run
from testgen.program.flowgraph import Flowgraph, Path
from testgen.program.planning.plans import plan_edges

_MOST_CLAUSES = 500_000  # of a split, which has one for each conflict and group
_MOST_SPLITS = 200
_FEW_TURNS = 2
_SHARE_FOR_HARD_EDGES, _SHARE_FOR_ONE_EDGE = 0.8, 0.3  # the second is of what is left of the first
_PATIENCE = 6  # conflicts that z3 could not prove. Each took it long, and tells little


@dataclass
class Planner:
    """Each step leaves a true account in its fields, so the deadline may end any of them."""

    graph: Flowgraph
    prover: Prover
    wanted: set[int]
    deadline: Deadline
    runs: list[Run] = field(default_factory=list)
    """They take all wanted edges but the `undecided`, and those that the graph calls impossible."""
    undecided: set[int] = field(default_factory=set)
    bound: int = 0
    is_cores_own: bool = False
    """The paths are those of the core's plan, which are also the shortest."""
    _conflicts: list[Conflict] = field(default_factory=list)

    def solve(self) -> "Planner":
        self._settle()
        if self.wanted:
            best = plan_edges(self.graph, self.wanted, self.deadline)
            self.bound = int(best.lower_bound)
            self._cover(best.paths)
            self.is_cores_own = best.shortest and {r.path for r in self.runs} == set(best.paths)
        while len(self.runs) > self.bound and self._do_with_fewer():
            pass
        return self

    def _settle(self) -> None:
        """Find a run through each wanted edge, or the proof that there is none."""
        self.undecided = self.wanted.intersection(self.graph.coverable)
        impossible: set[int] = set()
        # One hard edge must not use up the time of the easy ones, nor of the other hard ones.
        for most_turns in _FEW_TURNS, None:
            hard = self.deadline.share(_SHARE_FOR_HARD_EDGES)
            for number, edge in enumerate(waiting := sorted(self.undecided)):
                if edge not in self.undecided:
                    continue
                if not most_turns:
                    left = len(self.undecided.intersection(waiting[number:]))
                    self.prover.deadline = hard.share(max(1 / left, _SHARE_FOR_ONE_EDGE))
                if isinstance(found := self._run_through(edge, most_turns), Run):
                    self.runs.append(found)
                    self.undecided.difference_update(found.path)
                elif found.proved:
                    impossible.add(edge)
                    self.undecided.remove(edge)
        self.prover.deadline = self.deadline
        self.graph = replace(self.graph, impossible=frozenset(impossible))
        self.undecided &= set(self.graph.coverable)
        self.wanted = self.wanted.intersection(self.graph.coverable) - self.undecided

    def _run_through(self, edge: int, most_turns: int | None) -> Run | Conflict:
        found = self.prover.through([edge], most_turns=most_turns)
        if isinstance(found, Conflict) and found.proved and not self.prover.is_unreachable(edge):
            # A call before the crash may not return.
            return self.prover.through([edge], most_turns=most_turns, may_crash=True)
        return found

    def _cover(self, planned: Sequence[Path]) -> None:
        """Take the planned paths while they can be followed, and plan again where one cannot."""
        runs, left, planned = [], set(self.wanted), list(planned)
        while left and not self.deadline.expired:
            path = max(planned, key=lambda path: len(left.intersection(path)))
            planned.remove(path)
            followed = self.prover.along(path)
            runs.append(followed if isinstance(followed, Run) else self._most_of(path, left))
            left.difference_update(runs[-1].path)
            if left and runs[-1] is not followed:
                planned = list(plan_edges(self.graph, left, self.deadline).paths)
        choices = (
            self._without_spares(runs + self.runs * bool(left)),
            self._without_spares(self.runs),
        )
        self.runs = min(choices, key=len)

    def _most_of(self, path: Path, left: set[int]) -> Run:
        """A run through as many as can be of the edges that are left on a path."""
        edges = sorted(left.intersection(path))
        while len(edges) > 1:
            if isinstance(found := self._through(edges), Run):
                return self.prover.with_fewer_turns(found, edges)
            if len(found.edges) == len(edges) and not found.proved:  # z3 gave up on so many
                del edges[(len(edges) + 1) // 2 :]
            else:
                edges.remove(max(found.edges or edges))
        known = next(run for run in self.runs if edges[0] in run.path)
        return self.prover.with_fewer_turns(known, left.intersection(known.path))

    def _through(self, edges: Sequence[int]) -> Run | Conflict:
        """Each edge may need a turn of its own. A loop that needs many more is not worth it."""
        found = self.prover.through(edges, most_turns=len(edges) + 1)
        if isinstance(found, Conflict):
            # An edge after which every run crashes is in conflict with itself, for the solver.
            crashing = found.edges & self._crashing
            self._conflicts.append(found._replace(proved=False) if crashing else found)
        return found

    @property
    def _crashing(self) -> set[int]:
        safe = {edge for run in self.runs if not run.crashes for edge in run.path}
        return self.wanted - safe

    def _without_spares(self, runs: list[Run]) -> list[Run]:
        kept = list(runs)
        for run in reversed(runs):
            others = [other for other in kept if other is not run]
            if not self.wanted.intersection(run.path).difference(*(other.path for other in others)):
                kept = others
        return kept

    def _do_with_fewer(self) -> bool:
        """Find one run fewer, or raise the bound if it is proved that none can be spared."""
        size, edges = len(self.runs) - 1, sorted(self.wanted)
        if self._crashing or len(edges) ** 2 * size > 2 * _MOST_CLAUSES:
            return False
        pairs = self._on_no_common_path(edges)
        with Sat() as sat:
            split = Partition(sat, edges, size, _pairwise_apart(edges, pairs))
            split.forbid([*pairs, *(conflict.edges for conflict in self._conflicts)])
            for _ in range(_MOST_SPLITS):
                if sum(not conflict.proved for conflict in self._conflicts) > _PATIENCE:
                    break
                if not (exists := split.solve(self.deadline)) or self.deadline.expired:
                    if exists is False and all(conflict.proved for conflict in self._conflicts):
                        self.bound = size + 1
                    return False
                groups = split.groups()
                found = [self._through(group) for group in groups]
                runs = [each for each in found if isinstance(each, Run)]
                if len(runs) == len(groups):
                    self.runs = list(map(self.prover.with_fewer_turns, runs, groups))
                    return True
                split.forbid(each.edges for each in found if isinstance(each, Conflict))
        return False

    def _on_no_common_path(self, edges: Sequence[int]) -> set[tuple[int, int]]:
        ends = [(edge.tail, edge.head) for edge in self.graph.edges]
        usable = nx.DiGraph([ends[edge] for edge in self.graph.coverable])
        after = {edge: {ends[edge][1], *nx.descendants(usable, ends[edge][1])} for edge in edges}
        return {
            (one, other)
            for one, other in combinations(edges, 2)
            if ends[other][0] not in after[one] and ends[one][0] not in after[other]
        }


def _pairwise_apart(edges: Sequence[int], pairs: Collection[tuple[int, int]]) -> list[int]:
    """A large clique, greedily."""
    graph = nx.Graph(sorted(pairs))
    clique: list[int] = []
    candidates = set(edges).intersection(graph)
    while candidates:
        clique.append(max(sorted(candidates), key=lambda e: len(candidates.intersection(graph[e]))))
        candidates.intersection_update(graph[clique[-1]])
    return clique
