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
    """Find one ring through all nodes that keeps every ring's order, with the fewest new links."""
    from testgen.network.master import api
    from testgen.network.master.outputs import NEXT_STEP, summary
    from testgen.network.master.readers import read_network

    network = read_network(job.read(rings))
    options = api.Options(method, oriented, keep_most, allow_repeats, clear)
    # Only a plan that lists its sites adds to the stamp, so that those of other inputs hold.
    job.begin(network.rings, *options, *([network] if network.places else []))
    plan = api.solve(network, options, job.deadline, job.seed)
    job.deliver(plan.document(), summary(plan, job.templates), plan, hint=NEXT_STEP)
