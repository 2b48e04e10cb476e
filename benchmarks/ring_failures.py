"""A failure test of a routed plan, from its JSON document alone. It imports nothing of testgen."""

from collections import Counter
from itertools import pairwise

_ROUNDING = 1e-6


def overloads(document):
    """Cut each span of each ring, and yield what the ring's equipment then cannot carry."""
    for ring in document["rings"]:
        room = ring["units_per_node"] * document["unit"] + _ROUNDING
        spans = [frozenset(hop) for hop in pairwise([*ring["nodes"], ring["nodes"][0]])]
        rides = [
            (part["traffic"], set(map(frozenset, pairwise(leg["nodes"]))))
            for part in document["demands"]
            for leg in part["route"]
            if leg["ring"] == ring["name"]
        ]
        if not all(used <= set(spans) for _, used in rides):
            yield f"a route strays from {ring['name']}"
        for cut in [None, *spans]:
            working, protection = Counter(), Counter()
            for traffic, used in rides:
                # A unidirectional ring sends all traffic all the way round, on both fibres.
                held = spans if document["technology"] == "unidirectional" else used
                working.update(dict.fromkeys(set(held) - {cut}, traffic))
                if cut in held:
                    protection.update(dict.fromkeys(set(spans) - {cut}, traffic))
            if max([0, *working.values(), *protection.values()]) > room:
                yield f"{ring['name']} with {sorted(cut or ())} cut"


def undelivered(document, demands):
    """The pairs of nodes whose routes have a gap, or do not add up to their `demands`."""
    missing = Counter()
    for a, b, traffic in demands:
        missing[frozenset((a, b))] += traffic
    for part in document["demands"]:
        stops = [part["ends"][0], *(leg["nodes"][-1] for leg in part["route"])]
        if stops == [*(leg["nodes"][0] for leg in part["route"]), part["ends"][1]]:
            missing[frozenset(part["ends"])] -= part["traffic"]
    return [pair for pair, traffic in missing.items() if abs(traffic) > _ROUNDING]
