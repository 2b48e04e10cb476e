import math
import random
from itertools import combinations, permutations, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from testgen.core.deadline import Deadline
from testgen.core.master_ring import (
    allow_repeats,
    keep_most,
    master_ring,
    new_links,
    ordering,
    search,
    with_fewest_new_links,
)
from testgen.core.master_ring.check import check_master_ring
from testgen.core.master_ring.new_links import Sites
from testgen.core.set_cover import SetCover
from testgen.errors import CheckFailed, InputError, OutOfTime


def respects(order, ring, oriented):
    ways = [ring] if oriented else [ring, ring[::-1]]
    for opening in (way[cut:] + way[:cut] for way in ways for cut in range(len(ring))):
        rest = iter(order)
        if all(node in rest for node in opening):
            return True
    return False


def every_order(rings):
    first, *others = sorted({node for ring in rings for node in ring})
    return ((first, *order) for order in permutations(others))


def solvable(rings, oriented):
    return any(all(respects(order, r, oriented) for r in rings) for order in every_order(rings))


def planted(count, size, nodes, seed):
    chance = random.Random(seed)
    hidden = chance.sample(range(nodes), nodes)
    rings = []
    for _ in range(count):
        ring = [hidden[place] for place in sorted(chance.sample(range(nodes), size))]
        cut = chance.randrange(size)
        rings.append(tuple(ring[cut:] + ring[:cut])[:: chance.choice([1, -1])])
    return rings


@st.composite
def small_rings(draw, nodes=7, most=4):
    chance = draw(st.randoms(use_true_random=True))
    sizes = [chance.choice([2, 3, 4, 4, 4, 4, 5, 5]) for _ in range(chance.randint(2, most))]
    return [tuple(chance.sample(range(nodes), size)) for size in sizes]


@settings(max_examples=120)
@given(small_rings(), st.booleans(), st.sampled_from([None, 0]))
def test_every_method_agrees_with_trying_every_order(rings, oriented, cleared):
    expected = solvable(rings, oriented)
    for method in ("auto", "pairing", "naive"):
        found = master_ring(rings, method=method, oriented=oriented, cleared=cleared)
        assert (found.order is not None) == expected
        assert not expected or all(respects(found.order, ring, oriented) for ring in rings)


@given(small_rings(most=6), st.booleans())
def test_a_conflict_needs_each_of_its_rings(rings, oriented):
    conflict = [rings[number] for number in master_ring(rings, oriented=oriented).conflict]
    assert solvable(conflict or rings, oriented) == (not conflict)
    for fewer in combinations(conflict, len(conflict) - 1) if conflict else []:
        assert solvable(fewer, oriented)


@pytest.mark.parametrize("seed", range(12))
def test_pairing_finds_the_master_ring_of_a_chain_of_large_rings(seed):
    # Rings of over eight shared nodes with one neighbour are the paper's low-degree ones.
    hub, *_ = rings = [*planted(1, 20, 20, seed)]
    rings += [hub[::2], hub[1::2][::-1], hub[1:12:2]][: 2 + seed % 2]
    found = master_ring(rings, method="pairing")
    assert all(respects(found.order, ring, False) for ring in rings)


def test_pairing_tries_far_fewer_openings_than_naive():
    rings = [(0, 1, 2, 3, 4, 5), (0, 2, 1, 3, 4, 5), (0, 1, 2, 4, 3, 5)]
    assert master_ring(rings, method="naive").tried == 12**3
    assert master_ring(rings, method="pairing").tried <= 12 * 4**2 * 2


@given(small_rings(nodes=6, most=7), st.booleans(), st.sampled_from([None, 0]))
def test_keep_most_drops_the_fewest_rings(rings, oriented, spared):
    fewest = min(
        sum(not respects(order, ring, oriented) for ring in rings)
        for order in every_order(rings)
        if spared is None or respects(order, rings[spared], oriented)
    )
    found = keep_most(rings, oriented=oriented, spared=spared)
    assert len(found.dropped) == found.lower_bound == fewest
    assert spared not in found.dropped


@settings(max_examples=25)
@given(small_rings(nodes=5), st.booleans())
def test_no_shorter_ring_with_repeats_exists(rings, oriented):
    found = allow_repeats(rings, oriented=oriented)
    assert all(respects(found.order, ring, oriented) for ring in rings)
    assert found.lower_bound == len(found.order)
    nodes = set(found.order)
    for rest in product(nodes, repeat=len(found.order) - 2):
        shorter = (min(nodes), *rest)
        assert set(shorter) != nodes or not all(respects(shorter, r, oriented) for r in rings)


