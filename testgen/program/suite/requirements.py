"""What a suite has to cover under a criterion, and why a branch is left out."""

from collections.abc import Hashable, Iterable

from testgen.core.deadline import Deadline
from testgen.program.flowgraph import Arc
from testgen.program.guide import Guide
from testgen.program.suite.judge import Judge
from testgen.program.suite.outcome import MissedBranch
from testgen.program.worker.messages import FAILS, Findings, Goal, Replay


class Requirements:
    def __init__(self, judge: Judge, guide: Guide, criterion: str) -> None:
        self.judge = judge
        self.guide = guide
        self.needs_paths = criterion not in ("node", "edge")
        self._needs_branches = criterion != "node"
        self._settled: frozenset[Hashable] = frozenset()
        self.settled_arcs: frozenset[Arc] = frozenset()
        self._proofs: dict[Arc, str | None] = {}

    def settle(self, arcs: frozenset[Arc]) -> None:
        """These need no test: the import or an existing suite takes them."""
        self.settled_arcs |= arcs
        self._settled |= self.judge.lines(arcs) | self.judge.branches(arcs)

    def met_by(self, replay: Replay) -> frozenset[Hashable]:
        met: set[Hashable] = {*self.judge.lines(replay.arcs)}
        if self._needs_branches:
            met |= self.judge.branches(replay.arcs)
        for first_line, lines in sorted(replay.invocations) if self.needs_paths else ():
            met |= self.guide.covered(first_line, lines)
        return frozenset(met - self._settled)

    def is_hopeless(
        self, block: Goal, goals: list[Goal], missed: list[Arc], deadline: Deadline
    ) -> bool:
        """No test is needed for the block, or none can enter it."""
        arcs = [arc for arc in missed if block in _blocks_entered(arc, goals)]
        if arcs:
            return all(self._proof(arc, deadline) for arc in arcs)
        return (
            not block.first
            or block.first in self._settled
            or not self.judge.lines([(0, block.first)])
        )

    def explain(
        self, missed: Iterable[Arc], goals: list[Goal], findings: Findings, deadline: Deadline
    ) -> tuple[MissedBranch, ...]:
        obstacles = {goals[goal]: why for goal, why in findings.obstacles.items()}
        reached = {goals[goal] for candidate in findings.candidates for goal in candidate.goals}
        explained = []
        for arc in missed:
            blocks = _blocks_entered(arc, goals)
            obstacle = next(filter(None, map(obstacles.get, blocks)), "")
            skipped = next(filter(None, (findings.skipped.get(b.function) for b in blocks)), "")
            if not reached.isdisjoint(blocks):
                branch = MissedBranch(
                    *arc, "not found", "no input that takes it gives a repeatable test"
                )
            elif obstacle.startswith(FAILS):
                branch = MissedBranch(*arc, "not found", obstacle)
            elif not obstacle and (proof := self._proof(arc, deadline)):
                branch = MissedBranch(*arc, "infeasible", proof)
            elif obstacle or skipped:
                branch = MissedBranch(*arc, "blocked", f"the code {obstacle or skipped}")
            else:
                is_inside = any(goal.line == arc[0] for goal in goals)
                branch = MissedBranch(
                    *arc, "not found", "" if is_inside else "it is decided on import"
                )
            explained.append(branch)
        return tuple(explained)

    def _proof(self, arc: Arc, deadline: Deadline) -> str | None:
        if arc not in self._proofs and not deadline.expired:
            self._proofs[arc] = self.guide.infeasible(arc, deadline)
        return self._proofs.get(arc)


def _blocks_entered(arc: Arc, goals: list[Goal]) -> list[Goal]:
    """The block that a branch leads into: one that starts at its head, else the empty `else`."""
    blocks = [goal for goal in goals if goal.kind == "block" and goal.line == arc[0]]
    head = arc[0] if arc[1] < 0 else arc[1]  # `if x: return y` leaves from its own line
    return [b for b in blocks if b.first == head] or [b for b in blocks if not b.first]
