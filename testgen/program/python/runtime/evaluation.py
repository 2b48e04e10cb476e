"""Evaluate the tree of a case, as the written test would."""

from __future__ import annotations

import builtins
import functools
import math
import os
from collections.abc import Callable, Collection
from pathlib import Path
from types import ModuleType
from typing import Any

from testgen.program.python.model import values
from testgen.program.python.model.assertions import (
    APPROX,
    CALL,
    WILDCARD,
    Assertion,
    Relation,
)
from testgen.program.python.model.cases import Case, EnvironmentVariable, File, Given
from testgen.program.python.model.mocks import Mock, Patch, Raise, Stub, Subclass
from testgen.program.python.model.values import (
    Call,
    Constant,
    Document,
    Format,
    Lambda,
    Name,
    Part,
    Route,
    Slot,
    Style,
    Value,
    Variable,
)
from testgen.program.python.runtime.doubles import MockObject, Script, Supplier, stub_object
from testgen.program.python.runtime.project import resolve

_MISSING = object()
_UNRECORDED: Route = (-1,)
_open = open  # the real one, whatever a case patches


class Evaluator:
    """One run of one case. It keeps the object that each part gave, by its route."""

    def __init__(self, variables: dict[str, Any], supplier: Supplier | None = None) -> None:
        self.variables = variables
        self.objects: dict[Route, Any] = {}
        self.scripts: dict[Route, Script] = {}
        self.files: dict[str, Any] = {}
        self._supplier = supplier
        self._patched: list[tuple[Any, str, Any]] = []
        self._entered: list[Any] = []

    def evaluate(self, slot: Slot, route: Route) -> Any:
        node = slot.value
        if type(node) is Constant:
            found = node.value
        else:
            found = _RULES[type(node)](self, node, slot, route)
        self.objects[route] = found
        return found

    def value(self, node: Value) -> Any:
        """Of an expression that is no part of the case."""
        return self.evaluate(Slot(node), _UNRECORDED)

    def prepare(self, step: Call, route: Route) -> Callable[[], Any]:
        """The call, with its arguments made."""
        arguments: list[Any] = []
        keywords: dict[str, Any] = {}
        for at, slot in enumerate(step.slots):
            argument = self.evaluate(slot, (*route, at))
            if slot.style is Style.POSITIONAL:
                arguments.append(argument)
            elif slot.style is Style.STAR:
                arguments += argument
            else:
                more = {slot.name: argument} if slot.style is Style.KEYWORD else argument
                keywords = dict(**keywords, **more)
        return functools.partial(self.value(step.callee), *arguments, **keywords)

    def holds(self, assertion: Assertion) -> bool:
        subject, expected = self.value(assertion.subject), self.value(assertion.expected)
        return bool(_RELATIONS[assertion.relation](subject, expected))

    def undo(self) -> None:
        while self._patched:
            owner, name, original = self._patched.pop()
            if original is _MISSING:
                delattr(owner, name)
            else:
                setattr(owner, name, original)
        while self._entered:
            self._entered.pop().__exit__(None, None, None)

    def settled(
        self, case: Case, left_out: Collection[int], pruning: bool
    ) -> tuple[Case, dict[Route, Any]]:
        """The case as it ran, with the objects by their new routes.

        Doubles gain what was supplied and lose what was not used, if `pruning`. If nothing is to
        change, the very same case comes back.
        """
        if not self.scripts and not left_out:
            return case, self.objects
        objects: dict[Route, Any] = {}

        def rebuilt(node: Any, old: Route, new: Route) -> Any:
            if old in self.objects:
                objects[new] = self.objects[old]
            script = self.scripts.get(old)
            if script:
                used = sorted(script.given) if pruning else range(len(script.slots))
                kept = [(at, script.slots[at]) for at in used]
            else:
                idle = self._idle_patches(node) if pruning and not old else ()
                unused = {*left_out, *idle} if not old else ()
                kept = [(at, slot) for at, slot in enumerate(node.slots) if at not in unused]
            slots = []
            for position, (at, slot) in enumerate(kept):
                inner = rebuilt(slot.value, (*old, at), (*new, position))
                slots.append(slot if inner is slot.value else slot.holding(inner))
            is_same = len(slots) == len(node.slots) and all(map(_is, slots, node.slots))
            return node if is_same else node.with_slots(slots)

        return rebuilt(case, (), ()), objects

    def _idle_patches(self, case: Case) -> list[int]:
        scripts = ((at, self.scripts.get((at, 0))) for at in range(len(case.setup)))
        return [at for at, script in scripts if script and not script.given]

    def _parts(self, node: Value, route: Route) -> list[Any]:
        return [self.evaluate(slot, (*route, at)) for at, slot in enumerate(node.slots)]

    def _collection(self, node: values.Collection, _: Slot, route: Route) -> Any:
        parts = self._parts(node, route)
        made = dict(zip(parts[::2], parts[1::2])) if node.kind is dict else node.kind(parts)
        if len(made) * node.width < len(parts):
            raise ValueError("nobody would write a key twice")
        return made

    def _case(self, node: Case, _: Slot, route: Route) -> Any:
        outer = self.variables.get("receiver")
        try:
            for at, slot in enumerate(node.slots):
                result = self.evaluate(slot, (*route, at))
                if at == 0:
                    self.variables["receiver"] = result
            return self.variables["receiver"]
        finally:
            self.variables["receiver"] = outer

    def _double(self, node: Stub | Mock, slot: Slot, route: Route) -> Any:
        script = self.scripts[route] = Script(slot, route, self.evaluate, self._supplier)
        if isinstance(node, Mock):
            return MockObject(script)
        return stub_object(script, resolve(node.spec) if node.spec else None)

    def _subclass(self, node: Subclass, _: Slot, route: Route) -> Any:
        base = resolve(node.base)
        members = dict(zip((slot.name for slot in node.slots), self._parts(node, route)))
        return type(base)(f"Concrete{base.__name__}", (base,), {"__module__": "tests", **members})

    def _patch(self, node: Patch, _: Slot, route: Route) -> None:
        path, _dot, name = node.target.path.rpartition(".")
        owner = resolve(Name(node.target.module, path))
        [new] = self._parts(node, route)
        original = getattr(owner, "__dict__", {}).get(name, _MISSING)
        if original is _MISSING and not hasattr(builtins, name):
            getattr(owner, name)  # as `patch` does, fail on what is not there
        if type(new) is MockObject and type(owner) is ModuleType and callable(original):
            new.script.original = original
        setattr(owner, name, new)
        self._patched.append((owner, name, original))

    def _file(self, node: File, _: Slot, route: Route) -> Any:
        folder = os.path.dirname(node.name) if node.slots else node.name  # noqa: PTH120
        if folder:
            os.makedirs(folder, exist_ok=True)  # noqa: PTH103
        for content in self._parts(node, route):
            with _open(node.name, "wb") as file:
                file.write(content if isinstance(content, bytes) else str.encode(content))
            self.files[node.name] = content
        return Path(node.name) if node.as_path else node.name

    def _given(self, node: Given, _: Slot, route: Route) -> None:
        if not isinstance(node.slots[0].value, Call):
            raise TypeError("only a call has an effect")
        [made] = self._parts(node, route)
        if node.is_entered:
            made.__enter__()
            self._entered.append(made)

    def _variable(self, node: EnvironmentVariable, _: Slot, route: Route) -> None:
        [os.environ[node.name]] = self._parts(node, route)


