"""The summary, and every file that -o can name."""

from typing import Any

from testgen.errors import InputError
from testgen.network.master.outputs import drawing
from testgen.network.master.result import MasterPlan
from testgen.render.output import Output, template
from testgen.render.stamp import Comment

NEXT_STEP = "Next: -o master.html draws it beside the rings that it replaces."


def _plan(plan: MasterPlan) -> dict[str, Any]:
    unit = " km" if plan.network.geographic else ""
    drawings = {"circle": drawing.lay_out(plan), "map": drawing.on_the_map(plan)}
    return {
        "plan": plan,
        "cleared": plan.cleared,
        "document": plan.document(),
        "unit": unit,
    } | drawings


def _drawn(plan: MasterPlan) -> dict[str, Any]:
    variables = _plan(plan)
    if variables["circle"] is variables["map"] is None:
        limit = f"{drawing.MAX_NODES} nodes and {drawing.MAX_RINGS} rings"
        raise InputError(f"the drawing is past the limit of {limit}", "Write .html or .dot.")
    return variables


summary = template("master_summary.txt.j2", _plan)

OUTPUTS = (
    Output(".html", "a report", template("master_plan.html.j2", _plan), Comment.MARKUP),
    Output(".md", "all tables", template("master_plan.md.j2", _plan), Comment.MARKUP),
    Output(".csv", "the links in order", template("master_plan.csv.j2", _plan)),
    Output(".svg", "the drawing", template("master_plan.svg.j2", _drawn), Comment.MARKUP),
    Output(".dot", "the ring for Graphviz", template("master_plan.dot.j2", _plan), Comment.SLASHES),
)
