"""What a suite has to cover under a criterion, and why a branch is left out."""

from collections.abc import Collection, Hashable, Iterable

from testgen.core.deadline import Deadline
from testgen.program.flowgraph import Arc
from testgen.program.python.analysis.outline import Definition
from testgen.program.python.model.cases import Goal
from testgen.program.python.runtime.messages import ALLOWED_BY, Findings, Obstacle, Replay
from testgen.program.python.suite.coverage import CoverageAnalysis
from testgen.program.python.suite.outcome import MissedBranch, Settings, SkippedFunction
from testgen.program.python.symbolic.guide import Guide


class Requirements:
    """Lines, branches and, for a stronger criterion, paths."""

    def __init__(
        self, coverage: CoverageAnalysis, guide: Guide, settings: Settings, existing: frozenset[Arc]
    ) -> None:
        self.coverage = coverage
        self.guide = guide
        self.needs_paths = settings.criterion not in ("node", "edge")
        self._functions = settings.guidance.functions
        self._tested = {-tail for tail, _ in existing if tail < 0}
        self._needs_branches = settings.criterion != "node"
        self._settled: frozenset[Hashable] = frozenset()
        self.settled_arcs: frozenset[Arc] = frozenset()
        self._proofs: dict[Arc, str | None] = {}

    def is_about(self, function: str) -> bool:
        return self._functions is None or function in self._functions

    def is_untested(self, function: Definition) -> bool:
        """No existing test runs it."""
        return min(part.lineno for part in (function, *function.decorator_list)) not in self._tested

    def settle(self, arcs: frozenset[Arc]) -> None:
        """These need no test: the import or an existing suite takes them."""
        self.settled_arcs |= arcs
        self._settled |= self.coverage.lines(arcs) | self.coverage.branches(arcs)

    def met_by(self, replay: Replay) -> frozenset[Hashable]:
        met: set[Hashable] = {*self.coverage.lines(replay.arcs)}
        if self._needs_branches:
            met |= self.coverage.branches(replay.arcs)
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
            or not self.coverage.lines([(0, block.first)])
        )

    def explain(
        self, missed: Iterable[Arc], goals: list[Goal], findings: Findings, deadline: Deadline
    ) -> tuple[MissedBranch, ...]:
        obstacles = {goals[goal]: why for goal, why in findings.obstacles.items()}
        reached = {goals[goal] for candidate in findings.candidates for goal in candidate.goals}
        functions = {goal.function for goal in reached}

        def explained(arc: Arc) -> MissedBranch:
            blocks = _blocks_entered(arc, goals)
            if not any(goal.line == arc[0] for goal in goals):
                return MissedBranch(*arc, "not found", "it is decided on import", "import")
            if not reached.isdisjoint(blocks):
                detail = "no input that takes it gives a repeatable test"
                return MissedBranch(*arc, "not found", detail, "unrepeatable")
            met = next(filter(None, map(obstacles.get, blocks)), None)
            if not met and (proof := self._proof(arc, deadline)):
                return MissedBranch(*arc, "infeasible", proof, "infeasible")
            # What keeps every test out of a function keeps them from each of its branches.
            shut = (block.function for block in blocks if block.function not in functions)
            entries = (
                g for name in shut for g in goals if g.function == name and g.kind == "entry"
            )
            met = met or next(
                filter(None, (findings.skipped.get(b.function) for b in blocks)), None
            )
            met = met or next(filter(None, map(obstacles.get, entries)), None)
            if isinstance(met, Obstacle):
                return MissedBranch(
                    *arc, "blocked", f"the code {reason_for(met)}", met.name.lower()
                )
            if met:
                return MissedBranch(
                    *arc, "not found", f"the inputs that reach it fail with {met}", "fails"
                )
            return MissedBranch(*arc, "not found", "", "no input")

        return tuple(map(explained, missed))

    def _proof(self, arc: Arc, deadline: Deadline) -> str | None:
        if arc not in self._proofs and not deadline.expired:
            self._proofs[arc] = self.guide.infeasible(arc, deadline)
        return self._proofs.get(arc)


def skipped_functions(
    goals: list[Goal], findings: Findings, missing_lines: Collection[int]
) -> tuple[SkippedFunction, ...]:
    """Those that no test runs, if it is known why."""
    entries = {
        at: g for at, g in enumerate(goals) if g.kind == "entry" and g.first in missing_lines
    }
    causes = {entries[at].function: why for at, why in findings.obstacles.items() if at in entries}
    return tuple(
        SkippedFunction(name, f"it {reason_for(why)}", why.name.lower())
        if isinstance(why, Obstacle)
        else SkippedFunction(name, f"it fails with {why}", "fails")
        for name, why in sorted((causes | findings.skipped).items())
    )


def reason_for(obstacle: Obstacle) -> str:
    effect = ALLOWED_BY.get(obstacle)
    return f"{obstacle.value} (see --allow {effect})" if effect else obstacle.value


def _blocks_entered(arc: Arc, goals: list[Goal]) -> list[Goal]:
    """The block that a branch leads into: one that starts at its head, else the empty `else`."""
    blocks = [goal for goal in goals if goal.kind == "block" and goal.line == arc[0]]
    head = arc[0] if arc[1] < 0 else arc[1]  # `if x: return y` leaves from its own line
    return [b for b in blocks if b.first == head] or [b for b in blocks if not b.first]
