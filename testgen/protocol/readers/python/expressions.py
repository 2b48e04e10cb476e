"""The values of Python expressions, as far as they are constant. Nothing of the user's is run."""

import ast
import operator
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from testgen.protocol.readers.python.values import (
    Call,
    Function,
    Member,
    Modelled,
    Namespace,
    Native,
    Scope,
    Unknown,
    items_of,
    listed,
)

MAX_ITEMS = 100_000  # of a list, or characters of a string, that is worked out
_PLAIN = str | int | float | None | Member
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Not: operator.not_,
    ast.USub: operator.neg,
    ast.Add: operator.add,
    ast.Sub: lambda left, right: _without(left, right) if isinstance(left, list) else left - right,
    ast.BitOr: lambda left, right: left + right if isinstance(left, list) else left | right,
    ast.Mod: lambda text, given: _filled(text, listed(given)),
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Is: operator.eq,
    ast.IsNot: operator.ne,
    ast.Lt: operator.lt,
    ast.Gt: operator.gt,
    ast.In: lambda item, items: item in items,
    ast.NotIn: lambda item, items: item not in items,
}
# Tuples and sets are held as lists.
_BUILTINS: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(["list", "tuple", "set", "frozenset"], lambda items=(): list(items)),
    "dict": lambda *pairs, **more: dict(*pairs, **more),
    "len": len,
    "range": lambda *ends: list(range(*ends)[: MAX_ITEMS + 1]),
    "zip": lambda *lists: list(map(list, zip(*lists, strict=False))),
    "enumerate": lambda *given: list(map(list, enumerate(*given))),
    "reversed": lambda items: list(items)[::-1],
    "sorted": lambda items: sorted(items),
    "str": lambda value: _text(value),
}
_METHODS: dict[type, tuple[str, ...]] = {
    list: ("append", "extend", "insert", "remove", "pop", "copy"),
    dict: ("items", "keys", "values", "get", "update", "setdefault", "pop", "copy"),
    str: ("lower", "upper", "split", "strip", "startswith", "endswith"),
}
_AS_DICT = ("__dict__", "_asdict", "model_dump", "dict")
_FAULTS = (TypeError, ValueError, LookupError, OverflowError)


def is_known(value: Any) -> bool:
    """Whether it can be compared, or tested for truth."""
    return all(isinstance(v, _PLAIN) for v in (value if isinstance(value, list) else [value]))


def truth(value: Any) -> bool | None:
    return None if isinstance(value, Unknown) else bool(value)


def either(first: Any, second: Any) -> Unknown:
    values = (each.likely if isinstance(each, Unknown) else each for each in (second, first))
    return Unknown("?", next(filter(None, values), None))


def _text(value: Any) -> str:
    value = value.value if isinstance(value, Member) and value.is_text else value
    if not isinstance(value, str | int):
        raise TypeError
    return str(value)


def _without(items: list[Any], others: list[Any]) -> list[Any]:
    unwanted = set(others)
    return [each for each in items if each not in unwanted]


def _filled(template: str, values: list[Any]) -> str:
    """Only plain placeholders are known."""
    pieces = re.split(r"%[sd]|\{\}", template)
    return "".join(a + _text(b) for a, b in zip(pieces, [*values, ""], strict=True))


