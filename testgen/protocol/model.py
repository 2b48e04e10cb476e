"""A model as its author drew it, beside the flat machine that it stands for.

The two differ once variables are expanded or nested states flattened: one *arrow* of the drawing
then fires in many *transitions* of the machine, and one transition may fire several arrows. Tests
walk the machine, so they can really be run. Coverage is counted in arrows.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from testgen.protocol.machine import Conditions, Machine, Walk


class Element(NamedTuple):
    """A vertex or an edge of a GraphWalker model."""

    id: str
    name: str
    model: str


class Arrow(NamedTuple):
    """A transition as the file has it."""

    source: str
    input: str
    target: str
    detail: str = ""  # the rest of its label: guard, output and actions
    elements: tuple[Element, ...] = ()  # in GraphWalker: its source vertex, edge and target vertex

    @property
    def label(self) -> str:
        return f"{self.input} {self.detail}".strip()

    def fields(self) -> dict[str, str]:
        """The arrow as result documents list it."""
        return {"from": self.source, "to": self.target, "input": self.input, "label": self.label}

    def __str__(self) -> str:
        return f"{self.source} -> {self.target}" + (f" : {self.label}" if self.label else "")


@dataclass(frozen=True)
class Model:
    """`fires[t]` holds the positions of the arrows that transition `t` of the machine covers."""

    name: str
    machine: Machine
    arrows: tuple[Arrow, ...]
    fires: tuple[tuple[int, ...], ...]
    unreachable: tuple[str, ...] = ()  # drawn states that no test can enter
    final: frozenset[int] = frozenset()  # machine states that are meant to have no way out
    fired_by_reset: frozenset[int] = frozenset()  # arrows that fire while the system starts
    cut_counters: Mapping[str, int] = field(default_factory=dict)  # how far each was followed
    relaxation: "Model | None" = None  # with cut counters: allows every real walk, and more
    sampled_inputs: bool = False  # the machine has only some of the model's input vectors
    observes_states: bool = False  # each output is the name of the state reached
    dont_care: bool = False  # a "-" in an output stands for either bit
    any_order: bool = field(default=False, compare=False)  # of the outputs of one step
    ignored: Mapping[tuple[int, int], Conditions] = field(default_factory=dict, compare=False)
    """For a state and an input, the conditions under which none of its guards holds."""
    aliases: Mapping[str, str] = field(default_factory=dict, compare=False)
    """Where states are observed: other answers, each with the name of the state that it means."""
    finite_states: int | None = field(default=None, compare=False)
    """In an XState machine with cut counters: the number of states, with the context left aside."""

    @classmethod
    def flat(cls, name: str, machine: Machine) -> "Model":
        """The model whose arrows are the transitions of this machine."""
        states, inputs = machine.states, machine.inputs
        arrows = tuple(
            Arrow(states[source], inputs[symbol], states[target], output and f"/ {output}")
            for source, symbol, output, target, *_ in machine.transitions
        )
        return cls(name, machine, arrows, tuple((a,) for a in range(len(arrows)))).trimmed()

    def trimmed(self) -> "Model":
        """Drop unreachable states from the machine, and note their names. Arrows all stay."""
        machine, kept = self.machine, set(self.machine.reachable)
        if len(kept) == len(machine.states):
            return self
        moves = zip(machine.transitions, self.fires, strict=True)
        return replace(
            self,
            machine=machine.trimmed(),
            fires=tuple(fired for move, fired in moves if move.source in kept),
            unreachable=tuple(name for s, name in enumerate(machine.states) if s not in kept),
            final=frozenset(new for new, old in enumerate(sorted(kept)) if old in self.final),
        )

    def observing_states(self) -> "Model":
        """The same model, with the name of the state reached as each transition's output."""
        names = [name.partition(DETAILS)[0] for name in self.machine.states]
        moves = tuple(move._replace(output=names[move.target]) for move in self.machine.transitions)
        return replace(
            self,
            machine=replace(self.machine, transitions=moves),
            observes_states=True,
            dont_care=False,
        )

    def silence(self, state: int) -> str:
        """What a system answers when it ignores an input in this state."""
        return self.machine.states[state].partition(DETAILS)[0] if self.observes_states else ""

    @property
    def state_count(self) -> int:
        return self.finite_states or len(self.machine.states)

    @cached_property
    def accepts_states(self) -> bool:
        """Whether a step with no output may name the state reached, which no output could mean."""
        outputs = {move.output for move in self.machine.transitions}
        names = (name.partition(DETAILS)[0] for name in self.machine.states)
        return "" in outputs and outputs.isdisjoint(names)

    @cached_property
    def coverable(self) -> frozenset[int]:
        """The arrows that some test can fire."""
        return self.fired_by_reset.union(*self.fires)

    def covered_by(self, walks: Iterable[Walk]) -> frozenset[int]:
        """The arrows that these walks fire, and their duplicates."""
        taken = {position for walk in walks for position in walk}
        taken.update(*(group for group in self.machine.parallel if not taken.isdisjoint(group)))
        return self.fired_by_reset.union(*(self.fires[position] for position in taken))

    def with_alternatives_joined(self) -> "Model":
        """Several allowed outputs with one next state are one transition: each covers them all."""
        fires = list(self.fires)
        for group in self.machine.parallel:
            if len({self.machine.transitions[position].output for position in group}) > 1:
                arrows = [arrow for position in group for arrow in self.fires[position]]
                for position in group:
                    fires[position] = tuple(dict.fromkeys([*self.fires[position], *arrows]))
        relaxation = self.relaxation and self.relaxation.with_alternatives_joined()
        return replace(self, fires=tuple(fires), relaxation=relaxation)

    @property
    def uncoverable(self) -> list[int]:
        return [arrow for arrow in range(len(self.arrows)) if arrow not in self.coverable]

    @property
    def dead_ends(self) -> list[str]:
        """The states with no way out that the model does not call final."""
        return [
            name
            for state, name in enumerate(self.machine.states)
            if not self.machine.leaving[state] and state not in self.final
        ]


DETAILS = " {"
"""In the name of a machine's state, this opens the variables and history, as in "idle {n=2}"."""
