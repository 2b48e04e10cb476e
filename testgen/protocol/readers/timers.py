"""Events that a chart sends itself after a delay. Each is an input: the tester waits for it."""

from collections.abc import Callable

from testgen.protocol.statechart.actions import Action, Assign, Guard
from testgen.protocol.statechart.chart import Chart
from testgen.protocol.statechart.expression import Expression, Term, constant, joined


class Timers:
    """A timer that may be cancelled is a variable, so that no test waits for it in vain."""

    def __init__(self) -> None:
        self.names: dict[str, list[str]] = {}  # of the timers that give each event
        self.cancelled: set[str] = set()

    def start(self, event: str, name: str) -> list[Action]:
        self.names.setdefault(event, []).append(name)
        return [_set(name, running=True)]

    def cancel(self, name: str) -> list[Action]:
        self.cancelled.add(name)
        return [_set(name, running=False)]

    def guard(self, chart: Chart, descriptor: Callable[[str], str] = str) -> None:
        """Let the rules for a timer's event fire only while it runs."""
        for event, listed in self.names.items():
            if len(set(listed)) > 1 or listed[0] not in self.cancelled:
                continue
            stop = _set(listed[0], running=False)
            chart.on_start.append(stop)
            running: Expression = (Term("variable", stop.variable),)
            for rule in (rule for rule in chart.rules if rule.events == (descriptor(event),)):
                text, test = rule.guard or (stop.variable, constant(True))
                rule.guard = Guard(text, joined("&&", running, test))
                rule.actions = [stop, *rule.actions]


def _set(name: str, *, running: bool) -> Assign:
    return Assign(f"timer {name}", constant(running))
