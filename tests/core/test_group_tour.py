import pytest

from testgen.core.deadline import Deadline
from testgen.core.graph import Edge, Graph
from testgen.core.group_tour import group_tour
from testgen.errors import NoSolution


def test_a_cheap_loop_that_is_far_from_the_start_does_not_fool_the_bound():
    graph = Graph.from_edges([("s", "s", 9), ("s", "far", 5), ("far", "far", 1), ("far", "s", 5)])
    tour = group_tour(graph, 0, [[0, 2]], Deadline())
    assert (tour.walks[0].edges, tour.cost, tour.lower_bound) == ((0,), 9, 9)


def test_one_dear_arc_of_many_groups_beats_the_nearest_arc_of_each():
    graph = Graph.from_edges([("s", "s", 2), ("s", "s", 2), ("s", "s", 3)])
    groups = [[0, 2], [1, 2]]
    hurried, best = (group_tour(graph, 0, groups, Deadline(seconds)) for seconds in (0, None))
    assert (hurried.cost, hurried.lower_bound, hurried.optimal) == (4, 3, False)
    assert (best.cost, best.optimal) == (3, True)


def test_upper_bounds_can_rule_out_every_tour():
    graph = Graph.from_edges([Edge("s", "a", upper=1), "as", "as"])
    with pytest.raises(NoSolution):
        group_tour(graph, 0, [[1], [2]], Deadline())
