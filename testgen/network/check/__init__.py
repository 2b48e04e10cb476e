"""The check of a plan, which reads only what the user is given.

The core has already checked each ring's limits and cost, and that the routes add up to the demands.
"""

from collections.abc import Sequence

from testgen.network.check.ethernet import check_ethernet_rings
from testgen.network.check.failures import simulate_cuts, simulate_node_failures
from testgen.network.result import RingPlan

__all__ = ["check_plan", "simulate_cuts"]


def check_plan(plan: RingPlan, traffic: Sequence[tuple[str, str, float]] | None = None) -> None:
    """`traffic` is what the G.8032 view has to carry."""
    simulate_cuts(plan)
    if plan.critical_nodes is not None:
        simulate_node_failures(plan, set(plan.nodes).difference(plan.critical_nodes))
    check_ethernet_rings(plan, traffic)
