"""The guards and actions of an XState machine whose source we have."""

import re
from typing import Any

from testgen.prose import counted
from testgen.protocol.readers.shapes import one_or_more
from testgen.protocol.readers.xstate.config import ConfigReader
from testgen.protocol.readers.xstate.constants import Constants, is_function
from testgen.protocol.readers.xstate.functions import Functions
from testgen.protocol.readers.xstate.syntax import Code
from testgen.protocol.statechart.actions import Action, Branch, Emit, Guard, Volatile, side_effects
from testgen.protocol.statechart.chart import Chart
from testgen.protocol.statechart.expression import UNKNOWN, Term, constant, joined

_MAX_DEPTH = 20  # of guards or actions that name one another
_MESSAGES = {"sendParent": 0, "emit": 0, "respond": 0, "send": 0, "sendTo": 1}  # where the event is
_UNOBSERVED = ("log", "start", "stop", "stopChild", "spawnChild", "forwardTo", "sendUpdate")


def called(constants: Constants, value: Any) -> str:
    """Of a call into a library: the function's own name, however it was imported."""
    if not isinstance(value, Code) or value.kind != "call_expression":
        return ""
    callee = constants.value(value["function"])
    return str(callee.part("property") or callee) if isinstance(callee, Code) else ""


def is_undefined(value: Any) -> bool:
    return isinstance(value, Code) and value.kind == "undefined"


def is_spread(value: Any) -> bool:
    return isinstance(value, Code) and value.kind == "spread_element"


def warn_of_omission(code: Code) -> None:
    code.warn(f'"{str(code)[:40]}" cannot be worked out without running it, and is left out.')


