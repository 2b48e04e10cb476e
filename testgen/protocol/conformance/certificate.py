"""What a generator hands the checker beside its tests. The checker trusts none of it."""

from collections.abc import Sequence
from dataclasses import dataclass

from testgen.protocol.machine import Word


@dataclass(frozen=True)
class Certificate:
    """`access[s]` leads to state `s`, and `identifiers[s]` tell it from the other states."""

    access: Sequence[Word]
    identifiers: Sequence[Sequence[Word]]


@dataclass(frozen=True)
class CountingCertificate(Certificate):
    """For a suite that follows every path until it has met more states than there can be.

    `cliques` are sets of states that are pairwise apart. `final_identifiers` serve at the end of
    a path, where Wp uses less.
    """

    cliques: Sequence[Sequence[int]]
    final_identifiers: Sequence[Sequence[Word]]


@dataclass(frozen=True)
class StepwiseCertificate(Certificate):
    """For a suite whose tests rely on what other tests have shown.

    `runs` are tests or prefixes of tests. Each of `steps` is a run and a position in it, and they
    stand in an order in which each needs only those before it.
    """

    runs: Sequence[Word]
    steps: Sequence[tuple[int, int]]
