"""A plan as text: the summary, and every file that -o can name."""

from collections.abc import Callable
from functools import cache, partial

from testgen.errors import InputError
from testgen.network.drawing import Drawing, draw, ring_colours
from testgen.network.layout import MAX_DRAWN_LINKS, MAX_UNPLACED_NODES, can_draw
from testgen.network.plan import Ring, RingPlan
from testgen.network.topology import Topology
from testgen.prose import counted, listing
from testgen.render.escape import gap, line, number
from testgen.render.templates import Templates

_RINGS_IN_SUMMARY = 12


def writers(
    topology: Topology, plan: RingPlan, templates: Templates
) -> dict[str, Callable[[], str]]:
    """What makes each kind of output, by the ending of its name."""
    links = {link.link: link for link in plan.links}
    render = partial(templates.render, plan=plan, links=links)

    @cache
    def drawing() -> Drawing | None:
        return draw(topology, plan) if can_draw(topology) else None

    def drawn(name: str) -> str:
        colours = ring_colours(plan.rings)
        return render(name, drawing=drawing(), colours=colours, document=plan.verdict())

    return {
        ".md": partial(render, "rings_plan.md.j2"),
        ".csv": partial(render, "rings_plan.csv.j2"),
        ".bom.csv": partial(render, "rings_bom.csv.j2"),
        ".html": partial(drawn, "rings_report.html.j2"),
        ".svg": partial(drawn, "rings_map.svg.j2"),
        ".dot": partial(drawn, "rings_map.dot.j2"),
    }


def refuse_large_drawing(topology: Topology) -> None:
    if not can_draw(topology):
        raise InputError(
            f"a drawing is limited to {MAX_DRAWN_LINKS:,} links, "
            f"and to {MAX_UNPLACED_NODES} nodes where they have no coordinates",
            "Write a .dot file, and lay it out with Graphviz's sfdp.",
        )


def summary(plan: RingPlan) -> str:
    protected = len(plan.links) - len(plan.unprotected)
    verdict = "optimal" if plan.optimal else f"gap {gap(plan.cost, plan.lower_bound)}"
    lines = [
        f"{line(plan.title)}: {counted(len(plan.rings), 'ring protects', 'rings protect')} "
        f"{protected:,} of {counted(len(plan.links), 'link')}.",
        f"Cost {number(plan.cost)} ({plan.rules.objective}), "
        f"lower bound {number(plan.lower_bound)}: {verdict}.",
        *ring_lines(plan.rings[:_RINGS_IN_SUMMARY]),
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


def ring_lines(rings: tuple[Ring, ...]) -> list[str]:
    names = max((len(ring.name) for ring in rings), default=0)
    costs = max((len(number(ring.cost)) for ring in rings), default=0)
    return [
        f"  {ring.name:{names}}  {number(ring.cost):>{costs}}  {line(listing(ring.nodes, most=16))}"
        for ring in rings
    ]
