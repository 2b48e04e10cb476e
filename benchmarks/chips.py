"""Placed chips through their pins: put chains in, then let Icarus and Yosys judge the claims.

Cells are simulated with the models in $TESTGEN_CELL_MODELS/<library's folder>.v if that is there,
or else with those that Yosys derives from the Liberty file. Name netlists to run only those;
the folder of each must be called as its library's is.
"""

import gzip
import os
import random
import re
import shutil
import sys
from pathlib import Path

from benchmarks.harness import CORPUS, print_header, print_row, run_testgen
from benchmarks.sandbox import fresh_folder, sandboxed

LAYOUT = CORPUS / "circuits/layout"
TIME_LIMIT = os.environ.get("TESTGEN_TIME_LIMIT", "60")
SAMPLE = 20
CHAINS = 8
MOST_SIMULATED = 400  # flip-flops; beyond that, Icarus needs hours for a sample
RAIL = r"\.(?:VPWR|VGND|VPB|VNB|VDD|VSS|VNW|VPW)\([^()]*\)"


def for_yosys(library, folder):
    """A plain copy, with quotes round the values such as `!RN` that Yosys 0.23 stops at."""
    copy, data = folder / library.name.removesuffix(".gz"), library.read_bytes()
    text = (gzip.decompress(data) if library.suffix == ".gz" else data).decode()
    copy.write_text(re.sub(r': ([!(][^";\n]*?) ?;', r': "\1";', text))
    return copy


def without_power(netlist):
    """Models that Yosys derives have no power pins, and none for fillers."""
    text = re.sub(rf"(?:, )?{RAIL}", "", netlist).replace("(, ", "(")
    return re.sub(r"(?m)^.* \(\);\n|^.*(?:diode|antenna)\w* \S+ +\(\.\w+\([^()]*\)\);\n", "", text)


def with_faults(netlist, faults, outputs):
    """The netlist with fault `i` present while its wire `fault` is `i + 1`."""
    declarations = ["  wire [7:0] fault;"]
    for number, (site, value) in enumerate(faults, 1):
        instance, _, pin = site.rpartition("/")
        start = re.search(rf"(?m)^  (\S+) \\?{re.escape(instance)} +\(", netlist)
        end = netlist.index("\n", start.start())
        found = re.compile(rf"\.{pin}\(([^()]*)\)").search(netlist, start.start(), end)
        net, own = found[1], f"faulty_{number}"
        target, source = (net, own) if (start[1], pin) in outputs else (own, net)
        declarations.append(f"  wire {own};")
        line = f"\n  assign {target} = fault == {number} ? 1'b{value} : {source};"
        netlist = (
            netlist[: found.start(1)] + own + netlist[found.end(1) : end] + line + netlist[end:]
        )
    return netlist.replace("\n);\n", "\n);\n" + "\n".join(declarations) + "\n", 1)


def output_pins(library):
    cells = re.split(r"\n\s*cell\s*\(\s*\"?", library)[1:]
    return {
        (re.match(r"\w+", cell)[0], re.match(r"[\w]*", pin)[0])
        for cell in cells
        for pin in re.split(r"\bpin\s*\(\s*\"?", cell)[1:]
        if re.search(r"direction\s*:\s*\"?output", pin)
    }


def simulate(folder, netlist, models, top, count):
    """Whether the sound chip passes, and how many of the faulty ones fail."""
    (folder / "faulty.v").write_text(netlist)
    (folder / "choice.v").write_text(
        f'module choice; reg [7:0] n; initial if ($value$plusargs("n=%d", n)) ;\n'
        f"assign {top}_tb.dut.fault = n; always @({top}_tb.failures) if ({top}_tb.failures) "
        'begin $display("FAIL"); $finish; end endmodule\n'
    )
    flags = ["-DFUNCTIONAL", "-DUNIT_DELAY=#1", "-s", "choice", "-s", f"{top}_tb"]
    flags += ["-DUSE_POWER_PINS"] * bool(re.search(RAIL, netlist))
    built = sandboxed(
        folder, "iverilog", "-o", "sim", *flags, "tb.v", "choice.v", "faulty.v", models
    )
    if not (folder / "sim").exists():
        return f"not compiled: {built.err.splitlines()[0][-80:]}", "-"
    good, *bad = (sandboxed(folder, "vvp", "-n", "sim", f"+n={n}").out for n in range(count + 1))
    return good.partition(":")[0].strip(), f"{sum('FAIL' in out for out in bad)} of {count}"


def yosys_reads(libraries):
    """It takes a memory only as a black box."""
    flags = {True: "-lib", False: "-ignore_miss_func"}
    return "; ".join(f"read_liberty {flags['ram' in lib.name]} {lib.name}" for lib in libraries)