class _Approximately:
    """As `pytest.approx`, which the user's interpreter may lack."""

    def __init__(self, expected: Any, abs: float | None = None, nan_ok: bool = False) -> None:
        self._expected, self._tolerance = expected, abs

    def __eq__(self, actual: Any) -> bool:
        expected = self._expected
        if isinstance(expected, (list, tuple)):
            return list(actual) == [_Approximately(item) for item in expected]
        if math.isnan(abs(expected)):
            return math.isnan(actual)
        return bool(abs(actual - expected) <= (self._tolerance or max(1e-6 * abs(expected), 1e-12)))


class _Wildcard:
    def __eq__(self, _: Any) -> bool:
        return True


def _is(one: Any, other: Any) -> bool:
    return one is other


_STAND_INS = {
    APPROX: _Approximately,
    WILDCARD: _Wildcard(),
    CALL: lambda *arguments, **keywords: (arguments, keywords),
}
_function = functools.cache(lambda source: eval(source, {"__name__": "tests"}))

_RULES: dict[type, Callable[[Evaluator, Any, Slot, Route], Any]] = {
    Name: lambda _, node, *__: _STAND_INS.get(node) or resolve(node),
    Variable: lambda self, node, *_: self.variables[node.name],
    Part: lambda self, node, *_: self.objects[node.route],
    Lambda: lambda _, node, *__: _function(node.source),
    Format: lambda _, node, *__: node.text,
    Document: lambda _, node, *__: node.text,
    Call: lambda self, node, _, route: self.prepare(node, route)(),
    Raise: lambda self, node, _, route: self._parts(node, route)[0],
    values.Collection: Evaluator._collection,
    Case: Evaluator._case,
    Stub: Evaluator._double,
    Mock: Evaluator._double,
    Subclass: Evaluator._subclass,
    Patch: Evaluator._patch,
    File: Evaluator._file,
    Given: Evaluator._given,
    EnvironmentVariable: Evaluator._variable,
}
_RELATIONS: dict[Relation, Callable[[Any, Any], Any]] = {
    Relation.EQUALS: lambda subject, expected: subject == expected,
    Relation.IS: _is,
    Relation.HAS_TYPE: isinstance,
    Relation.HOLDS: lambda subject, _: subject,
    Relation.CALLED_WITH: lambda mock, expected: expected == mock.call_args_list,
}
