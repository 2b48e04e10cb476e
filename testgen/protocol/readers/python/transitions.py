"""The `transitions` library: Machine and its extensions, nested states included."""

import re
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

from testgen.formats.source import MAX_NESTING
from testgen.protocol.model import Model
from testgen.protocol.readers.choice import Diagram
from testgen.protocol.readers.python.callbacks import expanded
from testgen.protocol.readers.python.statements import Program
from testgen.protocol.readers.python.transitions_chart import Definition
from testgen.protocol.readers.python.values import (
    Call,
    Library,
    Member,
    Modelled,
    Namespace,
    Native,
    Unknown,
    listed,
)
from testgen.protocol.statechart.chart import State, StateType
from testgen.protocol.statechart.expand import MAX_TRANSITIONS

_MACHINE = ("model", "states", "initial", "transitions", "send_event", "auto_transitions")
_STATE = ("name", "on_enter", "on_exit", "ignore_invalid_triggers", "final", "initial")
_CALLBACKS = ("conditions", "unless", "before", "after", "prepare")
_TRANSITION = ("trigger", "source", "dest", *_CALLBACKS)
_ORDERED = ("states", "trigger", "loop", "loop_includes_initial", *_CALLBACKS)


class TransitionsLibrary(Library):
    """Collects the machines that a file makes."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.machines: list[_Machine] = []
        self.separator = "_"

    def assign(self, name: str, value: Any) -> None:
        if name == "separator" and isinstance(value, str) and value:
            self.separator = value

    def call(self, name: str, call: Call) -> Any:
        if name.endswith("State"):
            state = _State(call.named(*_STATE))
            if isinstance(call.receiver, Namespace):
                call.receiver.modelled = state
            return state
        if name.endswith("get_predefined"):
            return Unknown(
                f"transitions.{'Hierarchical' * bool(call.keywords.get('nested'))}Machine"
            )
        if not name.endswith("Machine"):
            return Unknown("?")
        self.machines.append(machine := _Machine(self, call, nested="Hierarchical" in name))
        if isinstance(call.receiver, Namespace):
            call.receiver.modelled = machine
        return machine

    def diagrams(self) -> list[Diagram]:
        """Instances of one class are one machine."""
        made = {m.signature(): m for m in reversed(self.machines) if m.moves and not m.embedded}
        return [Diagram("machine", m.names(), m.line, m.read) for m in made.values()]

    def tables(self) -> list[Diagram]:
        """Lists of transitions whose machine is made elsewhere, as by django-transitions."""
        for owner in (self.program.main, *self.program.classes):
            states = next(iter(_named(owner, "states$", list | Namespace).values()), None)
            initial = next(iter(_named(owner, "initial", str | Member).values()), None)
            nested = any(isinstance(each, dict) and "children" in each for each in listed(states))
            for name, rows in _named(owner, "transitions", list).items():
                call = Call([owner, states, initial, rows], {}, owner.line or 1)
                machine = self.call("HierarchicalMachine" if nested else "Machine", call)
                machine.warn(f'no machine is made here, so the list "{name}" is read.')
        return self.diagrams()


def _named(owner: Namespace, words: str, kind: Any) -> dict[str, Any]:
    found = (name for name in owner.names if re.search(words, name, re.IGNORECASE))
    return {name: owner.names[name] for name in found if isinstance(owner.names[name], kind)}


@dataclass(eq=False)
class _State(Modelled):
    """A State object, or an instance of the user's own subclass."""

    settings: dict[str, Any]

    def attribute(self, name: str) -> Any:
        return self.settings["name"] if name == "name" else Native(partial(self.tell, name))

    def tell(self, method: str, call: Call) -> None:
        if method in ("add_substate", "add_substates"):
            self.settings.setdefault("children", []).extend(listed(call.arguments[0]))
        elif method == "add_callback":
            key = f"on_{call.arguments[0]}"
            self.settings[key] = [*listed(self.settings.get(key)), *call.arguments[1:]]


def _plain(value: Any) -> Any:
    """A state object as the dictionary that may stand for it."""
    state = value.modelled if isinstance(value, Namespace) else value
    return state.settings if isinstance(state, _State) else value


