from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from random import Random

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from testgen.core.deadline import Deadline
from testgen.core.ring_cover import RingRules, list_rings, pricing
from testgen.core.ring_cover.network import Network
from testgen.core.ring_routing import Leg, route_over_rings
from testgen.core.ring_routing.check import check_routed_cover
from testgen.errors import CheckFailed
from tests.core.ring_cover.meshes import COSTS, every_ring, graph_of

SQUARE = graph_of([(0, 1), (1, 2), (2, 3), (3, 0)])


def small_case(seed):
    random = Random(seed)
    while not nx.is_biconnected(network := nx.gnm_random_graph(5, 7, seed=random)):
        pass
    pairs = random.sample(list(combinations(range(5), 2)), 3)
    demands = [(a, b, random.randint(1, 20)) for a, b in pairs]
    return graph_of(list(network.edges)), RingRules(**COSTS[seed % 4], max_nodes=4), demands


def least_cost(graph, rules, demands, kept=()):
    """An integer program with a flow of each demand on each arc of each ring."""
    rings = sorted(every_ring(graph, rules, [0] * 7) | set(map(frozenset, kept)), key=sorted)
    column, rows = {}, []

    def require(terms, low=0, high=np.inf):
        rows.append(([(column.setdefault(v, len(column)), c) for v, c in terms], low, high))

    def leaving(demand, ring, node):
        for link in ring:
            sign = int(graph.tail[link] == node) - int(graph.head[link] == node)
            yield from (((demand, ring, link, way), way * sign) for way in (1, -1))

    unit, numbers = rules.unit if rules.objective == "equipment" else 1, range(len(demands))
    for demand, (a, b, traffic) in enumerate(demands):
        for node in range(graph.node_count):
            due = traffic * ((node == a) - (node == b))
            require([term for ring in rings for term in leaving(demand, ring, node)], due, due)
            for ring in rings:
                require(
                    [(("on", demand, ring, node), -1), *leaving(demand, ring, node)], -np.inf, 0
                )
    for ring in rings:
        loads = [[(d, ring, link, way) for d in numbers for way in (1, -1)] for link in ring]
        if rules.ring_technology == "unidirectional":
            loads = [[("on", d, ring, node) for d in numbers for node in range(graph.node_count)]]
        for load in loads:
            require([(ring, unit), *((flow, -1) for flow in load)])
    if rules.objective == "equipment":
        for link in range(graph.edge_count):
            require([(ring, 1) for ring in rings if link in ring], 1)
        for ring in kept:
            require([(frozenset(ring), 1)], 1)
    return cheapest(rows, column, by_size=rules.objective == "equipment")


def cheapest(rows, column, by_size):
    matrix = np.zeros((len(rows), len(column)))
    for row, (terms, _, _) in zip(matrix, rows, strict=True):
        for place, coefficient in terms:
            row[place] += coefficient
    is_ring = [isinstance(variable, frozenset) for variable in column]
    costs = np.multiply(is_ring, [len(variable) if by_size else 1 for variable in column])
    limits = LinearConstraint(matrix, *list(zip(*rows, strict=True))[1:])
    return round(milp(costs, constraints=limits, integrality=is_ring).fun)


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5, 6, 9, 10, 11, 12])
def test_the_optimum_lies_between_the_bound_and_a_cost_that_is_near(monkeypatch, seed):
    graph, rules, demands = small_case(seed)
    kept = [list_rings(graph, replace(rules, max_nodes=0))[-1].links] if seed >= 8 else []
    if seed % 8 >= 4:
        monkeypatch.setattr(pricing, "_LISTED_TURNS", 0)
    least = least_cost(graph, rules, demands, kept)
    plan = route_over_rings(graph, rules, demands, kept=kept)
    hurried = route_over_rings(graph, rules, demands, kept=kept, deadline=Deadline(0))
    assert max(plan.lower_bound, hurried.lower_bound) <= least <= plan.cost <= 1.1 * least + 1
    assert plan.cost <= hurried.cost


def test_two_demands_over_one_span_go_opposite_ways():
    ring = graph_of(list(nx.cycle_graph(7).edges))
    plan = route_over_rings(ring, RingRules("equipment"), [(0, 3, 24), (1, 2, 24)])
    assert (plan.cost, plan.optimal) == (7, True)


def test_a_unidirectional_ring_counts_a_demand_once_however_far_it_goes():
    assert route_over_rings(SQUARE, RingRules(), [(0, 2, 10), (1, 0, 0.5)]).cost == 10.5


@pytest.mark.parametrize("traffic", [0.3, 7e9, 1 / 3])
def test_the_parts_of_a_demand_add_up_exactly(traffic):
    plan = route_over_rings(SQUARE, RingRules("min-max"), [(0, 2, traffic)])
    assert len(plan.routes) == 2
    assert sum(route.traffic for route in plan.routes) == Fraction(str(traffic))


def test_traffic_takes_a_bridge_where_it_must_and_is_left_out_where_it_has_no_path():
    graph = graph_of([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 5), (5, 3), (6, 7)])
    (route,) = route_over_rings(graph, RingRules(), [(0, 6, 1), (5, 0, 4), (1, 1, 9)]).routes
    assert [leg.nodes for leg in route.legs] == [(5, 3), (3, 2), (2, 0)]
    assert [leg.ring is None for leg in route.legs] == [False, True, False]


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"traffic": Fraction(9)}, "does not arrive whole"),
        ({"legs": (Leg(0, (0, 1), (0,)),)}, "wrong place"),
        ({"legs": (Leg(0, (0, 1, 2), (0, 2)),)}, "has a gap"),
        ({"legs": (Leg(None, (0, 1, 2), (0, 1)),)}, "need not"),
        ({"legs": (Leg(0, (0, 1), (0,)), Leg(0, (1, 2), (1,)))}, "wrong capacity"),
    ],
)
def test_the_check_catches_a_wrong_route(changes, fault):
    plan = route_over_rings(SQUARE, RingRules(), [(0, 2, 10)])
    forged = replace(plan, routes=(plan.routes[0]._replace(**changes),))
    with pytest.raises(CheckFailed, match=fault):
        check_routed_cover(Network(SQUARE, RingRules()), [(0, 2, 10)], forged)


@pytest.mark.parametrize("objective", ["min-max", "equipment"])
def test_the_check_catches_tolls_that_overlook_some_rings(monkeypatch, objective):
    def blind(self, prices, thorough):
        return pricing.PricedRings(self.turns.table([]), floor=0)

    graph, demands = (
        graph_of(list(nx.wheel_graph(6).edges)),
        [(1, 3, 900), (2, 4, 700), (0, 5, 500)],
    )
    plan = route_over_rings(graph, RingRules(objective), demands)
    monkeypatch.setattr(pricing.Pricing, "offer", blind)
    assert plan.proofs[0].basis == "prices"
    with pytest.raises(CheckFailed, match="prices bound of a block is too high"):
        route_over_rings(graph, RingRules(objective), demands)
