"""Polynomial tours, whole process: against networkx, and at 1, 10 and 100 times the size.

python -m benchmarks.routing_scale [directed] [undirected] [sizes]
"""

import compileall
import random
import signal
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import CORPUS, ROOT, measure, print_header, print_row, run_testgen

PATIENCE = 70  # the peer is stopped once it has taken this many times as long

# Only the solver is timed in the peer, not its start or the reading of the file.
NETWORKX = """
import csv, json, signal, sys, time
import networkx as nx
rows = [(tail, head, int(cost)) for tail, head, cost in list(csv.reader(open(sys.argv[1])))[1:]]
total = sum(cost for _, _, cost in rows)
def begin():
    signal.alarm(int(sys.argv[3]))
    return time.perf_counter()
if sys.argv[2] == "directed":
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(rows)
    for node, data in graph.nodes.items():
        data["demand"] = graph.out_degree(node) - graph.in_degree(node)
    start = begin()
    extra = nx.cost_of_flow(graph, nx.min_cost_flow(graph))
else:
    graph = nx.Graph()
    graph.add_weighted_edges_from(rows)
    start = begin()
    odd = [node for node, degree in graph.degree if degree % 2]
    far = {node: nx.single_source_dijkstra_path_length(graph, node) for node in odd}
    pairs = nx.Graph()
    pairs.add_weighted_edges_from((a, b, far[a][b]) for a in odd for b in odd if a < b)
    extra = sum(far[a][b] for a, b in nx.min_weight_matching(pairs))
print(json.dumps({"seconds": time.perf_counter() - start, "cost": total + extra}))
"""

# The command, with a clock on the two calls that hand over to a native engine.
TIMED = """
import sys, time
from testgen.core import balance, t_join
from testgen.cli import main
import ortools.graph.python.min_cost_flow
def timed(engine):
    def call(*arguments):
        start = time.perf_counter()
        answer = engine(*arguments)
        print(time.perf_counter() - start, file=sys.stderr, flush=True)
        return answer
    return call
balance.min_cost_flow = timed(balance.min_cost_flow)
if "--directed" not in sys.argv:
    import pymatching
    t_join.pairing_edges = timed(t_join.pairing_edges)
main(sys.argv[1:])
"""


def random_arcs(folder, count):
    """A ring through `count / 5` nodes and random chords, with costs from 1 to 100."""
    rng, nodes = random.Random(count), count // 5
    arcs = dict.fromkeys((node, (node + 1) % nodes) for node in range(nodes))
    while len(arcs) < count:
        arcs[tuple(rng.sample(range(nodes), 2))] = None
    return _write(folder / f"arcs{count}.csv", arcs, rng)


def random_grid(folder, side):
    """A square grid that keeps its rows, its first column and 70% of its other edges."""
    rng, cells = random.Random(side), range(side * side)
    across = [(cell, cell + 1) for cell in cells if (cell + 1) % side]
    down = [(c, c + side) for c in cells[:-side] if c % side == 0 or rng.random() < 0.7]
    return _write(folder / f"grid{side}.csv", across + down, rng)


def _write(path, edges, rng):
    rows = (f"{tail},{head},{rng.randint(1, 100)}\n" for tail, head in edges)
    path.write_text("from,to,cost\n" + "".join(rows))
    return path


def against_networkx(name, path, kind):
    options = ["--directed"] * (kind == "directed")
    ours = min((run_testgen("solve", "tour", path, *options) for _ in range(3)), key=_seconds)
    patience = round(PATIENCE * ours.seconds)
    run = measure(sys.executable, "-c", NETWORKX, path, kind, patience)
    cost, seconds = ours.document["cost"], f"{ours.seconds:.2f}"
    if run.status == -signal.SIGALRM:
        print_row(name, cost, seconds, f"over {patience}", f"over {patience / ours.seconds:.0f}×")
        return
    peer = run.document
    if peer["cost"] != cost:
        sys.exit(f"{name}: networkx finds {peer['cost']}, and testgen {cost}")
    print_row(
        name, cost, seconds, f"{peer['seconds']:.1f}", f"{peer['seconds'] / ours.seconds:.1f}×"
    )


def _seconds(run):
    return run.seconds


def sizes(folder):
    print_header("Graph", "Edges", "Seconds", "MB", "Outside the engine", "Proved")
    # A child's peak memory counts what it inherits, so the largest file is made last.
    graphs = [("grid", random_grid, side) for side in (20, 62, 195)]
    graphs += [("random arcs", random_arcs, count) for count in (10**4, 10**5, 10**6)]
    for name, make, size in graphs:
        path = make(folder, size)
        options = ["--json", "--time-limit", "inf", *["--directed"] * (name != "grid")]
        run = measure(sys.executable, "-c", TIMED, "solve", "tour", path, *options)
        outside = 1 - sum(map(float, run.err.split())) / run.seconds
        edges = path.read_text().count("\n") - 1
        figures = f"{run.seconds:.2f}", f"{run.megabytes:.0f}", f"{outside:.0%}"
        print_row(name, f"{edges:,}", *figures, "yes" if run.document["optimal"] else "no")


def main(parts):
    compileall.compile_dir(ROOT / "testgen", quiet=1)  # as pip has done for the peer
    grid = CORPUS / "graphs/grids/grid40.csv"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if {"directed", "undirected"} & parts:
            print_header("Tour", "Cost", "testgen s", "networkx s", "Ratio")
        if "directed" in parts:
            against_networkx("100,000 random arcs", random_arcs(folder, 10**5), "directed")
        if "undirected" in parts and grid.is_file():
            against_networkx("grid of 2,652 edges", grid, "undirected")
        if "sizes" in parts:
            print()
            sizes(folder)


if __name__ == "__main__":
    main(set(sys.argv[1:]) or {"directed", "undirected", "sizes"})
