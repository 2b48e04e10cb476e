"""Read what a function takes: how each parameter is passed, and which types it may have."""

from __future__ import annotations

import ast
import dataclasses
import inspect
import re
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

from testgen.program.python.analysis.constants import Constants
from testgen.program.python.analysis.conversion import constrained, syntax_node, type_of_thing
from testgen.program.python.analysis.evidence import Evidence, Inner
from testgen.program.python.analysis.inference import Inference
from testgen.program.python.analysis.operations import TAKES_ITS_OWN_KIND, Usage, constructor
from testgen.program.python.analysis.outline import Definition, last_name
from testgen.program.python.analysis.sources import (
    Source,
    Sources,
    initializers,
    signature_of,
    unwrapped,
)
from testgen.program.python.analysis.usage import evidence_for, evidence_for_parameter
from testgen.program.python.model.types import (
    WORD,
    Instance,
    Many,
    Mapping,
    Parameter,
    fixed,
    union,
)
from testgen.program.python.model.values import ANY, Name, Style, Type, Value, value_of
from testgen.program.python.runtime.project import look_up

_EMPTY = inspect.Parameter.empty
_STARS: dict[Any, Style] = {
    inspect.Parameter.VAR_POSITIONAL: Style.STAR,
    inspect.Parameter.VAR_KEYWORD: Style.DOUBLE_STAR,
}
_MOST_FORWARDINGS = 3
# As Sphinx, Google and numpy write the type of a parameter.
_DOCUMENTED = (
    r":type {}: *(.+)",
    r":param (\S+) {}:",
    r"(?m)^\s*{} \((.+?)\):",
    r"(?m)^\s*{} : (.+)",
)


class Signature(NamedTuple):
    parameters: tuple[Parameter, ...]
    returns: Type
    examples: tuple[dict[str, Value], ...]
    """The arguments of the calls in docstrings."""


class Signatures:
    """Reads the signatures of the module under test, and of the classes that it takes."""

    def __init__(self, sources: Sources, constants: Constants, inference: Inference) -> None:
        self._sources, self._constants, self._inference = sources, constants, inference

    def read(self, usage: Usage) -> Signature:
        declared, returns = _signature(usage)
        examples = list(_arguments(self._constants.examples, usage, declared))
        shown = [*examples, *_arguments(self._sources.main.outline.calls, usage, declared)]
        parameters = list(self._parameters(usage, declared, shown, _MOST_FORWARDINGS))
        if usage.operands is not None:
            given = iter([p._replace(style=Style.POSITIONAL, required=True) for p in parameters])
            parameters = [
                fixed(o) if o else next(given, Parameter("other")) for o in usage.operands
            ]
        values = [{k: v for k, thing in e.items() if (v := value_of(thing))} for e in examples]
        return Signature(tuple(parameters), self._annotated(returns, usage), tuple(values))

    def _annotated(self, annotation: Any, usage: Usage) -> Type:
        home = look_up(unwrapped(usage.function), "__module__")
        if usage.makes and (dataclasses.is_dataclass(usage.makes) or home not in sys.modules):
            home = usage.makes.__module__
        if annotation is _EMPTY or not home:
            return ANY
        if (cls := usage.owner or usage.makes) and str(annotation).rpartition(".")[2] == "Self":
            return Instance(cls)
        return self._inference.annotations.type_of(annotation, home)

    def _parameters(
        self,
        usage: Usage,
        declared: list[inspect.Parameter],
        calls: list[dict[str, Any]],
        forwardings: int,
    ) -> Iterator[Parameter]:
        found = self._sources.definition(usage.function)
        for position, parameter in enumerate(declared):
            name = parameter.name
            if parameter.kind is parameter.VAR_KEYWORD and found and forwardings:
                forwarded = list(self._forwarded(usage, *found, declared, forwardings - 1))
                yield from forwarded
                if forwarded:
                    continue
            evidence = evidence_for_parameter(self._sources, *found, name) if found else Evidence()
            if usage.makes and not (found and found[0] is self._sources.main):
                # The object is likely to keep it under the same name, for the module to read.
                reads = self._sources.main.outline.attribute_reads.get(name, ())
                evidence_for(self._sources, self._sources.main, reads, evidence)
            annotated = self._annotated(parameter.annotation, usage)
            if annotated == ANY and found:
                annotated = self._documented(usage, *found, name)
            field = (look_up(usage.makes, "model_fields") or {}).get(name) if usage.makes else None
            annotated = constrained(annotated, [field])
            shown = [call[name] for call in calls if name in call]
            evidence.constants += shown
            of = self._type(parameter, annotated, evidence, _known(parameter, usage, shown))
            style, required = _passing(parameter, declared[position + 1 :])
            yield Parameter(name, of, style, required, annotated != ANY)

    def _documented(self, usage: Usage, source: Source, function: Definition, name: str) -> Type:
        """From overloads, the docstring, or the name of a visitor's method."""
        siblings = ast.iter_child_nodes(source.outline.parent[function])
        overloads = (n for n in siblings if getattr(n, "name", "") == function.name)
        parameters = (p for o in overloads for p in ast.walk(o) if getattr(p, "arg", "") == name)
        texts = [ast.unparse(p.annotation) for p in parameters if getattr(p, "annotation", None)]  # type: ignore[attr-defined]
        for pattern in _DOCUMENTED:
            for text in re.findall(pattern.format(name), ast.get_docstring(function) or ""):
                texts.append(text.replace(", optional", "").replace(" or ", " | "))
        found = [self._inference.annotations.type_of(t, source.module.__name__) for t in texts]
        node = getattr(ast, function.name.removeprefix("visit_"), None)
        if usage.owner and issubclass(usage.owner, ast.NodeVisitor) and isinstance(node, type):
            found.append(syntax_node(node))
        return union(*(of for of in found if of != ANY))

    def _type(
        self, parameter: inspect.Parameter, annotated: Type, evidence: Evidence, known: list[Type]
    ) -> Type:
        inference = self._inference
        if parameter.kind is parameter.VAR_POSITIONAL:
            return Many(tuple, inference.declared(annotated, "", evidence.part(Inner.ITEM)))
        if parameter.kind is parameter.VAR_KEYWORD:
            return inference.completed(Mapping(WORD, annotated), evidence)
        if annotated == ANY:
            return inference.guess(parameter.name, evidence, known)
        return inference.declared(annotated, parameter.name, evidence, known)

    def _forwarded(
        self,
        usage: Usage,
        source: Source,
        function: Definition,
        declared: list[inspect.Parameter],
        forwardings: int,
    ) -> Iterator[Parameter]:
        """The options of the function to which `**kwargs` is passed on."""
        taken, name = {parameter.name for parameter in declared}, declared[-1].name
        for call in (node for node in ast.walk(function) if isinstance(node, ast.Call)):
            is_passed = any(w.arg is None and last_name(w.value) == name for w in call.keywords)
            inner = _callee(usage, source, call) if is_passed else None
            if inner and inner.function is not usage.function:
                taken |= {word.arg for word in call.keywords if word.arg}
                given = sum(not isinstance(argument, ast.Starred) for argument in call.args)
                options = [p for p in _signature(inner)[0][given:] if p.kind != p.VAR_POSITIONAL]
                for parameter in self._parameters(inner, options, [], forwardings):
                    if parameter.name not in taken and parameter.style is not Style.DOUBLE_STAR:
                        taken.add(parameter.name)
                        is_needed = parameter.required and given == len(call.args)
                        yield parameter._replace(style=Style.KEYWORD, required=is_needed)


