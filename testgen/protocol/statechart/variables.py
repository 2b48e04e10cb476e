"""Which variables of a chart are worth expanding, and how far.

A variable that no guard depends on is dropped, and any other is forgotten where it is dead. A
counter that only rises, and is only compared with constants, stops at the first value above them
all: higher values behave alike, so nothing is lost. Any other integer is followed a little past the
constants that it meets, and no further.
"""

from collections import defaultdict
from collections.abc import Iterable

from testgen.core.relations import reached
from testgen.protocol.statechart.actions import Action, Assign, Branch, Emit, Volatile, flattened
from testgen.protocol.statechart.chart import Chart
from testgen.protocol.statechart.expression import (
    COMPARISONS,
    EVENT_NAME,
    Expression,
    Term,
    variables_of,
)
from testgen.protocol.statechart.liveness import live_variables


class Variables:
    """The variables that are followed, each with its place among the values, and its range."""

    def __init__(self, chart: Chart) -> None:
        actions = list(chart.actions())
        tests = [rule.guard.expression for rule in chart.rules if rule.guard]
        tests += [action.name for action in actions if isinstance(action, Emit) and action.name]
        self._needed = _needed(tests, actions)
        tests += [
            guard.expression
            for action in actions
            if isinstance(action, Branch) and self.matters(action)
            for guard, _ in action.cases
        ]
        volatile = {action.variable for action in actions if isinstance(action, Volatile)}
        assignments = [a for a in actions if isinstance(a, Assign) and a.variable in self._needed]
        written = {action.variable for action in actions if isinstance(action, Assign | Volatile)}
        # Writing "cart" changes "cart.size" in a way that we cannot follow.
        volatile |= {name for name in written if "." in name and name.partition(".")[0] in written}
        self.names = sorted({a.variable for a in assignments} - volatile - {EVENT_NAME})
        self.position = {name: position for position, name in enumerate(self.names)}
        self.live = live_variables(chart) if self.names else {}
        self.ceiling = _ceilings(self.names, tests, assignments)
        self.reach = _reaches(self.names, tests, assignments)

    def matters(self, action: Action) -> bool:
        """Whether a tester could ever notice that the action ran."""
        return any(
            part.variable in self._needed
            if isinstance(part, Assign | Volatile)
            else not isinstance(part, Branch)
            for part in flattened([action])
        )


def _needed(tests: list[Expression], actions: list[Action]) -> set[str]:
    """The variables that the tests read, and those that flow into them."""
    tested = [name for test in tests for name in variables_of(test)]
    feeds: dict[str, list[str]] = defaultdict(list)
    for action in actions:
        if isinstance(action, Assign):
            feeds[action.variable] += variables_of(action.value)
        elif isinstance(action, Branch):
            read = [name for guard, _ in action.cases for name in variables_of(guard.expression)]
            for part in flattened([action]):
                if isinstance(part, Assign):
                    feeds[part.variable] += read
                elif not isinstance(part, Branch | Volatile):
                    tested += read
    return reached(tested, feeds.__getitem__)


def _ceilings(names: list[str], tests: list[Expression], sets: list[Assign]) -> dict[str, int]:
    """For each counter that only rises, the value from which all higher ones behave alike."""
    rising = {assignment.variable for assignment in sets if _is_increment(assignment)}
    ceilings = {name: 1 for name in names if name in rising}
    for expression in [*tests, *(a.value for a in sets if not _is_increment(a))]:
        for at, (kind, name) in enumerate(expression):
            if kind == "variable" and name in ceilings:
                if (number := _compared_with(expression, at)) is None:
                    del ceilings[name]
                else:
                    ceilings[name] = max(ceilings[name], number + 1)
    return ceilings


def _is_increment(assignment: Assign) -> bool:
    match assignment.value:
        case (Term("variable", name), Term("constant", int(step)), Term("operator", "+")):
            return bool(name == assignment.variable and step >= 0)
    return False


def _compared_with(expression: Expression, at: int) -> int | None:
    """The constant, if the variable at this position is directly compared with one."""
    for start in range(max(0, at - 1), at + 1):
        match expression[start : start + 3]:
            case (Term("variable", _), Term("constant", int(number)), Term("operator", symbol)) | (
                Term("constant", int(number)),
                Term("variable", _),
                Term("operator", symbol),
            ) if symbol in COMPARISONS:
                return number
    return None


def _reaches(names: list[str], tests: list[Expression], sets: list[Assign]) -> dict[str, int]:
    """For each variable, a little more than any constant that it meets, even at one remove."""
    together = [*tests, *((Term("variable", a.variable), *a.value) for a in sets)]
    reach = dict.fromkeys(names, 2)
    for _ in range(2):
        known = dict(reach)
        for expression in together:
            followed = [name for name in variables_of(expression) if name in reach]
            largest = max([*_numbers(expression), *(known[name] for name in followed)], default=0)
            for name in followed:
                reach[name] = max(reach[name], largest + 1)
    return reach


def _numbers(expression: Expression) -> Iterable[int]:
    return (abs(v) for kind, v in expression if kind == "constant" and isinstance(v, int))
