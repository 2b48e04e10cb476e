"""coverage.py's view of a module: its statements and branches, and what some arcs cover."""

import json
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import coverage
from coverage.python import PythonFileReporter

from testgen.errors import InputError, Place
from testgen.program.flowgraph import Arc
from testgen.program.python.suite.outcome import Coverage


class CoverageAnalysis:
    """Asks coverage.py itself, so that our figures are the ones that users will see."""

    def __init__(self, path: Path) -> None:
        self._path = str(path.resolve())
        try:
            untouched = self._report(())
        except coverage.CoverageException as error:
            raise InputError(
                f"coverage.py cannot read this module: {error}", place=Place(str(path))
            ) from None
        self._statements = frozenset(untouched["missing_lines"])
        self._branches = frozenset(map(tuple, untouched["missing_branches"]))
        self._reporter = PythonFileReporter(self._path, _coverage())
        self._reporter.arcs()  # only this fills its table of the jumps out of `with` blocks

    def lines(self, arcs: Iterable[Arc]) -> frozenset[int]:
        return self._statements & self._reporter.translate_lines({head for _, head in arcs})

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
        names = ("covered_branches", "num_branches", "covered_lines", "num_statements")
        counts = {name: report["summary"][name] for name in names}
        missed = sorted(map(tuple, report["missing_branches"]))
        return Coverage(**counts, missing_lines=tuple(report["missing_lines"])), missed

    def _report(self, arcs: Iterable[Arc]) -> Any:
        measured = _coverage()
        data = measured.get_data()
        data.add_arcs({self._path: [(-1, -1), *arcs]})  # with no arc at all, it counts no branches
        with tempfile.TemporaryDirectory() as folder:
            output = Path(folder, "coverage.json")
            measured.json_report([self._path], outfile=str(output))
            [report] = json.loads(output.read_bytes())["files"].values()
        data.close(force=True)
        return report


def _coverage() -> coverage.Coverage:
    return coverage.Coverage(data_file=None, branch=True, config_file=False)
