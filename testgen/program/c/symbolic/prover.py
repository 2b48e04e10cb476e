"""Questions about the runs of one function: is there one along this path, or through these edges?

Loops start with few turns written out. One that stands in the way of an answer gets twice as many.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import z3

from testgen.core.deadline import Deadline
from testgen.program.c.gcc.gimple import EXIT, Function, variable_of
from testgen.program.c.symbolic.arithmetic import Arithmetic
from testgen.program.c.symbolic.loops import live_names, nest_of
from testgen.program.c.symbolic.terms import Term
from testgen.program.c.symbolic.unrolling import Step, TooLarge, Unrolling
from testgen.program.flowgraph import Path

MAX_STATEMENTS = 25_000
_STATEMENTS_TO_SAVE_A_PATH = 3_000
_FIRST_TURNS = 2
# Queries are bounded by z3's own count of steps, which makes runs repeatable. An edge's fate is
# worth more of them than one path fewer. The clock is a backstop, as z3 does not see Ctrl-C.
_STEPS, _STEPS_FOR_AN_EDGE, _SECONDS = 1_500_000, 15_000_000, 5
_MEGABYTES = 1024


class Run(NamedTuple):
    """A path that the function can follow, and its steps in a formula that shows so."""

    path: Path
    steps: tuple[Step, ...]
    formula: "Formula"
    crashes: bool = False


class Conflict(NamedTuple):
    """Edges that no run takes together: `proved`, or none that was found."""

    edges: frozenset[int]
    proved: bool


class Formula:
    """An unrolling in a solver of its own."""

    def __init__(self, unrolling: Unrolling) -> None:
        self.unrolling, context = unrolling, unrolling.arithmetic.terms.context
        self._solver = z3.SimpleSolver(context)
        self._solver.set(max_memory=_MEGABYTES, ctrl_c=False)
        self._solver.add(unrolling.facts)
        self._false = z3.BoolVal(False, context)
        self.returns = self.any(unrolling.returns)
        self._beyond = {loop: self.any(steps) for loop, steps in unrolling.beyond.items()}
        self.exact = {loop: z3.Not(beyond) for loop, beyond in self._beyond.items()}
        """For each loop that may go on, that it ends within the turns that are written out."""
        self._copies = defaultdict(list)
        for steps in unrolling.steps.values():
            for edge, step in steps.items():
                self._copies[edge].append(step.taken)
        self._takes: dict[tuple[int, bool], Term] = {}

    def any(self, conditions: Sequence[Term]) -> Term:
        """A literal that stands for one of them."""
        literal = self.unrolling.arithmetic.terms.literal()
        self._solver.add(literal == z3.Or(self._false, *conditions))
        return literal

    def takes(self, edge: int, *, perhaps: bool) -> Term:
        """With `perhaps`, it may also be taken in the turns that the last copy passes over."""
        if (edge, perhaps) not in self._takes:
            function, nest = self.unrolling.arithmetic.function, self.unrolling.nest
            loops = nest.loops[function.ways[edge].tail] if perhaps else ()
            later = [self._beyond[loop] for loop in loops if loop in self._beyond]
            self._takes[edge, perhaps] = self.any(self._copies[edge] + later)
        return self._takes[edge, perhaps]

    def check(
        self, assumptions: Sequence[Term], deadline: Deadline, steps: int = _STEPS
    ) -> bool | None:
        """Whether they can hold together. None if z3 gives up."""
        if deadline.expired:
            return None
        seconds = min(deadline.remaining, _SECONDS)
        self._solver.set(rlimit=steps, timeout=1 + int(1000 * seconds))
        try:
            answer = self._solver.check(*assumptions)
        except z3.Z3Exception:  # out of memory
            return None
        return None if answer == z3.unknown else bool(answer == z3.sat)

    def model(self) -> Term:
        return self._solver.model()

    def blamed(self, assumptions: Mapping[int, Term]) -> list[int]:
        """After a check that failed: which of these it needed."""
        core = {term.get_id() for term in self._solver.unsat_core()}
        return [key for key, term in assumptions.items() if term.get_id() in core]

    def run(self, crashes: bool) -> Run:
        """After a check that held, of a run that is exact and returns."""
        model, taken = self.model(), []
        copy = Unrolling.START
        while copy.block != EXIT:
            ways = list(self.unrolling.steps[copy].items())
            chosen = (way for way in ways[:-1] if z3.is_true(model.eval(way[1].taken, True)))
            taken.append(next(chosen, ways[-1]))
            copy = taken[-1][1].head or copy
        path, steps = zip(*taken, strict=True)
        return Run(path, steps, self, crashes)


class Prover:
    """For one function. It keeps as many turns as its answers have needed."""

    def __init__(self, function: Function, deadline: Deadline) -> None:
        self.function, self.deadline = function, deadline
        self.arithmetic, self.nest = Arithmetic(function), nest_of(function)
        self.no_crash = self.arithmetic.terms.literal()
        self.parameters = {
            p.name: self.arithmetic.terms.unknown(p.type.bits) for p in function.parameters
        }
        self._live = live_names(function)
        self._turns = dict.fromkeys(self.nest.headers, _FIRST_TURNS)
        self._formulas: dict[tuple[int, ...], Formula] = {}
        self._too_large: dict[tuple[int, ...], int] = {}
        if not self._formula(self._turns):
            self._turns = dict.fromkeys(self._turns, 1)

    def along(self, path: Path) -> Run | bool | None:
        """The run that takes just this path. False if there is none, and None if that is open."""
        turns = dict.fromkeys(self._turns, len(path))
        unrolling = Unrolling(self.arithmetic, self.nest, self._live, turns, self.no_crash, path)
        try:
            formula = Formula(unrolling.build(self._arguments(), MAX_STATEMENTS, self.deadline))
        except TooLarge:
            return None
        steps = tuple(step for steps in unrolling.steps.values() for step in steps.values())
        if len(steps) < len(path):
            return False
        holds = formula.check([self.no_crash, steps[-1].taken], self.deadline)
        return holds and Run(path, steps, formula)

    def is_unreachable(self, edge: int) -> bool:
        """Proved with the turns that are written out so far."""
        formula = self._formula(self._turns)
        return formula is not None and self._is_unreachable(formula, edge)

    def through(
        self, edges: Collection[int], *, most_turns: int | None = None, may_crash: bool = False
    ) -> Run | Conflict:
        """A run that takes all the edges and returns. With `may_crash`, as if nothing crashed."""
        turns, steps = dict(self._turns), _STEPS if most_turns else _STEPS_FOR_AN_EDGE
        while formula := self._formula(turns, most_turns and _STATEMENTS_TO_SAVE_A_PATH):
            takes = {edge: formula.takes(edge, perhaps=True) for edge in edges}
            wanted = [formula.returns, *takes.values(), *[self.no_crash] * (not may_crash)]
            holds = formula.check([*wanted, *formula.exact.values()], self.deadline, steps)
            if holds:
                self._turns = turns
                return formula.run(may_crash)
            if holds is None:
                break
            blamed, loops = frozenset(formula.blamed(takes)), formula.blamed(formula.exact)
            if not loops:
                return Conflict(blamed, True)
            if (in_later_turns := formula.check(wanted, self.deadline, steps)) is False:
                return Conflict(frozenset(formula.blamed(takes)), True)
            if len(edges) == 1 and self._is_unreachable(formula, *edges):
                return Conflict(frozenset(edges), True)
            short = [loop for loop in loops if most_turns is None or turns[loop] < most_turns]
            if not short or (most_turns and not in_later_turns):
                return Conflict(blamed or frozenset(edges), False)
            turns |= {loop: 2 * turns[loop] for loop in short}
        return Conflict(frozenset(edges), False)

    def with_fewer_turns(self, run: Run, edges: Collection[int]) -> Run:
        """A run through the same edges, in which no loop could end sooner."""
        formula = run.formula
        wanted = [formula.returns, *formula.exact.values(), *[self.no_crash] * (not run.crashes)]
        wanted += [formula.takes(edge, perhaps=True) for edge in edges]
        for loop in self.nest.headers:
            into = defaultdict(list)
            for steps in formula.unrolling.steps.values():
                for step in steps.values():
                    if step.head and step.head.block == loop:
                        into[step.head.turns[-1]].append(step.taken)
            least = 0
            while least < (most := _last_turn(run, loop)):
                middle = (least + most) // 2
                ends = z3.Not(formula.any(into[middle + 1]))
                if (holds := formula.check([*wanted, ends], self.deadline)) is None:
                    return run
                if holds:
                    run = formula.run(run.crashes)
                else:
                    least = middle + 1
            wanted.append(z3.Not(formula.any(into[most + 1])))
        return run

    def _is_unreachable(self, formula: Formula, edge: int) -> bool:
        reaches = [self.no_crash, formula.takes(edge, perhaps=False)]
        return formula.check(reaches, self.deadline, _STEPS_FOR_AN_EDGE) is False

    def _formula(self, turns: dict[int, int], most: int | None = None) -> Formula | None:
        """None if it would have more than the `most` statements."""
        key, most = tuple(turns.values()), most or MAX_STATEMENTS
        if key not in self._formulas and self._too_large.get(key, 0) < most:
            unrolling = Unrolling(
                self.arithmetic, self.nest, self._live, dict(turns), self.no_crash
            )
            try:
                unrolling.build(self._arguments(), most, self.deadline)
                self._formulas[key] = Formula(unrolling)
            except TooLarge:
                self._too_large[key] = 0 if self.deadline.expired else most
        return self._formulas.get(key)

    def _arguments(self) -> dict[str, Term]:
        """gcc marks the value that a variable has at the start with (D)."""
        initial = (name for name in self._live[Unrolling.START.block] if name.endswith("(D)"))
        values = {name: self.parameters.get(variable_of(name)) for name in sorted(initial)}
        for name, value in values.items():
            if value is None:
                values[name] = self.arithmetic.unknown(name)
            if name.startswith(".MEM"):
                for each in self.function.parameters:
                    given = {"_0": self.parameters[each.name]}
                    self.arithmetic.stored(each.in_memory, "_0", values[name], given)
        return values


def _last_turn(run: Run, loop: int) -> int:
    return max((step.tail.turns[-1] for step in run.steps if step.tail.block == loop), default=0)
