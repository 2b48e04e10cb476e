"""What the flowgraphs can tell the search for inputs: where to aim, and where it is no use."""

from collections.abc import Collection, Hashable, Iterator, Sequence
from functools import cached_property
from itertools import chain, islice, zip_longest

from testgen.core.deadline import Deadline
from testgen.formats.source import Source
from testgen.program.flowgraph import Arc, Path
from testgen.program.planning.basis import Span, basis_paths
from testgen.program.planning.criteria import Criterion, Subpaths, required_subpaths
from testgen.program.planning.plans import replan
from testgen.program.python.symbolic.execution import Arguments, Execution, Globals
from testgen.program.python.symbolic.names import declared_numbers, likely_numbers
from testgen.program.python.symbolic.proofs import Prover
from testgen.program.python.symbolic.tracing import Tracer
from testgen.program.readers.python import Function, PythonModule

_AIMS_PER_ROUND = 40
_LARGEST_FOR_Z3 = 400  # edges in a flowgraph, steps in a path, and subpaths in a plan


class Guide:
    """Plans and path conditions for the functions of one module.

    >>> guide = Guide("def f(n: int):\\n    if 3 * n == 12345:\\n        return 1", "edge")
    >>> guide.suggestions({(-1, 2), (2, -1)}, set(), Deadline())
    [('f', {'n': 4115})]
    """

    def __init__(
        self, source_text: str, criterion: str, only: Collection[str] | None = None
    ) -> None:
        self._module = PythonModule(Source("module", source_text))
        self._functions = {
            line: _Guided(self._module.function(line), Criterion(criterion))
            for line, (name, _) in self._module.definitions.items()
            if only is None or name in only
        }
        self._provers: dict[int, Prover] = {}

    def covered(self, first_line: int, lines: Sequence[int]) -> frozenset[Hashable]:
        """The requirements that one call met, from the line events of its frame."""
        if first_line not in self._functions:
            return frozenset()
        met = self._functions[first_line].met(tuple(map(self._module.statement_line, lines)))
        return frozenset((first_line, requirement) for requirement in met)

    def suggestions(
        self,
        arcs_seen: Collection[Arc],
        requirements_seen: Collection[Hashable],
        deadline: Deadline,
    ) -> list[tuple[str, Arguments]]:
        """Plan again over what remains, and solve for arguments. No aim is tried twice."""
        start = self._module.statement_line
        seen = {(start(tail), start(head)) for tail, head in arcs_seen}
        attempts = (
            function.attempts(seen, requirements_seen, self._globals, deadline)
            for function in self._functions.values()
        )
        in_turn = filter(None, chain.from_iterable(zip_longest(*attempts)))
        found: list[tuple[str, Arguments]] = []
        for name, arguments in islice(in_turn, _AIMS_PER_ROUND):
            if arguments and (name, arguments) not in found:
                found.append((name, arguments))
        return found

    def infeasible(self, arc: Arc, deadline: Deadline) -> str | None:
        """Why no run takes one of coverage.py's branch arcs, if that can be proved."""
        owners = [line for line, each in self._functions.items() if arc in each.arcs]
        if len(owners) != 1 or not self._functions[owners[0]].fits_z3:
            return None
        [line] = owners
        if line not in self._provers:
            self._provers[line] = Prover(self._module.function(line, cautious=True), self._globals)
        return self._provers[line].infeasible(arc, deadline)

    @cached_property
    def _globals(self) -> Globals:
        return Globals(self._module.tree)


class _Guided:
    """One function, and what has been tried on it."""

    def __init__(self, function: Function, criterion: Criterion) -> None:
        self._function = function
        self._graph = function.flowgraph
        self._criterion = criterion
        self._tracer = Tracer(function)
        self._span = Span(self._graph)
        self._basis: set[Path] = set()
        self._tried: set[Path | int] = set()
        self._executions: list[Execution] = []
        self.arcs = {arc for edge in self._graph.edges for arc in edge.arcs}
        self.fits_z3 = len(self._graph.edges) <= _LARGEST_FOR_Z3

    def met(self, lines: Sequence[int]) -> set[Path]:
        walk = self._tracer.walk(lines)
        if self._criterion is not Criterion.BASIS_PATH:
            return self._subpaths.within(walk)
        # Any basis will do, so it is made of the first independent paths that real calls take.
        if self._graph.blocks_on(walk)[-1] == self._graph.exit and self._span.extend(walk):
            self._basis.add(walk)
        return {walk} & self._basis

    def attempts(
        self, arcs: set[Arc], met: Collection[Hashable], names: Globals, deadline: Deadline
    ) -> Iterator[tuple[str, Arguments | None]]:
        """The outcome for each new aim. A planned path that resists gives way to its edges."""
        graph = self._graph
        open_edges = {e for e in graph.coverable if arcs.isdisjoint(graph.edges[e].arcs)}
        if not graph.coverable or not self.fits_z3 or deadline.expired or not self._prepare(names):
            return
        for path in self._paths_to_go(open_edges, met, deadline.share(0.25)):
            arguments = None
            if self._is_new(path, deadline) and len(path) <= _LARGEST_FOR_Z3:
                arguments = self._solve(path, deadline)
                yield graph.name, arguments
            for edge in () if arguments else path:
                is_decision = graph.is_choice(graph.edges[edge])
                if is_decision and edge in open_edges and self._is_new(edge, deadline):
                    yield graph.name, self._solve(edge, deadline)

    def _paths_to_go(
        self, open_edges: set[int], met: Collection[Hashable], deadline: Deadline
    ) -> Sequence[Path]:
        graph = self._graph
        match self._criterion:
            case Criterion.BASIS_PATH:
                basis = basis_paths(graph)
                return basis if len(self._basis) < len(basis) else ()
            case Criterion.EDGE_PAIR | Criterion.PRIME_PATH:
                remaining = [path for path in self._subpaths.paths if (graph.line, path) not in met]
            case _:
                remaining = [(edge,) for edge in sorted(open_edges)]
        return replan(graph, remaining[:_LARGEST_FOR_Z3], deadline)

    @cached_property
    def _subpaths(self) -> Subpaths:
        return required_subpaths(self._graph, self._criterion).subpaths

    def _prepare(self, names: Globals) -> bool:
        """Guess the types of the parameters, whole numbers first. False if none is a number."""
        if not self._executions:
            declared = declared_numbers(self._function.definition)
            guessed = likely_numbers(self._function.definition)
            guesses = ["int", "float"] if guessed else ["int"] if declared else []
            self._executions = [
                Execution(self._function, names, declared | dict.fromkeys(guessed, of), ideal=True)
                for of in guesses
            ]
        return bool(self._executions)

    def _is_new(self, aim: Path | int, deadline: Deadline) -> bool:
        is_new = aim not in self._tried and not deadline.expired
        if is_new:
            self._tried.add(aim)
        return is_new

    def _solve(self, aim: Path | int, deadline: Deadline) -> Arguments | None:
        for execution in self._executions:
            condition = execution.taking([aim]) if isinstance(aim, int) else execution.along(aim)
            if (arguments := execution.arguments(condition, deadline)) is not None:
                return arguments
        return None
