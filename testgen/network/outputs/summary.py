"""What the command says about a plan, in a screenful."""

from collections.abc import Iterator

from testgen.network.result import Change, Ring, RingPlan
from testgen.prose import counted, listing
from testgen.render.escape import gap, line, number

NEXT_STEP = "Next: add -o plan.html for the map, or -o plan.md, plan.bom.csv or plan.sites.csv."

_RINGS_IN_SUMMARY = 12
_TWO_WAY = {
    "sum": "is added up. --two-way max takes it for one duplex flow",
    "max": "is one duplex flow of the larger amount. --two-way sum adds it up",
}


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
    lines += _particulars(plan)
    if plan.new_links:
        closed = len({link for new in plan.new_links for link in new.protects})
        named = listing((line(" -- ".join(new.ends)) for new in plan.new_links), most=3)
        lines.append(
            f"{counted(len(plan.new_links), 'new link')} would protect {closed:,} more: {named}."
        )
    return "\n".join(lines)


def _particulars(plan: RingPlan) -> Iterator[str]:
    if plan.routed:
        yield f"{plan.weights}, in {counted(len(plan.demands), 'part')}."
    if plan.rings:
        unit = f" {plan.length_unit}" if plan.length_unit else ""
        fibre = f", and {plan.fibre_length:,.10g}{unit} of fibre" if plan.fibre_length else ""
        unsized = " The weights are not traffic, so a ring has one unit at each node."
        units = counted(plan.equipment, "unit")
        yield f"{units} of equipment{fibre}.{unsized if plan.rings[0].capacity is None else ''}"
    if plan.two_way:
        yield f"Traffic that is listed in both directions {_TWO_WAY[plan.two_way]}."
    if plan.critical_nodes == ():
        yield "The plan survives the loss of any one node."
    if kept := sum(ring.kept for ring in plan.rings):
        shown = (change for change in plan.changes if change.change != "g8032 added")
        changed = listing(map(line, map(_change, shown)), most=6) or "none"
        yield f"{counted(kept, 'ring is', 'rings are')} kept. Changes: {changed}."


def _change(change: Change) -> str:
    if change.change == "resized":
        sizes = (change.capacity_before, change.capacity)
        return f"{change.ring} resized from {' to '.join(number(each) or 'none' for each in sizes)}"
    return f"{change.ring} {'added' if change.change == 'added' else 'gone from the G.8032 view'}"


def ring_list(rings: tuple[Ring, ...]) -> str:
    return "\n".join([f"{counted(len(rings), 'ring')}, with their costs:", *_ring_lines(rings)])


def _ring_lines(rings: tuple[Ring, ...]) -> list[str]:
    names = max((len(ring.name) for ring in rings), default=0)
    costs = max((len(number(ring.cost)) for ring in rings), default=0)
    return [
        f"  {line(ring.name):{names}}  {number(ring.cost):>{costs}}  "
        + line(listing(ring.nodes, most=16))
        for ring in rings
    ]
