"""One exit for a flowgraph whose runs end in several blocks, or in none."""

from collections.abc import Sequence

from testgen.program.flowgraph import Block, Edge, Flowgraph


def with_one_exit(
    name: str,
    blocks: Sequence[Block],
    edges: Sequence[Edge],
    entry: int,
    ends: Sequence[int],
) -> Flowgraph:
    """Add an exit block unless `ends` is one already. New edges follow those of the input."""
    if len(ends) == 1 and ends[0] != entry:
        return Flowgraph(name, tuple(blocks), tuple(edges), entry, ends[0])
    taken = {block.name for block in blocks}
    exit_name = "EXIT"
    while exit_name in taken:
        exit_name += "_"
    last = len(blocks)
    all_edges = (*edges, *(Edge(end, last, "stop") for end in ends))
    return Flowgraph(name, (*blocks, Block(exit_name, "exit")), all_edges, entry, last)
