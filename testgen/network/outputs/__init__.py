"""Every file that -o can name, made from a topology and its plan."""

from typing import Any

from testgen.network.outputs.drawing import draw, ring_colours
from testgen.network.outputs.layout import can_draw, refuse_large_map
from testgen.network.outputs.sites import site_sheets
from testgen.network.result import RingPlan
from testgen.network.topology import Topology
from testgen.render.output import Output, template
from testgen.render.stamp import Comment

View = tuple[Topology, RingPlan]


def _tables(view: View) -> dict[str, Any]:
    _, plan = view
    return {"plan": plan, "links": {link.link: link for link in plan.links}}


def _sheets(view: View) -> dict[str, Any]:
    topology, plan = view
    return _tables(view) | {"sites": site_sheets(plan), "notes": topology.notes}


def _map(view: View) -> dict[str, Any]:
    topology, plan = view
    return _sheets(view) | {
        "drawing": draw(topology, plan) if can_draw(topology) else None,
        "colours": ring_colours(plan.rings),
        "document": plan.verdict(),
    }


OUTPUTS = (
    Output(".html", "a report", template("rings_report.html.j2", _map), Comment.MARKUP),
    Output(".md", "all tables", template("rings_plan.md.j2", _sheets), Comment.MARKUP),
    Output(".csv", "each ring's links", template("rings_plan.csv.j2", _tables)),
    Output(".bom.csv", "the bill of materials", template("rings_bom.csv.j2", _tables)),
    Output(".sites.csv", "a sheet for each site", template("rings_sites.csv.j2", _sheets)),
    Output(
        ".svg", "the map", template("rings_map.svg.j2", _map), Comment.MARKUP, vet=refuse_large_map
    ),
    Output(".dot", "the map for Graphviz", template("rings_map.dot.j2", _map), Comment.SLASHES),
)
