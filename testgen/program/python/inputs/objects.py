"""Strategies for objects, functions and files: real where they can be, and else doubles."""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

from testgen.program.python.analysis.catalog import Operation
from testgen.program.python.analysis.operations import is_protocol
from testgen.program.python.analysis.sources import initializers, signature_of
from testgen.program.python.analysis.vocabulary import likely_class, plausible_values
from testgen.program.python.inputs.generator import DEPTH, UNKNOWN, Inputs, Strategy, strategy_for
from testgen.program.python.model.cases import Case, File
from testgen.program.python.model.mocks import NAMESPACE, Mock, Raise, Stub, Subclass
from testgen.program.python.model.types import (
    STR,
    Concrete,
    Duck,
    Failure,
    FileOf,
    Function,
    Instance,
    Made,
    Prepared,
)
from testgen.program.python.model.values import (
    NONE,
    Call,
    Constant,
    Lambda,
    Name,
    Slot,
    Style,
    Value,
    builtin,
    call,
    spliced,
)
from testgen.program.python.runtime.project import name_of

_STUB = 0.4  # for a class of another module; a test that needs no stub is preferred later
_BUILT_BEFORE = 0.5
_ANOTHER_STEP = 0.3
_LAMBDA = 0.55
_LAMBDAS: dict[int | None, tuple[Value, ...]] = {
    0: (builtin("list"), Lambda("lambda: 7")),
    1: (
        *map(Lambda, ("lambda x: x", "lambda x: x * 2", "lambda x: x % 2 == 0", "lambda x: x > 2")),
        *map(builtin, ("str", "len", "abs")),
    ),
    2: (*(Lambda(f"lambda a, b: a {sign} b") for sign in ("+", "<", "==")), builtin("max")),
}
_FILE_NAMES = ("notes.txt", "input.txt", "data.json")
_FILE_NAME = re.compile(r"(\*|[\w.-]*)\.[a-z]{1,8}")
_FOLDER_NAMES = ("data", "work")
_ERROR_NUMBERS = ("EACCES", "EEXIST", "EINVAL", "ENOENT", "EPIPE")


@strategy_for(Instance)
class Instances(Strategy[Instance]):
    def make(self, of: Instance, depth: int) -> Value:
        inputs, cls = self.inputs, of.cls
        makers = inputs.catalog.makers(cls)
        built = [case for case in inputs.built.get(cls.__qualname__, ()) if not case.setup]
        if self._may_stub(cls) and (not makers or depth <= 1 or inputs.chance(_STUB)):
            return self._stub(of)
        if name_of(cls) == NAMESPACE:
            return Stub(NAMESPACE)
        if built and (not makers or depth <= 0 or inputs.chance(_BUILT_BEFORE)):
            return self.random.choice(built)
        if not makers or depth < 0:
            return NONE
        maker = makers[0] if inputs.chance(0.5) else self.random.choice(makers)
        value = Case.of([inputs.call(maker, depth - 1)])
        while depth > 2 and inputs.chance(_ANOTHER_STEP):
            value = self._extended(value, cls, depth - 1)
        return value

    def fits(self, value: Value, of: Instance, thing: Any) -> bool:
        if isinstance(value, Stub):
            return value.spec == name_of(of.cls)
        if thing is UNKNOWN or is_protocol(of.cls):
            makers = {maker.name for maker in self.inputs.catalog.makers(of.cls)}
            return isinstance(value, Case) and value.steps[0].operation in makers
        return of.cls in type(thing).__mro__

    def vary(self, value: Value, of: Instance) -> Value:
        if not isinstance(value, Case):
            return forgetful(self, value)
        shorter = list(self.shrink(value, of))
        is_cut = shorter and self.inputs.chance(_ANOTHER_STEP)
        return self.random.choice(shorter) if is_cut else self._extended(value, of.cls, DEPTH - 1)

    def shrink(self, value: Value, of: Instance) -> Iterator[Value]:
        for at in range(1, len(value.slots)) if isinstance(value, Case) else ():
            yield value.with_slots(spliced(value.slots, at))

    def _may_stub(self, cls: type) -> bool:
        """Never the module under test, though its protocols and abstract classes have no code."""
        is_under_test = cls.__module__ == self.inputs.catalog.module.__name__
        is_interface = is_protocol(cls) or inspect.isabstract(cls)
        is_record = issubclass(cls, (tuple, BaseException))
        return self.inputs.mocks and not is_record and (is_interface or not is_under_test)

    def _stub(self, of: Instance) -> Value:
        spec = name_of(of.cls)
        return Stub(spec) if spec == NAMESPACE else stub(of.use, spec)

    def _extended(self, value: Case, cls: type, depth: int) -> Case:
        catalog = self.inputs.catalog
        options: list[Operation] = [
            *catalog.commands(cls.__qualname__),
            *catalog.setters(cls).values(),
        ]
        step = [self.inputs.call(self.random.choice(options), depth)] if options else []
        return value.with_steps((*value.steps, *step))


