"""Plans with routes on SNDlib's networks, and min-max covers of large meshes. Both need topohub.

python -m benchmarks.ring_plans [routed] [gabriel] [NETWORK...]
"""

import json
import sys
import tempfile
from pathlib import Path
from random import Random

from benchmarks.harness import print_header, print_row, run_testgen
from benchmarks.ring_failures import overloads, undelivered

# All of SNDlib's networks of up to 28 nodes.
SNDLIB = """abilene atlanta dfn-bwin dfn-gwin di-yuan france geant janos-us newyork nobel-eu
nobel-germany nobel-us norway pdh polska sun ta1""".split()  # noqa: SIM905
GABRIEL = [f"100/{number}" for number in range(10)] + [f"500/{number}" for number in range(3)]
ROUTED_SECONDS, HEAVIEST_LOAD = 15, 100


def routed(topohub, names, folder):
    columns = ["Without", "With `--route`", "Ratio", "Bound", "Seconds", "Failures"]
    print_header("Network", "Nodes", "Links", *columns)
    before = after = 0
    for name in names:
        network = topohub.get(f"sndlib/{name}")
        (path := folder / f"{name}.json").write_text(json.dumps(network))
        command = ["rings", path, "--objective", "equipment", "--time-limit", ROUTED_SECONDS]
        plain, run = run_testgen(*command).document["cost"], run_testgen(*command, "--route")
        plan, site = run.document, {node["id"]: node["name"] for node in network["nodes"]}
        matrix = network["graph"]["demands"]
        demands = [(site[a], site[b], matrix[a][b]) for a in matrix for b in matrix[a]]
        print_row(
            *(name, len(site), len(plan["links"]), plain, plan["cost"]),
            *(f"{plan['cost'] / plain:.2f}", plan["lower_bound"], f"{run.seconds:.0f}"),
            len([*overloads(plan), *undelivered(plan, demands)]),
        )
        before, after = before + plain, after + plan["cost"]
    print_row("All", "", "", before, after, f"{after / before:.2f}", "", "", "")


def gabriel(topohub, names, folder):
    print_header("Graph", "Links", "Cost", "Bound", "Gap", "Seconds", "CPU seconds", "MB")
    for name in names:
        links, random = topohub.get(f"gabriel/{name}")["edges"], Random(int(name.split("/")[1]))
        rows = (f"{k['source']},{k['target']},{random.randint(1, HEAVIEST_LOAD)}" for k in links)
        (path := folder / "gabriel.csv").write_text("\n".join(["from,to,load", *rows]))
        run = run_testgen("rings", path, "--objective", "min-max")
        cost, bound = run.document["cost"], run.document["lower_bound"]
        figures = (f"{figure:.0f}" for figure in (run.seconds, run.cpu_seconds, run.megabytes))
        print_row(name, len(links), cost, bound, f"{1 - bound / cost:.1%}", *figures)


def main(wanted):
    try:
        import topohub
    except ImportError:
        print("Skipped: the package topohub is absent.")
        return
    with tempfile.TemporaryDirectory() as folder:
        for table, names in (routed, SNDLIB), (gabriel, GABRIEL):
            if chosen := [n for n in names if not wanted or {n, table.__name__} & set(wanted)]:
                table(topohub, chosen, Path(folder))
                print()


if __name__ == "__main__":
    main(sys.argv[1:])
