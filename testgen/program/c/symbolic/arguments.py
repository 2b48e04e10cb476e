"""Small values of the integer parameters that make a function follow a path."""

import z3

from testgen.program.c.gcc.declarations import Category, Type
from testgen.program.c.symbolic.prover import Prover, Run
from testgen.program.c.symbolic.terms import Term


def arguments_for(prover: Prover, run: Run) -> tuple[dict[str, int], bool] | None:
    """The values, and whether C defines all that they lead to. None if more decides the path."""
    formula, deadline = run.formula, prover.deadline
    integers = {
        p.name: p.type for p in prover.function.parameters if p.type.category is Category.INTEGER
    }
    follows = [step.taken for step in run.steps]
    strays = formula.any([z3.Not(z3.And(follows))])
    wanted = [prover.no_crash, *follows]

    def deciding(assumptions: list[Term]) -> dict[str, int] | None:
        if run.crashes or not formula.check(assumptions, deadline):
            return None
        values = {
            name: _value(formula.model(), prover.parameters[name], kind)
            for name, kind in integers.items()
        }
        given = [prover.parameters[name] == value for name, value in values.items()]
        others = [z3.Not(prover.no_crash), strays, *given]
        return values if formula.check(others, deadline) is False else None

    if (found := deciding(wanted)) is None:
        return None
    defined = [
        condition
        for step in run.steps
        for statement in prover.function.blocks[step.tail.block].statements
        for condition in prover.arithmetic.is_defined(
            statement, formula.unrolling.values[step.tail]
        )
    ]
    well_defined = formula.any(
        [z3.And(z3.BoolVal(True, prover.arithmetic.terms.context), *defined)]
    )
    if (better := deciding([*wanted, well_defined])) is not None:
        found, wanted = better, [*wanted, well_defined]
    for name, kind in integers.items():
        wanted.append(_smallest(prover, run, wanted, prover.parameters[name], kind))
    smallest = deciding(wanted)
    return found if smallest is None else smallest, better is not None


def _value(model: Term, term: Term, kind: Type) -> int:
    return kind.wrapped(model.eval(term, True).as_long())


def _smallest(prover: Prover, run: Run, wanted: list[Term], term: Term, kind: Type) -> Term:
    """That `term` is as near to zero as it can be, in the order 0, 1, -1, 2, and so on."""
    rank = z3.If(term > 0, 2 * term - 1, -2 * term) if kind.signed else term
    if kind.signed:
        rank = z3.If(term == 1 << kind.bits - 1, -1, rank)
    least, most = 0, (1 << kind.bits) - 1
    while least < most:
        trial = min((least + most) // 2, 16 * least)  # most values are small
        holds = run.formula.check([*wanted, z3.ULE(rank, trial)], prover.deadline)
        if holds is None:
            break
        if holds:
            most = run.formula.model().eval(rank, True).as_long()
        else:
            least = trial + 1
    return z3.ULE(rank, most)