def stub(use: Duck, spec: Name | None = None) -> Stub:
    special = (
        Slot(Mock(), name, type=Function(returns, is_mock=True)) for name, returns in use.special
    )
    return Stub(spec, tuple(special), use.manages)


def forgetful(strategy: Strategy[Any], double: Value) -> Value:
    """A double less one member or answer, which it will be given anew."""
    open_to_it = [at for at, slot in enumerate(double.slots) if not slot.name.startswith("__")]
    if not open_to_it:
        return double
    return double.with_slots(spliced(double.slots, strategy.random.choice(open_to_it)))


@strategy_for(Duck)
class Ducks(Strategy[Duck]):
    def make(self, of: Duck, depth: int) -> Value:
        return stub(of) if self.inputs.mocks else NONE

    def fits(self, value: Value, of: Duck, thing: Any) -> bool:
        return isinstance(value, (Stub, Case))

    def vary(self, value: Value, of: Duck) -> Value:
        return forgetful(self, value) if isinstance(value, Stub) else self.make(of, DEPTH)


@strategy_for(Function)
class Functions(Strategy[Function]):
    def make(self, of: Function, depth: int) -> Value:
        lambdas = _LAMBDAS.get(1 if of.arity is None else of.arity, (Lambda("lambda *_: None"),))
        is_plain = not (of.is_mock or of.is_async) and self.inputs.chance(_LAMBDA)
        return (
            self.random.choice(lambdas)
            if is_plain or not self.inputs.mocks
            else Mock((), of.is_async)
        )

    def fits(self, value: Value, of: Function, thing: Any) -> bool:
        return isinstance(value, Mock) or (not of.is_mock and isinstance(value, (Lambda, Name)))

    def vary(self, value: Value, of: Function) -> Value:
        """A mock may come to give another answer the second time."""
        if not isinstance(value, Mock) or not value.slots or self.inputs.chance(0.5):
            return self.make(of, DEPTH)
        last = value.slots[-1]
        return value.with_slots(
            (*value.slots, last.holding(self.inputs.make(last.type or of.returns)))
        )

    def shrink(self, value: Value, of: Function) -> Iterator[Value]:
        if len(value.slots) > 1:
            yield from (value.with_slots([slot]) for slot in value.slots)
        yield from () if of.is_mock else _LAMBDAS.get(1 if of.arity is None else of.arity, ())


@strategy_for(Failure)
class Failures(Strategy[Failure]):
    def make(self, of: Failure, depth: int) -> Value:
        signature = signature_of(next(iter(initializers(of.cls)), None))
        parameters = list(signature.parameters.values())[1:] if signature else []
        needed = [p.name for p in parameters if p.default is p.empty and p.kind < p.VAR_POSITIONAL]
        arguments: list[Value] = list(map(self._argument, needed)) or [Constant("failed")]
        if of.cls is OSError and self.inputs.chance(0.5):
            arguments.insert(0, Name("errno", self.random.choice(_ERROR_NUMBERS)))
        elif of.cls is SystemExit:
            arguments = [Constant(self.random.randrange(2))]
        elif issubclass(of.cls, UnicodeError) and of.cls is not UnicodeError:
            text = b"\xff" if of.cls is UnicodeDecodeError else "é"
            arguments = list(map(Constant, ("ascii", text, 0, 1, "failed")))
        error = call(name_of(of.cls) or builtin("Exception"), *arguments)
        return Raise((Slot(error.with_slots((*error.slots, *self._details(of.cls, needed)))),))

    def _details(self, cls: type, given: list[str]) -> Iterator[Slot]:
        """The options of an exception that the module reads from it, such as `stderr`."""
        catalog, source = self.inputs.catalog, self.inputs.catalog.sources.main
        for function in initializers(cls)[:1]:
            code = function.__code__
            names = [*code.co_varnames[1 : code.co_argcount + code.co_kwonlyargcount]]
            names += code.co_consts if code.co_flags & inspect.CO_VARKEYWORDS else ()
            for name in names:
                if name in source.outline.attribute_reads and name not in given:
                    of = catalog.inference.of_attribute(source, name)
                    yield Slot(self.inputs.make(of), name, Style.KEYWORD, of)

    def _argument(self, name: str) -> Value:
        if name == "code":
            return self.random.choice(plausible_values("status"))
        if name in ("fp", "hdrs", "request", "response"):
            return NONE
        return Constant(1 if likely_class(name) in (int, float) else "failed")

    def fits(self, value: Value, of: Failure, thing: Any) -> bool:
        return isinstance(value, Raise)


