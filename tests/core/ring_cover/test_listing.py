from itertools import combinations

import pytest

from testgen.core.ring_cover import RingRules, list_rings, listing, solve
from testgen.errors import InputError
from tests.core.ring_cover.meshes import every_ring, graph_of, mesh_of, untidy_case


@pytest.mark.parametrize(("nodes", "rings"), [(6, 197), (7, 1172)])
def test_complete_networks_have_the_known_number_of_rings(nodes, rings):
    pairs = list(combinations(range(nodes), 2))
    assert len(list_rings(graph_of(pairs), RingRules())) == rings
    assert len(set(map(frozenset, listing.rings_from_basis(mesh_of(pairs))))) == rings


@pytest.mark.parametrize("largest_basis", [0, 15], ids=["by size", "from the basis"])
def test_both_ways_of_listing_agree_with_networkx(monkeypatch, largest_basis):
    monkeypatch.setattr(listing, "_SMALL_BASIS", largest_basis)
    for seed in range(40):
        graph, rules, lengths = untidy_case(seed)
        listed = [sorted(ring.links) for ring in list_rings(graph, rules, lengths=lengths)]
        assert sorted(listed) == sorted(map(sorted, every_ring(graph, rules, lengths)))


def test_too_many_rings_are_refused(monkeypatch):
    monkeypatch.setattr(solve, "MAX_LISTED", 1000)
    with pytest.raises(InputError, match="more rings than the limit"):
        list_rings(graph_of(list(combinations(range(7), 2))), RingRules())
