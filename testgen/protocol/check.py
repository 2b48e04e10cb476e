"""Replay a suite on its model before it is written. No logic is shared with the methods."""

from collections.abc import Iterable

from testgen.errors import CheckFailed
from testgen.protocol.model import Model
from testgen.protocol.suite import Suite

_FLOAT_ERROR = 2e-15  # a cost that is off in its last digit is taken as the round number


def check_suite(
    model: Model, suite: Suite, wanted: Iterable[int], *, resets: bool
) -> frozenset[int]:
    """Confirm that each test can be run and each wanted arrow fires. Return the arrows that do."""
    machine = model.machine
    fired = set(model.fired_by_reset if suite.walks else ())
    for number, walk in enumerate(suite.walks, 1):
        state = machine.initial
        for position in walk:
            if machine.transitions[position].source != state:
                move, name = machine.describe(position), machine.states[state]
                raise CheckFailed(f'test {number} takes "{move}" while it is in {name}')
            state = machine.transitions[position].target
            fired.update(model.fires[position])
    possible = {arrow for arrows in (*model.fires, model.fired_by_reset) for arrow in arrows}
    for arrow in wanted:
        if arrow in possible and arrow not in fired:
            raise CheckFailed(f'the suite misses "{model.arrows[arrow]}"')
    if not resets and len(suite.walks) > 1:
        raise CheckFailed("the suite needs a reset")
    if suite.lower_bound > suite.cost * (1 + _FLOAT_ERROR):
        raise CheckFailed(f"the suite costs {suite.cost}, under its bound of {suite.lower_bound}")
    return frozenset(fired)
