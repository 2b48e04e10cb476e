"""Read what a function takes: how each parameter is passed, and which kinds it may have."""

from __future__ import annotations

import ast
import dataclasses
import inspect
from collections.abc import Iterator
from types import ModuleType
from typing import Any, NamedTuple

from testgen.program.search import kinds
from testgen.program.search.annotations import Annotations
from testgen.program.search.cases import Value, value_of
from testgen.program.search.constants import Constants
from testgen.program.search.guesses import Guesser
from testgen.program.search.kinds import ANY, Kind, alternatives, kind_of_thing, union
from testgen.program.search.operations import (
    TAKES_ITS_OWN_KIND,
    Usage,
    constructor,
    is_protocol,
    unwrapped,
)
from testgen.program.search.outline import Definition, Outline, last_name
from testgen.program.search.usage import Evidence, evidence_for, evidence_for_attribute

_EMPTY = inspect.Parameter.empty
_STYLES: dict[Any, str] = {
    inspect.Parameter.VAR_POSITIONAL: "star",
    inspect.Parameter.VAR_KEYWORD: "double star",
}


class Parameter(NamedTuple):
    name: str
    kind: Kind
    style: str = "positional"
    required: bool = True
    annotated: bool = False
    favourites: tuple[Value, ...] = ()
    """What the code compares it with, and what examples pass for it."""


class Signature(NamedTuple):
    parameters: tuple[Parameter, ...]
    returns: Kind
    examples: tuple[dict[str, Value], ...]
    """The arguments of the calls in docstrings."""


