"""python-statemachine: StateMachine and StateChart classes."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from testgen.protocol.model import Arrow, Model
from testgen.protocol.readers.choice import Diagram
from testgen.protocol.readers.python.callbacks import Callbacks, expanded, name_of
from testgen.protocol.readers.python.statements import Program
from testgen.protocol.readers.python.values import (
    Call,
    Function,
    Library,
    Modelled,
    Namespace,
    Native,
    Unknown,
    listed,
)
from testgen.protocol.statechart.chart import Chart, Rule, Semantics, State, StateType

_HOOKS = ("cond", "unless", "before", "on", "after", "validators")


@dataclass(eq=False)
class _Transition:
    """With no source, it leaves every state."""

    source: Any
    targets: list[Any]
    settings: dict[str, Any]
    line: int
    by_chance: bool = False


@dataclass(eq=False)
class _Transitions(Modelled):
    """What `a.to(b) | b.to(a)` gives, or an Event."""

    transitions: list[_Transition]
    id: Any = None

    def attribute(self, name: str) -> Any:
        return Native(partial(self.apply, name))

    def apply(self, name: str, call: Call) -> Any:
        given = call.arguments[0]
        if name == "__or__":
            if not isinstance(given, _Transitions):
                given = _Transitions([_Transition(None, [given], {}, call.line)])
            return _Transitions(self.transitions + given.transitions)
        for transition in self.transitions if name in (*_HOOKS, "__call__", "event") else ():
            key = name if name in _HOOKS else "on"
            transition.settings[key] = [*listed(transition.settings.get(key)), given]
        return given if name in _HOOKS else _Transitions(self.transitions)


@dataclass(eq=False)
class _State(Modelled):
    """`inside` is the body of a compound or parallel state."""

    library: "StatemachineLibrary"
    settings: dict[str, Any]
    inside: dict[str, Any] = field(default_factory=dict)
    path: str = ""  # the attributes that were taken of it, as in ".to.itself"
    original: "_State | None" = None

    def attribute(self, name: str) -> Any:
        state = self.original or self
        if name == "__call__":
            return Native(partial(state.apply, self.path))
        return _members(self.inside).get(name) or replace(
            self, path=f"{self.path}.{name}", original=state
        )

    def apply(self, path: str, call: Call) -> Any:
        given = call.arguments
        if path in (".enter", ".exit"):
            self.settings[path[1:]] = [*listed(self.settings.get(path[1:])), *given]
            return given[0]
        ends: list[tuple[Any, Any]] = {
            ".to": [(self, target) for target in given or [None]],
            ".from_": [(source, self) for source in given],
            ".from_.any": [(None, self)],
        }.get(path, [(self, self)] if path.endswith(".itself") else [])
        made = [_Transition(a, listed(b), dict(call.keywords), call.line) for a, b in ends]
        self.library.transitions += made
        return _Transitions(made)


@dataclass(eq=False)
class _States(Modelled):
    """Several states under one name, as from an Enum."""

    states: dict[str, Any]
    guess: Callable[[str], _State] | None = None  # where the Enum is not at hand

    def attribute(self, name: str) -> Any:
        if self.guess and name not in self.states:
            self.states[name] = self.guess(name)
        return self.states.get(name, Unknown(name))


def _members(body: dict[str, Any]) -> dict[str, Any]:
    """What a class declares, with the states of a `States` under their own names."""
    members: dict[str, Any] = {}
    for name, value in body.items():
        members |= value.states if isinstance(value, _States) else {name: value}
    return members


class StatemachineLibrary(Library):
    """Collects the classes that a file derives, and all transitions in the order they are made."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.classes: list[Namespace] = []
        self.transitions: list[_Transition] = []

    def call(self, name: str, call: Call) -> Any:
        match name.rpartition(".")[2]:
            case "State":
                return _State(self, call.named("name", "value", "initial", "final"))
            case "HistoryState":
                return _State(self, call.named("name", "value", "type") | {"history": True})
            case "States":
                return _States(dict(*call.arguments))
            case "from_enum":
                settings = call.named("enum_type", "initial", "final")
                if members := getattr(settings["enum_type"], "members", None):
                    return _States(
                        {m.name: self.member(settings, m.name, m.value) for m in members}
                    )
                message = (
                    "this Enum is not defined here, so only the states that are used are read."
                )
                self.program.source.warn(message, call.line)
                return _States({}, partial(self.member, settings))
            case "Event":
                settings = call.named("transitions", "id")
                given = settings.get("transitions")
                name = given if isinstance(given, str) else settings.get("id", "")
                return _Transitions(getattr(given, "transitions", []), name)
            case "weighted_transitions":  # any of its targets may follow
                source, *pairs = call.arguments
                targets = [listed(pair)[:1] for pair in pairs]
                made = [
                    _Transition(source, each, {}, call.line, by_chance=True) for each in targets
                ]
                self.transitions += made
                return _Transitions(made)
        return Unknown("?")

    def member(self, settings: dict[str, Any], name: str, value: Any = None) -> _State:
        marks = {k: name in map(name_of, listed(settings.get(k))) for k in ("initial", "final")}
        return _State(self, marks | {"value": value})

    def derive(self, derived: Namespace) -> Any:
        kinds = {base.name for base in derived.outside_bases()}
        if kinds & {"Compound", "Parallel"}:
            settings = {key: derived.names.get(key) for key in ("name", "initial")}
            return _State(self, settings | {"parallel": "Parallel" in kinds}, derived.names)
        if (
            kinds & {"StateMachine", "StateChart"}
            and not derived.foreign
            and derived not in self.classes
        ):
            self.classes.append(derived)
        return derived

    def diagrams(self) -> list[Diagram]:
        readers = [_Reader(self, each) for each in self.classes]
        return [
            Diagram("machine", (reader.machine.name,), reader.machine.line, reader.read)
            for reader in readers
            if any(isinstance(value, _State) for value in reader.body.values())
        ]


