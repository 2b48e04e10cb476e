"""XState machines in JavaScript and TypeScript source, with their guards and assignments."""

import re
from functools import partial
from typing import Any

from testgen.formats.source import MAX_NESTING, Source
from testgen.prose import listing
from testgen.protocol.model import Model
from testgen.protocol.readers.choice import Diagram
from testgen.protocol.readers.xstate.constants import Constants
from testgen.protocol.readers.xstate.implementations import (
    SourceReader,
    called,
    is_spread,
    is_undefined,
    warn_of_omission,
)
from testgen.protocol.readers.xstate.syntax import Code, Module

_CREATORS = ("createMachine", "Machine", "createTestMachine")
_IMPLEMENTATIONS = ("actions", "guards", "services", "actors")
_NAME = re.compile(r"[\w$.]+")
_HOLDERS = ("variable_declarator", "function_declaration", "public_field_definition")


def machines_of(source: Source, version: int | None) -> list[Diagram]:
    """Each call that creates a machine, or failing that each object that looks like one."""
    module = Module(source)
    calls = [call for call in module.root.find("call_expression") if _creates(call)]
    objects = module.root.find("object", skipping=("object",))
    diagrams = []
    for code in calls or [each for each in objects if _has_states(each)]:
        names = _names(code)
        diagrams.append(Diagram("machine", names, code.line, partial(_read, code, version)))
    if not diagrams:
        broken = next(module.root.find("ERROR"), None)
        cause = "this code cannot be parsed" if broken else "the file creates no XState machine"
        remedy = "Give the file that has the call of createMachine."
        raise source.error(
            cause, "Correct it." if broken else remedy, broken.line if broken else None
        )
    return diagrams


def _creates(call: Code) -> bool:
    callee = call["function"]
    if callee.kind == "identifier" and (name := callee.declaration()):
        callee = name.parent["name"] if name.parent.kind == "import_specifier" else callee
    return str(callee.part("property") or callee) in _CREATORS and bool(call["arguments"].parts)


def _has_states(code: Code) -> bool:
    keys = {str(part.part("key") or part).strip("\"'") for part in code.parts}
    return "states" in keys and bool(keys & {"initial", "type"})


def _names(code: Code) -> tuple[str, ...]:
    """The variable that holds a machine, and its id."""
    holder, config = code, code if code.kind == "object" else code["arguments"].parts[0]
    while holder.kind not in (*_HOLDERS, "program", "ERROR") and holder.node.parent:
        holder = holder.parent
    ids = (part["value"] for part in config.parts if str(part.part("key")).strip("\"'") == "id")
    names = [holder.part("name"), *(each for each in ids if each.kind == "string")]
    return tuple(str(name).strip("\"'") for name in names if name)


def _read(code: Code, version: int | None) -> Model:
    if code.node.has_error:
        broken = next(code.find("ERROR"), code)
        raise broken.error("this code cannot be parsed", "Correct it.")
    constants = Constants(code.module)
    config, *more = (
        [constants.value(code)] if code.kind == "object" else constants.items(code["arguments"])
    )
    context = more[1:2]
    if code.kind != "object" and (owner := code["function"].part("object")):
        maker = constants.value(owner)
        while isinstance(maker, Code) and called(constants, maker) in (
            "setup",
            "extend",
            "createModel",
        ):
            given = constants.items(maker["arguments"])[:1]
            context += given if called(constants, maker) == "createModel" else []
            more[:0] = given
            maker = constants.value(maker["function"].part("object") or maker["function"])
    link = code
    while link.parent.kind == "member_expression" and link.parent.parent.kind == "call_expression":
        method, link = link.parent["property"].text, link.parent.parent
        more += constants.items(link["arguments"]) if method in ("withConfig", "provide") else []
        context += constants.items(link["arguments"]) if method == "withContext" else []
    settings = _Settings(code)
    config = settings.state(config, "the machine") | ({"context": context[-1]} if context else {})
    settings.warn(constants)
    return SourceReader(constants, code, config, _merged(more), version).model()


def _merged(options: list[Any]) -> dict[str, dict[Any, Any]]:
    merged: dict[str, dict[Any, Any]] = {}
    for option in (each for each in options if isinstance(each, dict)):
        for kind in (kind for kind in _IMPLEMENTATIONS if isinstance(option.get(kind), dict)):
            merged[kind] = merged.get(kind, {}) | option[kind]
    return merged


