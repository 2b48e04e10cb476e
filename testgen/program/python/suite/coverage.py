"""coverage.py's view of a module: its statements and branches, and what some arcs cover."""

import json
import tempfile
from collections.abc import Container, Iterable
from pathlib import Path
from typing import Any

import coverage
from coverage.python import PythonFileReporter

from testgen.errors import InputError, Place
from testgen.program.flowgraph import Arc
from testgen.program.python.analysis.outline import Outline
from testgen.program.python.suite.outcome import Coverage, Module, Settings


class CoverageAnalysis:
    """Asks coverage.py itself, so that our figures are the ones that users will see."""

    def __init__(self, path: Path, only: Container[int] | None = None) -> None:
        """With `only`, no other line counts."""
        self._path, self._only = str(path.resolve()), only
        try:
            untouched = self._report(())
        except coverage.CoverageException as error:
            raise InputError(
                f"coverage.py cannot read this module: {error}", place=Place(str(path))
            ) from None
        self.statements = frozenset(untouched["missing_lines"])
        self._branches = frozenset(map(tuple, untouched["missing_branches"]))
        self._reporter = PythonFileReporter(self._path, _coverage())
        self._reporter.arcs()  # only this fills its table of the jumps out of `with` blocks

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
        report = self._report(arcs)
        missed, lines = sorted(map(tuple, report["missing_branches"])), report["missing_lines"]
        branches, statements = len(self._branches), len(self.statements)
        covered = branches - len(missed), branches, statements - len(lines), statements
        return Coverage(*covered, missing_lines=tuple(lines)), missed

    def _report(self, arcs: Iterable[Arc]) -> Any:
        measured = _coverage()
        data = measured.get_data()
        data.add_arcs({self._path: [(-1, -1), *arcs]})  # with no arc at all, it counts no branches
        with tempfile.TemporaryDirectory() as folder:
            output = Path(folder, "coverage.json")
            measured.json_report([self._path], outfile=str(output))
            [report] = json.loads(output.read_bytes())["files"].values()
        data.close(force=True)
        if (only := self._only) is not None:
            report["missing_lines"] = [line for line in report["missing_lines"] if line in only]
            report["missing_branches"] = [a for a in report["missing_branches"] if a[0] in only]
        return report


def coverage_of(module: Module, outline: Outline, settings: Settings) -> CoverageAnalysis:
    """Of the functions that are to be tested."""
    if (functions := settings.guidance.functions) is None:
        return CoverageAnalysis(module.path)
    return CoverageAnalysis(module.path, {n for n, f in outline.owners().items() if f in functions})


def _coverage() -> coverage.Coverage:
    return coverage.Coverage(data_file=None, branch=True, config_file=False)