def _callee(usage: Usage, source: Source, call: ast.Call) -> Usage | None:
    if last_name(call.func) == "__init__" and usage.makes:
        chain = initializers(usage.makes)
        later = chain[chain.index(usage.function) + 1 :] if usage.function in chain else []
        return usage._replace(function=later[0]) if later else None
    callee = source.resolve(call.func)
    if issubclass(type(callee), type):
        return constructor(callee)
    return Usage("", Name(""), callee) if inspect.isfunction(callee) else None


def _arguments(
    calls: list[ast.Call], usage: Usage, declared: list[inspect.Parameter]
) -> Iterator[dict[str, Any]]:
    """The literal arguments of each call that seems to be of this function."""
    names = [p.name for p in declared if p.kind <= inspect.Parameter.POSITIONAL_OR_KEYWORD]
    for call in calls:
        if last_name(call.func) == usage.name.rpartition(".")[2]:
            given = [*zip(names, call.args), *((word.arg, word.value) for word in call.keywords)]
            yield {name: thing[0] for name, node in given if name and (thing := _literal(node))}


def _known(parameter: inspect.Parameter, usage: Usage, shown: list[Any]) -> list[Type]:
    """From the default, the examples, and being the other side of an operator."""
    kind = type(parameter.default)
    is_marker = parameter.default is _EMPTY or kind is object
    is_marker |= kind.__module__.startswith(("dataclasses", "attr", "pydantic", "enum"))
    known = list(map(type_of_thing, shown if is_marker else [*shown, parameter.default]))
    if usage.owner and usage.name.rpartition(".")[2] in TAKES_ITS_OWN_KIND:
        known.append(Instance(usage.owner))
    return known


def _passing(parameter: inspect.Parameter, later: list[inspect.Parameter]) -> tuple[Style, bool]:
    """An argument's style, and whether it must be there. Options go by keyword where they can."""
    if parameter.kind in _STARS:
        return _STARS[parameter.kind], False
    required = parameter.default is _EMPTY
    if parameter.kind is parameter.KEYWORD_ONLY:
        return Style.KEYWORD, required
    required = required or any(p.kind in (p.POSITIONAL_ONLY, p.VAR_POSITIONAL) for p in later)
    is_positional = required or parameter.kind is parameter.POSITIONAL_ONLY
    return Style.POSITIONAL if is_positional else Style.KEYWORD, required


def _signature(usage: Usage) -> tuple[list[inspect.Parameter], Any]:
    signature = signature_of(usage.function)
    if signature is None:
        bases = usage.makes.__mro__[:-1] if usage.makes else ()
        if not bases or bases[-1].__module__ != "builtins":
            return [], _EMPTY
        content = str if issubclass(bases[-1], BaseException) else bases[-1]  # a dict, say
        kind = inspect.Parameter.POSITIONAL_ONLY
        return [inspect.Parameter("content", kind, default=None, annotation=content)], _EMPTY
    declared = list(signature.parameters.values())
    if usage.is_bound and declared and declared[0].kind not in _STARS:
        del declared[0]
    if usage.makes and dataclasses.is_dataclass(usage.makes):
        types = {field.name: field.type for field in dataclasses.fields(usage.makes)}
        declared = [p.replace(annotation=types.get(p.name, p.annotation)) for p in declared]
    if usage.operands is not None:  # an operator passes one value, also to `*others`
        declared = [p.replace(kind=p.POSITIONAL_ONLY, default=_EMPTY) for p in declared]
    return declared, signature.return_annotation


def _literal(node: ast.expr) -> tuple[Any] | None:
    try:
        return (ast.literal_eval(node),)
    except (ValueError, TypeError):
        return None
