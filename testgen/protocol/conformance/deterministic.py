"""The bridge to the methods that tell states apart, which need a plain deterministic machine."""

import logging
from dataclasses import replace

from testgen.core.deadline import Deadline
from testgen.errors import InputError, NoSolution
from testgen.prose import listing
from testgen.protocol.conformance.equivalence import equivalent_states
from testgen.protocol.conformance.methods import conformance_suite
from testgen.protocol.machine import Machine
from testgen.protocol.model import Model
from testgen.protocol.suite import Request, Suite
from testgen.protocol.tour import transition_tour

log = logging.getLogger(__name__)

_SURPRISING = 30  # times the cost of a tour: a suite that dear earns a hint


def deterministic_view(machine: Machine) -> Machine:
    """The machine with one transition for each state and input."""
    firsts = sorted(group[0] for row in machine.leaving for group in row.values())
    if len(firsts) == len(machine.transitions):
        return machine
    return replace(machine, transitions=tuple(machine.transitions[position] for position in firsts))


def comparable_machine(model: Model, purpose: str) -> Machine:
    """A deterministic machine whose outputs are equal wherever a tester may see no difference."""
    machine = model.machine
    if machine.choices:
        moves = [machine.transitions[position] for position in machine.choices[0]]
        ways = listing(f'to {machine.states[m.target]} with "{m.output}"' for m in moves)
        doubt = next((f", depending on a guard ({m.doubt})" for m in moves if m.doubt), "")
        raise InputError(
            f"{purpose} needs a deterministic model, but in {machine.states[moves[0].source]} the "
            f'input "{machine.inputs[moves[0].input]}" can lead {ways}{doubt}',
            "Give those transitions different inputs, or guards over booleans and integers. "
            "--method tour takes the model as it is.",
        )
    machine = deterministic_view(machine)
    return _with_dont_cares_merged(machine) if model.dont_care else machine


def _with_dont_cares_merged(machine: Machine) -> Machine:
    """For each input, give one name to the outputs that a chain of shared vectors links."""
    classes: list[list[list[str]]] = [[] for _ in machine.inputs]
    for symbol, output in dict.fromkeys((move.input, move.output) for move in machine.transitions):
        linked = [c for c in classes[symbol] if any(_overlap(output, other) for other in c)]
        merged = [*(other for outputs in linked for other in outputs), output]
        classes[symbol] = [*(c for c in classes[symbol] if c not in linked), merged]
    names = [{output: c[0] for c in own for output in c} for own in classes]
    moves = tuple(m._replace(output=names[m.input][m.output]) for m in machine.transitions)
    return replace(machine, transitions=moves)


def _overlap(pattern: str, other: str) -> bool:
    return all(a == b or "-" in (a, b) for a, b in zip(pattern, other, strict=True))


def identifying_suite(model: Model, request: Request, deadline: Deadline, seed: int) -> Suite:
    """A suite by one of the methods that check the state reached, as walks of the model."""
    method, reset_cost, resets = request.method, request.reset_cost, request.resets
    machine = comparable_machine(model, f"--method {method}")
    try:
        whole = Model.flat(model.name, machine)
        tour = transition_tour(whole, reset_cost=reset_cost, resets=resets, deadline=deadline)
    except NoSolution as refusal:  # it counts transitions, and the document counts arrows
        moves = [machine.transitions[position] for position in refusal.evidence["conflict"]]
        fired = (model.fires[model.machine.leaving[m.source][m.input][0]] for m in moves)
        refusal.evidence["conflict"] = [arrow for arrows in fired for arrow in arrows[:1]]
        raise
    suite = conformance_suite(machine, request, deadline, seed)
    words = ([machine.transitions[position].input for position in walk] for walk in suite.walks)
    poor = suite.cost > _SURPRISING * tour.cost or not suite.complete
    if poor and machine.partial and method != "uio" and not model.dont_care:
        log.info(
            "If the system ignores unspecified inputs, --ignore-unspecified gives a better suite."
        )
    claims = suite.complete or suite.max_states is not None
    flaw = claims and _flaw_in_guarantee(model, machine, request.extra_states)
    if flaw:
        log.warning("The suite is not called complete, since %s.", flaw)
    return replace(
        suite,
        machine=model.machine,
        walks=tuple(map(model.machine.walk, words)),
        # Any transition that a suite left out could have a wrong output, so it is at least a tour.
        lower_bound=max(suite.lower_bound, tour.lower_bound),
        complete=suite.complete and not flaw,
        max_states=None if flaw else suite.max_states,
    )


def _flaw_in_guarantee(model: Model, machine: Machine, extra_states: int) -> str:
    """Why completeness for the machine does not carry over to the model, if it does not."""
    if any(move.doubt for move in machine.transitions):
        return "some guards cannot be interpreted"
    if model.cut_counters:
        return f"{listing(model.cut_counters)} can take values that were not followed"
    if model.sampled_inputs:
        return f"it uses only {len(machine.inputs):,} of the input vectors"
    # A system with no more states that passes is a copy of the merged machine, if that is minimal,
    # and the suite has then seen the true output of each of its transitions.
    merged = machine != deterministic_view(model.machine)
    if merged and (extra_states or machine.partial or equivalent_states(machine)):
        return "don't-care outputs may hide a fault"
    return ""
