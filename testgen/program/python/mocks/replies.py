"""What a double gives, shaped by the code at the place that asks for it."""

from __future__ import annotations

import ast
import inspect
from collections.abc import Iterator
from types import FrameType
from typing import Any

from testgen.program.python.analysis.conversion import one_of, type_of_thing
from testgen.program.python.analysis.outline import last_name
from testgen.program.python.analysis.sources import Source, unwrapped
from testgen.program.python.inputs import Inputs
from testgen.program.python.inputs.generator import DEPTH
from testgen.program.python.model.mocks import ABSENT, NAMESPACE, Stub
from testgen.program.python.model.types import (
    Choice,
    Failure,
    Function,
    OneOf,
    alternatives,
    bare,
    union,
)
from testgen.program.python.model.values import ANY, Slot, Type
from testgen.program.python.runtime.guards import CallSite
from testgen.program.python.runtime.project import look_up, resolve

_VARIES = 0.5
_DRAWS = 6
_MAYBE = Choice((ABSENT,))
DRAWN = Choice(())
"""As what a mock returns: what the real function might, for the arguments that it gets."""


class Replies:
    """The supplier of all doubles in a search."""

    def __init__(self, inputs: Inputs, lifted: Any) -> None:
        self._inputs, self._lifted = inputs, lifted
        self._sources, self._inference = inputs.catalog.sources, inputs.catalog.inference
        self._types: dict[Any, Type] = {}
        self.infallible: dict[str, Any] = {}
        """The function behind each mock of the clock, chance or the platform, by its name."""

    def member(self, stub: Stub, name: str, site: CallSite) -> Slot:
        key = (stub.spec, name, site.frame.f_code, site.line)
        if key not in self._types:
            with self._lifted():
                self._types[key] = self._member_type(stub, name, site)
        of = self._types[key]
        if isinstance(of, Function):
            return self._inputs.slot(of, name=name)
        return self._inputs.member(name, of, DEPTH - 1)

    def answer(self, mock: Slot, arguments: tuple[Any, ...], site: CallSite) -> Slot:
        options = alternatives(bare(mock.type or ANY))
        known = next((of.returns for of in options if isinstance(of, Function)), ANY)
        key = (mock.name, known, site.frame.f_code, site.instruction)
        with self._lifted():
            if known == DRAWN:
                real = self.infallible[mock.name]
                return self._inputs.slot(one_of(*(real(*arguments) for _ in range(_DRAWS))))
            if key not in self._types:
                self._types[key] = self._answer_type(mock.name, known, site)
        return self._inputs.slot(self._types[key], DEPTH - 1)

    def varies(self) -> bool:
        return self._inputs.chance(_VARIES)

    def _member_type(self, stub: Stub, name: str, site: CallSite) -> Type:
        spec = resolve(stub.spec) if stub.spec and stub.spec != NAMESPACE else None
        original = inspect.getattr_static(spec, name, None) if spec else None
        declared = self._inference.of_member(spec, name) if spec else ANY
        source = self._sources.at(site) or self._sources.main
        reads = source.outline.attribute_reads.get(name, ())
        read = next((r for r in reads if r.lineno <= site.line <= (r.end_lineno or 0)), None)
        parent = source.outline.parent[read] if read else None
        is_called = isinstance(parent, ast.Call) and parent.func is read
        is_probed = not read and any(
            last_name(call.func) in ("getattr", "hasattr") for call in source.calls_on(site.line)
        )
        if inspect.isroutine(unwrapped(original)) or is_called or not (read or is_probed):
            is_awaited = is_called and isinstance(source.outline.parent[parent], ast.Await)  # type: ignore[index]
            is_async = is_awaited or inspect.iscoroutinefunction(unwrapped(original))
            return Function(declared, None, bool(is_async), is_mock=True)
        if declared == ANY and original is not None and not hasattr(original, "__get__"):
            declared = type_of_thing(original)
        of = self._inference.of_attribute(source, name, last_name(read and read.value), declared)
        if source is not self._sources.main and name in self._sources.main.outline.attribute_reads:
            own = self._inference.of_attribute(self._sources.main, name, "", declared)
            of = own if of == ANY else of if own in (ANY, of) else union(own, of)
        is_caught = read and AttributeError in _caught_around(source, read)
        return union(of, _MAYBE) if (is_probed or is_caught) and original is None else of

    def _answer_type(self, name: str, known: Type, site: CallSite) -> Type:
        source = self._sources.at(site)
        calls = source.calls_at(site) if source and not name.startswith("__") else []
        call = next((c for c in calls if last_name(c.func) == name), next(iter(calls), None))
        is_settled = isinstance(known, Choice) or not (source and call)
        of = known if is_settled else self._inference.of_result(source, call, known)  # type: ignore[arg-type]
        caught = dict.fromkeys(
            () if name in self.infallible else self._caught(site.frame, site.line)
        )
        errors = [Failure(ValueError if cls is Exception else cls) for cls in caught]
        return OneOf((of, *errors)) if errors else of

    def _caught(self, frame: FrameType | None, line: int) -> Iterator[type]:
        """The exceptions that the project's frames are ready for."""
        while frame:
            is_own = self._sources.project.owns_file(frame.f_code.co_filename)
            source = self._sources.at(CallSite.at(frame)) if is_own else None
            for call in source.calls_on(line)[:1] if source else ():
                yield from _caught_around(source, call)  # type: ignore[arg-type]
            frame = frame.f_back
            line = look_up(frame, "f_lineno")


def _caught_around(source: Source, node: ast.AST) -> list[type]:
    found: list[type] = []
    while node in source.outline.parent:
        inner, node = node, source.outline.parent[node]
        if inner in getattr(node, "body", ()) if isinstance(node, ast.stmt) else False:
            for handler in getattr(node, "handlers", ()):
                found += source.classes_in(handler.type) if handler.type else [Exception]
            for manager in (item.context_expr for item in getattr(node, "items", ())):
                if isinstance(manager, ast.Call) and last_name(manager.func) == "suppress":
                    found += [cls for given in manager.args for cls in source.classes_in(given)]
    return [Exception if cls is BaseException else cls for cls in found]
