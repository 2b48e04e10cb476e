"""XState machines as JSON, with version 5's meaning unless they have a key of version 4's.

Named actions are the outputs. Their code is not in the file, so where there are any, context that
the file never visibly assigns counts as unknown.
"""

import json
import logging
import re
from typing import Any

from testgen.errors import InputError
from testgen.formats.json import line_of
from testgen.formats.source import Source
from testgen.protocol.model import Arrow, Model
from testgen.protocol.readers.shapes import field, objects, one_or_more, shaped
from testgen.protocol.statechart.actions import Action, Assign, Emit, Guard, Raise, Volatile
from testgen.protocol.statechart.chart import Chart, Rule, State, StateType
from testgen.protocol.statechart.expand import expand
from testgen.protocol.statechart.expression import (
    UNKNOWN,
    Expression,
    Term,
    constant,
    read_expression,
    renamed,
)

log = logging.getLogger(__name__)

_KINDS = {
    "parallel": StateType.PARALLEL,
    "final": StateType.FINAL,
    "history": StateType.SHALLOW_HISTORY,
}
_CONTEXT = re.compile(r"\b(context|ctx)\.")
_VERSION_4 = re.compile(r'"(cond|internal|onEntry|onExit|predictableActionArguments|tsTypes)"\s*:')
_UNOBSERVED = ("xstate.cancel", "xstate.log", "xstate.start", "xstate.stop", "xstate.stopChild")


def read_xstate(source: Source, document: dict[str, Any]) -> Model:
    return expand(_Reader(source, document).read())


