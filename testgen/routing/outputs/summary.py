"""What the command says about a solution, in a screenful."""

from testgen.prose import counted
from testgen.render import escape
from testgen.routing.result import Route, Solution
from testgen.routing.route_map import RouteMap

NEXT_STEP = "Next: add -o report.html to see it, or -o result.csv to list it."

_SHOWN_WALKS, _SHOWN_NODES = 10, 14


def summary(route_map: RouteMap, solution: Solution) -> str:
    graph = route_map.graph
    size = f"{counted(graph.node_count, 'node')} and {counted(graph.edge_count, 'edge')}"
    lines = [f"{route_map.title}: {size}", *map(escape.line, route_map.notes), headline(solution)]
    if solution.problem != "eulerian":
        cost, bound = escape.number(solution.cost), escape.number(solution.lower_bound)
        gap = escape.gap(solution.cost, solution.lower_bound)
        verdict = "optimal" if solution.optimal else f"gap {gap}"
        lines.append(f"Cost {cost}, lower bound {bound}: {verdict} ({solution.method})")
    lines += [f"  add {tail} -> {head}" for tail, head in solution.added[:_SHOWN_WALKS]]
    lines += [f"  {_shortened(walk)}" for walk in solution.walks[:_SHOWN_WALKS]]
    if max(len(solution.walks), len(solution.added)) > _SHOWN_WALKS:
        lines.append("  ...")
    return "\n".join(lines)


def headline(solution: Solution) -> str:
    steps = counted(sum(len(walk.edges) for walk in solution.walks), "step")
    fewest = ""
    if solution.objective != "cost":
        proved = solution.count == solution.count_bound
        fewest = (
            " (the least possible)" if proved else f" (at least {solution.count_bound:,} needed)"
        )
    times = {1: "once", 2: "twice"}.get(solution.count, counted(solution.count, "time"))
    leaves = f"that leaves its start {times}{fewest}"
    match solution.problem:
        case "flow":
            return f"A flow of value {solution.count:,}{fewest}"
        case "paths":
            return f"{counted(solution.count, 'path')}{fewest}, with {steps} in all"
        case "circulation":
            return f"A circulation {leaves}"
        case "eulerian" if solution.added:
            added = counted(len(solution.added), "new arc")
            return f"Not Eulerian: an Euler tour needs {added}, and no fewer will do"
        case "eulerian":
            return f"Eulerian: one tour of {steps} takes every edge once"
    nodes = solution.walks[0].nodes
    return f"A {'tour' if nodes[0] == nodes[-1] else 'route'} of {steps} {leaves}"


def _shortened(walk: Route) -> str:
    nodes = walk.nodes
    shown = nodes if len(nodes) <= _SHOWN_NODES else (*nodes[:6], "...", *nodes[-2:])
    return " -> ".join(escape.line(node) for node in shown)
