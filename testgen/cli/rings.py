"""`testgen rings`: from a topology to a plan of protection rings."""

import math
from typing import Annotated, Literal

import typer

from testgen.cli.job import Job
from testgen.cli.options import Columns, Tolerance, job_command


@job_command("testgen.network", time_limit=30)
def rings(
    job: Job,
    topology: Annotated[str, typer.Argument(help="The network: {formats}.")],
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
    survive: Annotated[
        Literal["links", "ducts", "nodes"],
        typer.Option(help="The single failure that the plan must survive."),
    ] = "links",
    route: Annotated[
        bool,
        typer.Option("--route", help="Route the demands over the rings, and size each for them."),
    ] = False,
    keep: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Rings that must stay: a ring list, or a plan's JSON."),
    ] = None,
    two_way: Annotated[
        Literal["sum", "max"] | None,
        typer.Option(
            help="Traffic that is listed in both directions adds up, or is one duplex flow.",
            show_default="sum for demands, max for loads",
        ),
    ] = None,
    columns: Columns = None,
    tolerance: Tolerance = None,
    list_only: Annotated[
        bool, typer.Option("--list", help="List every allowed ring; plan nothing.")
    ] = False,
) -> None:
    """Plan the cheapest rings that keep a network up when any one link is cut."""
    from testgen.core.ring_cover import RingRules
    from testgen.network import api
    from testgen.network.outputs.summary import NEXT_STEP, ring_list, summary
    from testgen.network.planning.kept import NOTHING_KEPT
    from testgen.render.escape import line

    longest = math.inf if max_length is None else max_length
    rules = RingRules(objective, max_nodes, longest, unit, technology, parallel_rings, survive)
    reading = {"weight": weight, "columns": columns, "tolerance": tolerance, "two_way": two_way}
    network = api.read(job.read(topology), rules, route=route, **reading)
    kept = NOTHING_KEPT if keep is None else api.read_kept(job.read(keep), network, rules)
    job.vet(network)
    job.begin(network, rules, method, list_only, *api.extras(network, rules, route, kept))
    if list_only:
        found = api.all_rings(network, rules, job.deadline)
        job.deliver({"count": len(found), "rings": list(map(vars, found))}, ring_list(found))
    else:
        plan = api.solve(network, rules, method, job.deadline, job.seed, route=route, kept=kept)
        text = "\n".join([*map(line, network.notes), summary(plan)])
        job.deliver(plan.document(), text, (network, plan), hint=NEXT_STEP)
