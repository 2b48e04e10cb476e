"""The operations of a module, each with the kinds of its parameters and values to try."""

from __future__ import annotations

import ast
import dataclasses
import enum
import inspect
from collections import defaultdict
from collections.abc import Iterator
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from testgen.program.search import kinds
from testgen.program.search.annotations import Annotations
from testgen.program.search.cases import Case, Value, reference, value_of
from testgen.program.search.constants import Constants, Pool
from testgen.program.search.guesses import Guesser
from testgen.program.search.kinds import ANY, Kind, alternatives, kind_of_thing, union
from testgen.program.search.operations import (
    TAKES_ITS_OWN_KIND,
    Usage,
    constructor,
    exported,
    unwrapped,
    usages_of,
)
from testgen.program.search.outline import Definition, Outline, last_name
from testgen.program.search.usage import Evidence, evidence_for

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


class Operation(NamedTuple):
    name: str
    form: str
    parameters: tuple[Parameter, ...]
    owner: str
    """The class of the object that it acts on; empty for a function."""
    pool: Pool
    examples: tuple[dict[str, Value], ...] = ()


class Catalog:
    def __init__(self, module: ModuleType, tree: ast.Module) -> None:
        self.operations: dict[str, Operation] = {}
        self.entries: list[Operation] = []
        """The operations worth testing. It grows as calls return new classes and closures."""
        self.methods: dict[str, list[Operation]] = defaultdict(list)
        self.changers: set[str] = set()
        """The methods that have been seen to change their object."""
        self.outline = Outline(tree)
        self.constants = Constants(module, self.outline)
        self._module = module
        self._annotations = Annotations(module.__name__, tree)
        self._makers: dict[type, list[Operation]] = {}
        self.classes: dict[str, type] = {}
        own = [
            c
            for c in vars(module).values()
            if isinstance(c, type) and c.__module__ == module.__name__
        ]
        self._guesser = Guesser(module, {cls: self._attributes(cls) for cls in own})
        self._returns: dict[str, Kind] = {}
        for name, member in exported(module, self.outline):
            if isinstance(member, type):
                self._add_class(member, is_public=True)
            else:
                form = reference(module.__name__, name) + "({all})"
                self.entries.append(self._operation(Usage(name, form, member)))

    def _owner_of(self, result: Any) -> str:
        """The name under which the methods of a result are listed; empty if it has none of ours."""
        cls = type(result)
        if cls is FunctionType and result.__code__.co_filename == self._module.__file__:
            if "<locals>" not in result.__qualname__ and not hasattr(result, "__wrapped__"):
                return ""
            name = f"{result.__code__.co_firstlineno}.{result.__code__.co_name.strip('<>')}"
            if name not in self.methods:
                self._add_method(self._operation(Usage(name, "{self}({all})", result), owner=name))
            return name
        if not any(base.__module__ == self._module.__name__ for base in cls.__mro__):
            return ""
        self._add_class(cls, is_public=False)
        return cls.__qualname__ if self.methods[cls.__qualname__] else ""

    def makers(self, cls: type) -> list[Operation]:
        """Constructors and factories that should give an instance."""
        if cls not in self._makers:
            self._makers[cls] = found = []
            family = [cls, *(c for c in _descendants(cls) if _package(c) == _package(self._module))]
            for relative in family[:12]:
                usages = [constructor(relative), *usages_of(relative, _package(relative))]
                found += [self._operation(usage) for usage in usages if usage and usage.makes]
            found[:] = [maker for maker in found if self._may_make(maker)]
            found += [
                operation
                for operation in self.entries
                if Kind("object", detail=cls) == self._returns.get(operation.name)
                and not operation.owner
            ]
        return self._makers[cls]

    def learn(self, case: Case, result: Any) -> str:
        """Take note of a case that returned, and give the owner of its result's methods."""
        *earlier, last = case.steps
        self.changers.update(step.operation for step in earlier if step.owner)
        for cls, makers in self._makers.items():
            if not earlier and result is not None and cls not in type(result).__mro__:
                makers[:] = [maker for maker in makers if maker.name != last.operation]
        return self._owner_of(result)

    def without_receiver(self) -> Iterator[tuple[str, str]]:
        """The methods of classes that have no known maker, each with its class."""
        for owner, cls in self.classes.items():
            if not self.makers(cls) and not issubclass(cls, enum.Enum):
                names = (method.name for method in self.methods[owner])
                yield from ((name, owner) for name in names if name in self.outline.functions)

    def typed_dict(self, cls: type) -> Kind:
        fields = [
            (k, self._annotations.kind(v, cls.__module__)) for k, v in cls.__annotations__.items()
        ]
        return Kind("dict", (kinds.STR, ANY), tuple(fields))

    def _may_make(self, operation: Operation) -> bool:
        """Not every class method is a factory."""
        promised = alternatives(self._returns[operation.name])
        return operation.name in self.classes or any(
            k.name in ("any", "object", "NoneType") for k in promised
        )

    def _add_class(self, cls: type, is_public: bool) -> None:
        if cls.__qualname__ in self.classes:
            return
        self.classes[cls.__qualname__] = cls
        built = constructor(cls) if is_public and not issubclass(cls, enum.Enum) else None
        has_code = built and (self._definition(built.function) or hasattr(cls, "__post_init__"))
        if built and has_code:
            self.entries.append(self._operation(built))
        for usage in usages_of(cls, _package(self._module)):
            if usage.owner:
                self._add_method(self._operation(usage), self._is_worth_testing(usage))
            elif is_public and self._is_worth_testing(usage):
                self.entries.append(self._operation(usage))

    def _is_worth_testing(self, usage: Usage) -> bool:
        return usage.function is None or self._definition(usage.function) is not None

    def _add_method(self, operation: Operation, is_entry: bool = True) -> None:
        self.methods[operation.owner].append(operation)
        if is_entry:
            self.entries.append(operation)

    def _definition(self, function: Any) -> Definition | None:
        code = getattr(unwrapped(function), "__code__", None) or getattr(function, "__code__", None)
        if code and code.co_filename != self._module.__file__:
            code = getattr(function, "__code__", None)
        is_ours = code and code.co_filename == self._module.__file__
        return self.outline.by_line.get(code.co_firstlineno) if code and is_ours else None

    def _attributes(self, cls: type) -> set[str]:
        stored = {
            node.attr
            for name, function in self.outline.functions.items()
            if any(name.startswith(f"{base.__name__}.") for base in cls.__mro__)
            for node in ast.walk(function)
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        }
        return stored | set(dir(cls)) | set(getattr(cls, "__dataclass_fields__", ()))

    def _operation(self, usage: Usage, owner: str = "") -> Operation:
        if usage.name not in self.operations:
            definition = self._definition(usage.function)
            declared, returns = _signature(usage)
            examples = list(self._examples(usage, declared))
            parameters = list(self._parameters(usage, declared, definition, examples))
            if definition and not usage.owner:
                parameters += self._surroundings(definition)
            self._returns[usage.name] = self._annotated(returns, usage)
            owner = usage.owner.__qualname__ if usage.owner else owner
            values = [{k: v for k, thing in e.items() if (v := value_of(thing))} for e in examples]
            pool = self.constants.pool(definition)
            self.operations[usage.name] = Operation(
                usage.name, usage.form, tuple(parameters), owner, pool, tuple(values)
            )
        return self.operations[usage.name]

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
        for call in self.constants.examples:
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
        has_star = any(p.kind is p.VAR_POSITIONAL for p in declared)
        for position, found in enumerate(declared):
            evidence = (
                evidence_for(self.outline, definition, found.name) if definition else Evidence()
            )
            shown = [example[found.name] for example in examples if found.name in example]
            kind, is_annotated = self._kind(found, usage, evidence, shown)
            followed = any(p.kind is p.POSITIONAL_ONLY for p in declared[position + 1 :])
            must_place = "{all}" not in usage.form or (
                found.kind < found.VAR_POSITIONAL and (has_star or followed)
            )
            required = found.kind not in _STYLES and (found.default is _EMPTY or must_place)
            by_position = found.kind is found.POSITIONAL_ONLY or (
                required and found.kind < found.KEYWORD_ONLY
            )
            style = _STYLES.get(found.kind, "positional" if by_position else "keyword")
            if style == "double star" and definition:
                forwarded = list(self._forwarded(definition, found.name, declared))
                yield from forwarded
                if forwarded:
                    continue
            favourites = tuple(filter(None, map(value_of, evidence.constants + shown)))
            yield Parameter(found.name, kind, style, required, is_annotated, favourites)

    def _kind(
        self, found: inspect.Parameter, usage: Usage, evidence: Evidence, shown: list[Any]
    ) -> tuple[Kind, bool]:
        kind = self._annotated(found.annotation, usage)
        is_annotated = kind != ANY
        if found.kind is found.VAR_POSITIONAL:
            item = kind if is_annotated else self._guesser.guess("", evidence.part("item"), [])
            return Kind("tuple", (item,)), is_annotated
        if found.kind is found.VAR_KEYWORD:
            guessed = self._guesser.guess("dict", evidence, [Kind("dict", (ANY, ANY))])
            return Kind("dict", (Kind("word"), kind), alternatives(guessed)[0].detail), is_annotated
        known = [kind_of_thing(thing) for thing in shown]
        has_default = found.default is not _EMPTY and type(found.default) is not object
        if has_default and type(found.default).__module__ != "dataclasses":
            known.append(kind_of_thing(found.default))
        if usage.owner and usage.name.rpartition(".")[2] in TAKES_ITS_OWN_KIND:
            known.append(Kind("object", detail=usage.owner))
        if is_annotated and not any(ANY in option.parts for option in alternatives(kind)):
            return union(kind, *known, *self._guesser.checked_kinds(evidence)), True
        known += alternatives(kind) if is_annotated else []
        guessed = self._guesser.guess(found.name, evidence, known)
        if is_annotated:  # a bare `list`: only its items were in doubt
            names = {option.name for option in known}
            return union(
                *(k for k in alternatives(guessed) if k.name in names), *[kind][: guessed == ANY]
            ), True
        return guessed, False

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
                inner = self._definition(usage.function) if usage else None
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
        reachable = self.outline.reachable(definition)
        mentioned = {name for function in reachable for name in self.outline.mentions(function)}
        if mentioned & {"parse_args", "parse_known_args", "getopt"} or (
            "argv" in mentioned and "sys" in mentioned
        ):
            yield Parameter("argv", kinds.list_of(Kind("option")), "command line", annotated=True)
        nodes = (node for function in reachable for node in ast.walk(function))
        names = map(_variable_read, nodes) if mentioned & {"environ", "getenv"} else ()
        for name in dict.fromkeys(filter(None, names)):
            yield Parameter(name, kinds.STR, "environment", required=False, annotated=True)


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


def _descendants(cls: type) -> list[type]:
    direct: list[type] = type.__subclasses__(cls)
    return [*direct, *(further for child in direct for further in _descendants(child))]


def _package(thing: type | ModuleType) -> str:
    return (thing.__name__ if isinstance(thing, ModuleType) else thing.__module__).partition(".")[0]