def is_proved(folder, netlist, libraries, top):
    """Whether Yosys finds the outputs and all pins of flip-flops the same under every fault."""
    ported = netlist.replace("\n);\n  wire [7:0] fault;", ",\n  input [7:0] fault\n);", 1)
    (folder / "proof.v").write_text(ported)
    script = [
        yosys_reads(libraries),
        f"read_verilog proof.v; hierarchy -top {top}; flatten; tribuf -logic; opt_clean",
        f"rename -enumerate; expose -evert t:$_DFF* t:$_DLATCH*; rename {top} gate; copy gate gold",
        "cd gold; delete -input w:fault; connect -set fault 8'd0",
        "rename fault none; add -input fault 8; cd ..",
        "miter -equiv -flatten gold gate miter; hierarchy -top miter; opt -fast",
    ]
    run = sandboxed(
        folder, "yosys", "-p", "; ".join([*script, "sat -prove trigger 0 -timeout 120"])
    )
    return {"SUCCESS": True, "FAIL": False}.get(
        next(iter(re.findall(r"model found: (\w+)", run.out)), None)
    )


def reads_stil(path):
    from Semi_ATE.STIL.parsers.STILParser import STILParser

    parser = STILParser(str(path))
    parser.parse_syntax()
    parser.parse_semantic()
    return parser.is_parsing_done and not parser.err_msg


def models_for(folder, family, libraries):
    own = Path(os.environ.get("TESTGEN_CELL_MODELS", folder), f"{family}.v")
    if own.is_file():
        return own, "PDK"
    sandboxed(folder, "yosys", "-p", f"{yosys_reads(libraries)}; write_verilog -noattr models.v")
    return folder / "models.v", "Yosys"


def judge(path, family):
    folder = fresh_folder("chips", path.name.partition(".")[0])
    published = sorted((LAYOUT / family).glob("*.lib*"))
    libraries = [for_yosys(library, folder) for library in published]
    options = [path, *(f"--lib={library}" for library in published), "--faults=pins", "--serial"]
    options += ["-o", "chip.scan.v", "--chains", CHAINS, "--time-limit", TIME_LIMIT]
    run = run_testgen("circuit", *options, "-o", "tb.v", "-o", "chip.stil", cwd=folder)
    tests, rng = run.document, random.Random(path.name)
    top, counts = tests["circuit"], tests["faults"]
    row = [path.name, tests["flip_flops"], tests["cost"], *(f"{n:,}" for n in counts.values())]
    if tests["flip_flops"] > MOST_SIMULATED:
        return [*row, *"-----"]

    netlist = (folder / "chip.scan.v").read_text()
    outputs = output_pins("".join(library.read_text() for library in libraries))
    undetected = {(f["net"], f["stuck_at"]): f["status"] for f in tests["undetected_faults"]}
    lines = re.findall(r"(?m)^  \S+ \\?(\S+) +\((.*)\);", without_power(netlist))
    sites = [f"{name}/{pin}" for name, pins in lines for pin in re.findall(r"\.(\w+)\([^)]", pins)]
    detected = [fault for site in sites for v in (0, 1) if (fault := (site, v)) not in undetected]
    redundant = [fault for fault, status in undetected.items() if status == "redundant"]
    detected, redundant = (rng.sample(own, min(SAMPLE, len(own))) for own in (detected, redundant))

    models, origin = models_for(folder, family, libraries)
    plain = without_power(netlist)
    faulty = with_faults(netlist if origin == "PDK" else plain, detected, outputs)
    row += [origin, *simulate(folder, faulty, models, top, len(detected))]
    # A proof counts only if the same check refutes a detected fault.
    proofs = [
        is_proved(folder, with_faults(plain, faults, outputs), libraries, top)
        for faults in (redundant, detected[:1])
        if redundant
    ]
    row.append(len(redundant) if proofs == [True, False] else _doubt(proofs) if proofs else "-")
    return [*row, "read" if reads_stil(folder / "chip.stil") else "REFUSED"]


def _doubt(proofs):
    return "no verdict" if None in proofs else "REFUTED" if not proofs[0] else "check too weak"


def main(arguments):
    if not LAYOUT.is_dir() or not (shutil.which("iverilog") and shutil.which("yosys")):
        print("Skipped: this needs the corpus, Icarus Verilog and Yosys.")
        return
    print_header(
        "Netlist", "Flip-flops", "Vectors", "Pin faults", "Detected", "Redundant", "Aborted",
        "Untestable", "Models", "Sound chip", "Faulty chips fail", "Redundant, by Yosys", "STIL",
    )  # fmt: skip
    for path in [Path(name).resolve() for name in arguments] or sorted(LAYOUT.glob("*/*.v*")):
        print_row(*judge(path, path.parent.name))


if __name__ == "__main__":
    main(sys.argv[1:])
