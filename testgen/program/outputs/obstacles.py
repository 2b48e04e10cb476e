"""What the suites have missed, grouped by what stood in the way, with what to do about it."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from testgen.program.python.runtime.messages import Obstacle
from testgen.program.python.suite.outcome import MissedBranch, Outcome
from testgen.program.result import FileResult
from testgen.prose import counted

_NO_INPUT = "no input"
_REASONS = {"infeasible": "proved infeasible", "blocked": "blocked", "not found": "not found"}
_TITLES = {obstacle.name.lower(): f"the code {obstacle.value}" for obstacle in Obstacle} | {
    "infeasible": "proved infeasible",
    "import": "decided on import",
    "unrepeatable": "no test gives the same result each time",
    "fails": "every input that gets there ends in an error",
    "not sought": "the suite leaves it out, and the update did not search",
    _NO_INPUT: "no input was found",
}
_BY_HAND = "Test it by hand, and name those tests with --existing."
_MORE_TIME = "Time ran out; a longer --time-limit may do better."
_ADVICE = {
    "files": "Take the path as an argument, or use --allow files in a container.",
    "reads": "Take the path as an argument, or use --allow files in a container.",
    "network": "Pass the client in, or use --allow network with a test server.",
    "database": "Pass the connection in, or have the tests' settings name a database in memory.",
    "subprocesses": "Use --allow subprocesses in a container, if the program is safe to run.",
    "thread": "Let the call join its thread, or move the thread's work into a function.",
    "overrun": "Move the body of the loop into a function, or take its bound as an argument.",
    "our_bug": "Please report it. TESTGEN_TRACEBACK=1 shows where it is.",
    "no_receiver": "Give one with --example, or add an annotated factory that makes it.",
    "infeasible": 'No test can get there. Remove the condition, or mark it "# pragma: no branch".',
    "import": 'Move the decision into a function, or mark it "# pragma: no cover".',
    "unrepeatable": "Pass in what varies, such as the clock or a seed.",
    "fails": "Annotate the parameters, or give a valid value with --example.",
    "not sought": "To search again, update with another --seed.",
    _NO_INPUT: "Annotate the parameters, or give a value that gets there with --example.",
}
_MOCKABLE = ("files", "reads", "network", "database", "subprocesses", "input", "sleep", "signals")


class Miss(NamedTuple):
    """A branch that no test takes or, with no line, a function that no test runs."""

    file: str
    line: int | None
    what: str
    why: str
    detail: str = ""
    """What `why` adds to the title of its group."""

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}" if self.line else self.file


@dataclass(frozen=True)
class Group:
    title: str
    advice: str
    misses: Sequence[Miss]

    @property
    def branches(self) -> int:
        return sum(miss.line is not None for miss in self.misses)

    @property
    def size(self) -> str:
        functions = len(self.misses) - self.branches
        parts = [counted(self.branches, "branch", "branches")] if self.branches else []
        return " and ".join(parts + ([counted(functions, "function")] if functions else []))


def by_obstacle(files: Sequence[FileResult]) -> list[Group]:
    """The largest first."""
    misses: dict[str, list[Miss]] = defaultdict(list)
    suites: dict[str, list[Outcome]] = defaultdict(list)
    for file in files:
        for obstacle, miss in _misses(file, file.suite) if file.suite else ():
            misses[obstacle].append(miss)
            suites[obstacle] += filter(None, [file.suite])
    groups = [
        Group(
            _TITLES.get(obstacle, obstacle),
            _advice(obstacle, suites[obstacle]),
            _worst_first(found),
        )
        for obstacle, found in misses.items()
    ]
    return sorted(groups, key=lambda group: (-group.branches, -len(group.misses), group.title))


def main_obstacle(file: FileResult) -> str:
    """Empty if nothing is missed."""
    return next((group.title for group in by_obstacle([file])), "")


def missed_branch(file: FileResult, branch: MissedBranch) -> tuple[str, str]:
    """What a missed branch decides, and why no test takes it."""
    arc = branch.line, branch.to
    edges = (edge for plan in file.plans for edge in plan.flowgraph.edges)
    jump = "it goes to the exit" if branch.to < 0 else f"it goes to line {branch.to}"
    what = next((edge.decision for edge in edges if arc in edge.arcs and edge.decision), jump)
    return what, _REASONS[branch.reason] + (f": {branch.detail}" if branch.detail else "")


def _advice(obstacle: str, suites: Sequence[Outcome]) -> str:
    if obstacle == _NO_INPUT and any(suite.search_was_cut_short for suite in suites):
        return _MORE_TIME
    if obstacle in _MOCKABLE and not any(suite.may_mock for suite in suites):
        return "Leave out --no-mocks, and a mock will stand in."
    return _ADVICE.get(obstacle, _BY_HAND)


def _worst_first(misses: list[Miss]) -> list[Miss]:
    in_file = Counter(miss.file for miss in misses)
    return sorted(misses, key=lambda miss: -in_file[miss.file])


def _misses(file: FileResult, suite: Outcome) -> Iterator[tuple[str, Miss]]:
    label = file.target.label
    for branch in suite.missed:
        detail = branch.detail if branch.obstacle in ("infeasible", "fails") else ""
        miss = Miss(label, branch.line, *missed_branch(file, branch), detail)
        yield branch.obstacle or _NO_INPUT, miss
    # A function with no branch can go untested too.
    skipped = {function.function: function for function in suite.skipped}
    missing = set(suite.coverage.missing_lines)
    for graph in (plan.flowgraph for plan in file.plans):
        lines = {line for block in graph.blocks for line in block.lines}
        is_told = any(branch.line in lines for branch in suite.missed)
        if not is_told and missing.intersection(graph.blocks[1].lines[:1]):
            what, known = f"no test runs {graph.name}", skipped.get(graph.name)
            obstacle, why = (known.obstacle, known.reason) if known else (_NO_INPUT, "not found")
            yield obstacle, Miss(label, None, what, why, why if obstacle == "fails" else "")