class Signatures:
    def __init__(self, module: ModuleType, outline: Outline, constants: Constants) -> None:
        self._module = module
        self._outline = outline
        self._constants = constants
        self._annotations = Annotations(module.__name__, outline.tree)
        classes = [c for c in vars(module).values() if isinstance(c, type) and not is_protocol(c)]
        own = {cls: self._attributes(cls) for cls in classes if cls.__module__ == module.__name__}
        self._guesser = Guesser(module, own)

    def read(self, usage: Usage) -> Signature:
        definition = self.definition(usage.function)
        declared, returns = _signature(usage)
        examples = list(self._examples(usage, declared))
        parameters = list(self._parameters(usage, declared, definition, examples))
        if definition and not usage.owner:
            parameters += self._surroundings(definition)
        values = [{k: v for k, thing in e.items() if (v := value_of(thing))} for e in examples]
        return Signature(tuple(parameters), self._annotated(returns, usage), tuple(values))

    def definition(self, function: Any) -> Definition | None:
        """The source of a function or else of its wrapper, if it is in this module."""
        for candidate in (unwrapped(function), function):
            code = getattr(candidate, "__code__", None)
            if code and code.co_filename == self._module.__file__:
                return self._outline.by_line.get(code.co_firstlineno)
        return None

    def switch(self, name: str, initial: Any) -> Parameter:
        """A new value for an attribute: like its first one, or else like what it is used as."""
        evidence = evidence_for_attribute(self._outline, name)
        if initial is None:
            kind = self._guesser.guess(name, evidence, list(map(kind_of_thing, evidence.constants)))
        else:
            kind = kind_of_thing(initial)
        favourites = tuple(filter(None, map(value_of, evidence.constants)))
        return Parameter(name, kind, favourites=favourites)

    def typed_dict(self, cls: type) -> Kind:
        fields = [
            (k, self._annotations.kind(v, cls.__module__)) for k, v in cls.__annotations__.items()
        ]
        return Kind("dict", (kinds.STR, ANY), tuple(fields))

    def _attributes(self, cls: type) -> set[str]:
        stored = {
            node.attr
            for name, function in self._outline.functions.items()
            if any(name.startswith(f"{base.__name__}.") for base in cls.__mro__)
            for node in ast.walk(function)
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        }
        inherited = (vars(base) for base in cls.__mro__ if base.__module__ != "builtins")
        return stored.union(*inherited) | set(getattr(cls, "__dataclass_fields__", ()))

    def _annotated(self, annotation: Any, usage: Usage) -> Kind:
        home = getattr(usage.makes or unwrapped(usage.function), "__module__", None)
        if annotation is _EMPTY or not home:
            return ANY
        if (usage.owner or usage.makes) and str(annotation).rpartition(".")[2] == "Self":
            return Kind("object", detail=usage.owner or usage.makes)
        return self._annotations.kind(annotation, home)

    def _examples(
        self, usage: Usage, declared: list[inspect.Parameter]
    ) -> Iterator[dict[str, Any]]:
        names = [p.name for p in declared if p.kind <= inspect.Parameter.POSITIONAL_OR_KEYWORD]
        for call in self._constants.examples:
            if last_name(call.func) == usage.name.rpartition(".")[2]:
                given = [
                    *zip(names, call.args),
                    *((word.arg, word.value) for word in call.keywords),
                ]
                yield {name: thing[0] for name, node in given if name and (thing := _literal(node))}

    def _parameters(
        self,
        usage: Usage,
        declared: list[inspect.Parameter],
        definition: Definition | None,
        examples: list[dict[str, Any]],
    ) -> Iterator[Parameter]:
        for position, found in enumerate(declared):
            if found.kind is found.VAR_KEYWORD and definition:
                forwarded = list(self._forwarded(definition, found.name, declared))
                yield from forwarded
                if forwarded:
                    continue
            evidence = (
                evidence_for(self._outline, definition, found.name) if definition else Evidence()
            )
            shown = [example[found.name] for example in examples if found.name in example]
            annotated = self._annotated(found.annotation, usage)
            kind = self._kind(found, annotated, evidence, _known_kinds(found, usage, shown))
            style, required = _passing(found, declared[position + 1 :], usage)
            favourites = tuple(filter(None, map(value_of, evidence.constants + shown)))
            yield Parameter(found.name, kind, style, required, annotated != ANY, favourites)

    def _kind(
        self, found: inspect.Parameter, annotated: Kind, evidence: Evidence, known: list[Kind]
    ) -> Kind:
        guess = self._guesser.guess
        if found.kind is found.VAR_POSITIONAL:
            item = guess("", evidence.part("item"), []) if annotated == ANY else annotated
            return Kind("tuple", (item,))
        if found.kind is found.VAR_KEYWORD:
            looked_up = alternatives(guess("", evidence, [Kind("dict", (ANY, ANY))]))[0].detail
            return Kind("dict", (Kind("word"), annotated), looked_up)
        if annotated == ANY:
            kind = guess(found.name, evidence, known)
            return kind if evidence.is_used or kind == ANY else union(kind, kinds.NONE)
        options = [*alternatives(annotated), *known, *self._guesser.checked_kinds(evidence)]
        if evidence.scores["file"] and kinds.STR in options:
            options.append(kinds.FILE_NAME)
        if evidence.attributes and any(is_protocol(option.detail) for option in options):
            options.append(self._guesser.duck(evidence))
        return union(*(self._guesser.completed(option, evidence) for option in options))

    def _forwarded(
        self, definition: Definition, name: str, declared: list[inspect.Parameter]
    ) -> Iterator[Parameter]:
        """The options of the function to which `**kwargs` is passed on."""
        taken = {parameter.name for parameter in declared}
        for call in (node for node in ast.walk(definition) if isinstance(node, ast.Call)):
            if any(word.arg is None and last_name(word.value) == name for word in call.keywords):
                callee = vars(self._module).get(last_name(call.func))
                usage = (
                    constructor(callee) if isinstance(callee, type) else Usage("", "{all}", callee)
                )
                inner = self.definition(usage.function) if usage else None
                if usage and inner and inner is not definition:
                    taken |= {word.arg for word in call.keywords if word.arg}
                    options = [
                        p for p in _signature(usage)[0][len(call.args) :] if p.kind not in _STYLES
                    ]
                    for parameter in self._parameters(usage, options, inner, []):
                        if parameter.name not in taken:
                            taken.add(parameter.name)
                            yield parameter._replace(style="keyword")

    def _surroundings(self, definition: Definition) -> Iterator[Parameter]:
        """The command line and the environment variables that a function reads are inputs too."""
        reachable = self._outline.reachable(definition)
        mentioned = {name for function in reachable for name in self._outline.mentions(function)}
        if mentioned & {"parse_args", "parse_known_args", "getopt"} or (
            "argv" in mentioned and "sys" in mentioned
        ):
            yield Parameter("argv", kinds.list_of(Kind("option")), "command line", annotated=True)
        nodes = (node for function in reachable for node in ast.walk(function))
        names = map(_variable_read, nodes) if mentioned & {"environ", "getenv"} else ()
        for name in dict.fromkeys(filter(None, names)):
            yield Parameter(name, kinds.STR, "environment", required=False, annotated=True)


