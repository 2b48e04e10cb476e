"""What the options change in a model, before any test is planned."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from testgen.errors import InputError
from testgen.formats.numbers import parse_cost
from testgen.formats.source import Source
from testgen.formats.spelling import spelled_as_in
from testgen.prose import listing
from testgen.protocol.machine import Transition
from testgen.protocol.model import DETAILS, Arrow, Model
from testgen.protocol.readers import read_model
from testgen.protocol.readers.choice import Reading
from testgen.protocol.statechart.expand import MAX_TRANSITIONS
from testgen.protocol.suite import require_cost


@dataclass(frozen=True)
class ModelOptions:
    """Reads models alike, so that an old and a new one can be compared."""

    observe_states: bool = False
    ignore_unspecified: bool = False
    diagram: int | str | None = None
    xstate: int | None = None

    def read(self, sources: Sequence[Source], costs: Mapping[str, float] | None = None) -> Model:
        if self.xstate not in (None, 4, 5):
            raise InputError(f'there is no XState "{self.xstate}"', "Choose 4 or 5.")
        model = read_model(*sources, reading=Reading(self.diagram, self.xstate))
        drawn = dict.fromkeys(end for arrow in model.arrows for end in (arrow.source, arrow.target))
        sources[0].warn_of_lookalikes(drawn, "states")
        as_input = spelled_as_in(model.machine.inputs)
        costs = {as_input(name): cost for name, cost in (costs or {}).items()}
        if self.ignore_unspecified:
            model = _with_silent_loops(model)
        if self.observe_states or model.observes_states:
            model = model.observing_states()
        for name, cost in costs.items():
            require_cost(f'the input "{name}"', cost)
            if name not in model.machine.inputs:
                cause = f'a cost is given for "{name}", which is no input of the model'
                raise InputError(cause, f"Its inputs are {listing(model.machine.inputs, 20)}.")
        return _with_costs(model, costs) if costs else model


def parse_costs(settings: Iterable[str]) -> dict[str, float]:
    costs = {}
    for setting in settings:
        name, _, value = setting.rpartition("=")
        try:
            costs[name] = parse_cost(value)
        except ValueError as error:
            raise InputError(f'in --cost "{setting}", {error}', "Write INPUT=NUMBER.") from None
    return costs


def _with_costs(model: Model, costs: Mapping[str, float]) -> Model:
    machine = model.machine
    moves = (
        m._replace(cost=costs.get(machine.inputs[m.input], m.cost)) for m in machine.transitions
    )
    return replace(
        model,
        machine=replace(machine, transitions=tuple(moves)),
        relaxation=model.relaxation and _with_costs(model.relaxation, costs),
    )


def _with_silent_loops(model: Model) -> Model:
    """Wherever a state has no transition for an input, it stays as it is and gives no output."""
    machine = model.machine
    if model.cut_counters or model.sampled_inputs or model.dont_care:
        why = "unbounded variables" if model.cut_counters else "don't-care bits"
        cause = f"--ignore-unspecified cannot be used on a model with {why}"
        raise InputError(cause, "Write those transitions into the model.")
    if len(machine.states) * len(machine.inputs) > len(machine.transitions) + MAX_TRANSITIONS:
        cause = (
            f"--ignore-unspecified would add more than the limit of {MAX_TRANSITIONS:,} transitions"
        )
        raise InputError(cause, "Leave it out, or split the model.")
    cost_of = {move.input: move.cost for move in machine.transitions}
    added: dict[Arrow, int] = {}
    loops, fires = [], []
    for state, row in enumerate(machine.leaving):
        name = machine.states[state].partition(DETAILS)[0]
        for symbol in sorted(cost_of.keys() - row.keys()):
            arrow = Arrow(name, machine.inputs[symbol], name, "(ignored)")
            loops.append(Transition(state, symbol, "", state, cost_of[symbol]))
            fires.append((added.setdefault(arrow, len(model.arrows) + len(added)),))
    # A lone guard can surely fail. Several may be all the cases that there are.
    lone = {key: why for key, why in model.ignored.items() if len(why.given) == 1}
    for (state, symbol), why in lone.items():
        name = machine.states[state].partition(DETAILS)[0]
        arrow = Arrow(name, machine.inputs[symbol], name, f"(ignored: {why})")
        loops.append(Transition(state, symbol, "", state, cost_of[symbol], why))
        fires.append((added.setdefault(arrow, len(model.arrows) + len(added)),))
    return replace(
        model,
        ignored={key: why for key, why in model.ignored.items() if key not in lone},
        machine=replace(machine, transitions=(*machine.transitions, *loops)),
        arrows=(*model.arrows, *added),
        fires=(*model.fires, *fires),
    )
