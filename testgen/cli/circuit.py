"""`testgen circuit`: from a netlist to test vectors."""

from typing import Annotated, Literal

import typer

from testgen.cli.job import Job
from testgen.cli.options import job_command
from testgen.errors import InputError


@job_command("testgen.circuit", time_limit=60)
def circuit(
    job: Job,
    netlist: Annotated[str, typer.Argument(help="{formats}.")],
    plan: Annotated[
        bool, typer.Option("--plan", help="Only find the fewest paths that cover every wire.")
    ] = False,
    goal: Annotated[
        Literal["faults", "paths"],
        typer.Option(help='"paths" adds vectors until every wire that can be sensitised is.'),
    ] = "faults",
    grade: Annotated[
        str | None, typer.Option(metavar="VECTORS", help="Score these vectors; generate none.")
    ] = None,
    lib: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="Cells, in Liberty or Verilog. May be repeated."),
    ] = None,
    top: Annotated[
        str | None, typer.Option(metavar="MODULE", help="The module to test, among several.")
    ] = None,
) -> None:
    """Find few vectors that detect every stuck-at fault, and write a testbench for them."""
    from testgen.circuit import api
    from testgen.circuit.outputs.summary import next_step, summary
    from testgen.circuit.outputs.view import Device, View
    from testgen.circuit.readers import parse_circuit
    from testgen.circuit.readers.vectors import read_vectors

    if plan and (grade or job.wanted(".v", ".py", ".stil")):
        raise InputError("--plan has no vectors to grade or to write", "Leave out --plan.")
    design = parse_circuit(job.read(netlist), libraries=list(map(job.read, lib or ())), top=top)
    rows = read_vectors(job.read(grade), design.netlist) if grade else []
    device = Device(design, wants_copy=bool(job.wanted(".dut.v")))
    job.vet(device)
    benches = job.wanted(".v", ".py")
    harnesses = dict.fromkeys(benches, device.harness) if benches else {}
    given = [row.inputs for row in rows]
    job.begin(design.netlist, design.ports, design.clocks, plan, goal, given, models=harnesses)
    if plan:
        tests = api.plan(design)
    elif grade:
        tests = api.grade(design, rows, job.deadline)
    else:
        tests = api.generate(design, goal, job.deadline, job.seed)
    view, written = View(device, tests), {job.kind_of(path).ending: path for path in job.outputs}
    job.deliver(tests.document(), f"{summary(tests)}\n{next_step(view, netlist, written)}", view)
