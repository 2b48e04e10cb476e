"""What a system was seen to do, and which wrong next states would agree with that."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from testgen.protocol.running.follower import Follower, Move, WrongAnswer

Trace: TypeAlias = tuple[Move, ...]


class Transfer(NamedTuple):
    """The hypothesis that a move takes the system to `target`, which is not its own."""

    move: Move
    target: str


class Evidence:
    """The traces that the system has answered as the model says."""

    def __init__(self, system: Follower) -> None:
        self.system = system
        self.uses: dict[Move, list[tuple[Sequence[Move], list[int]]]] = defaultdict(list)

    def add(self, passed: Sequence[Move]) -> None:
        steps: dict[Move, list[int]] = defaultdict(list)
        for at, move in enumerate(passed):
            steps[move].append(at)
        for move, uses in steps.items():
            self.uses[move].append((passed, uses))

    def has_passed(self, move: Move) -> bool:
        return move in self.uses

    def refutes(self, transfer: Transfer) -> bool:
        """Whether a trace has passed that such a system would have failed."""
        return any(self._parting(transfer, *each) for each in self.uses.get(transfer.move, ()))

    def explains(self, transfer: Transfer, wrong: WrongAnswer) -> bool:
        """Whether such a system would give this answer at this step, or has no transition there."""
        uses = [at for at, move in enumerate(wrong.trace) if move == transfer.move]
        parting = self._parting(transfer, wrong.trace, uses)
        if parting is None or parting[0] != len(wrong.trace) - 1:
            return False
        return not parting[1] or self.system.is_among(wrong.answer, parting[1])

    def separating(self, transfer: Transfer, usable: Callable[[Move], bool]) -> Iterator[Trace]:
        """The shortest ways to go on after the move that would show such a system up."""
        ways: dict[tuple[str, str], Trace] = {(transfer.move.target, transfer.target): ()}
        for state, other in (pairs := list(ways)):
            for moves in self.system.leaving.get(state, {}).values():
                for move in filter(usable, moves):
                    way = (*ways[state, other], move)
                    target, _ = self._step(transfer, other, move)
                    if target is None:
                        yield way
                    elif target != move.target and (move.target, target) not in ways:
                        ways[move.target, target] = way
                        pairs.append((move.target, target))

    def _parting(
        self, transfer: Transfer, trace: Sequence[Move], uses: list[int]
    ) -> tuple[int, list[str]] | None:
        """The step at which the fault shows, with the outputs. Between its uses it may heal."""
        at = 0
        for use in uses:
            if use < at:
                continue
            at, state = use + 1, transfer.target
            while at < len(trace) and state != trace[at].state:
                target, outputs = self._step(transfer, state, trace[at])
                if target is None:
                    return at, outputs
                at, state = at + 1, target
        return None

    def _step(self, transfer: Transfer, state: str, move: Move) -> tuple[str | None, list[str]]:
        """Where such a system goes from `state` with the answer of `move`, or else its outputs."""
        branches = self.system.branches(state, move)
        for branch in branches:
            if not set(branch.outputs).isdisjoint(move.outputs):
                return transfer.target if branch == transfer.move else branch.target, []
        return None, [output for branch in branches for output in branch.outputs]
