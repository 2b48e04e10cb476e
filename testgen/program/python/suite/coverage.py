"""coverage.py's view of a module: its statements and branches, and what some arcs cover."""

from collections.abc import Container, Iterable
from pathlib import Path

import coverage
from coverage.python import PythonFileReporter
from coverage.results import Analysis, analysis_from_file_reporter

from testgen.errors import InputError, Place
from testgen.program.flowgraph import Arc
from testgen.program.python.analysis.outline import Outline
from testgen.program.python.suite.outcome import Coverage, Module, Settings


class CoverageAnalysis:
    """Asks coverage.py itself, so that our figures are the ones that users will see."""

    def __init__(self, path: Path, only: Container[int] | None = None) -> None:
        """With `only`, no other line counts."""
        self._path, self._only = str(path.resolve()), only
        self._reporter = PythonFileReporter(self._path, _coverage())
        try:
            untouched = self._analysis(())
        except coverage.CoverageException as error:
            cause = f"coverage.py cannot read this module: {error}"
            raise InputError(cause, place=Place(str(path))) from None
        self.statements = frozenset(filter(self._counts, untouched.statements))
        self._branches = frozenset(self._missed_in(untouched))

    def lines(self, arcs: Iterable[Arc]) -> frozenset[int]:
        return self.statements & self._reporter.translate_lines({head for _, head in arcs})

    def branches(self, arcs: Iterable[Arc]) -> frozenset[Arc]:
        return self._branches & self.translated(arcs)

    def translated(self, arcs: Iterable[Arc]) -> set[Arc]:
        """Arcs between the first lines of statements."""
        return self._reporter.translate_arcs(arcs)

    def missed(self, arcs: Iterable[Arc]) -> list[Arc]:
        return sorted(self._branches - self.translated(arcs))

    def verdict(self, arcs: Iterable[Arc]) -> tuple[Coverage, list[Arc]]:
        """The figures and the missed branches of coverage.py's own report."""
        analysis = self._analysis(arcs)
        missed, lines = self._missed_in(analysis), sorted(self.statements & analysis.missing)
        exits = analysis.branch_stats().items()
        branches = sum(total for line, (total, _) in exits if self._counts(line))
        statements = len(self.statements)
        covered = branches - len(missed), branches, statements - len(lines), statements
        return Coverage(*covered, missing_lines=tuple(lines)), missed

    def _counts(self, line: int) -> bool:
        return self._only is None or line in self._only

    def _missed_in(self, analysis: Analysis) -> list[Arc]:
        missed = analysis.missing_branch_arcs().items()
        return sorted(
            (tail, head) for tail, heads in missed for head in heads if self._counts(tail)
        )

    def _analysis(self, arcs: Iterable[Arc]) -> Analysis:
        data = coverage.CoverageData(no_disk=True)
        data.add_arcs({self._path: [(-1, -1), *arcs]})  # with no arc at all, it counts no branches
        try:
            return analysis_from_file_reporter(data, 0, self._reporter, self._path)
        finally:
            data.close(force=True)


def coverage_of(module: Module, outline: Outline, settings: Settings) -> CoverageAnalysis:
    """Of the functions that are to be tested."""
    if (functions := settings.guidance.functions) is None:
        return CoverageAnalysis(module.path)
    return CoverageAnalysis(module.path, {n for n, f in outline.owners().items() if f in functions})


def _coverage() -> coverage.Coverage:
    return coverage.Coverage(data_file=None, branch=True, config_file=False)
