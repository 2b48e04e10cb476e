"""The configuration of an XState machine, as JSON has it.

Named actions are the outputs. Where their code is not in the file, context that the file never
visibly assigns counts as unknown.
"""

import json
import re
from contextlib import suppress
from typing import Any

from testgen.errors import InputError
from testgen.formats.source import Source
from testgen.protocol.model import Arrow, Model
from testgen.protocol.readers.shapes import field, objects, one_or_more, shaped
from testgen.protocol.readers.timers import Timers
from testgen.protocol.readers.xstate.tree import StateTree
from testgen.protocol.readers.xstate.version import version_of
from testgen.protocol.statechart.actions import Action, Assign, Branch, Emit, Guard, Raise, Volatile
from testgen.protocol.statechart.chart import Chart, Rule, Semantics, State, StateType
from testgen.protocol.statechart.expand import expand
from testgen.protocol.statechart.expression import (
    UNKNOWN,
    Expression,
    Term,
    constant,
    joined,
    read_expression,
    renamed,
)

_CONTEXT = re.compile(r"\b(context|ctx)\.")
_SERVICE_EVENTS = {"onDone": "done.invoke", "onError": "error.platform", "onSnapshot": "snapshot"}
_GIVE_SOURCE = "Give its JavaScript or TypeScript source, which has all."
_UNOBSERVED = ("xstate.log", "xstate.start", "xstate.stop", "xstate.stopChild")


def read_xstate(source: Source, document: dict[str, Any], version: int | None = None) -> Model:
    reader = ConfigReader(source, document, version, {})
    model = reader.model()
    if "transitions" in document and isinstance(document.get("initial"), dict):
        source.warn(f'XState 5 leaves "always" out of the JSON of a machine. {_GIVE_SOURCE}')
    elif reader.context and not re.search(r'"(guard|cond|assignment)"', source.text):
        source.warn(f"nothing uses the context, so JSON may have lost functions. {_GIVE_SOURCE}")
    return model