@pytest.mark.parametrize("shape", [(80, 12, 300), (6, 40, 90)])
def test_planted_rings_get_a_master_ring(shape):
    rings = planted(*shape, seed=0)
    order = master_ring(rings).order
    assert all(respects(order, ring, False) for ring in rings)


def sited(chance, size):
    """Random rings, further links and places. A site on no ring is a ring of one."""
    rings = [
        tuple(chance.sample(range(size), chance.randint(3, 5))) for _ in range(chance.randint(2, 4))
    ]
    links = {tuple(sorted((ring[k - 1], ring[k]))) for ring in rings for k in range(len(ring))}
    links |= set(chance.sample(list(combinations(range(size), 2)), chance.randint(0, 2)))
    places = [(chance.random(), chance.random()) for _ in range(size)]
    sites = Sites(size, links, lambda a, b: math.dist(places[a], places[b]))
    return rings + [(node,) for node in range(size)], sites


def score(order, rings, sites, oriented):
    new = [
        (a, b)
        for a, b in zip(order, order[1:] + order[:1], strict=True)
        if (min(a, b), max(a, b)) not in sites.links
    ]
    dropped = sum(not respects(order, ring, oriented) for ring in rings if len(ring) > 2)
    return dropped, len(new), round(sum(sites.length(*link) for link in new), 5)


def found_and_best(seed, size):
    rings, sites = sited(random.Random(seed), size)
    oriented = seed % 3 == 0
    found = with_fewest_new_links(
        keep_most(rings, oriented=oriented), rings, sites, oriented=oriented
    )
    best = min(score(order, rings, sites, oriented) for order in every_order(rings))
    return score(found.order, rings, sites, oriented), found.new_links_bound, best


@pytest.mark.parametrize("seed", range(9))
def test_no_order_has_fewer_new_links_or_shorter_ones(seed):
    found, bound, best = found_and_best(seed, size=7)
    assert (found, bound) == (best, best[1])


def test_sat_alone_finds_the_fewest_new_links(monkeypatch):
    monkeypatch.setattr(new_links, "_MOVES_A_NODE", 0)
    monkeypatch.setattr(new_links, "new_links_bound", lambda *_: 0)
    for found, bound, best in (found_and_best(seed, size=6) for seed in range(20)):
        assert (found[:2], bound) == (best[:2], best[1])


def test_rings_that_are_listed_the_same_way_round_need_no_other_search(monkeypatch):
    rings = [tuple(sorted(random.Random(seed).sample(range(40), 6))) for seed in range(15)]
    monkeypatch.delattr(search.Search, "solvable")
    assert all(respects(master_ring(rings).order, ring, False) for ring in rings[:3])


def test_without_time_the_optimising_variants_still_answer():
    rings = [(0, 1, 2, 3, 4), (0, 2, 1, 3, 4), (4, 1, 3, 2, 0)]
    assert keep_most(rings, deadline=Deadline(0)).lower_bound == 0
    assert allow_repeats(rings, deadline=Deadline(0)).lower_bound == 5
    with pytest.raises(OutOfTime):
        master_ring(rings, deadline=Deadline(0))


def test_rings_too_large_to_enumerate_are_refused():
    with pytest.raises(InputError, match="up to 500 shared nodes"):
        master_ring([tuple(range(501))] * 2, method="naive")


def test_repeats_past_the_limit_are_refused():
    with pytest.raises(InputError, match="up to 30 rings"):
        allow_repeats([(0, 1, 2, 3), (0, 2, 1, 3)] * 16)


@pytest.mark.parametrize("order", [[0, 2, 1, 3], [0, 1, 2], [0, 1, 2, 3, 0], [3, 2, 1, 0]])
def test_the_check_rejects_a_wrong_master_ring(order):
    with pytest.raises(CheckFailed):
        check_master_ring(order, [(0, 1, 2, 3)], dropped=(), oriented=True, repeats=False)


def test_keep_most_starts_from_an_order_that_keeps_the_planted_rings(monkeypatch):
    rings = [tuple(random.Random(0).sample(range(60), 10)), *planted(25, 10, 60, seed=1)]
    deadline = Deadline()

    def stop_at_the_exact_search(*_, **__):
        deadline.stop()
        return SetCover((), 0, 0)

    monkeypatch.setattr(search, "minimum_cover", stop_at_the_exact_search)
    assert keep_most(rings, deadline=deadline).dropped == (0,)


@given(small_rings(most=6), st.booleans())
def test_the_lean_clauses_of_large_inputs_decide_alike(rings, oriented):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ordering, "_MOST_TRIPLES", 0)
        found = master_ring(rings, oriented=oriented)
    assert (found.order is not None) == solvable(rings, oriented)
