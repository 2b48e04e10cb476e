"""From a chart to the flat machine of all the configurations that it can get into."""

import json
import logging
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from testgen.formats.source import Source
from testgen.prose import counted, listing
from testgen.protocol.machine import Conditions, Machine, Transition
from testgen.protocol.model import DETAILS, Model
from testgen.protocol.statechart.chart import Chart
from testgen.protocol.statechart.expression import UNKNOWN
from testgen.protocol.statechart.interpreter import Configuration, Interpreter
from testgen.protocol.statechart.macrostep import Outcome, outcomes
from testgen.protocol.statechart.semantics import MACROSTEPS
from testgen.protocol.statechart.semantics.xstate5 import XStateStep
from testgen.protocol.statechart.variables import Variables

log = logging.getLogger(__name__)

# Both limits are on what expansion adds to the drawn states and transitions.
MAX_STATES = 10_000
MAX_TRANSITIONS = 100_000
# A step with many open guards is slow to work out, and has many outcomes.
MAX_TANGLED_GUARDS, _PLAIN_GUARDS = 50_000, 4
START = "start"
_WIDENINGS, _WIDENING = 3, 4  # a cut counter is followed further, where that covers more


def expand(chart: Chart, *, warns: bool = True) -> Model:
    """Flatten the states and expand the variables, so that every walk can really be run."""
    chart.require_defaults_inside()
    variables = Variables(chart)
    expansion = _Expansion(chart, variables)
    if expansion.tangled_guards > MAX_TANGLED_GUARDS:
        raise chart.source.error(
            f"the model's steps combine guards past the limit of {MAX_TANGLED_GUARDS:,}",
            "Test its parallel regions as models of their own, or put events between its choices.",
        )
    if not expansion.finished:
        raise chart.source.error(
            f"the model expands past the limit of {MAX_STATES:,} more states or "
            f"{MAX_TRANSITIONS:,} more transitions than it draws",
            f"Narrow the range of {listing(variables.names)}, or split the model."
            if variables.names
            else "Test its parallel regions as models of their own.",
        )
    model = expansion.model()
    for _ in range(_WIDENINGS):
        if not (model.cut_counters and model.uncoverable):
            break
        # What is missing may only need higher values.
        variables.reach |= {name: _WIDENING * reach for name, reach in model.cut_counters.items()}
        if not (wider := _Expansion(chart, variables)).finished:
            break
        if len((widened := wider.model()).coverable) > len(model.coverable):
            expansion, model = wider, widened
    if model.cut_counters:
        variables.reach |= model.cut_counters
        if (relaxed := _Expansion(chart, variables, relaxed=True)).finished:
            model = replace(model, relaxation=relaxed.model())
    warn_of_guards(chart.source, list(expansion.run.unread_guards) if warns else [])
    if warns and (unsound := expansion.run.unsound):
        log.warning(
            "%s: XState can end up in states that exclude each other, so no test takes these "
            "transitions where it would: %s. Aim at a plain state in place of history.",
            chart.source.name,
            listing(str(chart.arrows[arrow]) for arrow in unsound),
        )
    # Outputs that no test can bring about would leave every step with nothing to check.
    silent = not any(move.output for move in model.machine.transitions)
    return model.observing_states() if silent else model


def warn_of_guards(source: Source, unread: list[str]) -> None:
    if unread:
        log.warning(
            "%s: %s cannot be interpreted, so the adapter's arrange() is asked to set %s: %s.",
            source.name,
            counted(len(unread), "guard"),
            "it" if len(unread) == 1 else "them",
            listing((f"[{guard}]" for guard in unread), most=40),
        )


