"""The report: each test step by step on the diagram, and the methods side by side."""

from typing import Any

from testgen.core.deadline import Deadline
from testgen.errors import InputError
from testgen.protocol.conformance.deterministic import comparable_machine
from testgen.protocol.conformance.methods import method_sizes
from testgen.protocol.outputs import diagram
from testgen.protocol.outputs.view import View
from testgen.protocol.result import ProtocolSuite
from testgen.protocol.tour import transition_tour
from testgen.render.templates import Templates

SEARCH_SHARE = 0.9  # of the time; the rest is for comparing the methods
_MOST_STEPS = 50_000  # keeps the page light


def html(view: View, templates: Templates) -> str:
    suite, machine = view.suite, view.suite.model.machine
    shown: list[dict[str, Any]] = []
    room = _MOST_STEPS
    for walk, test in zip(suite.walks, suite.tests, strict=True):
        if room > 0:
            shown.append({"moves": walk[:room], "length": len(walk), "doubt": test.unverified})
            room -= len(walk) + 1
    moves = {p: machine.transitions[p][:4] for test in shown for p in test["moves"]}
    names = {"states": machine.states, "inputs": machine.inputs, "initial": machine.initial}
    own = view.variables(
        document=suite.verdict(),
        sizes=_sizes(suite, view.deadline),
        diagram=diagram.svg(view, templates) if diagram.fits(suite.model) else None,
        player={**names, "moves": moves, "tests": shown},
    )
    return templates.render("protocol_report.html.j2", **own)


def _sizes(suite: ProtocolSuite, deadline: Deadline) -> dict[str, float]:
    """The cost of each method's suite, after a short search."""
    model, reset_cost, sizes = suite.model, suite.reset_cost, {}
    try:
        machine = comparable_machine(model, "a comparison")
    except InputError:
        return {suite.method: suite.cost}
    if suite.method != "tour":
        sizes["tour"] = transition_tour(model, reset_cost=reset_cost, deadline=deadline).cost
    sizes |= method_sizes(machine, suite.extra_states, reset_cost, deadline)
    return dict(sorted((sizes | {suite.method: suite.cost}).items(), key=lambda size: size[1]))