class _Reader:
    def __init__(self, source: Source, document: dict[str, Any]) -> None:
        self.source, self.document = source, document
        self.chart = Chart(source, regions_come_first=True)
        self.nodes: dict[State, dict[str, Any]] = {}
        self.children: dict[State, dict[str, State]] = {}
        self.by_id: dict[str, State] = {}
        self.context = field(source, document, "context", {})
        self.version_4 = bool(_VERSION_4.search(source.text))

    def read(self) -> Chart:
        root = self.chart.root
        root.name = field(self.source, self.document, "id", "") or self.source.stem
        self.add_state(root, self.document)
        if "transitions" in self.document and isinstance(self.document.get("initial"), dict):
            log.warning(
                '%s: XState 5 leaves "always" out of the JSON of a machine, so it is not tested. '
                "JSON.stringify(machine.config) keeps it.",
                self.source.name,
            )
        if not root.substates:
            raise self.source.error("the machine has no states", 'Give it some under "states".')
        for state, node in self.nodes.items():
            self.read_state(state, node)
        actions = list(self.chart.actions())
        assigned = {action.variable for action in actions if isinstance(action, Assign)}
        hidden_code = any(isinstance(action, Emit) for action in actions)
        known = [key for key in self.context if key in assigned or not hidden_code]
        root.on_entry[:0] = [Assign(key, _literal(self.context[key])) for key in known]
        own = {action.event for action in actions if isinstance(action, Raise)}
        events = (
            re.sub(r"\*$", "other", event) for rule in self.chart.rules for event in rule.events
        )
        outside = (e for e in events if e not in own and not e.startswith("done.state."))
        self.chart.inputs = list(dict.fromkeys(outside))
        return self.chart

    def error(self, word: str, cause: str, remedy: str) -> InputError:
        return self.source.error(cause, remedy, line_of(self.source, word))

    def add_state(self, state: State, node: dict[str, Any]) -> None:
        root = self.chart.root
        state.kind = _KINDS.get(field(self.source, node, "type", ""), StateType.PLAIN)
        if state is root and state.kind is not StateType.PARALLEL:
            state.kind = StateType.PLAIN
        elif node.get("history"):
            state.kind = (
                StateType.DEEP_HISTORY if node["history"] == "deep" else StateType.SHALLOW_HISTORY
            )
        default_id = root.name if state is root else f"{root.name}.{state.name}"
        state.id = field(self.source, node, "id", "") or default_id
        self.nodes[state], self.children[state], self.by_id[state.id] = node, {}, state
        for key, child in field(self.source, node, "states", {}).items():
            self.children[state][key] = state.add(key if state is root else f"{state.name}.{key}")
            self.add_state(self.children[state][key], shaped(self.source, child, key, {}))

    def read_state(self, state: State, node: dict[str, Any]) -> None:
        state.on_entry = self.actions(node.get("entry", node.get("onEntry")))
        state.on_exit = self.actions(node.get("exit", node.get("onExit")))
        if state.is_history:
            state.initial = self.targets(state, node.get("target"))
        elif state.kind is StateType.PLAIN and state.substates:
            self.read_initial(state, node.get("initial"))
        if isinstance(node.get("on"), list):
            handlers = [
                (field(self.source, t, "event", ""), t) for t in objects(self.source, node, "on")
            ]
        else:
            handlers = list(field(self.source, node, "on", {}).items())
        delays = field(self.source, node, "after", {}).items()
        handlers += [(f"after {delay} in {state.name}", then) for delay, then in delays]
        for service in one_or_more(node.get("invoke")):
            if isinstance(service, dict):
                name = str(service.get("id") or service.get("src") or state.name)
                ends = {"onDone": f"done.invoke.{name}", "onError": f"error.platform.{name}"}
                handlers += [(event, service[key]) for key, event in ends.items() if key in service]
        handlers = [(re.sub(r"^xstate\.(?=done\.state\.)", "", e), then) for e, then in handlers]
        own = {"always": "", "onDone": f"done.state.{state.id}"}
        handlers += [(event, node[key]) for key, event in own.items() if node.get(key)]
        for event, transitions in handlers:
            candidates = [{}] if transitions is None else one_or_more(transitions)
            for position, transition in enumerate(candidates, 1):
                short = isinstance(transition, str)
                settings = {"target": transition} if short else transition
                settings = shaped(self.source, settings, event, {})
                # JSON drops a guard that is a function. Only a candidate after it gives it away.
                lost = position < len(candidates) and not self.guard(settings)
                unknown = {"guard": f"the guard of choice {position} in {state.name}"}
                self.read_transition(state, event, settings | unknown if lost else settings)

    def read_initial(self, state: State, initial: Any) -> None:
        if isinstance(initial, dict):
            state.on_initial = self.actions(initial.get("actions"))
            initial = initial.get("target")
        if not initial:
            cause = f'"{state.name}" has states but no "initial"'
            raise self.error(state.name.rpartition(".")[2], cause, "Name the one it starts in.")
        names = [shaped(self.source, name, "initial", "") for name in one_or_more(initial)]
        state.initial = self.targets(
            state, [n if n.startswith(("#", ".")) else f".{n}" for n in names]
        )

    def read_transition(self, state: State, event: str, settings: dict[str, Any]) -> None:
        targets, guard = self.targets(state, settings.get("target")), self.guard(settings)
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
        if not self.version_4:
            return not settings.get("reenter")
        relative = any(str(path).startswith(".") for path in one_or_more(settings.get("target")))
        return bool(settings.get("internal", relative))

    def targets(self, state: State, paths: Any) -> list[State]:
        return [
            self.find(state, shaped(self.source, p, "target", "")) for p in one_or_more(paths) if p
        ]

    def find(self, origin: State, path: str) -> State:
        """The state that "sibling.child", ".child" or "#id.child" names."""
        keys = path.split(".")
        state: State | None = origin.parent or origin
        if path.startswith("#"):
            ids = {
                ".".join(keys[:length])[1:]: length for length in range(min(len(keys), 200), 0, -1)
            }
            known = next((name for name in ids if name in self.by_id), None)
            state, keys = (self.by_id[known], keys[ids[known] :]) if known else (None, [])
        elif path.startswith("."):
            state, keys = origin, keys[1:]
        if state and ".".join(keys) in self.children[state]:
            keys = [".".join(keys)]
        for key in keys:
            state = self.children[state].get(key) if state else None
        if state is None:
            cause = f'"{origin.name}" leads to "{path}", which names no state'
            raise self.error(path, cause, 'Write "sibling", ".child" or "#id".')
        return state

    def guard(self, settings: dict[str, Any]) -> Guard | None:
        condition, guard = settings.get("guard", settings.get("cond")), None
        if isinstance(condition, dict):
            name, parameters = condition.get("name", condition.get("type")), condition.get("params")
            condition = f"{name}({json.dumps(parameters)})" if parameters else name or "?"
        if condition not in (None, ""):
            text = condition if isinstance(condition, str) else json.dumps(condition)
            guard = Guard.read(text, _context_key)
        if place := settings.get("in"):
            state = str(place).removeprefix("#")
            state = state if state in self.by_id else f"{self.chart.root.name}.{state}"
            inside = Guard(f"in {place}", (Term("in_state", state),))
            both = guard and (*guard.expression, *inside.expression, Term("operator", "&&"))
            guard = Guard(f"{guard.text} {inside.text}", both) if guard and both else inside
        return guard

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
            return self.assignments(settings.get("assignment", settings.get("params")))
        sent = name == "xstate.send" and not settings.get("to")
        if (sent or name in ("raise", "xstate.raise")) and isinstance(event, str):
            # A delay starts a timer. Its event is then an input: the tester waits for it.
            return [] if settings.get("delay") else [Raise(event, sent)]
        if name in ("xstate.choose", "xstate.pure"):
            log.warning("%s: the actions inside %s are not followed.", self.source.name, name)
            return self.assignments(None)
        return [] if name in (*_UNOBSERVED, "xstate.raise") else [Emit(name)]

    def assignments(self, values: Any) -> list[Action]:
        if not isinstance(values, dict) or not values:
            return [Volatile(key) for key in self.context]
        # All values are worked out from the context as it was, so they pass through stand-ins.
        new = {key: _value(value) for key, value in values.items()}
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
