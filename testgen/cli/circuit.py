"""`testgen circuit`: from a netlist to test vectors."""

from typing import Annotated, Literal

import typer

from testgen.cli.job import Job
from testgen.cli.options import job_command
from testgen.errors import InputError

_DEFINE = "A macro for Verilog's preprocessor. May be repeated."
_HOLD = "Keep an input at a value, such as a reset or a test mode. May be repeated."
_FAULTS = '"pins" puts the faults on the pins of your cells, named instance/pin.'
_SERIAL = "Testbenches and STIL shift through scan chains, and touch only ports."
_CHAINS = "How many scan chains -o x.scan.v puts in; 1 by default."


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
    define: Annotated[list[str] | None, typer.Option(metavar="NAME[=TEXT]", help=_DEFINE)] = None,
    hold: Annotated[list[str] | None, typer.Option(metavar="PORT=0", help=_HOLD)] = None,
    faults: Annotated[Literal["nets", "pins"], typer.Option(help=_FAULTS)] = "nets",
    serial: Annotated[bool, typer.Option("--serial", help=_SERIAL)] = False,
    chains: Annotated[int | None, typer.Option(metavar="N", min=1, help=_CHAINS)] = None,
) -> None:
    """Find few vectors that detect every stuck-at fault, and write a testbench for them."""
    from testgen.circuit import api
    from testgen.circuit.design.scan import Setup
    from testgen.circuit.outputs.summary import next_step, summary
    from testgen.circuit.outputs.view import Device, View
    from testgen.circuit.readers import parse_design
    from testgen.circuit.readers.stil import is_serial
    from testgen.circuit.readers.vectors import read_vectors

    if plan and (grade or job.wanted(".v", ".py", ".stil", ".test")):
        raise InputError("--plan has no vectors to grade or to write", "Leave out --plan.")
    if chains and not job.wanted(".scan.v"):
        raise InputError("--chains has no netlist to put them in", "Add -o x.scan.v.")
    design = parse_design(job.read(netlist), list(map(job.read, lib or ())), top, define or ())
    graded = job.read(grade) if grade else None
    setup = Setup(hold or (), faults, serial or bool(graded and is_serial(graded)))
    circuit, inserted = api.prepare(design, setup, chains or 1 if job.wanted(".scan.v") else None)
    rows = read_vectors(graded, circuit) if graded else []
    device = Device(circuit, bool(job.wanted(".dut.v")), inserted)
    job.vet(device)
    models = {path: device.model(job.kind_of(path).ending) for path in job.outputs}
    problem = circuit.netlist, circuit.ports, circuit.clocks
    job.begin(*problem, plan, goal, [row.inputs for row in rows], *circuit.extras, models=models)
    if plan:
        tests = api.plan(circuit)
    elif grade:
        tests = api.grade(circuit, rows, job.deadline)
    else:
        tests = api.generate(circuit, goal, job.deadline, job.seed)
    view, written = View(device, tests), {job.kind_of(path).ending: path for path in job.outputs}
    job.deliver(tests.document(), f"{summary(tests)}\n{next_step(view, netlist, written)}", view)
