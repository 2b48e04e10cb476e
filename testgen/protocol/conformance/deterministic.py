"""The bridge to the methods that tell states apart, which need a plain deterministic machine."""

import logging
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np

from testgen.core.deadline import Deadline
from testgen.core.reach import components
from testgen.errors import InputError, NoSolution
from testgen.prose import listing
from testgen.protocol.conformance.equivalence import equivalent_states
from testgen.protocol.conformance.methods import conformance_suite
from testgen.protocol.machine import Machine, Walk
from testgen.protocol.model import Model
from testgen.protocol.suite import Request, Suite
from testgen.protocol.tour import transition_tour

log = logging.getLogger(__name__)

_SURPRISING = 30  # times the cost of a tour: a suite that dear earns a hint

_Answers: TypeAlias = tuple[int, tuple[str, ...]]
"""An input, and the outputs that one transition allows for it."""


class Comparable(NamedTuple):
    """A deterministic machine whose outputs are equal wherever a tester may see no difference.

    Each way to arrange the guards of an input is an input of its own.
    """

    machine: Machine
    positions: list[int]  # of its transitions, in the model's machine
    exact: bool  # no two outputs were made equal that allow different answers

    def walk(self, own: Walk) -> Walk:
        """One of its walks, as a walk of the model."""
        return tuple(map(self.positions.__getitem__, own))


def comparable(model: Model, purpose: str) -> Comparable:
    machine = model.machine
    if machine.choices:
        moves = [machine.transitions[position] for position in machine.choices[0]]
        ways = listing(f'to {machine.states[m.target]} with "{m.output}"' for m in moves)
        raise InputError(
            f"{purpose} needs a deterministic model, but in {machine.states[moves[0].source]} the "
            f'input "{machine.inputs[moves[0].input]}" can lead {ways}',
            "Give those transitions different inputs, or guards that exclude each other. "
            "--method tour takes the model as it is.",
        )
    machine = machine.with_conditions_as_inputs()
    if not (machine.branching or model.dont_care or model.any_order):
        return Comparable(machine, list(range(len(machine.transitions))), True)
    groups = sorted(group for row in machine.leaving for group in row.values())
    moves = [machine.transitions[group[0]] for group in groups]
    spelt = [m.output for m in machine.transitions]
    spelt = [", ".join(sorted(text.split(", "))) for text in spelt] if model.any_order else spelt
    allowed = [tuple(sorted({spelt[position] for position in group})) for group in groups]
    answers = [(move.input, outputs) for move, outputs in zip(moves, allowed, strict=True)]
    name = _linked(answers, model.dont_care)
    merged = (m._replace(output=name[answer]) for m, answer in zip(moves, answers, strict=True))
    exact = len({(symbol, text) for (symbol, _), text in name.items()}) == len(name)
    return Comparable(replace(machine, transitions=tuple(merged)), [g[0] for g in groups], exact)


def _linked(answers: list[_Answers], dont_care: bool) -> dict[_Answers, str]:
    """For each input, give one name to the sets of outputs that a chain of shared answers links."""
    distinct = list(dict.fromkeys(answers))
    allowing: dict[int, dict[str, list[int]]] = {}
    for at, (symbol, outputs) in enumerate(distinct):
        for output in outputs:
            allowing.setdefault(symbol, {}).setdefault(output, []).append(at)
    links = [(group[0], at) for row in allowing.values() for group in row.values() for at in group]
    for row in allowing.values() if dont_care else ():
        links += [(row[a][0], row[b][0]) for a, b in combinations(row, 2) if _overlap(a, b)]
    labels = components(len(distinct), *np.array(links, np.int64).reshape(-1, 2).T).tolist()
    names: dict[int, str] = {}
    return {
        answer: names.setdefault(label, " or ".join(answer[1]))
        for answer, label in zip(distinct, labels, strict=True)
    }


def _overlap(pattern: str, other: str) -> bool:
    return all(a == b or "-" in (a, b) for a, b in zip(pattern, other, strict=True))


def identifying_suite(model: Model, request: Request, deadline: Deadline, seed: int) -> Suite:
    """A suite by one of the methods that check the state reached, as walks of the model."""
    method, reset_cost, resets = request.method, request.reset_cost, request.resets
    view = comparable(model, f"--method {method}")
    machine = view.machine
    try:
        whole = Model.flat(model.name, machine)
        tour = transition_tour(whole, reset_cost=reset_cost, resets=resets, deadline=deadline)
    except NoSolution as refusal:  # it counts transitions, and the document counts arrows
        fired = (model.fires[position] for position in view.walk(refusal.evidence["conflict"]))
        refusal.evidence["conflict"] = [arrow for arrows in fired for arrow in arrows[:1]]
        raise
    suite = conformance_suite(machine, request, deadline, seed)
    poor = suite.cost > _SURPRISING * tour.cost or not suite.complete
    if poor and machine.partial and method != "uio" and not model.dont_care:
        log.info(
            "If the system ignores unspecified inputs, --ignore-unspecified gives a better suite."
        )
    claims = suite.complete or suite.max_states is not None
    flaw = claims and flaw_in_guarantee(model, view, request.extra_states)
    if flaw:
        log.warning("The suite is not called complete, since %s.", flaw)
    return replace(
        suite,
        machine=model.machine,
        walks=tuple(map(view.walk, suite.walks)),
        # Any transition that a suite left out could have a wrong output, so it is at least a tour.
        lower_bound=max(suite.lower_bound, tour.lower_bound),
        complete=suite.complete and not flaw,
        max_states=None if flaw else suite.max_states,
    )


def flaw_in_guarantee(model: Model, view: Comparable, extra_states: int) -> str:
    """Why completeness for the machine does not carry over to the model, if it does not."""
    machine = view.machine
    if model.cut_counters:
        return f"{listing(model.cut_counters)} can take values that were not followed"
    if model.sampled_inputs:
        return f"it uses only {len(machine.inputs):,} of the input vectors"
    # A system with no more states that passes is a copy of the merged machine, if that is minimal,
    # and the suite has then seen the true output of each of its transitions.
    if not view.exact and (extra_states or machine.partial or equivalent_states(machine)):
        kind = "don't-care outputs" if model.dont_care else "outputs that several states allow"
        return f"{kind} may hide a fault"
    return ""
