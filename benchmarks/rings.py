"""Ring covers: the optima, the distance of each heuristic from them, and every published network.

python -m benchmarks.rings [loaded] [published] [NETWORK...]
"""

import logging
import sys
from collections import Counter

import networkx as nx

from benchmarks.harness import CORPUS, print_header, print_row, reference, run_testgen
from testgen.network.api import plan_rings

NETWORKS = CORPUS / "networks"
OBJECTIVES = ["min-sum", "min-max"]
HEURISTICS = ["eulerian", "greedy", "longest", "separated"]


def loaded(rows):
    """The networks with a traffic weight on each link, against their reference costs."""
    columns = ["Reference", "Cost", "Bound", "Seconds", "MB", *HEURISTICS, "networkx"]
    print_header("Network", "Nodes", "Links", "Objective", *columns)
    for row in rows:
        path = NETWORKS / row["file"]
        for objective in OBJECTIVES:
            limit = 20 if row["min_sum"] != "-" else 60
            run = run_testgen("rings", path, "--objective", objective, "--time-limit", limit)
            cost = run.document["cost"]
            others = [plan_rings(path, objective=objective, method=m).cost for m in HEURISTICS]
            others.append(cycle_basis_cost(run.document["links"], objective))
            print_row(
                *(path.stem, row["nodes"], row["links"], objective),
                *(row[objective.replace("-", "_")], cost, run.document["lower_bound"]),
                *(f"{run.seconds:.1f}", f"{run.megabytes:.0f}"),
                *(f"+{other / cost - 1:.0%}" for other in others),
            )


def cycle_basis_cost(links, objective):
    """The nearest that networkx has to a ring cover, less the rings that others make needless."""
    graph = nx.Graph((*link["ends"], {"weight": link["weight"]}) for link in links)
    graph = nx.convert_node_labels_to_integers(graph)  # names would hash differently each run
    rings = [
        [frozenset(hop) for hop in nx.utils.pairwise(cycle, cyclic=True)]
        for cycle in nx.minimum_cycle_basis(graph, weight="weight")
    ]

    def cost(ring):
        weights = [graph.edges[tuple(hop)]["weight"] for hop in ring]
        return sum(weights) if objective == "min-sum" else max(weights)

    times, total = Counter(hop for ring in rings for hop in ring), 0
    for ring in sorted(rings, key=cost, reverse=True):
        if all(times[hop] > 1 for hop in ring):
            times.subtract(ring)
        else:
            total += cost(ring)
    return total


def published(paths):
    """SNDlib and Topology Zoo files as they come, with the default options."""
    columns = ["Rings", "Unprotected", "New links", "Their bound", "Cost", "Bound", "Seconds"]
    print_header("File", "Links", *columns)
    for path in paths:
        run = run_testgen("rings", path)
        plan = run.document
        print_row(
            path.relative_to(NETWORKS),
            *(len(plan[field]) for field in ("links", "rings", "unprotected", "new_links")),
            *(plan[field] for field in ("new_links_bound", "cost", "lower_bound")),
            f"{run.seconds:.1f}",
        )


def main(names):
    def wanted(table, path):
        return not names or table in names or path.stem in names

    logging.disable(logging.WARNING)
    rows = [row for row in reference("networks") if wanted("loaded", NETWORKS / row["file"])]
    paths = [path for folder in ("sndlib", "zoo") for path in sorted((NETWORKS / folder).iterdir())]
    if rows:
        loaded(rows)
        print()
    if paths := [path for path in paths if wanted("published", path)]:
        published(paths)


if __name__ == "__main__":
    main(sys.argv[1:])
