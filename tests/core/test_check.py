from dataclasses import replace

import pytest

from testgen.core.check import check_circulation, check_flow, check_paths, check_tour
from testgen.core.graph import Edge, Graph, Visits
from testgen.core.result import Flow, Walk, Walks
from testgen.errors import CheckFailed

GRAPH = Graph.from_edges(["ab", Edge("b", "c", directed=False), Edge("c", "a", upper=1)])
VERDICT = {"method": "", "cost": 3, "lower_bound": 3, "optimal": True, "count": 1, "count_bound": 0}
TOUR = Walks(walks=(Walk((0, 1, 2, 0), (0, 1, 2)),), **VERDICT)
FLOW = Flow(flow=(1, 1, 1), backward=(0, 0, 0), **VERDICT)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"walks": (Walk((0, 2, 1, 0), (2, 1, 0)),)}, "does not lead"),
        ({"walks": (Walk((0, 1, 2, 0), (0, 1, -1)),)}, "does not exist"),
        ({"walks": (Walk((0,), ()),), "count": 0}, "edge 0 is used 0 times"),
        ({"walks": (Walk((0, 1, 2, 0, 1, 2, 0), (0, 1, 2) * 2),), "count": 2}, "edge 2 is used 2"),
        ({"walks": (Walk((1, 2, 0, 1), (1, 2, 0)),)}, "starts at the wrong node"),
        ({"walks": (Walk((0, 1, 2, 0, 1), (0, 1, 2, 0)),)}, "ends at the wrong node"),
        ({"cost": 2.9}, "the cost is not"),
        ({"lower_bound": 4}, "bound is above the cost"),
        ({"lower_bound": 2}, "called optimal"),
        ({"count": 2}, "the count is not"),
    ],
)
def test_a_wrong_tour_is_caught(change, fault):
    check_tour(GRAPH, TOUR, 0, 0)
    with pytest.raises(CheckFailed, match=fault):
        check_tour(GRAPH, replace(TOUR, **change), 0, 0)


def test_wrong_ends_and_visits_are_caught():
    with pytest.raises(CheckFailed, match="no sink"):
        check_paths(GRAPH, TOUR, [0], [2])
    with pytest.raises(CheckFailed, match="node 1 is used 1 times"):
        check_tour(GRAPH, TOUR, 0, 0, Visits.of(3, lower=[0, 2, 0]))


def test_a_wrong_flow_is_caught():
    check_circulation(GRAPH, FLOW, 0, 0)
    with pytest.raises(CheckFailed, match="not balanced"):
        check_circulation(GRAPH, replace(FLOW, backward=(0, 1, 0)), 0, 0)
    with pytest.raises(CheckFailed, match="against an arc"):
        check_flow(GRAPH, replace(FLOW, backward=(1, 1, 1)), [0], [2])
    with pytest.raises(CheckFailed, match="no sink"):
        check_flow(GRAPH, replace(FLOW, flow=(2, 1, 1)), [0], [2])
    with pytest.raises(CheckFailed, match="the count is not the flow"):
        check_flow(GRAPH, FLOW, [0], [2])