class SourceReader(ConfigReader):
    """Looks each name up among the machine's implementations, and reads the code it finds."""

    def __init__(
        self,
        constants: Constants,
        call: Code,
        config: dict[str, Any],
        implementations: dict[str, dict[Any, Any]],
        version: int | None,
    ) -> None:
        super().__init__(call.module.source, config, version, implementations)
        self.constants, self.call, self.implementations = constants, call, implementations
        self.functions = Functions(constants, self.version)
        self.nameless: set[int] = set()
        self.unread: dict[str, Code] = {}
        self.depth = 0

    def read(self) -> Chart:
        chart = super().read()
        for name, code in self.unread.items():
            code.warn(f"the actions inside {name} are not followed.")
        if self.nameless:
            count = counted(len(self.nameless), "inline action")
            self.call.warn(f"tests cannot see {count}. To make one an output, give it a name.")
        return chart

    def initial_context(self) -> dict[str, Any]:
        context = self.document.get("context")
        if is_function(context):
            context = self.constants.returned(context, [], None)
        if not isinstance(context, dict):
            return {}
        known: dict[str, Any] = {}
        for key, value in context.items():  # what is spread may replace all before it
            known = known | {key: value} if isinstance(key, str) else dict.fromkeys(known, UNKNOWN)
        return known

    def is_lost(self, settings: dict[str, Any]) -> bool:
        return False

    def name_of(self, value: Any) -> tuple[str, Any]:
        """The name by which a guard or an action is asked for, if any, and its parameters."""
        if isinstance(value, dict):
            parameters = value if self.version == 4 else value.get("params")
            return self.name_of(value.get("type"))[0], parameters
        if isinstance(value, Code) and re.fullmatch(r"[\w$.]+", value.text):
            return value.text.rpartition(".")[2], None
        return value if isinstance(value, str) else "", None

    def condition(self, value: Any) -> Guard | None:
        if value is None or value == "" or is_undefined(value):
            return None
        name, parameters = self.name_of(value)
        if not name or self.depth > _MAX_DEPTH:
            return self.inline_condition(value, None)
        self.depth += 1
        code = self.implementations.get("guards", {}).get(name)
        inner = (
            self.inline_condition(code, parameters)
            if isinstance(code, Code)
            else self.condition(code)
        )
        self.depth -= 1
        if self.version == 4 and parameters:
            parameters = {key: each for key, each in parameters.items() if key != "type"}
        text = f"{name}({_shown(parameters)})" if parameters else name
        return Guard(text, inner.expression if inner else constant(UNKNOWN))

    def inline_condition(self, code: Any, parameters: Any) -> Guard:
        if is_function(code):
            body = code["body"]
            if len(body.parts) == 1 and body.parts[0].kind == "return_statement":
                body = (body.parts[0].parts or [body])[0]
            return Guard(_own_name(code) or str(body), self.functions.result(code, parameters))
        kind = called(self.constants, code)
        given = self.constants.items(code["arguments"]) if kind else []
        if kind == "stateIn" and given:
            return self.in_states(given[0], self.chart.root)
        if kind in ("not", "and", "or") and given:
            parts = [guard for each in one_or_more(given[0]) if (guard := self.condition(each))]
            texts = [p.text if re.fullmatch(r"[\w.]+", p.text) else f"({p.text})" for p in parts]
            if parts and kind == "not":
                return Guard(f"!{texts[0]}", (*parts[0].expression, Term("operator", "!")))
            if parts:
                symbol = "&&" if kind == "and" else "||"
                test = joined(symbol, *(part.expression for part in parts))
                return Guard(f" {symbol} ".join(texts), test)
        return Guard(_shown(code), constant(UNKNOWN))

    def action(self, action: Any) -> list[Action]:
        if action is None or is_undefined(action) or self.depth > _MAX_DEPTH:
            return []
        if is_spread(action):
            warn_of_omission(action)
            self.hides_code = True
            return []
        name, parameters = self.name_of(action)
        if name.startswith("xstate."):
            return super().action(action)
        code = self.implementations.get("actions", {}).get(name) if name else action
        if not isinstance(code, Code):
            self.hides_code = True
            return [Emit(name)] if name else []
        self.depth += 1
        actions = self.inline_action(code, name or _own_name(code), parameters)
        self.depth -= 1
        return actions

    def inline_action(self, code: Code, name: str, parameters: Any) -> list[Action]:
        kind = called(self.constants, code)
        given = self.constants.items(code["arguments"]) if kind else []
        if (actions := self.built_in(kind, given, code, name, parameters)) is not None:
            return actions
        self.hides_code |= not is_function(code)
        self.nameless |= set() if name else {code.node.id}
        written = {part for each in side_effects(code.text) for part in each.split(".")[1:2]}
        return [*map(Volatile, written & self.context.keys()), *([Emit(name)] if name else [])]

    def built_in(
        self, kind: str, given: list[Any], code: Code, name: str = "", parameters: Any = None
    ) -> list[Action] | None:
        """The effect of one of XState's own actions. None if it is no such thing."""
        first, options = [*given, None, None][:2]
        options = options if isinstance(options, dict) else {}
        if kind == "assign":
            return self.assign(first, parameters)
        if kind == "raise" or (kind == "send" and "to" not in options):
            if event := self.event_in(first):
                return self.own_event(event, options, sent=kind == "send")
        elif kind in _MESSAGES:
            return [Emit(name or self.event_in([*given, None][_MESSAGES[kind]]) or kind)]
        elif kind == "cancel":
            return self.timers.cancel(first if isinstance(first, str) else "?")
        elif kind == "choose" and isinstance(first, list):
            return [self.choice(first)]
        elif kind == "enqueueActions" and is_function(first):
            return self.enqueued(self.functions.body(first, parameters))
        elif kind not in ("choose", "pure", "enqueueActions"):
            return [] if kind in _UNOBSERVED else None
        self.unread[name or kind] = code
        return self.assignments(None)

    def event_in(self, value: Any) -> str:
        value = self.constants.returned(value, [], None) if is_function(value) else value
        return self.name_of(value)[0]

    def assign(self, update: Any, parameters: Any) -> list[Action]:
        if is_function(update):
            updates = self.functions.updates(update, parameters)
        elif isinstance(update, dict) and all(isinstance(key, str) for key in update):
            updates = {k: self.functions.result(value, parameters) for k, value in update.items()}
        else:
            updates = None
        return self.assignments(updates)

    def enqueued(self, code: Code) -> list[Action]:
        """What the statements of `enqueueActions` put in the queue."""
        if code.kind in ("statement_block", "expression_statement", "else_clause"):
            return [action for part in code.parts for action in self.enqueued(part)]
        if code.kind == "if_statement" and self.depth < _MAX_DEPTH:
            self.depth += 1
            test, *branches = code.parts
            test = test.parts[0]
            guard = Guard(str(test), self.functions.expression(test))
            if str(test.part("function")) == "check":
                guard = self.condition([*self.constants.items(test["arguments"]), None][0]) or guard
            cases = zip((guard, Guard.read("true")), map(self.enqueued, branches), strict=False)
            branch = Branch(tuple((when, tuple(body)) for when, body in cases))
            self.depth -= 1
            return [branch]
        owner, _, kind = str(code.part("function")).partition(".")
        if owner == "enqueue":
            given = self.constants.items(code["arguments"])
            return (self.built_in(kind, given, code) or []) if kind else self.actions(given[:1])
        if "enqueue" in code.text:
            self.unread["enqueueActions"] = code
            return self.assignments(None)
        return []


def _own_name(function: Code) -> str:
    """The name of a function that is declared by itself."""
    holder = function.parent if function.parent.kind == "variable_declarator" else function
    named = is_function(function) and holder.kind != "method_definition" and holder.part("name")
    return str(named or "")


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key}: {_shown(member)}" for key, member in value.items())
    return str(value)
