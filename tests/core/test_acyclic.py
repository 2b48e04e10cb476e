from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from testgen.core.acyclic import fewest_uses, split_into_paths
from testgen.core.graph import Graph
from testgen.core.paths import covering_paths

SOURCES, SINK = [0, 1], 9


@given(st.lists(st.tuples(st.integers(0, 8), st.integers(2, 9)), max_size=30))
def test_the_maximum_flow_needs_as_few_paths_as_the_minimum_cost_flow(pairs):
    edges = [(tail, head) for tail, head in pairs if tail < head]
    edges += [(node % 2, node) for node in range(2, SINK) if all(h != node for _, h in edges)]
    edges += [(node, SINK) for node in range(2, SINK) if all(t != node for t, _ in edges)]
    graph = Graph.from_arrays(SINK + 1, *zip(*edges, strict=True))

    uses = fewest_uses(graph, SOURCES, SINK)
    paths = split_into_paths(graph, uses, SINK)

    assert len(paths) == covering_paths(graph, SOURCES, SINK).count
    assert all(path.nodes[0] in SOURCES and path.nodes[-1] == SINK for path in paths)
    assert Counter(edge for path in paths for edge in path.edges) == dict(enumerate(uses.tolist()))
