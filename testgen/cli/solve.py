"""`testgen solve`: the optimisation core on any graph."""

from typing import Annotated, Literal

import typer

from testgen.cli.job import Job
from testgen.cli.options import Columns, Tolerance, job_command

Method = Literal[
    "auto", "mixed1", "mixed2", "general-mixed", "planar-mixed", "rural-approx", "rural-components"
]


@job_command("testgen.routing", time_limit=60)
def solve(
    job: Job,
    problem: Annotated[
        Literal["flow", "paths", "circulation", "tour", "eulerian"],
        typer.Argument(help="What to find."),
    ],
    graph: Annotated[str, typer.Argument(help="The graph: {formats}.")],
    objective: Annotated[
        Literal["cost", "count", "count-then-cost"] | None,
        typer.Option(
            help="The count is of paths, or of departures from the start.",
            show_default="count-then-cost for flow and paths, else cost",
        ),
    ] = None,
    method: Annotated[
        Method, typer.Option(help='"auto" seeks the optimum; the others are Frederickson\'s.')
    ] = "auto",
    source: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NODE", help="Where paths begin. May be repeated.", show_default="no way in"
        ),
    ] = None,
    sink: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NODE", help="Where paths end. May be repeated.", show_default="no way out"
        ),
    ] = None,
    start: Annotated[str | None, typer.Option(metavar="NODE", help="Where a tour begins.")] = None,
    end: Annotated[
        str | None, typer.Option(metavar="NODE", help="Where it ends.", show_default="the start")
    ] = None,
    open_end: Annotated[bool, typer.Option("--open", help="End wherever is best.")] = False,
    largest_component: Annotated[
        bool,
        typer.Option("--largest-component", help="Serve only the largest strongly connected part."),
    ] = False,
    directed: Annotated[
        bool, typer.Option("--directed", help="Edges are one-way unless they say otherwise.")
    ] = False,
    weight: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Where the costs stand.")
    ] = None,
    nodes: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A CSV file of the nodes' coordinates, costs or bounds."),
    ] = None,
    ignore_oneway: Annotated[
        bool, typer.Option("--ignore-oneway", help="Every street may be taken both ways.")
    ] = False,
    columns: Columns = None,
    tolerance: Tolerance = None,
) -> None:
    """Find postman tours, covering paths and minimum flows in any graph or street map."""
    from testgen.routing import api
    from testgen.routing.outputs.itinerary import Itinerary
    from testgen.routing.outputs.summary import NEXT_STEP, summary
    from testgen.routing.question import Question

    sources, sinks = tuple(source or ()), tuple(sink or ())
    question = Question(
        problem, objective, method, sources, sinks, start, end, open_end, largest_component
    )
    node_list = None if nodes is None else job.read(nodes)
    route_map = api.read(
        job.read(graph),
        node_list,
        directed=directed,
        weight=weight,
        ignore_oneway=ignore_oneway,
        columns=columns,
        tolerance=tolerance,
    )
    job.vet(route_map, question)
    job.begin(route_map, question)
    solution = api.answer(route_map, question, job.deadline, job.seed)
    view = Itinerary(route_map, solution)
    job.deliver(solution.document(), summary(route_map, solution), view, hint=NEXT_STEP)
