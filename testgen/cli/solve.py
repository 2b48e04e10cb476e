"""`testgen solve`: the optimisation core on any graph."""

import atexit
import gc
from typing import Annotated, Literal

import typer

from testgen.cli.job import Job
from testgen.cli.options import job_command

Method = Literal[
    "auto", "mixed1", "mixed2", "general-mixed", "planar-mixed", "rural-approx", "rural-components"
]


@job_command(".csv .gpx .geojson .html .svg .dot", time_limit=60)
def solve(
    job: Job,
    problem: Annotated[
        Literal["flow", "paths", "circulation", "tour", "eulerian"],
        typer.Argument(help="What to find."),
    ],
    graph: Annotated[str, typer.Argument(help="A CSV edge list, or GraphML such as OSMnx writes.")],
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
) -> None:
    """Find postman tours, covering paths and minimum flows in any graph or street map."""
    from testgen.routing import outputs
    from testgen.routing.edge_list import with_node_list
    from testgen.routing.question import Question, answer
    from testgen.routing.readers import read_map

    atexit.register(gc.freeze)  # a last sweep for garbage would add a twentieth to a large run
    sources, sinks = tuple(source or ()), tuple(sink or ())
    question = Question(
        problem, objective, method, sources, sinks, start, end, open_end, largest_component
    )
    route_map = read_map(job.read(graph), directed=directed, weight=weight)
    if nodes is not None:
        route_map = with_node_list(route_map, job.read(nodes))
    outputs.refuse_impossible(route_map, job.wanted, walks=problem not in ("flow", "circulation"))
    job.begin(route_map, question)

    solution = answer(route_map, question, job.deadline, job.seed)
    summary = outputs.summary(route_map, solution)
    if not job.outputs:
        summary += "\nNext: add -o report.html to see it, or -o result.csv to list it."
    writers = outputs.writers(route_map, solution, lambda: job.templates)
    job.deliver(solution.document(), summary, writers)
