"""A test suite for a machine, with what it costs and what is known about the least cost."""

from dataclasses import dataclass

from testgen.protocol.machine import Machine, Walk


@dataclass(frozen=True)
class Suite:
    """Tests that each start with a reset and may end in any state."""

    machine: Machine
    walks: tuple[Walk, ...]
    method: str
    reset_cost: float = 1
    lower_bound: float = 0  # no suite with the same guarantee costs less
    extra_states: int = 0
    complete: bool = False  # true only once the completeness checker has agreed
    max_states: int | None = None  # proved: it detects every faulty machine with no more states

    @property
    def cost(self) -> float:
        moves = self.machine.transitions
        inputs = sum(moves[position].cost for walk in self.walks for position in walk)
        return round(inputs + self.reset_cost * len(self.walks), 9)

    @property
    def optimal(self) -> bool:
        return self.cost <= self.lower_bound + 1e-9
