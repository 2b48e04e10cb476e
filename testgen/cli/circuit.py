"""`testgen circuit`: from a netlist to test vectors."""

import shlex
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from testgen.cli.job import Job
from testgen.cli.options import job_command
from testgen.errors import InputError

if TYPE_CHECKING:
    from testgen.circuit.netlist import Netlist
    from testgen.circuit.result import CircuitTests
    from testgen.circuit.testbenches import Testbenches


@job_command(".v .dut.v .py .stil .html .svg .dot", time_limit=60)
def circuit(
    job: Job,
    netlist: Annotated[
        str, typer.Argument(help="A .bench, BLIF, structural Verilog or Yosys JSON file.")
    ],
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
    from testgen.circuit import jobs, report
    from testgen.circuit.readers import parse_circuit
    from testgen.circuit.readers.vectors import read_vectors
    from testgen.circuit.summary import summary
    from testgen.circuit.testbenches import Testbenches

    if plan and (grade or job.wanted(".v", ".py", ".stil")):
        raise InputError("--plan has no vectors to grade or to write", "Leave out --plan.")
    source = job.read(netlist)
    design = parse_circuit(source, libraries=[job.read(path) for path in lib or ()], top=top)
    rows = read_vectors(job.read(grade), design.netlist) if grade else []
    benches = Testbenches(design, job.templates, for_copy=bool(job.wanted(".dut.v")))
    if job.wanted(".py"):
        benches.refuse_unreachable_ports()
    if job.wanted(".svg"):
        report.refuse_large_schematic(design.netlist)
    simulated = dict.fromkeys(job.wanted(".v", ".py"), benches.harness)
    given = [row.inputs for row in rows]
    job.begin(design.netlist, design.ports, design.clocks, plan, goal, given, models=simulated)

    if plan:
        tests = jobs.plan(design)
    elif grade:
        tests = jobs.grade(design, rows, job.deadline)
    else:
        tests = jobs.generate(design, goal, job.deadline, job.seed)
    text = f"{summary(tests)}\n{_next_step(job, netlist, benches, plan)}"
    job.deliver(tests.document(), text, _writers(job, design.netlist, tests, benches))


def _writers(job: Job, netlist: "Netlist", tests: "CircuitTests", benches: "Testbenches") -> object:
    from testgen.circuit import report

    return {
        ".v": lambda: benches.verilog(tests),
        ".py": lambda: benches.cocotb(tests),
        ".stil": lambda: benches.stil(tests),
        ".dut.v": benches.flat_copy,
        ".html": lambda: report.report_html(netlist, tests, job.templates),
        ".svg": lambda: report.schematic_svg(netlist, tests, job.templates),
        ".dot": lambda: report.schematic_dot(netlist, tests, job.templates),
    }


def _next_step(job: Job, netlist: str, benches: "Testbenches", is_plan: bool) -> str:
    if is_plan:
        return "Next: leave out --plan, to get vectors."
    written = {job.kind_of(path).ending: shlex.quote(str(path)) for path in job.outputs}
    # Icarus Verilog cannot compile the transistors of the ISCAS-89 flip-flop.
    needs_copy = benches.for_copy or benches.circuit.has_switches
    if ".v" not in written and ".py" not in written:
        outputs = "-o tb.v -o dut.v" if needs_copy else "-o tb.v"
        return "" if written else f"Next: add {outputs} for a testbench, or -o report.html."
    if needs_copy:
        design = written.get(".dut.v", "dut.v")
    else:
        design = shlex.quote(netlist) + " CELL_MODELS.v" * benches.circuit.uses_libraries
    if ".v" in written:
        run = f"iverilog -o sim {written['.v']} {design} && vvp sim"
    else:
        run = f"python {written['.py']} {design}"
    if needs_copy and ".dut.v" not in written:
        return f"Next: add -o dut.v for the netlist in plain gates, then run: {run}"
    return f"Next: {run}"
