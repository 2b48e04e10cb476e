"""The report: each test step by step on the diagram, and the methods side by side."""

from dataclasses import replace

from testgen.core.deadline import Deadline
from testgen.errors import InputError
from testgen.prose import counted
from testgen.protocol.conformance.deterministic import comparable, flaw_in_guarantee
from testgen.protocol.conformance.methods import method_sizes
from testgen.protocol.outputs import diagram
from testgen.protocol.outputs.player import player
from testgen.protocol.outputs.summary import describe_fault, describe_verdicts
from testgen.protocol.outputs.view import View
from testgen.protocol.result import ProtocolSuite
from testgen.protocol.tour import transition_tour
from testgen.render.templates import Templates

SEARCH_SHARE = 0.9  # of the time; the rest is for comparing the methods
_NO_GUARANTEE = "wrong outputs, and most wrong next states"


def html(view: View, templates: Templates) -> str:
    suite, run = view.suite, view.suite.run
    rows = _methods(suite, view.deadline)
    own = view.variables(
        document=suite.verdict(),
        sizes={method: cost for method, cost, _ in rows},
        aims={method: aim for method, _, aim in rows},
        diagram=diagram.svg(view, templates) if diagram.fits(suite.model) else None,
        player=player(suite),
        verdicts=list(describe_verdicts(suite, run)) if run else [],
        causes=list(map(describe_fault, run.faults)) if run else [],
    )
    return templates.render("protocol_report.html.j2", **own)


def _methods(suite: ProtocolSuite, deadline: Deadline) -> list[tuple[str, float, str]]:
    """The cost of each method's suite after a short search, and the faults that it is for."""
    model, reset_cost = suite.model, suite.reset_cost
    rows = {suite.method: (suite.cost, _aim(suite))}
    try:
        view = comparable(model, "a comparison")
    except InputError:
        return [(suite.method, *rows[suite.method])]
    if suite.method != "tour":
        tour = transition_tour(model, reset_cost=reset_cost, deadline=deadline)
        rows["tour"] = (tour.cost, _aim(replace(suite, method="tour", walks=tour.walks)))
    states = len(model.machine.states) + suite.extra_states
    complete = _every_fault(None if flaw_in_guarantee(model, view, suite.extra_states) else states)
    for method, cost in method_sizes(
        view.machine, suite.extra_states, reset_cost, deadline
    ).items():
        rows.setdefault(method, (cost, _NO_GUARANTEE if method == "uio" else complete))
    return sorted(((method, *row) for method, row in rows.items()), key=lambda row: row[1])


def _aim(suite: ProtocolSuite) -> str:
    if suite.method != "tour":
        return _every_fault(suite.max_states)
    taken, total = suite.copies
    return "wrong outputs" + (f", in {taken:,} of {total:,} expanded transitions" * (taken < total))


def _every_fault(states: int | None) -> str:
    return f"every fault, up to {counted(states, 'state')}" if states else _NO_GUARANTEE