class _Settings:
    """Leaves `Code` only where a function may stand, and says what else could not be worked out."""

    def __init__(self, call: Code) -> None:
        self.call = call
        self.guessed: dict[str, None] = {}

    def warn(self, constants: Constants) -> None:
        if self.guessed:
            self.call.warn(
                f"these are not defined here, and go by their names: {listing(self.guessed)}."
            )
        for name, use in constants.changed.items():
            use.warn(f'"{name}" is read as it is declared, and not as other statements change it.')

    def members(self, value: Any, what: str) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise (value if isinstance(value, Code) else self.call).error(
                f"{what} cannot be worked out without running the code",
                "Write it as an object, here or in a constant that a relative import brings.",
            )
        members = {}
        for key, member in value.items():
            if is_spread(key):
                warn_of_omission(key)
            else:
                members[self.name(key)] = None if is_undefined(member) else member
        return members

    def name(self, value: Any) -> Any:
        """A constant from elsewhere, such as Events.OPEN, most likely holds its own name."""
        if isinstance(value, list):
            return list(map(self.name, value))
        if not isinstance(value, Code):
            return str(value) if type(value) is int else value
        if value.kind == "template_string":
            pieces = (self.name(p.parts[0]) if p.parts else p.text for p in value.parts)
            return "".join(pieces)
        if not _NAME.fullmatch(value.text):
            raise value.error(
                "this name cannot be worked out without running the code", "Write it as a string."
            )
        self.guessed[value.text] = None
        return value.text.rpartition(".")[2]

    def state(self, value: Any, what: str, depth: int = 0) -> dict[str, Any]:
        if depth > MAX_NESTING // 4:
            raise self.call.module.source.too_deep(self.call.line)
        node = self.with_transitions(self.members(value, what), "always", "onDone")
        if isinstance(node.get("id"), Code) and not depth:
            del node["id"]  # a function that makes machines gives each its own
        if isinstance(start := node.get("initial"), Code) and not _NAME.fullmatch(start.text):
            node["initial"] = None
        for key in ("id", "initial", "target", "type", "history"):
            if key in node:
                node[key] = self.transition(node[key]) if key == "initial" else self.name(node[key])
        for key in ("on", "after"):
            if isinstance(listed := node.get(key), list):
                node[key] = self.transition(listed)
            elif listed is not None:
                handlers = self.members(listed, f'"{key}" of {what}')
                node[key] = self.with_transitions(handlers, *handlers)
        if (services := node.get("invoke")) is not None:
            services = services if isinstance(services, list) else [services]
            node["invoke"] = [self.service(each) for each in services if isinstance(each, dict)]
            for each in (each for each in services if isinstance(each, Code)):
                warn_of_omission(each)
        states = self.members(node.get("states") or {}, f'"states" of {what}')
        node["states"] = {
            key: self.state(child or {}, f'the state "{key}"', depth + 1)
            for key, child in states.items()
        }
        if isinstance(start, Code) and states and str(node["initial"]) not in states:
            node["initial"] = next(iter(states))
            self.guessed.pop(start.text, None)
            start.warn(f'the initial state is no constant, so "{node["initial"]}" is taken.')
        return node

    def service(self, value: dict[Any, Any]) -> dict[str, Any]:
        service = self.with_transitions(self.members(value, ""), "onDone", "onError", "onSnapshot")
        for key in ("id", "src"):
            name = service.get(key)
            name = name.get("type") if isinstance(name, dict) else name
            service[key] = name if isinstance(name, str) else None
        return service

    def with_transitions(self, node: dict[str, Any], *keys: str) -> dict[str, Any]:
        return node | {key: self.transition(node[key]) for key in keys if key in node}

    def transition(self, value: Any) -> Any:
        if isinstance(value, list):
            for each in filter(is_spread, value):
                warn_of_omission(each)
            return [self.transition(each) for each in value if not is_spread(each)]
        if not isinstance(value, dict):
            return self.name(value)
        settings = self.members(value, "")
        return settings | {k: self.name(settings[k]) for k in ("target", "event") if k in settings}
