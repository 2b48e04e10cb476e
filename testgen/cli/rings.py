"""`testgen rings`: from a topology to a plan of protection rings."""

import math
from typing import Annotated, Literal

import typer

from testgen.cli.job import Job
from testgen.cli.options import job_command
from testgen.prose import counted


@job_command(".html .md .csv .bom.csv .svg .dot", time_limit=30)
def rings(
    job: Job,
    topology: Annotated[
        str, typer.Argument(help="A CSV, .topo, SNDlib, GML, GraphML or node-link JSON file.")
    ],
    objective: Annotated[
        Literal["min-sum", "min-max", "equipment"],
        typer.Option(help="A ring costs the sum of its weights, the largest, or its equipment."),
    ] = "min-sum",
    method: Annotated[
        Literal["auto", "eulerian", "greedy", "longest", "separated"],
        typer.Option(help='"auto" searches for the optimum; the others are single heuristics.'),
    ] = "auto",
    max_nodes: Annotated[
        int, typer.Option(min=0, metavar="N", help="The most nodes in a ring; 0 lifts the limit.")
    ] = 16,
    max_length: Annotated[
        float | None,
        typer.Option(metavar="KM", help="The longest way round a ring, in the links' own unit."),
    ] = None,
    weight: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help='Where the weights stand; or "distance", or "1".'),
    ] = None,
    technology: Annotated[
        Literal["unidirectional", "bidirectional"] | None,
        typer.Option(help='The rings that "equipment" prices.', show_default="bidirectional"),
    ] = None,
    unit: Annotated[
        float, typer.Option(metavar="TRAFFIC", help="What one unit of equipment carries.")
    ] = 24,
    parallel_rings: Annotated[
        bool,
        typer.Option("--parallel-rings", help="Parallel links run apart, so two make a ring."),
    ] = False,
    list_only: Annotated[
        bool, typer.Option("--list", help="List every allowed ring; plan nothing.")
    ] = False,
) -> None:
    """Plan the cheapest rings that keep a network up when any one link is cut."""
    from testgen.core.ring_cover import RingRules
    from testgen.network import outputs
    from testgen.network.planning import all_rings, make_plan
    from testgen.network.readers import read_topology

    longest = math.inf if max_length is None else max_length
    rules = RingRules(objective, max_nodes, longest, unit, technology, parallel_rings)
    network = read_topology(job.read(topology), weight=weight, parallel_rings=parallel_rings)
    if job.wanted(".svg"):
        outputs.refuse_large_drawing(network)
    job.begin(network, rules, method, list_only)

    if list_only:
        found = all_rings(network, rules, job.deadline)
        text = [f"{counted(len(found), 'ring')}, with their costs:", *outputs.ring_lines(found)]
        job.deliver({"count": len(found), "rings": list(map(vars, found))}, "\n".join(text))
        return
    plan = make_plan(network, rules, method, job.deadline, job.seed)
    summary = outputs.summary(plan)
    if not job.outputs:
        summary += "\nNext: add -o plan.html for the map, or -o plan.md, plan.csv or plan.bom.csv."
    job.deliver(plan.document(), summary, outputs.writers(network, plan, job.templates))
