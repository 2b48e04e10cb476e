"""From flows in fractions to parts of demands in whole grains."""

from collections import Counter, defaultdict
from fractions import Fraction

from testgen.core.deadline import Deadline
from testgen.core.engines import lp
from testgen.core.ring_routing.block import Pair
from testgen.core.ring_routing.program import TOLERANCE, Design, Path, Program

_NEARLY = Fraction(1, 10_000)  # of a grain
_MOST_LEFT = (
    100  # grains of one pair; more are left over only where floats cannot tell grains apart
)
_SEARCH_NODES = 200

Flows = dict[Pair, Counter[Path]]


def in_grains(program: Program, design: Design, deadline: Deadline) -> Flows:
    """Round each flow down, and find the grains that are left over the cheapest room."""
    block = program.block
    flows: Flows = defaultdict(Counter)
    for (pair, path), flow in zip(program.paths, design.flows.tolist(), strict=False):
        flows[pair][path] = int(Fraction(flow) * block.module + _NEARLY) if flow > 0 else 0
    left = {pair: block.traffic[pair] - flows[pair].total() for pair in flows}
    few = {pair: grains for pair, grains in left.items() if 0 < grains <= _MOST_LEFT}
    for pair in left.keys() - few.keys():
        _fill_up(flows[pair], block.traffic[pair])
    if few:
        _place(program, design, flows, few, deadline)
    for pair in few:
        _fill_up(flows[pair], block.traffic[pair])
    return {pair: +paths for pair, paths in flows.items()}


def _fill_up(paths: Counter[Path], grains: int) -> None:
    """Let the largest flows make up what is missing, or give up what is too much."""
    for path, _ in paths.most_common():
        paths[path] = max(0, paths[path] + grains - paths.total())


def _place(
    program: Program, design: Design, flows: Flows, left: dict[Pair, int], deadline: Deadline
) -> None:
    """A small integer program, which may buy a ring another module or grain."""
    block, layer, total = program.block, program.layer, sum(left.values())
    room = [0] * (layer.resource_count + 1)  # the last is for the arcs that use none
    for ring, modules in design.modules.items():
        for resource in layer.supplied_by(ring):
            room[resource] = int(Fraction(modules) * block.module + _NEARLY)
    for paths in flows.values():
        for path, grains in (+paths).items():
            for resource in layer.resource[list(path)].tolist():
                room[resource] -= grains
    choices = [(pair, path) for pair in left for path in flows[pair]]
    rows = {pair: row for row, pair in enumerate(left, layer.resource_count)}
    search = lp.LinearProgram()
    search.add_rows([lp.Row([], upper=min(max(free, 0), total)) for free in room[:-1]])
    search.add_rows([lp.Row([], lower=grains, upper=grains) for grains in left.values()])
    columns = []
    for pair, path in choices:
        used = Counter([rows[pair], *(r for r in layer.resource[list(path)].tolist() if r >= 0)])
        # A grain that joins others makes no new part.
        columns.append(lp.Column(TOLERANCE * (not flows[pair][path]), [*used], [*used.values()]))
    step = min(int(block.module), total) if block.whole_modules else 1
    columns += [lp.Column(block.rate(r), layer.supplied_by(r), -step) for r in program.rings]
    search.add_columns(columns)
    values = (
        None if deadline.expired else search.solve_integer(deadline, nodes=_SEARCH_NODES).values
    )
    for (pair, path), grains in zip(choices, [] if values is None else values, strict=False):
        flows[pair][path] += int(grains)
