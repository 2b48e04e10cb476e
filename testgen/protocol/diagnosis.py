"""What a model's author should know about it before trusting its tests."""

import logging
from collections import defaultdict
from dataclasses import replace
from itertools import chain

from testgen.formats.collector import collector_paused
from testgen.prose import counted, listing
from testgen.protocol.conformance.deterministic import comparable
from testgen.protocol.conformance.equivalence import equivalent_states
from testgen.protocol.machine import Machine, Transition
from testgen.protocol.model import DETAILS, Model

log = logging.getLogger(__name__)


@collector_paused()
def equivalent_names(model: Model) -> list[list[str]]:
    """The groups of states that behave alike, if the machine is exact enough to say."""
    if model.machine.choices or model.cut_counters or model.sampled_inputs:
        return []
    machine, _, exact = comparable(replace(model, dont_care=False), "")
    if not exact:
        return []
    return [[machine.states[state] for state in group] for group in equivalent_states(machine)]


def warn_of_defects(model: Model, equivalent: list[list[str]]) -> None:
    machine = model.machine
    if model.cut_counters:
        reaches = listing(f"{name} (to {reach})" for name, reach in model.cut_counters.items())
        log.warning(
            "No guard bounds these variables, so they are followed only so far: %s.", reaches
        )
    _warn("state", "cannot be reached", list(model.unreachable))
    _warn("transition", "cannot be covered", [f'"{model.arrows[a]}"' for a in model.uncoverable])
    _warn("state", "cannot be left", model.dead_ends)
    # Ends all behave alike, and so may the copies of one state. That is no fault of the model.
    ends = {name for name, row in zip(machine.states, machine.leaving, strict=True) if not row}
    alike = (group for group in equivalent if group[0] not in ends)
    drawn = (dict.fromkeys(name.partition(DETAILS)[0] for name in group) for group in alike)
    groups = dict.fromkeys(f"({listing(group, 4)})" for group in drawn if len(group) > 1)
    if groups and not model.observes_states:
        log.warning(
            "From these states, the same inputs give the same outputs: %s.", listing(groups)
        )
    if machine.guarded:
        _warn(
            "guard", "cannot be tested, as nothing shows if it holds or fails", _idle_guards(model)
        )
    if machine.choices:
        log.warning(
            "The model is nondeterministic for %s. A run follows the answer that comes.",
            _places(machine, machine.choices),
        )
    outputs = [move.output for move in machine.transitions] if machine.parallel else []
    if several := [group for group in machine.parallel if len({outputs[p] for p in group}) > 1]:
        log.info("The model allows several outputs for %s.", _places(machine, several))


def _idle_guards(model: Model) -> list[str]:
    """Those that nowhere change an output or a next state."""
    effects: dict[tuple[int, int, str], set[tuple[str, int]]] = defaultdict(set)
    ignored = (
        Transition(s, x, model.silence(s), s, 0, why) for (s, x), why in model.ignored.items()
    )
    for move in chain(model.machine.transitions, ignored):
        for guard in move.conditions.given:
            effects[move.source, move.input, guard].add((move.output, move.target))
    telling = {guard for (_, _, guard), seen in effects.items() if len(seen) > 1}
    return list(dict.fromkeys(f"[{guard}]" for _, _, guard in effects if guard not in telling))


def _places(machine: Machine, groups: list[list[int]]) -> str:
    moves = (machine.transitions[group[0]] for group in groups)
    return listing(f'"{machine.inputs[m.input]}" in {machine.states[m.source]}' for m in moves)


def _warn(noun: str, fault: str, names: list[str]) -> None:
    if names:
        log.warning("%s %s: %s.", counted(len(names), noun), fault, listing(names))
