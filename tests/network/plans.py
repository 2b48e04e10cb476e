"""Plans from a few lines of text."""

from random import Random

import networkx as nx

from testgen.core.deadline import Deadline
from testgen.core.ring_cover import RingRules
from testgen.formats.source import Source
from testgen.network import api
from testgen.network.planning.kept import NOTHING_KEPT
from testgen.render.document import to_json

LADDER = "link a -- b -- c -- d -- a load=5\nlink b -- e -- f -- c load=1"
BOW_TIE = "link a -- b -- c -- a\nlink c -- d -- e -- c"


def plan_of(text, method="auto", route=False, keep=None, two_way=None, **rules):
    """`keep` is a ring list or a plan."""
    rules = RingRules(**rules)
    topology = api.read(Source("a.topo", text), rules, route=route, two_way=two_way)
    listed = keep if isinstance(keep, str | None) else to_json(keep.document())
    kept = api.read_kept(Source("kept", listed), topology, rules) if keep else NOTHING_KEPT
    return api.solve(topology, rules, method, Deadline(), 0, route=route, kept=kept)


def topo(graph):
    return "\n".join(f"link {a} -- {b}" for a, b in graph.edges())


def with_demands(nodes, links, seed):
    """A connected network, perhaps with bridges, and traffic between some of its nodes."""
    random = Random(seed)
    while not nx.is_connected(graph := nx.gnm_random_graph(nodes, links, seed=random)):
        pass
    pairs = (random.sample(range(nodes), 2) for _ in range(nodes))
    return topo(graph) + "".join(
        f"\ndemand {a} -- {b} traffic={random.randint(1, 40)}" for a, b in pairs
    )
