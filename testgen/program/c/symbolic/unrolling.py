"""All runs of a function as one formula, with each loop written out for some turns.

Blocks are copied for each turn, and values are merged where edges meet, so the formula grows with
the copies and not with the paths. One more copy of a loop, in which all that the loop changes is
unknown, stands for every later turn. So a run that keeps out of those copies is exact, and an edge
that no run of the formula reaches is one that the function never takes.
"""

import heapq
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import z3

from testgen.core.deadline import Deadline
from testgen.program.c.gcc.gimple import ENTRY, EXIT, Way
from testgen.program.c.symbolic.arithmetic import Arithmetic, Values
from testgen.program.c.symbolic.loops import Nest
from testgen.program.c.symbolic.terms import Term


class TooLarge(Exception):
    """The formula would pass its limit of size or of time."""


class Copy(NamedTuple):
    """A block in one turn of each loop around it."""

    block: int
    turns: tuple[int, ...]


class Step(NamedTuple):
    """A copy of an edge. A run takes it where `taken` holds."""

    taken: Term
    tail: Copy
    head: Copy | None


@dataclass
class Unrolling:
    """`turns` says how often each loop's header is copied before the rest is unknown."""

    arithmetic: Arithmetic
    nest: Nest
    live: dict[int, set[str]]
    turns: Mapping[int, int]
    no_crash: Term
    """Where this holds, a run ends at a null pointer or a division by zero."""
    only: Sequence[int] | None = None
    """A path, if no other is to be written out."""
    facts: list[Term] = field(default_factory=list)
    steps: dict[Copy, dict[int, Step]] = field(default_factory=dict)
    """By the position of their edge."""
    values: dict[Copy, Values] = field(default_factory=dict)
    beyond: dict[int, list[Term]] = field(default_factory=lambda: defaultdict(list))
    """Of each loop, the steps into its later turns."""
    returns: list[Term] = field(default_factory=list)
    size: int = 0

    START = Copy(ENTRY, ())

    def build(self, arguments: Values, most_statements: int, deadline: Deadline) -> "Unrolling":
        function, context = self.arithmetic.function, self.arithmetic.terms.context
        arrivals: dict[Copy, list[Step]] = {self.START: []}
        waiting = [(self._order(self.START), self.START)]
        while waiting:
            copy = heapq.heappop(waiting)[1]
            block, steps = function.blocks[copy.block], arrivals.pop(copy)
            self.size += len(block.statements) + 1
            if self.size > most_statements or deadline.expired:
                raise TooLarge
            reached = z3.Or([step.taken for step in steps]) if steps else z3.BoolVal(True, context)
            values = self.values[copy] = self._merged(copy, steps) if steps else dict(arguments)
            survives = []
            for statement in block.statements:
                survives += self.arithmetic.survives(statement, values)
                self.arithmetic.run(statement, values)
            if survives := [each for each in survives if not z3.is_true(each)]:
                reached = z3.And(reached, z3.Implies(self.no_crash, z3.And(survives)))
            self.steps[copy] = self._leaving(copy, reached, values)
            for step in self.steps[copy].values():
                if step.head:
                    if step.head not in arrivals:
                        heapq.heappush(waiting, (self._order(step.head), step.head))
                    arrivals.setdefault(step.head, []).append(step)
        self.facts += self.arithmetic.terms.facts
        self.arithmetic.terms.facts.clear()
        return self

    def is_later_turn(self, copy: Copy) -> bool:
        """Whether this is the header of a loop, in the copy that stands for its later turns."""
        return copy.block in self.turns and copy.turns[-1] == self.turns[copy.block]

    def _order(self, copy: Copy) -> tuple[int, ...]:
        loops = zip(self.nest.loops[copy.block], copy.turns, strict=True)
        around = (part for header, turn in loops for part in (self.nest.rank[header], turn))
        return *around, self.nest.rank[copy.block]

    def _after(self, copy: Copy, head: int) -> Copy | None:
        """None for a turn after the one that stands for all later ones."""
        now = dict(zip(self.nest.loops[copy.block], copy.turns, strict=True))
        if head in now:
            now[head] += 1
            if now[head] > self.turns[head]:
                return None
        return Copy(head, tuple(now.get(loop, 0) for loop in self.nest.loops[head]))

    def _merged(self, copy: Copy, steps: list[Step]) -> dict[str, Term]:
        arithmetic, phis = self.arithmetic, self.arithmetic.function.blocks[copy.block].phis
        merged: dict[str, Term] = {}
        for name in sorted(self.live[copy.block]):
            kind = arithmetic.type_of(name)
            if name in phis and self.is_later_turn(copy):
                merged[name] = arithmetic.unknown(name)
                continue
            for step in steps:
                known = self.values[step.tail]
                if name in phis:
                    value = arithmetic.operand(phis[name][step.tail.block], kind, known)
                elif (value := known.get(name)) is None:
                    continue
                merged[name] = arithmetic.terms.choice(step.taken, value, merged.get(name, value))
        return merged

    def _leaving(self, copy: Copy, reached: Term, values: Values) -> dict[int, Step]:
        function = self.arithmetic.function
        positions = function.leaving[copy.block]
        conditions = self._conditions(copy, [function.ways[each] for each in positions], values)
        steps = {}
        for position, condition in zip(positions, conditions, strict=True):
            is_aside = self.only is not None and position != self.only[len(self.steps)]
            if is_aside or z3.is_false(condition):
                continue
            taken, head = (
                self.arithmetic.terms.literal(),
                self._after(copy, function.ways[position].head),
            )
            self.facts.append(taken == z3.And(reached, condition))
            steps[position] = Step(taken, copy, head)
            if head and self.is_later_turn(head):
                self.beyond[head.block].append(taken)
            if head and head.block == EXIT:
                self.returns.append(taken)
        return steps

    def _conditions(self, copy: Copy, ways: list[Way], values: Values) -> list[Term]:
        """Just one of them holds."""
        arithmetic = self.arithmetic
        test = arithmetic.function.blocks[copy.block].test
        if ways and ways[-1].when == "stops":
            stops = arithmetic.terms.literal()
            going_on = self._conditions(copy, ways[:-1], values)
            return [*(z3.And(z3.Not(stops), each) for each in going_on), stops]
        if test and test.operator == "switch" and len(ways) > 1:
            return [arithmetic.chooses(test, way, ways, values) for way in ways]
        if test and len(ways) > 1:
            holds = arithmetic.holds(test, values)
            fails = z3.simplify(z3.Not(holds)) if z3.is_true(holds) else z3.Not(holds)
            return [holds if way.when == "true" else fails for way in ways]
        conditions, rest = [], z3.BoolVal(True, arithmetic.terms.context)
        for _ in ways[1:]:  # an exception or a computed goto may go any way
            choice = arithmetic.terms.literal()
            conditions.append(z3.And(rest, choice))
            rest = z3.And(rest, z3.Not(choice))
        return [*conditions, rest][: len(ways)]
