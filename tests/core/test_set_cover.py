from itertools import compress, product

from hypothesis import given, settings
from hypothesis import strategies as st

from testgen.core.deadline import Deadline
from testgen.core.set_cover import minimum_cover

PRICED_SETS = st.lists(
    st.tuples(st.sets(st.integers(0, 7), max_size=4), st.sampled_from([0, 1, 1, 2, 2.5])),
    max_size=9,
)


@settings(max_examples=150)
@given(PRICED_SETS, st.sampled_from([None, 0]))
def test_the_bound_and_the_cover_enclose_the_optimum_of_brute_force(priced, seconds):
    sets, costs = [s for s, _ in priced], [cost for _, cost in priced]
    everything = set().union(*sets)
    optimum = min(
        sum(compress(costs, taken))
        for taken in product([0, 1], repeat=len(sets))
        if set().union(*compress(sets, taken)) == everything
    )
    cover = minimum_cover(sets, costs, Deadline(seconds))
    assert set().union(*(sets[position] for position in cover.chosen)) == everything
    assert cover.lower_bound <= optimum <= cover.cost
    assert cover.optimal or seconds == 0
