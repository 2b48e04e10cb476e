"""XState machines in JavaScript and TypeScript source, with their guards and assignments."""

import re
from functools import partial
from typing import Any

from testgen.formats.source import MAX_NESTING, Source
from testgen.prose import listing
from testgen.protocol.model import Model
from testgen.protocol.readers.choice import Diagram
from testgen.protocol.readers.shapes import one_or_more
from testgen.protocol.readers.xstate.constants import Constants
from testgen.protocol.readers.xstate.implementations import SourceReader, warn_of_omission
from testgen.protocol.readers.xstate.syntax import Code, Module
from testgen.protocol.readers.xstate.values import UNDEFINED, is_spread

_CREATORS = ("createMachine", "Machine", "createTestMachine")
_MAKERS = ("setup", "extend", "createModel")
_IMPLEMENTATIONS = ("actions", "guards", "services", "actors")
_NAME = re.compile(r"[\w$.]+")
_SPELT_OUT = re.compile(r"\.(type|name|toString\(\))$")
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
    if str(callee.part("property") or callee) not in _CREATORS or not call["arguments"].parts:
        return False
    config = call["arguments"].parts[0].declaration()  # a wrapper's machines are its callers'
    return not (
        config and config.parent.kind == "required_parameter" and not config.parent.part("value")
    )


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
    settings, context = _Settings(code, constants), more[1:2]
    config = settings.state(config, "the machine")
    maker = (
        constants.value(code["function"].part("object") or code) if code.kind != "object" else None
    )
    while isinstance(maker, Code) and (kind := constants.called(maker)) in _MAKERS:
        given = constants.items(maker["arguments"])[:1]
        context += given if kind == "createModel" and "context" not in config else []
        more[:0] = given
        maker = constants.value(maker["function"].part("object") or maker["function"])
    link = code
    while link.parent.kind == "member_expression" and link.parent.parent.kind == "call_expression":
        method, link = link.parent["property"].text, link.parent.parent
        more += constants.items(link["arguments"]) if method in ("withConfig", "provide") else []
        context += constants.items(link["arguments"]) if method == "withContext" else []
    config |= {"context": context[-1]} if context else {}
    settings.warn()
    return SourceReader(constants, code, config, _merged(more), version).model()


def _merged(options: list[Any]) -> dict[str, dict[Any, Any]]:
    merged: dict[str, dict[Any, Any]] = {}
    for option in (each for each in options if isinstance(each, dict)):
        for kind in (kind for kind in _IMPLEMENTATIONS if isinstance(option.get(kind), dict)):
            merged[kind] = merged.get(kind, {}) | option[kind]
    return merged


class _Settings:
    """Leaves `Code` only where a function may stand, and says what else could not be worked out."""

    def __init__(self, call: Code, constants: Constants) -> None:
        self.call, self.constants = call, constants
        self.guessed: dict[str, None] = {}

    def warn(self) -> None:
        if self.guessed:
            self.call.warn(
                f"these are not defined here, and go by their names: {listing(self.guessed)}."
            )
        for name, use in self.constants.changed.items():
            use.warn(f'"{name}" is read as it is declared, and not as other statements change it.')

    def members(self, value: Any, what: str, *, events: bool = False) -> dict[str, Any]:
        if (value := self.constants.assumed(value)) in (None, UNDEFINED):
            return {}
        if not isinstance(value, dict):
            raise (value if isinstance(value, Code) else self.call).error(
                f"{what} cannot be worked out without running the code",
                "Write it as an object, here or in a file of the same project.",
            )
        members = {}
        for key, member in value.items():
            if not is_spread(key):
                members[str(self.name(key, is_event=events))] = (
                    None if member is UNDEFINED else member
                )
            elif isinstance(more := self.constants.assumed(key.parts[0]), dict):
                members |= self.members(more, what, events=events)
            elif isinstance(more, Code):
                warn_of_omission(key)
        return members

    def items(self, value: Any) -> list[Any]:
        items = []
        for each in one_or_more(self.constants.assumed(value)):
            more = self.constants.assumed(each.parts[0] if is_spread(each) else each)
            if isinstance(more, Code) and is_spread(each):
                warn_of_omission(each)
            elif more not in (None, False, UNDEFINED):
                items += self.items(more) if isinstance(more, list) else [more]
        return items

    def name(self, value: Any, *, is_event: bool = False) -> Any:
        """A constant from elsewhere, such as Events.OPEN, most likely holds its own name."""
        if isinstance(value := self.constants.assumed(value), list):
            return list(map(self.name, value))
        if not isinstance(value, Code):
            return str(value) if type(value) is int else None if value is UNDEFINED else value
        if value.kind == "template_string":
            pieces = (self.name(p.parts[0]) if p.parts else p.text for p in value.parts)
            return "".join(map(str, pieces))
        text = _SPELT_OUT.sub("", str(value))
        if is_event and not _NAME.fullmatch(text):
            self.guessed[text] = None
            return text
        if (value.is_local() and not is_event) or not _NAME.fullmatch(text):
            raise value.error(
                "this name cannot be worked out without running the code", "Write it as a string."
            )
        self.guessed[value.text] = None
        return text.rpartition(".")[2]

    def state(self, value: Any, what: str, depth: int = 0) -> dict[str, Any]:
        if depth > MAX_NESTING // 4:
            raise self.call.module.source.too_deep(self.call.line)
        node = self.with_transitions(self.members(value, what), "always", "onDone")
        if isinstance(node.get("id"), Code) and not depth:
            del node["id"]  # a function that makes machines gives each its own
        node |= {k: self.name(node[k]) for k in ("id", "target", "type", "history") if k in node}
        for key in ("on", "after"):
            if isinstance(listed := node.get(key), list):
                node[key] = self.transition(listed)
            elif listed is not None:
                handlers = self.members(listed, f'"{key}" of {what}', events=True)
                node[key] = self.with_transitions(handlers, *handlers)
        services = self.items(node.get("invoke"))
        node["invoke"] = [self.service(each) for each in services if isinstance(each, dict)]
        for each in (each for each in services if isinstance(each, Code)):
            warn_of_omission(each)
        states = self.members(node.get("states") or {}, f'"states" of {what}')
        node["states"] = {
            key: self.state(child or {}, f'the state "{key}"', depth + 1)
            for key, child in states.items()
        }
        start = self.constants.assumed(node.get("initial"))
        if isinstance(start, Code) and states and start.text.rpartition(".")[2] not in states:
            start.warn(f'the initial state is no constant, so "{next(iter(states))}" is taken.')
            start = next(iter(states))
        return node | {"initial": self.transition(start)}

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
        if isinstance(value := self.constants.assumed(value), list):
            return list(map(self.transition, self.items(value)))
        if not isinstance(value, dict):
            return self.name(value)
        settings = self.members(value, "")
        return settings | {k: self.name(settings[k]) for k in ("target", "event") if k in settings}
