"""The result of a run over several files, and its JSON document."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from testgen.core.result import Result
from testgen.errors import TestgenError
from testgen.formats.source import Source
from testgen.program.planning.criteria import Criterion
from testgen.program.planning.plans import Plan
from testgen.program.python.changes.findings import ChangedTest, Comparison, Difference, Update
from testgen.program.python.suite.outcome import Outcome
from testgen.program.targets import Target

_COUNTS = ("covered_branches", "num_branches", "covered_lines", "num_statements")
_FATES = ("kept", "added", "removed", "accepted", "failing")
_REACH = (
    *("calls", "one_sided", "changed_lines", "reached_lines", "missed_lines", "missed_old_lines"),
    *("unrepeatable", "cut_short"),
)


@dataclass(frozen=True)
class FileResult:
    """What became of one target. With an `error`, the plans or the suite are missing."""

    target: Target
    source: Source
    plans: tuple[Plan, ...] = ()
    suite: Outcome | None = None
    error: TestgenError | None = None
    update: Update | None = None
    """If a suite was there before."""
    comparison: Comparison | None = None


@dataclass(frozen=True, kw_only=True)
class ProgramResult(Result):
    """Plans, and perhaps suites. The `cost` is the number of planned paths in all."""

    criterion: Criterion
    files: tuple[FileResult, ...]
    compares: bool = False

    @classmethod
    def of(
        cls, criterion: Criterion, files: tuple[FileResult, ...], compares: bool = False
    ) -> "ProgramResult":
        plans = [plan for file in files for plan in file.plans]
        return cls(
            method="baseline" if criterion is Criterion.BASIS_PATH else "covering-paths",
            cost=sum(plan.cost for plan in plans),
            lower_bound=sum(plan.lower_bound for plan in plans),
            optimal=all(plan.optimal for plan in plans),
            criterion=criterion,
            files=files,
            compares=compares,
        )

    @property
    def plans(self) -> list[Plan]:
        """One for each function."""
        return [plan for file in self.files for plan in file.plans]

    @property
    def suites(self) -> list[Outcome]:
        """One for each module that was run."""
        return [file.suite for file in self.files if file.suite]

    @property
    def tests(self) -> int:
        return sum(len(suite.tests) for suite in self.suites)

    @property
    def coverage(self) -> dict[str, int]:
        """What coverage.py measured, summed over the suites."""
        return total_coverage(self.suites)

    @property
    def mutants(self) -> dict[str, int]:
        """How many of testgen's own mutants the suites kill."""
        return total_mutants(self.suites)

    @property
    def changed(self) -> list[ChangedTest]:
        """The checks of the earlier suites that no longer hold."""
        return [change for file in self.files if file.update for change in file.update.changed]

    @property
    def differences(self) -> list[Difference]:
        """The calls that behave differently in the revision that was compared."""
        return [d for file in self.files if file.comparison for d in file.comparison.differences]

    def document(self) -> dict[str, Any]:
        measured: dict[str, Any] = {
            "tests": self.tests,
            "coverage": self.coverage,
            "mutants": self.mutants,
        }
        measured["dropped"] = sum(len(suite.dropped) for suite in self.suites)
        measured["changed"] = list(map(asdict, self.changed))
        return {
            **self.verdict(),
            "criterion": str(self.criterion),
            **(measured if self.suites else {}),
            **({"differences": list(map(asdict, self.differences))} if self.compares else {}),
            "files": [_file(file) for file in self.files],
            "functions": [_function(file, plan) for file in self.files for plan in file.plans],
        }


def total_coverage(suites: Iterable[Outcome]) -> dict[str, int]:
    totals = Counter(dict.fromkeys(_COUNTS, 0))
    for suite in suites:
        totals.update({name: getattr(suite.coverage, name) for name in _COUNTS})
    return dict(totals)


def total_mutants(suites: Sequence[Outcome]) -> dict[str, int]:
    return {name: sum(getattr(s.mutants, name) for s in suites) for name in ("killed", "total")}


def _file(file: FileResult) -> dict[str, Any]:
    fields: dict[str, Any] = {"file": file.target.label, "functions": len(file.plans)}
    if file.error:
        fields["error"] = file.error.cause
    if suite := file.suite:
        fields |= {
            "module": suite.module.name,
            "tests": len(suite.tests),
            "fewest_tests": suite.fewest_tests,
            "cut_short": suite.cut_short,
            "coverage": total_coverage([suite]),
            "mutants": total_mutants([suite]),
            "dropped": len(suite.dropped),
            "missed": [asdict(branch) for branch in suite.missed],
            "suspected_bugs": [asdict(bug) for bug in suite.suspected_bugs],
            "skipped": [asdict(function) for function in suite.skipped],
        }
    if update := file.update:
        fields["update"] = {name: list(getattr(update, name)) for name in _FATES}
    if (found := file.comparison) and found.has_changed:
        fields["comparison"] = {name: getattr(found, name) for name in _REACH}
    return fields


def _function(file: FileResult, plan: Plan) -> dict[str, Any]:
    graph = plan.flowgraph
    names = [block.name for block in graph.blocks]
    return {
        "name": graph.name,
        "file": file.target.label,
        "line": graph.line,
        "entry": names[graph.entry],
        "exit": names[graph.exit],
        "edges": [[names[edge.tail], names[edge.head]] for edge in graph.edges],
        "paths": [[names[block] for block in graph.blocks_on(path)] for path in plan.paths],
        "path_edges": plan.paths,
        "uncoverable": graph.uncoverable,
        "decisions": [
            {"line": edge.line, "text": edge.decision} if graph.is_choice(edge) else None
            for edge in graph.edges
        ],
        "lines": {block.name: sorted(set(block.lines)) for block in graph.blocks if block.lines},
        "criterion": str(plan.criterion),
        "capped": bool(plan.capped),
        "requirements": plan.requirements,
        **plan.verdict(),
        "shortest": plan.shortest,
        **plan.fields(),
    }
