"""Symbolic execution of one function: along one path, or along all of them at once.

All paths at once: blocks are run in order, and states are merged where edges meet, so the work
grows with the flowgraph and not with its paths. At the top of a loop, whatever the loop binds
becomes unknown, which stands for every round. The formula for an edge then holds on every run
that takes it, and where z3 refutes the formula, no run does.
"""

import ast
import builtins
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

from testgen.core.deadline import Deadline
from testgen.program.flowgraph import Path
from testgen.program.python.symbolic.evaluation import Evaluator, State
from testgen.program.python.symbolic.names import bound_by, bound_in, parameters, volatile
from testgen.program.python.symbolic.values import Kind, Term, Theory, Value, concrete
from testgen.program.readers.python import Function
from testgen.program.readers.statements import Turn

Arguments = dict[str, int | float | bool]

_READABLE = 1000


class Globals:
    """What a module tells about the names that its functions do not bind."""

    def __init__(self, tree: ast.Module) -> None:
        bound = bound_in(tree)
        self.builtins = set() if "*" in bound else set(dir(builtins)) - bound
        self.constants: dict[str, ast.expr] = {}
        """Top-level assignments. Anyone may change those, so they serve guesses only."""
        for statement in tree.body:
            match statement:
                case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, value):
                    if value and not any(isinstance(n, ast.Name) for n in ast.walk(value)):
                        self.constants[name] = value


class _Run(NamedTuple):
    """When control gets to some point, and the variables there."""

    condition: Term
    state: State


class Execution:
    """A function whose parameters in `types` are unknown numbers, and the others any object.

    With `ideal`, floats do not round and only the first round of a loop is looked at.
    """

    def __init__(
        self, function: Function, names: Globals, types: Mapping[str, str], *, ideal: bool
    ) -> None:
        self._function = function
        self._graph = function.flowgraph
        self._types = types
        self._theory = theory = Theory(ideal=ideal)
        self._evaluator = Evaluator(
            theory, volatile(function.definition), names.builtins, names.constants if ideal else {}
        )
        self._start = {p.arg: theory.unknown() for p, _ in parameters(function.definition)}
        for name, type_name in types.items():
            kind = Kind.NUMBER if type_name == "float" else Kind.WHOLE
            self._start[name] = theory.unknown(kind, may_be_none=not ideal)
        self._widened: dict[tuple[int, str], Kind] = {}

    def along(self, path: Path) -> Term:
        """The condition for following a path from the entry."""
        run = _Run(self._theory.true, self._start)
        for position in path:
            run = self._leave(self._graph.edges[position].tail, run)[self._function.turns[position]]
        return run.condition

    def taking(self, edges: list[int]) -> Term:
        """A condition that holds whenever one of the edges is taken."""
        runs = self._all_paths
        return self._theory.any(*(runs[edge].condition for edge in edges if edge in runs))

    def refutes(self, condition: Term, deadline: Deadline) -> bool:
        return self._theory.solve(condition, deadline)[0] is False

    def arguments(self, condition: Term, deadline: Deadline) -> Arguments | None:
        """Values that meet the condition, small if they can be, for the parameters that matter."""
        theory = self._theory
        unknowns = {name: self._start[name] for name in self._types}
        flags = [unknowns[name].number for name, of in self._types.items() if of == "bool"]
        condition = theory.all(condition, *((flag >= 0) & (flag <= 1) for flag in flags))
        possible, model = theory.solve(condition, deadline)
        if not possible:
            return None
        found = {name: concrete(model, value) for name, value in unknowns.items()}
        large = [unknowns[name].number for name, n in found.items() if n and abs(n) > _READABLE]
        if large:
            small = theory.all(condition, *((n >= -_READABLE) & (n <= _READABLE) for n in large))
            if (smaller := theory.solve(small, deadline)[1]) is not None:
                found = {name: concrete(smaller, unknowns[name]) for name in found}
        return {
            name: bool(number) if self._types[name] == "bool" else number
            for name, number in found.items()
            if number is not None
        }

    @cached_property
    def _all_paths(self) -> dict[int, _Run]:
        """The run along each edge that can be reached."""
        while True:
            runs, tops = self._sweep()
            # A loop was taken to keep the kind of each variable. If it does not, start again.
            wider = {
                (top, name): kind
                for top, assumed in tops.items()
                for edge in self._graph.arriving[top]
                if edge in runs
                for name in assumed
                if (kind := _kind_of(name, runs[edge].state)) > assumed[name]
            }
            if not wider:
                return runs
            self._widened |= wider

    def _sweep(self) -> tuple[dict[int, _Run], dict[int, dict[str, Kind]]]:
        graph = self._graph
        runs: dict[int, _Run] = {}
        tops: dict[int, dict[str, Kind]] = {}
        for block, arriving in enumerate(graph.arriving):
            before = [runs[position] for position in arriving if position in runs]
            if not before and block != graph.entry:
                continue
            run = self._merge(before) if before else _Run(self._theory.true, self._start)
            if not self._theory.ideal and any(graph.edges[p].tail >= block for p in arriving):
                tops[block] = self._kinds_in_loop(block, run.state)
                any_round = {name: self._theory.unknown(kind) for name, kind in tops[block].items()}
                run = _Run(run.condition, run.state | any_round)
            ways = self._leave(block, run)
            runs |= {p: ways[self._function.turns[p]] for p in graph.leaving[block]}
        return runs, tops

    def _kinds_in_loop(self, top: int, state: State) -> dict[str, Kind]:
        changed = bound_in(self._function.steps[top][0])
        return {
            name: max(value.kind, self._widened.get((top, name), value.kind))
            for name, value in state.items()
            if name in changed
        }

    def _merge(self, runs: list[_Run]) -> _Run:
        """One run that may be any of several. A name that some of them lack is forgotten."""
        theory = self._theory
        condition, state = runs[0]
        for other in runs[1:]:
            pick = theory.either_way()
            condition = (pick & other.condition) | (~pick & condition)
            state = {
                name: theory.choose(pick, other.state[name], value)
                for name, value in state.items()
                if name in other.state
            }
        return _Run(condition, state)

    def _leave(self, block: int, run: _Run) -> dict[Turn, _Run]:
        """Run a block. Returns the run for each way out of it."""
        theory = self._theory
        steps = self._function.steps[block]
        state = dict(run.state)
        onward, refused = run.condition, run.condition
        for step in steps:
            yes, no = self._evaluator.run(step, state)
            onward, refused = onward & yes, onward & no
        half_done: dict[str, Value] = {
            name: theory.unknown() for step in steps for name in sorted(bound_by(step))
        }
        # An empty range binds nothing, so what was learnt of its variable holds only inside.
        exhausted = state | {name: theory.unknown() for name in _loop_variables(steps[-1:])}
        return {
            Turn.ONWARD: _Run(onward, state),
            Turn.YES: _Run(onward, state),
            Turn.NO: _Run(refused, exhausted),
            Turn.RAISES: _Run(run.condition, run.state | half_done),
        }


def _loop_variables(steps: tuple[ast.AST, ...]) -> list[str]:
    return sorted(bound_in(*(step.target for step in steps if isinstance(step, ast.For))))


def _kind_of(name: str, state: State) -> Kind:
    return state[name].kind if name in state else Kind.OBJECT
