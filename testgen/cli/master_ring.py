"""`testgen master-ring`: one ring through all nodes that keeps the order of every ring."""

from functools import partial
from typing import Annotated, Literal

import typer

from testgen.cli.job import Job
from testgen.cli.options import job_command
from testgen.errors import InputError


@job_command(".html .md .csv .svg .dot")
def master_ring(
    job: Job,
    rings: Annotated[
        str, typer.Argument(help='One ring a line, or the JSON of "testgen rings"; - for stdin.')
    ],
    method: Annotated[
        Literal["auto", "pairing", "naive"], typer.Option(help="SAT, or one of two enumerations.")
    ] = "auto",
    oriented: Annotated[
        bool, typer.Option("--oriented", help="Keep each ring's direction too.")
    ] = False,
    keep_most: Annotated[
        bool, typer.Option("--keep-most", help="Give up the fewest rings, if some must go.")
    ] = False,
    allow_repeats: Annotated[
        bool, typer.Option("--allow-repeats", help="Pass the fewest nodes again, if some must be.")
    ] = False,
    clear: Annotated[
        str | None, typer.Option(metavar="RING", help="Reroute this ring over the master ring.")
    ] = None,
) -> None:
    """Find one ring through all nodes that keeps the order of every ring."""
    from testgen.network import master_drawing
    from testgen.network.master_input import read_rings
    from testgen.network.master_plan import plan_master_ring

    given = read_rings(job.read(rings))
    job.begin(given, method, oriented, keep_most, allow_repeats, clear)
    plan = plan_master_ring(
        given,
        job.deadline,
        method=method,
        oriented=oriented,
        keep_most=keep_most,
        allow_repeats=allow_repeats,
        clear=clear,
    )
    circle = master_drawing.lay_out(plan) if master_drawing.fits(plan) else None
    if circle is None and job.wanted(".svg"):
        limit = f"{master_drawing.MAX_NODES} nodes and {master_drawing.MAX_RINGS} rings"
        raise InputError(f"the drawing is past the limit of {limit}", "Write .html or .dot.")

    document = plan.document()
    context = {"plan": plan, "circle": circle, "cleared": clear, "document": document}

    def render(name: str) -> str:
        return job.templates.render(f"master_{name}.j2", **context)

    writers = {kind: partial(render, f"plan{kind}") for kind in (k.ending for k in job.kinds)}
    summary = render("summary.txt").rstrip()
    if not job.outputs:
        summary += "\nNext: -o master.html draws it beside the rings that it replaces."
    job.deliver(document, summary, writers)