def _known_kinds(found: inspect.Parameter, usage: Usage, shown: list[Any]) -> list[Kind]:
    """From the default, the documented examples, and being the other side of an operator."""
    home = type(found.default).__module__
    is_marker = found.default is _EMPTY or type(found.default) is object or home == "dataclasses"
    known = list(map(kind_of_thing, shown if is_marker else [*shown, found.default]))
    if usage.owner and usage.name.rpartition(".")[2] in TAKES_ITS_OWN_KIND:
        known.append(Kind("object", detail=usage.owner))
    return known


def _passing(
    found: inspect.Parameter, later: list[inspect.Parameter], usage: Usage
) -> tuple[str, bool]:
    """An argument's style, and whether it must be there. Options go by keyword where they can."""
    if found.kind in _STYLES:
        return _STYLES[found.kind], False
    required = found.default is _EMPTY
    if found.kind is found.KEYWORD_ONLY:
        return "keyword", required
    holds_a_place = any(p.kind in (p.POSITIONAL_ONLY, p.VAR_POSITIONAL) for p in later)
    required = required or holds_a_place or "{all}" not in usage.form
    return "positional" if required or found.kind is found.POSITIONAL_ONLY else "keyword", required


def _signature(usage: Usage) -> tuple[list[inspect.Parameter], Any]:
    try:
        signature = inspect.signature(usage.function)
    except (TypeError, ValueError):
        if (
            usage.makes and usage.makes.__mro__[-2].__module__ == "builtins"
        ):  # a subclass of dict, say
            base = usage.makes.__mro__[-2]
            return [
                inspect.Parameter(
                    "content", inspect.Parameter.POSITIONAL_ONLY, default=None, annotation=base
                )
            ], _EMPTY
        return [], _EMPTY
    declared = list(signature.parameters.values())
    if usage.is_bound and declared and declared[0].kind not in _STYLES:
        del declared[0]
    if usage.makes and dataclasses.is_dataclass(usage.makes):
        types = {field.name: field.type for field in dataclasses.fields(usage.makes)}
        declared = [p.replace(annotation=types.get(p.name, p.annotation)) for p in declared]
    if "{all}" not in usage.form:
        declared = declared[: sum(f"{{{position}}}" in usage.form for position in range(2))]
    return declared, signature.return_annotation


def _variable_read(node: ast.AST) -> str | None:
    if isinstance(node, ast.Subscript) and last_name(node.value) == "environ":
        key = node.slice
    elif (
        isinstance(node, ast.Call)
        and node.args
        and ast.unparse(node.func).endswith(("environ.get", "getenv"))
    ):
        key = node.args[0]
    else:
        return None
    return key.value if isinstance(key, ast.Constant) and isinstance(key.value, str) else None


def _literal(node: ast.expr) -> tuple[Any] | None:
    try:
        return (ast.literal_eval(node),)
    except (ValueError, TypeError):
        return None
