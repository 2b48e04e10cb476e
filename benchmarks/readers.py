"""Every reader on a large file and on one ten times its size: the time and memory that it takes.

python -m benchmarks.readers [FORMAT ...]
"""

import json
import pkgutil
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks import large_files
from benchmarks.harness import ROOT, measure, print_header, print_row
from testgen.formats.source import Source, read_source

CIRCUIT = "testgen.circuit.readers:parse_circuit"
DUMP = "testgen.program.readers.dumps:read_dump"
MODEL = "testgen.protocol.readers:read_model"
TOPOLOGY = "testgen.network.readers:read_topology"
SUITE = "benchmarks.readers:read_suite"
MAP = "testgen.routing.readers:read_map"
RINGS = "testgen.network.master.readers:read_rings"


class Case(NamedTuple):
    writer: str  # in large_files
    suffix: str
    reader: str
    size: int
    unit: str


CASES = {
    "bench": Case("bench", ".bench", CIRCUIT, 20_000, "gates"),
    "blif": Case("blif", ".blif", CIRCUIT, 5_000, "gates"),
    "verilog": Case("verilog", ".v", CIRCUIT, 3_000, "gates"),
    "yosys-json": Case("yosys_json", ".json", CIRCUIT, 5_000, "gates"),
    "liberty": Case(
        "liberty", ".lib", "testgen.circuit.readers.liberty:read_liberty", 400, "cells"
    ),
    "vectors": Case("vectors", ".txt", "benchmarks.readers:read_wide_vectors", 10_000, "vectors"),
    "python": Case("python", ".py", "testgen.program.readers.python:read_python", 500, "functions"),
    "cfg": Case("cfg", ".cfg", "testgen.program.readers.cfg:read_cfg", 2_000, "blocks"),
    "gcc-dump": Case("gcc_dump", ".dot", DUMP, 1_000, "blocks"),
    "llvm-dump": Case("llvm_dump", ".dot", DUMP, 1_000, "blocks"),
    "mealy-dot": Case("mealy_dot", ".dot", MODEL, 900, "states"),
    "fsm": Case("fsm", ".fsm", MODEL, 900, "states"),
    "kiss2": Case("kiss2", ".kiss2", MODEL, 900, "states"),
    "plantuml": Case("plantuml", ".puml", MODEL, 500, "states"),
    "mermaid": Case("mermaid", ".mmd", MODEL, 500, "states"),
    "flowchart": Case("flowchart", ".mmd", MODEL, 500, "states"),
    "drawn-dot": Case("drawn_dot", ".dot", MODEL, 500, "states"),
    "drawio": Case("drawio", ".drawio", MODEL, 500, "states"),
    "table-csv": Case("transition_table", ".csv", MODEL, 500, "states"),
    "matrix-csv": Case("transition_matrix", ".csv", MODEL, 500, "states"),
    "table-markdown": Case("markdown_table", ".md", MODEL, 500, "states"),
    "table-html": Case("html_table", ".html", MODEL, 500, "states"),
    "scxml": Case("scxml", ".scxml", MODEL, 500, "states"),
    "xstate": Case("xstate", ".json", MODEL, 500, "states"),
    "graphwalker": Case("graphwalker", ".json", MODEL, 500, "states"),
    "yed": Case("yed", ".graphml", MODEL, 500, "states"),
    "suite-lines": Case("suite_lines", ".txt", SUITE, 3_000, "tests"),
    "suite-json": Case("suite_json", ".json", SUITE, 3_000, "tests"),
    "suite-csv": Case("suite_csv", ".csv", SUITE, 2_000, "tests"),
    "suite-gherkin": Case("suite_gherkin", ".feature", SUITE, 1_000, "tests"),
    "suite-pytest": Case("suite_pytest", ".py", SUITE, 500, "tests"),
    "suite-graphwalker": Case("graphwalker_path", ".json", SUITE, 1_000, "tests"),
    "edges-csv": Case("edge_list", ".csv", MAP, 10_000, "nodes"),
    "nodes-csv": Case(
        "edge_and_node_list", ".csv", "benchmarks.readers:read_both", 10_000, "nodes"
    ),
    "streets": Case("streets", ".graphml", MAP, 2_000, "nodes"),
    "links-csv": Case("edge_list", ".csv", TOPOLOGY, 2_000, "nodes"),
    "topo": Case("topo", ".topo", TOPOLOGY, 1_000, "nodes"),
    "gml": Case("gml", ".gml", TOPOLOGY, 1_000, "nodes"),
    "graphml": Case("graphml", ".graphml", TOPOLOGY, 2_000, "nodes"),
    "node-link": Case("node_link", ".json", TOPOLOGY, 2_000, "nodes"),
    "sndlib": Case("sndlib", ".txt", TOPOLOGY, 1_000, "nodes"),
    "sndlib-xml": Case("sndlib_xml", ".xml", TOPOLOGY, 2_000, "nodes"),
    "ring-list": Case("ring_list", ".rings", RINGS, 500, "rings"),
    "ring-plan": Case("ring_plan", ".json", RINGS, 500, "rings"),
}


def read_wide_vectors(source):
    from testgen.circuit.netlist import Netlist
    from testgen.circuit.readers.vectors import read_vectors

    return read_vectors(source, Netlist("wide", tuple(f"in{n}" for n in range(64)), (), (0,)))


def read_suite(source):
    from testgen.protocol.readers import read_model
    from testgen.protocol.readers.suites import read_words

    return read_words(source, read_model(Source("model.fsm", text_of(CASES["fsm"], 9))))


def read_both(source):
    from testgen.routing.readers import read_map
    from testgen.routing.readers.edge_list import with_node_list

    return with_node_list(read_map(source), source)


def text_of(case, size):
    return "\n".join(getattr(large_files, case.writer)(size)) + "\n"


def memory(field):
    """In MB, from Linux's account of this process."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024


def read_once(name, path):
    """Runs in a process of its own. A tiny file first pays for the imports and the grammar."""
    case = CASES[name]
    reader = pkgutil.resolve_name(case.reader)
    reader(Source("tiny" + case.suffix, text_of(case, 9)))
    before, start = memory("VmRSS"), time.process_time()
    reader(read_source(path))
    print(json.dumps([time.process_time() - start, memory("VmHWM") - before]))


def cost(name, size, folder):
    """The megabytes of a file, and the CPU seconds and megabytes of reading it."""
    path = Path(folder, "big" + CASES[name].suffix)
    path.write_text(text_of(CASES[name], size))
    program = "import sys, benchmarks.readers as b; b.read_once(*sys.argv[1:])"
    run = measure(sys.executable, "-c", program, name, path, cwd=ROOT)
    if run.status:
        sys.exit(f"Reading {name} failed:\n{run.err}")
    return path.stat().st_size / 2**20, *run.document


def main(names):
    if sys.platform != "linux":
        print("Skipped: memory is measured through Linux's /proc.")
        return
    print_header("Format", "Smaller file", "File, MB", "CPU, s", "Ratio", "Memory, MB", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        for name in names or CASES:
            case = CASES[name]
            files, seconds, megabytes = zip(
                cost(name, case.size, folder), cost(name, 10 * case.size, folder), strict=True
            )
            print_row(
                name,
                f"{case.size:,} {case.unit}",
                "{:.2f} → {:.1f}".format(*files),
                "{:.2f} → {:.2f}".format(*seconds),
                f"{seconds[1] / seconds[0]:.1f}",
                "{:.1f} → {:.0f}".format(*megabytes),
                f"{megabytes[1] / max(megabytes[0], 0.1):.1f}",
            )


if __name__ == "__main__":
    main(sys.argv[1:])
