"""What a planner must not miss in a plan."""

import logging
from collections.abc import Iterable, Iterator, Sequence

from testgen.network.result import LinkPlan, RingPlan
from testgen.prose import counted, listing
from testgen.render.escape import number

log = logging.getLogger(__name__)

_NAMED = 4


def warn_of(plan: RingPlan) -> None:
    for warning in (*_of_links(plan), *_of_nodes(plan), *_of_what_is_left_out(plan)):
        log.warning("%s", warning)


def _of_links(plan: RingPlan) -> Iterator[str]:
    rules, links = plan.rules, {link.link: link for link in plan.links}
    if exposed := [link for link in plan.links if link.reason not in (None, "duct")]:
        limit = ""
        if rules.max_length < float("inf") and any(link.reason == "limit" for link in exposed):
            unit = plan.length_unit or "in the unit of the lengths"
            limit = f" --max-length is {number(rules.max_length)} {unit}."
        why = f"no allowed ring holds {'them' if exposed[1:] else 'it'}"
        yield f"{_count(exposed)} unprotected, as {why}: {_named(exposed)}.{limit}"
    if ducted := [link for link in plan.links if link.reason == "duct"]:
        why = f"every ring through {'them' if ducted[1:] else 'it'} has two links in one duct"
        yield f"{_count(ducted)} unprotected, as {why}: {_named(ducted)}."
    if rules.survive == "ducts" and not any(link.ducts for link in plan.links):
        yield (
            'no link names a "duct" or "srlg", so each is taken to run in its own. '
            "--columns duct=HEADING names another column."
        )
    if plan.shared_ducts:
        ducts = (
            f"{shared.duct} holds {_named(links[link] for link in shared.links)}"
            for shared in plan.shared_ducts[:2]
        )
        count = len(plan.shared_ducts)
        cut = f"any of {count:,} shared ducts" if count > 1 else "1 shared duct"
        more = f"; and {count - 2:,} more" if count > 2 else ""
        yield (
            f"a cut of {cut} would break a ring in two places: {'; '.join(ducts)}{more}. "
            "--survive ducts plans round that."
        )
    if short := [link for link in plan.links if link.is_short_of_fibres]:
        cables = (f"{_name(k)} has {k.fibres:,} and needs {k.fibres_needed:,}" for k in short)
        have = counted(len(short), "cable has", "cables have")
        yield f"{have} too few fibres: {listing(cables, most=3)}."
    for ring in plan.rings:
        if ring.kept and (
            len(ring.nodes) > rules.max_nodes > 0 or (ring.length or 0) > rules.max_length
        ):
            yield f"{ring.name} is kept, though it is past the limit on a ring's nodes or length."


def _of_nodes(plan: RingPlan) -> Iterator[str]:
    if single := plan.single_meetings:
        meet = counted(len(single), "pair of rings meets", "pairs of rings meet")
        pairs = [f"{' and '.join(m.rings)} at {m.nodes[0]}" for m in single[:3]]
        yield f"{meet} at one node only: {listing([*pairs, *single[3:]], most=3)}."
    if plan.critical_nodes:
        nodes = counted(len(plan.critical_nodes), "node")
        yield f"the plan does not survive the loss of {nodes}: {listing(plan.critical_nodes)}."


def _of_what_is_left_out(plan: RingPlan) -> Iterator[str]:
    if unlinked := [site.name for site in plan.left_out_sites if site.reason == "no link"]:
        yield f"{counted(len(unlinked), 'site has', 'sites have')} no link: {listing(unlinked)}."
    if plan.lost_demands:
        lost = listing(" to ".join(demand.ends) for demand in plan.lost_demands)
        yield f"no path carries these demands, so they load no link: {lost}."
    if bare := {d.ends for d in plan.demands if any(leg.ring is None for leg in d.route)}:
        cross = counted(len(bare), "demand crosses", "demands cross")
        yield f"{cross} an unprotected link, and would be lost if that were cut."


def _count(links: Sequence[LinkPlan]) -> str:
    return counted(len(links), "link is", "links are")


def _named(links: Iterable[LinkPlan]) -> str:
    return listing(map(_name, links), most=_NAMED)


def _name(link: LinkPlan) -> str:
    ends = " -- ".join(link.ends)
    return ends if link.id is None else f"{link.id} ({ends})"
