"""What the command says about a plan, in a screenful."""

from testgen.network.result import Ring, RingPlan
from testgen.prose import counted, listing
from testgen.render.escape import gap, line, number

NEXT_STEP = "Next: add -o plan.html for the map, or -o plan.md, plan.csv or plan.bom.csv."

_RINGS_IN_SUMMARY = 12


def summary(plan: RingPlan) -> str:
    protected = len(plan.links) - len(plan.unprotected)
    verdict = "optimal" if plan.optimal else f"gap {gap(plan.cost, plan.lower_bound)}"
    lines = [
        f"{line(plan.title)}: {counted(len(plan.rings), 'ring protects', 'rings protect')} "
        f"{protected:,} of {counted(len(plan.links), 'link')}.",
        f"Cost {number(plan.cost)} ({plan.rules.objective}), "
        f"lower bound {number(plan.lower_bound)}: {verdict}.",
        *_ring_lines(plan.rings[:_RINGS_IN_SUMMARY]),
    ]
    if len(plan.rings) > _RINGS_IN_SUMMARY:
        lines.append(f"  and {len(plan.rings) - _RINGS_IN_SUMMARY:,} more")
    if plan.new_links:
        closed = len({link for new in plan.new_links for link in new.protects})
        named = listing((line(" -- ".join(new.ends)) for new in plan.new_links), most=3)
        lines.append(
            f"{counted(len(plan.new_links), 'new link')} would protect {closed:,} more: {named}."
        )
    return "\n".join(lines)


def ring_list(rings: tuple[Ring, ...]) -> str:
    return "\n".join([f"{counted(len(rings), 'ring')}, with their costs:", *_ring_lines(rings)])


def _ring_lines(rings: tuple[Ring, ...]) -> list[str]:
    names = max((len(ring.name) for ring in rings), default=0)
    costs = max((len(number(ring.cost)) for ring in rings), default=0)
    return [
        f"  {ring.name:{names}}  {number(ring.cost):>{costs}}  {line(listing(ring.nodes, most=16))}"
        for ring in rings
    ]