@strategy_for(Concrete)
class Subclasses(Strategy[Concrete]):
    def make(self, of: Concrete, depth: int) -> Value:
        slots = (self.inputs.slot(member, depth, name) for name, member in of.members)
        return Subclass(of.base, tuple(slots))

    def fits(self, value: Value, of: Concrete, thing: Any) -> bool:
        return isinstance(value, Subclass)


def file_names(inputs: Inputs) -> list[str]:
    """Code that looks at a file's name or ending tends to name those that it knows."""
    named = (n.lstrip("*") for n in inputs.primitives.pool.strings if _FILE_NAME.fullmatch(n))
    return [f"input{name}" if name[0] == "." else name for name in named]


@strategy_for(FileOf)
class Files(Strategy[FileOf]):
    def make(self, of: FileOf, depth: int) -> Value:
        if of.content is None:
            return File(self.random.choice(_FOLDER_NAMES), (), of.as_path)
        known = file_names(self.inputs)
        name = self.random.choice(known if known and self.inputs.chance(0.6) else _FILE_NAMES)
        suffix = PurePath(name).suffix
        inside = self.inputs.catalog.inference.of_file(suffix) if of.content == STR else of.content
        content = Slot(self.inputs.make(inside, depth), type=inside, is_declared=True)
        return File(name, (content,), of.as_path)

    def fits(self, value: Value, of: FileOf, thing: Any) -> bool:
        return isinstance(value, File) and value.as_path == of.as_path


@strategy_for(Made)
class Calls(Strategy[Made]):
    def make(self, of: Made, depth: int) -> Call:
        chosen = (p for p in of.parameters if p.required or self.inputs.chance(_ANOTHER_STEP))
        slots = (
            Slot(p.fixed, p.name, p.style)
            if p.fixed
            else Slot(self.inputs.make(p.type, depth), p.name, p.style, p.type, p.is_declared)
            for p in chosen
        )
        return Call(of.callee, tuple(slots))

    def fits(self, value: Value, of: Made, thing: Any) -> bool:
        return isinstance(value, Call) and value.callee == of.callee

    def shrink(self, value: Call, of: Made) -> Iterator[Value]:
        optional = {p.name for p in of.parameters if not p.required}
        for at, slot in enumerate(value.slots):
            if slot.name in optional:
                yield value.with_slots(spliced(value.slots, at))


@strategy_for(Prepared)
class PreparedObjects(Strategy[Prepared]):
    def make(self, of: Prepared, depth: int) -> Value:
        more = self.random.choices(of.optional, k=self.random.randrange(3)) if of.optional else []
        return Case(tuple(Slot(self.inputs.make(step, depth)) for step in (*of.first, *more)))

    def fits(self, value: Value, of: Prepared, thing: Any) -> bool:
        return isinstance(value, Case) and value.steps[0].callee == of.first[0].callee

    def vary(self, value: Case, of: Prepared) -> Value:
        shorter = list(self.shrink(value, of))
        if shorter and self.inputs.chance(_ANOTHER_STEP):
            return self.random.choice(shorter)
        more = [Slot(self.inputs.make(self.random.choice(of.optional)))] if of.optional else []
        return value.with_slots((*value.slots, *more))

    def shrink(self, value: Case, of: Prepared) -> Iterator[Value]:
        for at in range(len(of.first), len(value.slots)):
            yield value.with_slots(spliced(value.slots, at))