class _Reader:
    """The chart of one class."""

    def __init__(self, library: StatemachineLibrary, machine: Namespace) -> None:
        self.library, self.machine, self.source = library, machine, library.program.source
        owners = [each for each in machine.ancestry() if isinstance(each, Namespace)]
        self.body = _members({k: v for owner in reversed(owners) for k, v in owner.names.items()})
        self.chart = Chart(self.source, semantics=Semantics.STATEMACHINE)
        self.states: dict[_State, State] = {}
        self.events: dict[_Transition, list[str]] = {}
        self.names: dict[_Transitions, str] = {}
        self.methods = Namespace("", bases=[machine])

    def read(self) -> Model:
        self.add(self.chart.root, self.body)
        own = [
            t
            for t in self.library.transitions
            if self.state(t.source) or (t.source is None and t in self.events)
        ]
        own += [t for t in self.events if t.source is None and t not in own]
        for transition in own:
            given = listed(transition.settings.get("event"))
            names = [self.names.get(e, "") if isinstance(e, _Transitions) else e for e in given]
            self.events.setdefault(transition, []).extend(
                w for n in names if isinstance(n, str) for w in n.split()
            )
        events = {event for transition in own for event in self.events[transition]}
        callbacks = Callbacks(self.library.program, None, self.methods, events)
        for transition in own:
            self.add_rules(transition, callbacks)
        aliases: dict[str, str] = {}
        for declared, state in self.states.items():
            state.on_entry, state.on_exit = (
                callbacks.actions(f"on_{m}_state", declared.settings.get(m), f"on_{m}_{state.name}")
                for m in ("enter", "exit")
            )
            others = (declared.settings.get(key) for key in ("name", "value"))
            aliases |= {str(each): state.name for each in others if isinstance(each, str | int)}
        callbacks.warn_of_constructor()
        heard = (event for rule in self.chart.rules for event in rule.events)
        self.chart.inputs = list({e: None for e in heard if not e.startswith("done.state.")})
        return expanded(self.chart, aliases)

    def state(self, value: Any) -> State | None:
        return self.states.get(value) if isinstance(value, _State) else None

    def add(self, owner: State, body: dict[str, Any]) -> None:
        for name, value in body.items():
            if isinstance(value, _Transitions):
                event = self.names[value] = (
                    value.id if isinstance(value.id, str) and value.id else name
                )
                for transition in value.transitions:
                    self.events.setdefault(transition, []).append(event)
            elif isinstance(value, Function):
                self.methods.names.setdefault(name, value)
            elif isinstance(value, _State) and not value.original and value not in self.states:
                state = self.states[value] = owner.add(name, _kind(value.settings))
                owner.initial += [state] if value.settings.get("initial") is True else []
                self.add(state, _members(value.inside))
        owner.initial = (
            [] if owner.kind is StateType.PARALLEL else (owner.initial or owner.substates)[:1]
        )

    def add_rules(self, transition: _Transition, callbacks: Callbacks) -> None:
        chart, settings = self.chart, transition.settings
        targets = [state for each in transition.targets if (state := self.state(each))]
        if len(targets) < len(transition.targets):
            self.source.warn(
                "this transition leads to no state of the class, and is left out.", transition.line
            )
            return
        anywhere = (state for state in chart.root.children if state.kind is not StateType.FINAL)
        place = transition.source, tuple(self.events[transition])
        head = " & ".join(state.name for state in targets)
        guard = callbacks.guard(settings.get("cond"), settings.get("unless"), place, head)
        internal = settings.get("internal") is True
        for source in [self.states[transition.source]] if transition.source else anywhere:
            if source.is_history or settings.get("initial") is True:
                source.initial = targets
                continue
            for event in dict.fromkeys(self.events[transition]) or [""]:
                hooks = (
                    (f"{m}_transition", settings.get(m), f"{m}_{event}")
                    for m in ("before", "on", "after")
                )
                if not event and any(isinstance(each, Unknown) for each in self.body.values()):
                    self.source.warn(
                        "no event is found for this, so it fires by itself.", transition.line
                    )
                actions = callbacks.actions(*(each for hook in hooks for each in hook))
                arrows = chart.draw(
                    Arrow(
                        source.name, event, head or source.name, f"[{guard.text}]" if guard else ""
                    )
                )
                events = (event.replace("done_state_", "done.state.", 1),) if event else ()
                stays = internal and targets == [source] and not source.children
                rule = Rule(
                    source,
                    events,
                    [] if stays else targets,
                    guard,
                    actions,
                    arrows,
                    len(chart.rules),
                )
                rule.rank = len(self.source.text) if transition.by_chance else rule.rank
                rule.internal = internal and source not in targets
                chart.rules.append(rule)


def _kind(settings: dict[str, Any]) -> StateType:
    if settings.get("history") is True:
        deep = "deep" in str(settings.get("type")).lower()
        return StateType.DEEP_HISTORY if deep else StateType.SHALLOW_HISTORY
    if settings.get("parallel") is True:
        return StateType.PARALLEL
    return StateType.FINAL if settings.get("final") is True else StateType.PLAIN
