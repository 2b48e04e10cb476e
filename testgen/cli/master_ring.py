"""`testgen master-ring`: one ring through all nodes that keeps the order of every ring."""

from typing import Annotated, Literal

import typer

from testgen.cli.job import Job
from testgen.cli.options import job_command


@job_command("testgen.network.master")
def master_ring(
    job: Job,
    rings: Annotated[str, typer.Argument(help="The rings: {formats}; - for stdin.")],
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
    from testgen.network.master import api
    from testgen.network.master.outputs import NEXT_STEP, summary
    from testgen.network.master.readers import read_rings

    given = read_rings(job.read(rings))
    options = api.Options(method, oriented, keep_most, allow_repeats, clear)
    job.begin(given, *options)
    plan = api.solve(given, options, job.deadline)
    job.deliver(plan.document(), summary(plan, job.templates), plan, hint=NEXT_STEP)
