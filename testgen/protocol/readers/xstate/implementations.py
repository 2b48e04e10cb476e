"""The guards and actions of an XState machine whose source we have."""

import re
from typing import Any

from testgen.prose import counted
from testgen.protocol.readers.shapes import one_or_more
from testgen.protocol.readers.xstate.config import ConfigReader
from testgen.protocol.readers.xstate.constants import Constants
from testgen.protocol.readers.xstate.functions import Functions
from testgen.protocol.readers.xstate.syntax import FUNCTIONS, Code
from testgen.protocol.readers.xstate.values import UNDEFINED, is_function, is_spread, own_name
from testgen.protocol.statechart.actions import (
    Action,
    Assign,
    Branch,
    Emit,
    Guard,
    Volatile,
    flattened,
)
from testgen.protocol.statechart.chart import Chart
from testgen.protocol.statechart.expression import UNKNOWN, Term, constant, joined, variables_of

_MAX_DEPTH = 20  # of guards or actions that name one another
_MESSAGES = {"sendParent": 0, "emit": 0, "respond": 0, "send": 0, "sendTo": 1}  # where the event is
_DOUBLING = 3  # what an `if` adds to the depth, since the statements after it may be read twice
_QUEUES = re.compile(r"\benqueue\b|\bself\.send\(")
_GROUPS = (
    *("statement_block", "expression_statement", "else_clause", "return_statement"),
    "parenthesized_expression",
)
_UNOBSERVED = ("log", "start", "stop", "stopChild", "spawnChild", "forwardTo", "sendUpdate")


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
            code.warn(f'the actions of "{name}" are not followed.')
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
        callee = value.part("function") if isinstance(value, Code) else None
        if callee and str(callee.part("object")).endswith((".events", ".actions")):
            return str(self.constants.key(callee.parts[-1])), None  # made by a model of XState 4
        if isinstance(value, Code) and re.fullmatch(r"[\w$.]+", value.text):
            return value.text.rpartition(".")[2], None
        return value if isinstance(value, str) else "", None

    def condition(self, value: Any) -> Guard | None:
        if value in (None, "", UNDEFINED):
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
            return Guard(own_name(code) or str(body), self.functions.result(code, parameters))
        kind = self.constants.called(code)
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
        if action in (None, False, UNDEFINED) or self.depth > _MAX_DEPTH:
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
        actions = self.inline_action(code, name or own_name(code), parameters)
        self.depth -= 1
        return actions

    def inline_action(self, code: Code, name: str, parameters: Any) -> list[Action]:
        kind = self.constants.called(code)
        given = self.constants.items(code["arguments"]) if kind else []
        keys = self.functions.mutated(code)  # the empty one is a key that is computed
        changed: list[Action] = [Volatile(key) for key in self.context if keys & {key, ""}]
        if (actions := self.built_in(kind, given, code, name, parameters)) is not None:
            return changed + actions
        self.hides_code |= not is_function(code)
        self.nameless |= set() if name else {code.node.id}
        if is_function(code) and "self.send(" in code.text:
            changed += self.effects([self.functions.body(code, parameters)])
        return [Emit(name), *changed] if name else changed

    def built_in(
        self, kind: str, given: list[Any], code: Code, name: str = "", parameters: Any = None
    ) -> list[Action] | None:
        """The effect of one of XState's own actions. None if it is no such thing."""
        first, options = [*given, None, None][:2]
        options = options if isinstance(options, dict) else {}
        if kind == "assign":
            return self.assign(first, parameters)
        if kind == "sendTo" and is_function(first) and first["body"].text == "self":
            return self.built_in("send", given[1:], code, name)
        if kind == "raise" or (kind == "send" and "to" not in options):
            if event := self.event_in(first):
                return self.own_event(event, options, sent=kind == "send")
        elif kind in _MESSAGES:
            return [Emit(name or self.event_in([*given, None][_MESSAGES[kind]]) or kind)]
        elif kind == "cancel":
            return self.timers.cancel(first if isinstance(first, str) else "?")
        elif kind == "choose" and isinstance(first, list):
            return [self.choice(first)]
        elif kind in ("enqueueActions", "pure") and is_function(first):
            return self.effects([self.functions.body(first, parameters)], pure=kind == "pure")
        elif kind not in ("choose", "pure", "enqueueActions"):
            return [] if kind in _UNOBSERVED else None
        return self.not_followed(code)

    def not_followed(self, code: Code) -> list[Action]:
        self.unread[str(code)[:40]] = code
        return self.assignments(None)

    def event_in(self, value: Any) -> str:
        value = self.constants.returned(value, [], None) if is_function(value) else value
        value = value.get("type") if isinstance(value, dict) else value
        return "" if isinstance(value, Code) and value.is_local() else self.name_of(value)[0]

    def assign(self, update: Any, parameters: Any) -> list[Action]:
        if is_function(update):
            updates = self.functions.updates(update, parameters)
        elif isinstance(update, dict) and all(isinstance(key, str) for key in update):
            updates = {k: self.functions.result(value, parameters) for k, value in update.items()}
        else:
            updates = None
        return self.assignments(updates)

    def effects(self, statements: list[Code], *, pure: bool = False) -> list[Action]:
        """What some statements enqueue or send to their own machine, or if `pure`, return."""
        actions: list[Action] = []
        waiting = statements[::-1]
        while waiting:
            code = waiting.pop()
            if code.kind in _GROUPS:
                waiting = [*([] if code.kind == "return_statement" else waiting), *code.parts[::-1]]
            elif not (code.returns() or _QUEUES.search(code.text) or (pure and _is_result(code))):
                continue
            elif code.kind in ("if_statement", "ternary_expression") and self.depth < _MAX_DEPTH:
                # What follows a `return` in one case belongs to the other alone.
                rest, waiting = (waiting[::-1], []) if code.returns() else ([], waiting)
                test, then, *otherwise = code.parts
                self.depth += _DOUBLING
                bodies = [tuple(self.effects([*b, *rest], pure=pure)) for b in ([then], otherwise)]
                self.depth -= _DOUBLING
                guards = self.test(test, actions), Guard.read("true")
                actions.append(Branch(tuple(zip(guards, bodies, strict=True))))
            else:
                actions += self.returned(code) if pure else self.enqueued(code)
        return actions

    def test(self, code: Code, before: list[Action]) -> Guard:
        """The function sees the context as it was, whatever it has enqueued."""
        code = code.parts[0] if code.kind == "parenthesized_expression" else code
        guard = Guard(str(code), self.functions.expression(code))
        if str(code.part("function")) == "check":
            guard = self.condition([*self.constants.items(code["arguments"]), None][0]) or guard
        stale = {action.variable for action in flattened(before) if isinstance(action, Assign)}
        known = stale.isdisjoint(variables_of(guard.expression))
        return guard if known else Guard(guard.text, constant(UNKNOWN))

    def returned(self, code: Code) -> list[Action]:
        listed = one_or_more(self.constants.value(code))
        unknown = (e for e in listed if isinstance(e, Code) and not is_function(e))
        if any(self.constants.called(each) in ("", "map", "filter") for each in unknown):
            return self.not_followed(code)
        return self.actions(listed)

    def enqueued(self, code: Code) -> list[Action]:
        owner, _, kind = str(code.part("function")).partition(".")
        if owner not in ("enqueue", "self"):
            # What a callback sends later, as with setTimeout, is an input.
            now = (
                str(call["function"]) for call in code.find("call_expression", skipping=FUNCTIONS)
            )
            return (
                self.not_followed(code)
                if "enqueue" in code.text or code.returns() or "self.send" in now
                else []
            )
        given = self.constants.items(code["arguments"])
        return (self.built_in(kind, given, code) or []) if kind else self.actions(given[:1])


def _is_result(code: Code) -> bool:
    while code.parent.kind in ("parenthesized_expression", "ternary_expression"):
        code = code.parent
    return code.parent.kind in ("return_statement", "arrow_function")


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key}: {_shown(member)}" for key, member in value.items())
    return str(value)