class ConfigReader(StateTree):
    """Builds the chart. A subclass knows the code behind guards and actions."""

    def __init__(
        self, source: Source, document: dict[str, Any], version: int | None, options: dict[str, Any]
    ) -> None:
        self.document = document
        self.known_version = version or version_of(source, document, options)
        self.version = self.known_version or 5
        in_order = document.get("predictableActionArguments") or document.get("preserveActionOrder")
        semantics = Semantics.XSTATE_4_IN_ORDER if in_order else Semantics.XSTATE_4
        super().__init__(
            Chart(source, semantics=semantics if self.version == 4 else Semantics.XSTATE_5)
        )
        self.context: dict[str, Any] = {}
        self.timers = Timers()
        self.hides_code = False  # some action may assign, and we cannot see what

    def model(self) -> Model:
        chart = self.read()
        if not self.known_version and self.versions_may_differ():
            self.source.warn(
                "nothing shows the version, so this is read as XState 5. See --xstate."
            )
        model = self.expanded()
        # An event that the machine raises is its own, unless some transition then never fires.
        missed = {chart.arrows[arrow].input for arrow in model.uncoverable} & self.raised()
        if more := [event for event in self.events() if event in missed]:
            chart.inputs = [*(chart.inputs or ()), *more]
            with suppress(InputError):
                wider = expand(chart, warns=False)
                return max(model, wider, key=lambda each: len(each.coverable))
        return model

    def expanded(self) -> Model:
        """A context with too many values is left to the adapter."""
        try:
            return expand(self.chart)
        except InputError as error:
            if not self.context or "limit" not in error.cause:
                raise
        self.chart.root.on_entry += map(Volatile, self.context)
        model = expand(self.chart)
        self.source.warn("the context takes too many values, so it is not followed.")
        return model

    def versions_may_differ(self) -> bool:
        unusual = any(s.is_history or s.kind is StateType.PARALLEL for s in self.nodes)
        return unusual or any(
            rule.source in target.lineage() and (rule.source.on_entry or rule.source.on_exit)
            for rule in self.chart.rules
            for target in rule.targets
        )

    def read(self) -> Chart:
        root, self.context = self.chart.root, self.initial_context()
        root.name = field(self.source, self.document, "id", "") or self.source.stem
        self.add_state(root, self.document)
        for state, node in self.nodes.items():
            self.read_state(state, node)
        if not self.chart.rules and not root.substates:
            raise self.source.error("the machine has no states", 'Give it some under "states".')
        actions = list(self.chart.actions())
        assigned = {action.variable for action in actions if isinstance(action, Assign)}
        known = [key for key in self.context if key in assigned or not self.hides_code]
        self.chart.on_start = [Assign(key, _literal(self.context[key])) for key in known]
        self.timers.guard(self.chart)
        raised = self.raised()
        self.chart.inputs = [event for event in self.events() if event not in raised]
        return self.chart

    def initial_context(self) -> dict[str, Any]:
        return field(self.source, self.document, "context", {})

    def raised(self) -> set[str]:
        return {action.event for action in self.chart.actions() if isinstance(action, Raise)}

    def events(self) -> list[str]:
        """Those that could come from outside. A wildcard is tested with "other"."""
        events = (re.sub(r"\*$", "other", e) for rule in self.chart.rules for e in rule.events)
        return [event for event in dict.fromkeys(events) if not event.startswith("done.state.")]

    def read_state(self, state: State, node: dict[str, Any]) -> None:
        state.on_entry = self.actions(node.get("entry", node.get("onEntry")))
        state.on_exit = self.actions(node.get("exit", node.get("onExit")))
        if state.is_history:
            state.initial = self.targets(state, node.get("target"))
        elif state.kind is StateType.PLAIN and state.substates:
            self.read_initial(state, node.get("initial"))
        for event, transitions in self.handlers(state, node):
            candidates = [{}] if transitions is None else one_or_more(transitions)
            for position, transition in enumerate(candidates, 1):
                short = isinstance(transition, str | None)
                settings = {"target": transition} if short else transition
                settings = shaped(self.source, settings, event, {})
                if position < len(candidates) and self.is_lost(settings):
                    settings = settings | {
                        "guard": f"the guard of choice {position} in {state.name}"
                    }
                self.read_transition(state, event, settings)

    def is_lost(self, settings: dict[str, Any]) -> bool:
        """JSON drops a guard that is a function. Only a candidate after it gives that away."""
        return not any(settings.get(key) for key in ("guard", "cond", "in"))

    def handlers(self, state: State, node: dict[str, Any]) -> list[tuple[str, Any]]:
        """Each event of a state, with its transitions. An eventless one has an empty name."""
        ends = [
            (f"after {delay} in {state.name}", then)
            for delay, then in self.keyed(node, "after", "delay")
        ]
        names: list[str] = []
        for service in one_or_more(node.get("invoke")):
            if isinstance(service, dict):
                names.append(name := str(service.get("id") or service.get("src") or state.name))
                name += f" {names.count(name)}" if names.count(name) > 1 else ""
                keys = [key for key in _SERVICE_EVENTS if service.get(key) is not None]
                ends += [(f"{_SERVICE_EVENTS[key]}.{name}", service[key]) for key in keys]
        self.chart.bound_inputs.update(event for event, _ in ends)
        on = self.keyed(node, "on", "event")
        on = [(re.sub(r"^xstate\.(?=done\.state\.)", "", event), then) for event, then in on]
        own = [("", node.get("always") or None), (f"done.state.{state.id}", node.get("onDone"))]
        return [*on, *ends, *((event, then) for event, then in own if then is not None)]

    def keyed(self, node: dict[str, Any], key: str, inner: str) -> list[tuple[str, Any]]:
        """Version 4 also takes a list of transitions, each of which holds its own key."""
        if isinstance(node.get(key), list):
            return [(str(each.get(inner, "")), each) for each in objects(self.source, node, key)]
        return list(field(self.source, node, key, {}).items())

    def read_initial(self, state: State, initial: Any) -> None:
        if isinstance(initial, dict):
            state.on_initial = self.actions(initial.get("actions"))
            initial = initial.get("target")
        if not initial and self.version == 4:
            return  # it rests in none of its states
        if not initial:
            cause = f'"{state.name}" has states but no "initial"'
            raise self.error(state.name.rpartition(".")[2], cause, "Name the one it starts in.")
        names = [shaped(self.source, name, "initial", "") for name in one_or_more(initial)]
        state.initial = self.targets(
            state, [n if n.startswith(("#", ".")) else f".{n}" for n in names]
        )

    def read_transition(self, state: State, event: str, settings: dict[str, Any]) -> None:
        targets, guard = self.targets(state, settings.get("target")), self.guard(settings, state)
        actions = self.actions(settings.get("actions"))
        outputs = ", ".join(action.text for action in actions if isinstance(action, Emit))
        detail = " ".join(filter(None, [guard and f"[{guard.text}]", outputs and f"/ {outputs}"]))
        head = " & ".join(target.name for target in targets or [state])
        # An exact event goes before any wildcard, and a longer wildcard before a shorter.
        vagueness = 1000 - event.count(".") if event.endswith("*") else 0
        self.chart.rules.append(
            Rule(
                state,
                (event,) if event else (),
                targets,
                guard,
                actions,
                self.chart.draw(Arrow(state.name, event, head, detail)),
                rank=vagueness * len(self.source.text) + len(self.chart.rules),
                internal=self.stays_inside(settings),
            )
        )

    def stays_inside(self, settings: dict[str, Any]) -> bool:
        """Whether a transition to its own source, or into it, does not leave that first."""
        if self.version != 4:
            return not settings.get("reenter")
        relative = any(str(path).startswith(".") for path in one_or_more(settings.get("target")))
        return bool(settings.get("internal", relative))

    def guard(self, settings: dict[str, Any], state: State) -> Guard | None:
        guard = self.condition(settings.get("guard", settings.get("cond")))
        if place := settings.get("in"):
            around = list(state.lineage())
            inside = self.in_states(place, around[min(2, len(around) - 1)])
            both = guard and joined("&&", guard.expression, inside.expression)
            guard = Guard(f"{guard.text} {inside.text}", both) if guard and both else inside
        return guard

    def condition(self, value: Any) -> Guard | None:
        if isinstance(value, dict):
            name, parameters = value.get("name", value.get("type")), value.get("params")
            value = f"{name}({json.dumps(parameters)})" if parameters else name or "?"
        if value in (None, ""):
            return None
        return Guard.read(value if isinstance(value, str) else json.dumps(value), _context_key)

    def actions(self, listed: Any) -> list[Action]:
        return [effect for action in one_or_more(listed) for effect in self.action(action)]

    def action(self, action: Any) -> list[Action]:
        if action is None:  # what JSON leaves of a function, which may well assign
            return self.assignments(None)
        settings = {"type": action} if isinstance(action, str) else action
        name = field(self.source, shaped(self.source, settings, "actions", {}), "type", "")
        event = settings.get("event")
        event = event.get("type") if isinstance(event, dict) else event
        if name in ("assign", "xstate.assign"):
            values = settings.get("assignment", settings.get("params"))
            given = values.items() if isinstance(values, dict) else ()
            return self.assignments({key: _value(value) for key, value in given} or None)
        sent = name == "xstate.send" and not settings.get("to")
        if (sent or name in ("raise", "xstate.raise")) and isinstance(event, str):
            return self.own_event(event, settings, sent=sent)
        if name == "xstate.cancel":
            return self.timers.cancel(str(settings.get("sendId")))
        if name in ("xstate.choose", "xstate.pure"):
            self.source.warn(f"the actions inside {name} are not followed.")
            return self.assignments(None)
        if name in (*_UNOBSERVED, "xstate.raise"):
            return []
        self.hides_code = True
        return [Emit(name)]

    def own_event(self, event: str, options: dict[str, Any], *, sent: bool) -> list[Action]:
        if options.get("delay") is None:
            return [Raise(event, sent)]
        return self.timers.start(event, str(options.get("id", event)))

    def choice(self, cases: list[Any]) -> Branch:
        settings = [shaped(self.source, case, "choose", {}) for case in cases]
        guards = (self.condition(case.get("cond")) or Guard.read("true") for case in settings)
        bodies = (tuple(self.actions(case.get("actions"))) for case in settings)
        return Branch(tuple(zip(guards, bodies, strict=True)))

    def assignments(self, new: dict[str, Expression] | None) -> list[Action]:
        """None stands for code that may set any of the context."""
        if new is None:
            return [Volatile(key) for key in self.context]
        # All values are worked out from the context as it was, so they pass through stand-ins.
        if not any(
            Term("variable", other) in new[key] for key in new for other in new if other != key
        ):
            return [Assign(key, value) for key, value in new.items()]
        return [
            *(Assign(f"{key}'", value) for key, value in new.items()),
            *(Assign(key, (Term("variable", f"{key}'"),)) for key in new),
            *(Assign(f"{key}'", constant(UNKNOWN)) for key in new),
        ]


def _context_key(name: str) -> str:
    return _CONTEXT.sub("", name, count=1)


def _value(value: Any) -> Expression:
    """A string is code if it reads the context or the event, and otherwise a constant."""
    if isinstance(value, str) and (_CONTEXT.search(value) or re.search(r"\bevent\.|=>|\(", value)):
        return renamed(read_expression(value), _context_key)
    return _literal(value)


def _literal(value: Any) -> Expression:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return constant(value if isinstance(value, bool | int | str | None) else UNKNOWN)