class Expressions(ABC):
    """A subclass follows statements, and so can look up names and make calls."""

    @abstractmethod
    def spend(self, steps: int) -> None: ...

    @abstractmethod
    def resolved(self, value: Any) -> Any:
        """An imported name's value, now that it is needed."""

    @abstractmethod
    def call(self, node: ast.Call, scope: Scope) -> Any: ...

    @abstractmethod
    def apply(self, function: Function, call: Call) -> Any: ...

    @abstractmethod
    def bind(self, target: ast.expr, value: Any, scope: Scope) -> None: ...

    def value(self, node: ast.expr, scope: Scope) -> Any:
        self.spend(1)
        with suppress(*_FAULTS):  # the code would fail here, or does more than we follow
            value = self.worked_out(node, scope)
            if not isinstance(value, list | str) or len(value) <= MAX_ITEMS:
                return value
        return Unknown("?")

    def worked_out(self, node: ast.expr, scope: Scope) -> Any:
        match node:
            case ast.Constant(value):
                return value
            case ast.Name(name):
                return self.named(name, scope)
            case ast.Attribute(owner, name):
                return self.attribute(self.value(owner, scope), name)
            case ast.List(items) | ast.Tuple(items) | ast.Set(items):
                return self.items(items, scope)
            case ast.Dict() | ast.DictComp() | ast.ListComp() | ast.GeneratorExp() | ast.SetComp():
                return self.collection(node, scope)
            case ast.Call():
                return self.call(node, scope)
            case ast.Await(inner):
                return self.value(inner, scope)
            case ast.Lambda():
                return Function(node, scope, self.defaults(node.args, scope))
            case ast.Yield(ast.expr() as inner) | ast.YieldFrom(inner):
                made = self.value(inner, scope)
                scope.names["yield"] += [made] if isinstance(node, ast.Yield) else listed(made)
            case ast.JoinedStr(parts):
                texts = (p.value if isinstance(p, ast.FormattedValue) else p for p in parts)
                return "".join(_text(self.value(text, scope)) for text in texts)
            case ast.Subscript(owner, index):
                return self.item(self.value(owner, scope), index, scope)
        return self.operation(node, scope)

    def operation(self, node: ast.expr, scope: Scope) -> Any:
        match node:
            case ast.BinOp():
                chain: list[ast.BinOp] = []  # hundreds of transitions may be joined by "|"
                while isinstance(node, ast.BinOp):
                    chain.append(node)
                    node = node.left
                value = self.value(node, scope)
                for link in reversed(chain):
                    value = self.combined(value, link.op, self.value(link.right, scope))
                return value
            case ast.Compare(first, [symbol], [second]):
                left, right = self.value(first, scope), self.value(second, scope)
                if is_known(left) and is_known(right):
                    return _OPERATORS[type(symbol)](left, right)
                if left is not None and right is None and not isinstance(left, Unknown):
                    return isinstance(symbol, ast.IsNot | ast.NotEq)
            case ast.UnaryOp(symbol, operand) if is_known(value := self.value(operand, scope)):
                return _OPERATORS[type(symbol)](value)
            case ast.IfExp(test, then, otherwise):
                if (holds := truth(self.value(test, scope))) is not None:
                    return self.value(then if holds else otherwise, scope)
                return either(self.value(then, scope), self.value(otherwise, scope))
            case ast.BoolOp(symbol, [first, *rest]):
                value = self.value(first, scope)
                if not rest or (holds := truth(value)) == isinstance(symbol, ast.Or):
                    return value
                other = self.value(ast.BoolOp(symbol, rest), scope)
                return either(value, other) if holds is None else other
        return Unknown("?")

    def combined(self, left: Any, symbol: ast.operator, right: Any) -> Any:
        if isinstance(symbol, ast.BitOr) and isinstance(left, Modelled):
            return left.attribute("__or__").apply(Call([right], {}, 0))
        if isinstance(left, list) != isinstance(right, list):  # keep the part that is known
            left, right = ([side] if isinstance(side, Unknown) else side for side in (left, right))
        self.spend(len(left) // 100 if isinstance(left, list | str) else 0)
        return _OPERATORS[type(symbol)](left, right)

    def named(self, name: str, scope: Scope) -> Any:
        if name in scope.names:
            return self.resolved(scope.names[name])
        if name in _BUILTINS:
            return _native(_BUILTINS[name])
        if name == "getattr":
            return Native(lambda call: self.attribute(call.arguments[0], _text(call.arguments[1])))
        for module in scope.names.get("*", ()):
            found = self.attribute(self.resolved(module), name)
            if not isinstance(found, Unknown) or name[:1].isupper():
                return found
        return Unknown(name)

    def attribute(self, owner: Any, name: str) -> Any:
        match owner:
            case Unknown(path):
                return Unknown(f"{path}.{name}"[-200:])
            case Member() if name in ("name", "value"):
                return getattr(owner, name)
            case Member() if isinstance(owner.value, str):
                return self.attribute(owner.value, name)
            case Modelled():
                return owner.attribute(name)
            case Namespace():
                value = self.resolved(owner.find(name))
                if isinstance(value, Function) and not value.has("staticmethod"):
                    binds = owner.is_instance or value.has("classmethod")
                    value = replace(value, receiver=owner) if binds else value
                    computed = binds and (value.has("property") or value.has("cached_property"))
                    return self.apply(value, Call([], {}, 0)) if computed else value
                missing = isinstance(value, Unknown) and value.path == name
                if missing and name in _AS_DICT and owner.is_instance:
                    fields = owner.record() or dict(owner.names)
                    return fields if name == "__dict__" else Native(lambda _: fields)
                return owner.modelled.attribute(name) if missing and owner.modelled else value
        if isinstance(owner, str) and name == "format":
            return Native(lambda call: _filled(owner, call.arguments))
        if name in _METHODS.get(type(owner), ()):
            return _native(getattr(owner, name))
        return Unknown(name)

    def items(self, nodes: list[ast.expr], scope: Scope) -> list[Any]:
        items = []
        for node in nodes:
            value = self.value(node.value if isinstance(node, ast.Starred) else node, scope)
            spread = items_of(value) if isinstance(node, ast.Starred) else None
            items += [value] if spread is None else spread
        return items

    def item(self, owner: Any, index: ast.expr, scope: Scope) -> Any:
        if isinstance(owner, Unknown):
            return owner  # as in Machine[Model]
        if isinstance(index, ast.Slice):
            ends = (
                end and self.value(end, scope) for end in (index.lower, index.upper, index.step)
            )
            return owner[slice(*ends)]
        key = self.value(index, scope)
        return owner.names[key] if isinstance(owner, Namespace) else owner[key]

    def collection(self, node: ast.expr, scope: Scope) -> Any:
        if isinstance(node, ast.Dict):
            members: dict[Any, Any] = {}
            for key, value in zip(node.keys, self.items(node.values, scope), strict=True):
                members |= {self.value(key, scope): value} if key else value
            return members
        inner = scope._replace(names=scope.names.new_child())
        assert isinstance(node, ast.DictComp | ast.ListComp | ast.GeneratorExp | ast.SetComp)
        rounds = self.rounds(node.generators, inner)
        if isinstance(node, ast.DictComp):
            return {self.value(node.key, inner): self.value(node.value, inner) for _ in rounds}
        return [self.value(node.elt, inner) for _ in rounds]

    def rounds(self, loops: list[ast.comprehension], scope: Scope) -> Iterator[None]:
        if (items := items_of(self.value(loops[0].iter, scope))) is None:
            raise ValueError
        for item in items:
            self.bind(loops[0].target, item, scope)
            if not is_known(tests := self.items(loops[0].ifs, scope)):
                raise ValueError
            if all(tests):
                yield from self.rounds(loops[1:], scope) if loops[1:] else [None]

    def defaults(self, spec: ast.arguments, scope: Scope) -> dict[str, Any]:
        pairs = [
            *zip([*spec.posonlyargs, *spec.args][::-1], spec.defaults[::-1], strict=False),
            *zip(spec.kwonlyargs, spec.kw_defaults, strict=True),
        ]
        return {each.arg: self.value(node, scope) for each, node in pairs if node}

    def parameters(self, function: Function, call: Call) -> dict[str, Any]:
        """The receiver also goes by ".", for `super`."""
        spec, receiver = function.node.args, function.receiver
        names = [each.arg for each in (*spec.posonlyargs, *spec.args)]
        keywords = [each.arg for each in spec.kwonlyargs]
        given = [receiver, *call.arguments] if receiver else call.arguments
        values: dict[str, Any] = {name: Unknown(name) for name in names + keywords}
        values |= function.defaults
        others = {key: value for key, value in call.keywords.items() if key not in values}
        values |= dict(zip(names, given, strict=False)) | call.keywords | {".": receiver}
        values |= {spec.vararg.arg: given[len(names) :]} if spec.vararg else {}
        return values | ({spec.kwarg.arg: others} if spec.kwarg else {})


def _native(function: Callable[..., Any]) -> Native:
    """One of Python's own pure functions, on values of ours."""

    def apply(call: Call) -> Any:
        if getattr(function, "__name__", "") == "extend" and isinstance(call.arguments[0], Unknown):
            return function(call.arguments)
        given = (each.members if isinstance(each, Namespace) else each for each in call.arguments)
        result = function(*given, **call.keywords)
        if type(result).__name__.startswith("dict_"):
            return [list(each) if isinstance(each, tuple) else each for each in result]
        return result

    return Native(apply)