class _Expansion:
    """A breadth-first search of the configurations, which stops at the limits."""

    def __init__(self, chart: Chart, variables: Variables, *, relaxed: bool = False) -> None:
        self.chart = chart
        self.semantics = MACROSTEPS[chart.semantics]
        self.run = Interpreter(chart, variables, relaxed)
        self.configurations: list[Configuration | None] = []
        self.number: dict[Configuration | None, int] = {}
        self.inputs: dict[str, int] = {}
        self.transitions: list[Transition] = []
        self.fires: list[tuple[int, ...]] = []
        self.ignored: dict[tuple[int, str], Conditions] = {}
        self.forgotten: set[int] = set()  # the variables that have made states merge
        self.fired_by_reset: tuple[int, ...] = ()
        self.tangled_guards = 0
        self.start()
        self.finished = self.explore()

    def start(self) -> None:
        starts = list(outcomes(self.semantics, self.run, None))
        if len(starts) == 1 and not starts[0].conditions:
            self.state_of(starts[0].configuration)
            self.fired_by_reset = starts[0].arrows
        else:  # where the chart first comes to rest is open, so that is a step of the tests
            self.add(self.state_of(None), START, starts)

    def explore(self) -> bool:
        most_states = MAX_STATES + len(self.run.order)
        most_transitions = MAX_TRANSITIONS + len(self.chart.rules)
        for state, configuration in enumerate(self.configurations):
            for event in self.semantics(self.run, configuration, [], []).inputs():
                self.add(state, event, outcomes(self.semantics, self.run, configuration, event))
                if (
                    len(self.configurations) > most_states
                    or len(self.transitions) > most_transitions
                    or self.tangled_guards > MAX_TANGLED_GUARDS
                ):
                    return False
        return True

    def add(self, state: int, event: str, answers: Iterable[Outcome]) -> None:
        for outcome in answers:
            if outcome.ignored:
                self.ignored[state, event] = outcome.conditions
                continue
            self.fires.append(outcome.arrows)
            if len(outcome.arrows) > 1:
                self.tangled_guards += max(0, len(outcome.conditions.given) - _PLAIN_GUARDS)
            self.transitions.append(
                Transition(
                    state,
                    self.inputs.setdefault(event, len(self.inputs)),
                    ", ".join(outcome.outputs),
                    self.state_of(outcome.configuration),
                    self.chart.costs.get(event, 1),
                    outcome.conditions,
                )
            )

    def state_of(self, configuration: Configuration | None) -> int:
        """Configurations that differ only in dead variables are one state."""
        key = configuration
        if configuration and (dead := self.dead(configuration)):
            values = (UNKNOWN if at in dead else v for at, v in enumerate(configuration.values))
            key = configuration._replace(values=tuple(values))
        state = self.number.setdefault(key, len(self.configurations))
        if state == len(self.configurations):
            self.configurations.append(configuration)
        elif key is not configuration and configuration and (first := self.configurations[state]):
            self.forgotten.update(at for at in dead if first.values[at] != configuration.values[at])
        return state

    def dead(self, configuration: Configuration) -> set[int]:
        """The positions of the variables whose values can no longer matter."""
        variables, active = self.run.variables, configuration.active
        if not variables.names or self.run.is_done(self.chart.root, active):
            return set(range(len(variables.names)))
        live = set().union(*(variables.live[state] for state in active))
        return {at for at, name in enumerate(variables.names) if name not in live}

    def model(self) -> Model:
        run, root = self.run, self.chart.root
        names = _distinct([self.name(s) if s else START for s in self.configurations])
        return Model(
            self.chart.source.stem,
            Machine(names, tuple(self.inputs), tuple(self.transitions)),
            tuple(self.chart.arrows),
            tuple(self.fires),
            unreachable=tuple(
                s.name for s in run.order if s.drawn and not s.is_history and s not in run.entered
            ),
            final=frozenset(
                state for s, state in self.number.items() if s and run.is_done(root, s.active)
            ),
            fired_by_reset=frozenset(self.fired_by_reset),
            cut_counters={name: run.variables.reach[name] for name in sorted(run.cut_counters)},
            finite_states=self.finite_states(),
            ignored={
                (state, self.inputs[event]): conditions
                for (state, event), conditions in self.ignored.items()
                if event in self.inputs
            },
        )

    def finite_states(self) -> int | None:
        """XState tells states from context. Endless context would add only where we cut it off."""
        if not (self.run.cut_counters and issubclass(self.semantics, XStateStep)):
            return None
        return len({each and each._replace(values=()) for each in self.number})

    def name(self, configuration: Configuration) -> str:
        run, ceiling = self.run, self.run.variables.ceiling
        hidden = self.forgotten and self.forgotten & self.dead(configuration)
        details = [
            f"{name}{'>=' if value == ceiling.get(name, UNKNOWN) else '='}"
            + json.dumps(value, ensure_ascii=False)
            for (name, at), value in zip(
                run.variables.position.items(), configuration.values, strict=True
            )
            if value is not UNKNOWN and at not in hidden
        ]
        remembered = {state for _, states in configuration.history for state in states}
        details += [f"last in {state.name}" for state in run.sorted(remembered)]
        name = " & ".join(state.name for state in run.leaves(configuration.active))
        return f"{name}{DETAILS}{', '.join(details)}}}" if details else name


def _distinct(names: list[str]) -> tuple[str, ...]:
    """Number the names that repeat."""
    count, seen = Counter(names), Counter[str]()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name if count[name] == 1 else f"{name}{DETAILS}{seen[name]}}}")
    return tuple(numbered)
