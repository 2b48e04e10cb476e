"""The statechart that readers build: a tree of states, with rules that move between them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto

from testgen.formats.source import Source
from testgen.protocol.model import Arrow
from testgen.protocol.statechart.actions import Action, Guard, flattened


class StateType(Enum):
    PLAIN = auto()  # one child at a time is active, if it has any
    PARALLEL = auto()  # all its children are active together
    FINAL = auto()
    SHALLOW_HISTORY = auto()
    DEEP_HISTORY = auto()


class Semantics(Enum):
    """Whose rules the chart steps by."""

    SCXML = auto()
    XSTATE_4 = auto()
    XSTATE_4_IN_ORDER = auto()  # with "predictableActionArguments" or "preserveActionOrder"
    XSTATE_5 = auto()
    TRANSITIONS = auto()  # the Python library of that name
    STATEMACHINE = auto()  # python-statemachine


@dataclass(eq=False)
class State:
    """A node of the tree, with what happens on entering and leaving it."""

    name: str
    kind: StateType = StateType.PLAIN
    parent: "State | None" = field(default=None, repr=False)
    children: list["State"] = field(default_factory=list, repr=False)
    initial: list["State"] = field(default_factory=list, repr=False)  # or a history's default
    on_entry: list[Action] = field(default_factory=list)
    on_initial: list[Action] = field(default_factory=list)  # run only when `initial` is followed
    on_exit: list[Action] = field(default_factory=list)
    id: str = ""  # what guards and "done.state" events call it, where that is not its name
    transient: bool = False  # a choice or the like, which some rule should leave at once
    drawn: bool = True  # false for a state that a reader adds for its own ends

    def add(self, name: str, kind: StateType = StateType.PLAIN, *, drawn: bool = True) -> "State":
        self.children.append(State(name, kind, self, drawn=drawn))
        return self.children[-1]

    @property
    def is_history(self) -> bool:
        return self.kind in (StateType.SHALLOW_HISTORY, StateType.DEEP_HISTORY)

    @property
    def substates(self) -> list["State"]:
        return [child for child in self.children if not child.is_history]

    def lineage(self) -> Iterator["State"]:
        """This state, its parent, and so on up to the root."""
        state: State | None = self
        while state:
            yield state
            state = state.parent

    def family(self) -> Iterator["State"]:
        """This state and all inside it, in the order of the document."""
        waiting = [self]
        while waiting:
            state = waiting.pop()
            yield state
            waiting.extend(reversed(state.children))


@dataclass(eq=False)
class Rule:
    """A transition of the chart. With no event it fires by itself; with no target it stays."""

    source: State
    events: tuple[str, ...]
    targets: list[State]
    guard: Guard | None = None
    actions: list[Action] = field(default_factory=list)
    arrows: tuple[int, ...] = ()  # the positions of the arrows that it covers
    rank: int = 0  # in one state a lower rank goes first, and equal ranks are alternatives
    internal: bool = False  # it does not leave its source for a target inside that
    joins: tuple[State, ...] = ()  # more states that must be active, and that it leaves
    when_done: bool = False  # it waits until its source has reached a final state


@dataclass(eq=False)
class Chart:
    """A statechart in the terms of SCXML, which every format with nesting or variables becomes."""

    source: Source
    root: State = field(default_factory=lambda: State("", drawn=False))
    rules: list[Rule] = field(default_factory=list)
    arrows: list[Arrow] = field(default_factory=list)
    on_start: list[Action] = field(default_factory=list)  # once, though the root is entered again
    costs: dict[str, float] = field(default_factory=dict)
    semantics: Semantics = Semantics.SCXML
    inputs: list[str] | None = None
    """Where events may have wildcards ("reply.*", "*"), the events that a tester can give."""
    bound_inputs: set[str] = field(default_factory=set)
    """Those that come only while a state that names them is active, as the end of its delay."""

    def draw(self, arrow: Arrow) -> tuple[int]:
        """Add an arrow, and return it as `Rule.arrows` holds it."""
        self.arrows.append(arrow)
        return (len(self.arrows) - 1,)

    def require_defaults_inside(self) -> None:
        for state in self.root.family():
            owner = state.parent if state.is_history and state.parent else state
            for target in state.initial:
                circular = state.is_history and target.is_history
                if circular or target is owner or owner not in target.lineage():
                    cause = f'"{state.name}" starts in "{target.name}", which is no state inside it'
                    raise self.source.error(cause, "Choose one of its own states.")

    def actions(self) -> Iterator[Action]:
        """Every action, wherever it stands."""
        yield from flattened(self.on_start)
        for state in self.root.family():
            yield from flattened([*state.on_entry, *state.on_initial, *state.on_exit])
        for rule in self.rules:
            yield from flattened(rule.actions)


def descriptors(event: str) -> list[str]:
    """All that matches an event where there are wildcards.

    >>> descriptors("reply.2xx.ok")
    ['reply.2xx.ok', '*', 'reply.*', 'reply.2xx.*', 'reply.2xx.ok.*']
    """
    tokens = event.split(".")
    return [event, *(".".join([*tokens[:length], "*"]) for length in range(len(tokens) + 1))]