class _Machine(Definition, Modelled):
    """What has been told to one machine so far."""

    def __init__(self, library: TransitionsLibrary, call: Call, *, nested: bool) -> None:
        settings = call.named(*_MACHINE)
        models = [*listed(settings.get("model")), call.receiver]
        model = next((each for each in models if isinstance(each, Namespace)), None)
        super().__init__(library.program, settings, model)
        self.line, self.embedded = call.line, False
        self.open = isinstance(settings.get("states"), Unknown)  # transitions name the others
        self.separator = library.separator if nested else None
        self.aliases: dict[str, str] = {}
        self.members: dict[Member, str] = {}
        self.warnings: dict[tuple[str, int], None] = {}
        self.doubtful = call.doubtful
        if call.varies or "**" in settings:
            self.warn("some of this machine's settings are no constants, and may differ.")
        if not self.open:
            self.tell("add_states", Call([settings.get("states")], {}, call.line))
        if isinstance(initial := settings.get("initial"), str | Member) and not self.find(initial):
            self.add_state(initial, self.chart.root, {}, call.line)
        self.tell("add_transitions", Call([settings.get("transitions")], {}, call.line))
        if settings.get("ordered_transitions") is True:
            self.tell("add_ordered_transitions", Call([], {}, call.line))

    def attribute(self, name: str) -> Any:
        if name == "states":
            return dict.fromkeys(self.states, Unknown("?"))
        return Native(partial(self.tell, name))

    def signature(self) -> object:
        return tuple(self.states), tuple(move[:3] for move in self.moves)

    def names(self) -> tuple[str, ...]:
        names = [self.settings.get("name"), self.model and self.model.name]
        return tuple(name for name in names if isinstance(name, str))

    def tell(self, method: str, call: Call, owner: State | None = None) -> Any:
        owner, line = owner or self.chart.root, call.line
        if method.startswith(("add_st", "add_tr", "add_or", "remove_tr")) and (
            call.varies or call.doubtful > self.doubtful
        ):
            self.warn("this is read whatever the condition around it.", line)
        if method in ("add_state", "add_states"):
            settings = call.named("states", "on_enter", "on_exit")
            for state in listed(settings.pop("states", None)):
                self.add_state(state, owner, settings, line)
        elif method == "add_transition":
            self.add_transition(call.named(*_TRANSITION), owner, line)
        elif method == "add_transitions":
            for each in listed(call.named("transitions").get("transitions")):
                row = dict(zip(_TRANSITION, each, strict=False)) if isinstance(each, list) else each
                self.add_transition(row, owner, line)
        elif method == "add_ordered_transitions":
            self.add_ordered(call.named(*_ORDERED), line)
        elif method == "remove_transition":
            self.remove(call.named(*_TRANSITION))
        elif method == "add_model":
            settings = call.named("model", "initial")
            self.model = next(
                (m for m in listed(settings.get("model")) if isinstance(m, Namespace)), self.model
            )
            self.settings |= {"initial": settings["initial"]} if settings.get("initial") else {}
        elif method == "set_state" and not self.settings.get("initial"):
            self.settings["initial"] = call.named("state").get("state")
        elif method.startswith(("on_enter_", "on_exit_")):
            _, moment, name = method.split("_", 2)
            if state := self.states.get(name):
                self.details[state].setdefault(f"more_{moment}", []).extend(call.arguments)
        return Unknown(method)

    def leave_out(self, what: str, line: int) -> None:
        self.warn(f"{what} cannot be worked out without running the code, and is left out.", line)

    def warn(self, message: str, line: int = 0) -> None:
        self.warnings[message, line or self.line] = None

    def text(self, value: Any) -> str | None:
        """The name of a state or a trigger. A constant from elsewhere likely holds its own."""
        value = _plain(value)
        value = value.get("name") if isinstance(value, dict) else value
        if isinstance(value, Unknown) and (name := value.constant):
            self.warn("constants that are not defined here go by their names.")
            return name
        if isinstance(value, Member):
            return self.members.get(value, value.name)
        return str(value) if isinstance(value, str | int) else None

    def find(self, value: Any) -> State | None:
        return self.states.get(self.text(value) or "")

    def add_state(self, value: Any, owner: State, common: dict[str, Any], line: int) -> None:
        value = _plain(value)
        settings = value if isinstance(value, dict) else common | {"name": value}
        given = settings.get("name")
        if not (name := given.name if isinstance(given, Member) else self.text(given)):
            self.open = True
            return
        for key in name.split(self.separator) if self.separator else [name]:
            name = f"{owner.name}{self.separator}{key}" if owner.parent else key
            if name not in self.states:
                self.states[name] = owner.add(name)
            owner = self.states[name]
            self.details.setdefault(owner, {})
        if sum(1 for _ in owner.lineage()) > MAX_NESTING // 4:
            raise self.source.too_deep(line)
        self.details[owner] = dict(settings)
        if isinstance(given, Member):
            self.members[given] = name
            self.aliases |= {f"{given.enum}.{given.name}": name}
            self.aliases |= {str(given.value): name} if isinstance(given.value, str | int) else {}
        self.add_children(owner, settings, line)

    def add_children(self, state: State, settings: dict[str, Any], line: int) -> None:
        children = settings.get("parallel") or settings.get("children", settings.get("states"))
        initial = listed(settings.get("initial"))
        inner = children.modelled if isinstance(children, Namespace) else children
        if isinstance(inner, _Machine):
            initial = initial or listed(inner.settings.get("initial"))
            self.embed(inner, state, settings.get("remap") or {}, line)
        else:
            self.tell("add_states", Call([children], {}, line), state)
        if settings.get("parallel") or len(initial) > 1:
            state.kind = StateType.PARALLEL
        else:
            state.initial = [
                s for each in initial if (s := self.states.get(self.inside(state, each)))
            ]
        self.tell("add_transitions", Call([settings.get("transitions")], {}, line), state)

    def embed(self, inner: "_Machine", state: State, remap: Any, line: int) -> None:
        """Another machine as the children. `remap` leads some of its states out of it."""
        inner.embedded, remap = True, remap if isinstance(remap, dict) else {}
        for name, child in list(inner.states.items()):
            if name not in remap:
                own = {k: v for k, v in inner.details[child].items() if k.startswith("on_")}
                self.add_state(own | {"name": name}, state, {}, line)
        for name, child in list(inner.states.items()):
            if copy := self.states.get(self.inside(state, name)):
                copy.kind = child.kind
                copy.initial = [self.states[self.inside(state, s.name)] for s in child.initial]
        for trigger, source, dest, row in list(inner.moves):
            if source not in remap:
                head = dest and (self.text(remap.get(dest)) or self.inside(state, dest))
                self.moves.append((trigger, self.inside(state, source), head, row))

    def inside(self, owner: State, value: Any) -> str:
        name = self.text(value) or ""
        return (
            f"{owner.name}{self.separator}{name}"
            if owner.parent and value not in list(self.members)
            else name
        )

    def add_transition(self, row: Any, owner: State, line: int) -> None:
        row = row if isinstance(row, dict) else {}
        trigger, source, dest = (row.get(key) for key in _TRANSITION[:3])
        trigger = (
            trigger.value
            if isinstance(trigger, Member) and isinstance(trigger.value, str)
            else trigger
        )
        if not all(map(self.text, [trigger, *listed(source), "=" if dest is None else dest])):
            self.leave_out("a transition", line)
            return
        tails = [self.inside(owner, each) for each in listed(source)]
        if source == "*" and not self.open:
            every = list(owner.family())[1:] if dest == "=" else owner.children
            tails = [state.name for state in every]
        if len(self.moves) + len(tails) > len(self.source.text) + MAX_TRANSITIONS:
            cause = f"the machine expands past the limit of {MAX_TRANSITIONS:,} more transitions"
            raise self.source.error(cause, "Split the model.", line)
        for tail in tails:
            head = None if dest is None else tail if dest == "=" else self.inside(owner, dest)
            self.moves.append((self.text(trigger) or "", tail, head, row | {"line": line}))

    def add_ordered(self, settings: dict[str, Any], line: int) -> None:
        names = list(map(self.text, listed(settings.get("states")))) or list(self.states)
        again = 0
        if (initial := self.text(self.settings.get("initial"))) in names:
            names = names[names.index(initial) :] + names[: names.index(initial)]
            again = settings.get("loop_includes_initial") is False
        names += names[again : again + 1] if settings.get("loop", True) else []
        for at, (source, dest) in enumerate(pairwise(names)):
            lists = {key: listed(settings.get(key)) for key in _CALLBACKS}
            own = {key: each[at % len(each)] for key, each in lists.items() if each}
            row = {"trigger": settings.get("trigger", "next_state"), "source": source, "dest": dest}
            self.add_transition(own | row, self.chart.root, line)

    def remove(self, settings: dict[str, Any]) -> None:
        wanted = [list(map(self.text, listed(settings.get(key, "*")))) for key in _TRANSITION[:3]]
        self.moves = [
            move
            for move in self.moves
            if not all(
                names == ["*"] or part in names
                for part, names in zip(move[:3], wanted, strict=True)
            )
        ]

    def read(self) -> Model:
        if self.open:
            self.warn("the states are no constants, so only those that transitions name are read.")
        for message, line in self.warnings:
            self.source.warn(message, line)
        for _, tail, head, row in self.moves:
            for name in (name for name in (tail, head) if name not in (None, "*")):
                if name not in self.states and not self.open:
                    self.source.warn(f'"{name}" is not among the states.', row["line"])
                if name not in self.states:
                    self.add_state(name, self.chart.root, {}, self.line)
        self.moves = [
            (trigger, name, name if head == "*" else head, row)
            for trigger, tail, head, row in self.moves
            for name in (self.states if tail == "*" else [tail])
        ]
        if not self.states:
            raise self.source.error("the machine has no states", "List them.", self.line)
        if not (first := self.find(initial := self.settings.get("initial", "initial"))):
            first = self.find(getattr(initial, "likely", None)) or self.chart.root.children[0]
            self.source.warn(
                f"no constant gives the initial state, so tests start in {first.name}.", self.line
            )
        self.chart.root.initial = [first]
        self.add_rules()
        return expanded(self.chart, self.aliases)
