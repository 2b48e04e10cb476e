"""A plan for a function of C: what the tests take already, and how to take the rest."""

from collections import Counter
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from testgen.program.planning.plans import Plan

_LONGEST_TURN = 12  # decisions; a longer turn of a loop is not looked for


@dataclass(frozen=True, kw_only=True)
class SourcePlan(Plan):
    """`arguments`, `calls` and `cautions` have an entry for each path."""

    covered: tuple[int, ...] = ()
    missed: frozenset[int] | None = None
    """The branches that gcov counts and no test takes, if its coverage was given."""
    undecided: tuple[int, ...] = ()
    """Wanted edges for which z3 found neither a run nor a proof that there is none."""
    arguments: tuple[dict[str, int] | None, ...]
    calls: tuple[str, ...]
    cautions: tuple[str, ...]

    def in_words(self, number: int) -> list[str]:
        graph, path = self.flowgraph, self.paths[number]
        new = set(self.missed or ()).difference(*self.paths[:number])
        marks = dict.fromkeys(new, " (new)")
        steps = [
            decision + marks.pop(edge, "")
            for edge in path
            for decision in graph.decisions_on((edge,))
        ]
        return _with_turns_counted(steps)

    def heading(self, number: int) -> str:
        new = (
            set(self.missed or ()).intersection(self.paths[number]).difference(*self.paths[:number])
        )
        gain = f"{len(new)} new branch{'es' * (len(new) > 1)}" if new else ""
        return ", ".join(filter(None, (self.calls[number], gain, self.cautions[number])))

    def left_out(self) -> dict[str, list[str]]:
        graph = self.flowgraph
        dead = [edge for edge in graph.uncoverable if edge not in self.covered]
        dead = [edge for edge in dead if graph.is_choice(graph.edges[edge])] or dead[:1]
        reached = {graph.entry, *(graph.edges[edge].head for edge in graph.coverable)}
        first = [edge for edge in dead if graph.edges[edge].tail in reached]
        unplanned = set(self.undecided).difference(*self.paths)
        groups = {
            "No run can take this and return": first,
            "Out of reach behind that": [edge for edge in dead if edge not in first],
            "Neither a run nor a proof was found for": sorted(unplanned),
        }
        return {
            title: list(map(self._described, edges)) for title, edges in groups.items() if edges
        }

    def fates(self) -> Counter[str]:
        """What became of the branches that were to be taken."""
        graph = self.flowgraph
        wanted = graph.branches if self.missed is None else self.missed
        dead, undecided = wanted & set(graph.uncoverable), wanted & set(self.undecided)
        planned = wanted - dead - undecided
        return Counter(planned=len(planned), impossible=len(dead), undecided=len(undecided))

    def fields(self) -> dict[str, Any]:
        return {"covered": self.covered, "arguments": self.arguments, "undecided": self.undecided}

    def _described(self, edge: int) -> str:
        line = self.flowgraph.edges[edge].line
        unseen = f"line {line}: a branch that gcc adds" if line else self.flowgraph.describe(edge)
        return "".join(self.flowgraph.decisions_on((edge,))) or unseen


def _with_turns_counted(steps: list[str]) -> list[str]:
    """
    >>> _with_turns_counted(list("abcbcbcd"))
    ['a', '3 times: [b; c]', 'd']
    """
    shown, at = [], 0
    while at < len(steps):
        length, times = max(
            ((n, _repeats(steps, at, n)) for n in range(1, _LONGEST_TURN + 1)),
            key=lambda run: run[0] * (run[1] - 1),
        )
        turn = steps[at : at + length]
        shown += [f"{times} times: [{'; '.join(turn)}]"] if times > 1 else turn
        at += length * times
    return shown


def _repeats(steps: list[str], at: int, length: int) -> int:
    _, alike = next(groupby(steps[n : n + length] for n in range(at, len(steps), length)))
    return sum(1 for _ in alike)
