"""The Mealy machine that every model becomes, and that every method works on."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, combinations
from typing import NamedTuple, TypeAlias

Word: TypeAlias = tuple[int, ...]
"""A sequence of inputs, each by its position in `Machine.inputs`."""

Walk: TypeAlias = tuple[int, ...]
"""A sequence of transitions from the initial state, each by its position."""


class Conditions(str):
    """What a test must arrange: guards that we cannot decide, and whether each is to hold.

    It is a text too, by which it is shown, compared and stamped.

    >>> Conditions({"card refused": False, "card ok": True})
    '[card ok] must hold and [card refused] must fail'
    """

    given: dict[str, bool]

    def __new__(cls, given: Mapping[str, bool]) -> "Conditions":
        ordered = dict(sorted(given.items(), key=lambda item: (not item[1], item[0])))
        wishes = (f"[{guard}] must {'hold' if ordered[guard] else 'fail'}" for guard in ordered)
        conditions = super().__new__(cls, " and ".join(wishes))
        conditions.given = ordered
        return conditions

    def __reduce__(self) -> tuple[type["Conditions"], tuple[dict[str, bool]]]:
        return Conditions, (self.given,)

    def allow(self, other: "Conditions") -> bool:
        """Whether no guard is to hold in one and to fail in the other."""
        return all(other.given.get(guard, holds) == holds for guard, holds in self.given.items())


UNCONDITIONAL = Conditions({})


class Transition(NamedTuple):
    """One move. States and inputs go by position."""

    source: int
    input: int
    output: str
    target: int
    cost: float = 1
    conditions: Conditions = UNCONDITIONAL

    @property
    def doubt(self) -> str:
        """The conditions, under the name that users' templates know."""
        return self.conditions


@dataclass(frozen=True)
class Machine:
    """A Mealy machine. It may be partial, nondeterministic, and not minimal.

    >>> switch = Machine.of([("off", "press", "light", "on"), ("on", "press", "dark", "off")])
    >>> [switch.transitions[move].output for move in switch.walk((0, 0, 0))]
    ['light', 'dark', 'light']
    """

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    transitions: tuple[Transition, ...]
    initial: int = 0

    @classmethod
    def of(cls, rows: Iterable[tuple[str, str, str, str]]) -> "Machine":
        """Build from rows of (state, input, output, next state). The first state is initial."""
        states: dict[str, int] = {}
        inputs: dict[str, int] = {}
        transitions = tuple(
            Transition(
                states.setdefault(source, len(states)),
                inputs.setdefault(symbol, len(inputs)),
                output,
                states.setdefault(target, len(states)),
            )
            for source, symbol, output, target in rows
        )
        return cls(tuple(states), tuple(inputs), transitions)

    @cached_property
    def leaving(self) -> list[dict[int, list[int]]]:
        """For each state and each input it accepts, the transitions that it may take."""
        leaving: list[dict[int, list[int]]] = [{} for _ in self.states]
        for position, transition in enumerate(self.transitions):
            leaving[transition.source].setdefault(transition.input, []).append(position)
        return leaving

    @cached_property
    def branching(self) -> list[list[int]]:
        """The groups of several transitions that share a state and an input."""
        return [group for row in self.leaving for group in row.values() if len(group) > 1]

    @cached_property
    def parallel(self) -> list[list[int]]:
        """The groups of several transitions that differ at most in their outputs and costs."""
        groups: dict[tuple[int, int, int, str], list[int]] = {}
        for position in chain.from_iterable(self.branching):
            source, symbol, _, target, _, conditions = self.transitions[position]
            groups.setdefault((source, symbol, target, conditions), []).append(position)
        return [group for group in groups.values() if len(group) > 1]

    @cached_property
    def choices(self) -> list[list[int]]:
        """The groups of transitions among which the system may choose its next state freely."""
        return [free for group in self.branching if (free := self._free(group))]

    def _free(self, group: list[int]) -> list[int]:
        """Those of a group that a test cannot single out, whatever it arranges."""
        targets: dict[Conditions, set[int]] = {}
        for move in map(self.transitions.__getitem__, group):
            targets.setdefault(move.conditions, set()).add(move.target)
        free = {conditions for conditions, ends in targets.items() if len(ends) > 1}
        if len({frozenset(conditions.given) for conditions in targets}) > 1:
            free.update(*(pair for pair in combinations(targets, 2) if Conditions.allow(*pair)))
        return [position for position in group if self.transitions[position].conditions in free]

    @cached_property
    def guarded(self) -> bool:
        """Whether a test has anything to arrange."""
        return any(move.conditions for move in self.transitions)

    def with_conditions_as_inputs(self) -> "Machine":
        """The machine in which an input is another one under other conditions. Positions stay."""
        if not self.guarded:
            return self
        symbols: dict[tuple[int, Conditions], int] = {}
        moves = tuple(
            move._replace(input=symbols.setdefault((move.input, move.conditions), len(symbols)))
            for move in self.transitions
        )
        names = (self.inputs[symbol] + (f" ({why})" if why else "") for symbol, why in symbols)
        return replace(self, inputs=tuple(names), transitions=moves)

    @property
    def partial(self) -> bool:
        """Whether some state has no transition for some input."""
        return any(len(row) < len(self.inputs) for row in self.leaving)

    @cached_property
    def reachable(self) -> list[int]:
        """The states that the initial state leads to, nearest first."""
        found = [self.initial]
        seen = {self.initial}
        for state in found:
            for group in self.leaving[state].values():
                for position in group:
                    if (target := self.transitions[position].target) not in seen:
                        seen.add(target)
                        found.append(target)
        return found

    def trimmed(self) -> "Machine":
        """This machine without its unreachable states. Inputs keep their positions."""
        kept = {state: position for position, state in enumerate(sorted(self.reachable))}
        return replace(
            self,
            states=tuple(self.states[state] for state in kept),
            transitions=tuple(
                move._replace(source=kept[move.source], target=kept[move.target])
                for move in self.transitions
                if move.source in kept
            ),
            initial=kept[self.initial],
        )

    def walk(self, word: Iterable[int]) -> Walk:
        """The transitions that a deterministic machine takes, up to the first input it lacks."""
        state, taken = self.initial, []
        for symbol in word:
            if symbol not in self.leaving[state]:
                break
            taken.append(self.leaving[state][symbol][0])
            state = self.transitions[taken[-1]].target
        return tuple(taken)

    def describe(self, position: int) -> str:
        """A transition as messages show it."""
        move = self.transitions[position]
        label = self.inputs[move.input] + (f" / {move.output}" if move.output else "")
        return f"{self.states[move.source]} -> {self.states[move.target]} : {label}"
