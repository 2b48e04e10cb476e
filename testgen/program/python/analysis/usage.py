"""Follow a value through assignments, attributes and calls, and collect evidence of its type."""

from __future__ import annotations

import ast
from collections.abc import Iterable
from typing import Any

from testgen.program.python.analysis.evidence import (
    ARGUMENT_OF,
    CALLABLE,
    ITERABLE,
    ITERATE,
    KEEP_ITEMS,
    NUMBER,
    OF_CLASSES,
    PARSERS,
    Evidence,
    Inner,
    Role,
)
from testgen.program.python.analysis.outline import Definition, last_name, snake_case, text_of
from testgen.program.python.analysis.sources import Source, Sources, initializers

_MOST_HOPS = 5
_BUILTIN_CLASSES = (str, list, dict, set, bytes, int, float)
_LITERALS: dict[type, type] = {ast.List: list, ast.Dict: dict, ast.Set: set, ast.JoinedStr: str}


def evidence_for_parameter(
    sources: Sources, source: Source, function: Definition, name: str
) -> Evidence:
    evidence = Evidence()
    _Follower(sources, source, set()).variable(function, name, evidence, _MOST_HOPS)
    return evidence


def evidence_for(
    sources: Sources, source: Source, uses: Iterable[ast.AST], known: Evidence | None = None
) -> Evidence:
    """For the value that all these expressions give, added to what is `known`."""
    evidence, follower = known or Evidence(), _Follower(sources, source, set())
    for use in uses:
        follower.use(use, evidence, _MOST_HOPS)
    return evidence


class _Follower:
    """Has a method `_in_x` for each kind of node that a value can stand in."""

    def __init__(self, sources: Sources, source: Source, seen: set[ast.AST]) -> None:
        self._sources, self._source, self._outline = sources, source, source.outline
        self._seen = seen

    def variable(self, scope: ast.AST | None, name: str, evidence: Evidence, hops: int) -> None:
        for node in ast.walk(scope) if scope and hops > 0 else ():
            if isinstance(node, ast.Name) and node.id == name:
                self.use(node, evidence, hops)

    def use(self, node: ast.AST, evidence: Evidence, hops: int) -> None:
        """`node` evaluates to the value: learn from the expression or statement around it."""
        if node not in self._seen:
            self._seen.add(node)
            evidence.is_used = True
            parent = self._outline.parent[node]
            handler = getattr(self, f"_in_{snake_case(type(parent).__name__)}", None)
            if handler:
                handler(parent, node, evidence, hops)

    def _bind(self, target: ast.AST, evidence: Evidence, hops: int) -> None:
        if isinstance(target, ast.Name):
            scope = self._outline.enclosing(target, ast.FunctionDef, ast.AsyncFunctionDef)
            self.variable(scope, target.id, evidence, hops - 1)
        elif isinstance(target, ast.Attribute) and hops > 0:
            for read in self._outline.attribute_reads.get(target.attr, ()):
                self.use(read, evidence, hops - 1)
        elif isinstance(target, (ast.Tuple, ast.List)):
            evidence.add({Role.RECORD: 4})
            evidence.length = len(target.elts)
            for position, element in enumerate(target.elts):
                self._bind(element, evidence.part(position), hops)

    def _beside(self, node: ast.AST, evidence: Evidence, weight: float) -> bool:
        """The value stands beside `node`, so it may be of the same type. False if that is moot."""
        node = node.operand if isinstance(node, ast.UnaryOp) else node
        known = node.value if isinstance(node, ast.Constant) else self._source.resolve(node)
        cls = type(known) if type(known) in (*_BUILTIN_CLASSES, bool) else _LITERALS.get(type(node))
        if isinstance(node, ast.Call) and last_name(node.func) == "len":
            cls, weight = int, 2 * weight
        if cls:
            evidence.add({cls: weight})
        return cls is not None

    def _in_assign(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        if node is parent.value:
            for target in getattr(parent, "targets", None) or [parent.target]:
                self._bind(target, evidence, hops)
            if isinstance(parent, ast.AnnAssign):
                self._annotate(parent.annotation, evidence)
            elif isinstance(parent, ast.NamedExpr):
                self.use(parent, evidence, hops)
        elif parent.value is not None:
            self._beside(parent.value, evidence, 0.7)

    _in_ann_assign = _in_named_expr = _in_assign

    def _annotate(self, annotation: ast.AST | None, evidence: Evidence) -> None:
        if annotation:
            evidence.annotations.append((ast.unparse(annotation), self._source.module.__name__))

    def _in_return(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        function = self._outline.enclosing(parent, ast.FunctionDef, ast.AsyncFunctionDef)
        self._annotate(function.returns, evidence)
        for call in self._outline.calls if hops > 1 else ():
            if last_name(call.func) == function.name and self._outline.callee(call) is function:
                self.use(call, evidence, hops - 2)

    def _in_await(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        evidence.is_awaited = True
        self.use(parent, evidence, hops)

    def _in_withitem(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        if node is parent.context_expr:
            is_async = isinstance(self._outline.parent[parent], ast.AsyncWith)
            evidence.manages = "__aenter__" if is_async else "__enter__"
            if parent.optional_vars:
                self._bind(parent.optional_vars, evidence, hops)

    def _in_for(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        if node is parent.iter:
            evidence.add(ITERABLE)
            self._bind(parent.target, evidence.part(Inner.ITEM), hops)
        elif node is not parent.target:
            evidence.is_tested = True

    _in_comprehension = _in_for

    def _in_starred(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        evidence.add(ITERABLE)

    _in_yield_from = _in_starred

    def _in_bool_op(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        evidence.is_tested = True
        if isinstance(parent.op, ast.Or):
            self._beside(parent.values[-1], evidence, 1.5)
            self.use(parent, evidence, hops)

    def _in_if_exp(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        if node is parent.test:
            evidence.is_tested = True
        else:
            self._beside(parent.orelse if node is parent.body else parent.body, evidence, 1.5)
            self.use(parent, evidence, hops)

    def _in_if(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        evidence.is_tested = True

    _in_while = _in_assert = _in_if

    def _in_formatted_value(self, parent: Any, node: ast.AST, evidence: Evidence, _: int) -> None:
        evidence.add(NUMBER if parent.format_spec else {str: 0.3, int: 0.2})

    def _in_unary_op(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        if isinstance(parent.op, ast.Not):
            evidence.is_tested = True
        else:
            evidence.add(NUMBER)

    def _in_bin_op(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        is_update = isinstance(parent, ast.AugAssign)
        left, right = (parent.target, parent.value) if is_update else (parent.left, parent.right)
        other, operator = right if node is left else left, type(parent.op)
        is_text = isinstance(other, ast.JoinedStr) or bool(text_of(other))
        if operator is ast.Mod and is_text:
            return
        if operator is ast.Div and is_text:
            evidence.add({Role.PATH: 3})
        elif operator is ast.Mult and (is_text or isinstance(other, ast.List)):
            evidence.add({int: 2})
        elif operator in (ast.LShift, ast.RShift, ast.BitAnd, ast.BitOr, ast.BitXor):
            evidence.add({int: 2, set: 0.5})
        elif operator in (ast.FloorDiv, ast.Mod):
            evidence.add({int: 1.2, float: 0.4})
        elif not self._beside(other, evidence, 1.5):
            evidence.add({int: 0.4, float: 0.3, str: 0.3} if operator is ast.Add else NUMBER)

    _in_aug_assign = _in_bin_op

    def _in_compare(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        is_membership = isinstance(parent.ops[0], (ast.In, ast.NotIn))
        if is_membership and node is not parent.left:
            sought = getattr(parent.left, "value", None)
            sought = sought if isinstance(parent.left, ast.Constant) else None
            sought = sought or self._source.resolve(parent.left)
            if type(sought) is str:
                evidence.add({str: 1, dict: 0.7, list: 0.7})
                evidence.part(sought)
                evidence.part(Inner.ITEM).constants.append(sought)
            else:
                evidence.add({bytes: 3} if type(sought) is bytes else {list: 1, dict: 0.7})
            return
        for other in (parent.left, *parent.comparators):
            for option in getattr(other, "elts", [other]) if is_membership else [other]:
                self._compared_with(option, evidence, is_membership)
        if isinstance(parent.ops[0], (ast.Lt, ast.LtE, ast.Gt, ast.GtE)):
            evidence.add({int: 0.6, float: 0.4})

    def _compared_with(self, node: ast.AST, evidence: Evidence, is_membership: bool) -> None:
        is_global = last_name(node)[:1].isupper() or last_name(node)[:1] == "_"
        is_global |= issubclass(type(self._source.resolve(node)), type)
        known: Any = self._source.resolve(node) if is_global else None
        if isinstance(node, ast.Constant):
            evidence.constants.append(node.value)
        elif is_membership and type(known) in (list, tuple, set, frozenset, dict):
            evidence.constants += sorted(known, key=repr)[:10]
            return
        elif known is not None:
            evidence.constants.append(known)
        self._beside(node, evidence, 1.2)

    def _in_match(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        pattern: Any
        for pattern in (p for case in parent.cases for p in ast.walk(case.pattern)):
            name = type(pattern).__name__
            if name == "MatchValue":
                self._compared_with(pattern.value, evidence, is_membership=False)
            elif name == "MatchClass":
                evidence.classes += self._source.classes_in(pattern.cls)
            elif name in ("MatchSequence", "MatchMapping"):
                evidence.add({list if name == "MatchSequence" else dict: 2})

    def _in_subscript(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        index = parent.slice
        key = text_of(index) or self._source.resolve(index)
        if node is index:
            evidence.add({int: 0.3, str: 0.3})
            if type(self._source.resolve(parent.value)) is dict:
                self._compared_with(parent.value, evidence, is_membership=True)
        elif isinstance(index, ast.Slice):
            evidence.add({list: 1, str: 1})
            self.use(parent, evidence, hops)
        elif isinstance(index, ast.Tuple):
            evidence.add({Role.ARRAY: 2, dict: 0.5})
        elif type(key) is str:
            evidence.add({dict: 3})
            self.use(parent, evidence.part(key), hops)
        else:
            is_read, is_number = isinstance(parent.ctx, ast.Load), hasattr(index, "value")
            evidence.add({list: 1, str: 0.7 * is_read, dict: 0.2 if is_number else 0.6})
            self.use(parent, evidence.part(Inner.ITEM), hops)

    def _in_slice(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        evidence.add({int: 2})

    def _in_attribute(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        name, call = parent.attr, self._outline.parent[parent]
        is_called = isinstance(call, ast.Call) and call.func is parent
        owners = [cls for cls in _BUILTIN_CLASSES if hasattr(cls, name) and is_called]
        if name in OF_CLASSES:
            evidence.add({type: 3})
        elif not name.startswith("__"):
            evidence.add({cls: 0.5 if cls is bytes and str in owners else 3 for cls in owners})
            self.use(parent, evidence.attributes.setdefault(name, Evidence()), hops)
        if isinstance(call, ast.Call) and is_called:
            self._in_method_call(name, call, evidence, hops)

    def _in_method_call(self, name: str, call: ast.Call, evidence: Evidence, hops: int) -> None:
        key = text_of(call.args[0]) if call.args else ""
        if name in ("get", "pop", "setdefault"):
            evidence.add({dict: 1} if key else {})
            # The call was seen as that of an attribute, so a new follower must look at it.
            inner = evidence.part(key or Inner.VALUE)
            _Follower(self._sources, self._source, set()).use(call, inner, min(hops - 1, 2))
            for default in call.args[1:]:
                self._beside(default, inner, 1.2)
        loop = self._outline.parent[call]
        target: Any = getattr(loop, "target", None) if getattr(loop, "iter", None) is call else None
        follower = _Follower(self._sources, self._source, set())
        if name == "items" and len(getattr(target, "elts", ())) == 2:
            follower._bind(target.elts[0], evidence.part(Inner.KEY), hops)
            follower._bind(target.elts[1], evidence.part(Inner.VALUE), hops)
        elif name in ("keys", "values") and target:
            part = Inner.KEY if name == "keys" else Inner.VALUE
            follower._bind(target, evidence.part(part), hops)

    def _in_keyword(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        call = self._outline.parent[parent]
        if parent.arg is None:
            evidence.add({dict: 2})
        elif isinstance(call, ast.Call) and self._passed_on(call, parent.arg, evidence, hops):
            return
        elif parent.arg == "key":
            evidence.add({CALLABLE: 3})
            evidence.arity = 1

    def _in_call(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        if node is parent.func:
            evidence.add({CALLABLE: 6})
            is_starred = any(isinstance(argument, ast.Starred) for argument in parent.args)
            evidence.arity = None if parent.keywords or is_starred else len(parent.args)
            evidence.is_called = True
            self.use(parent, evidence.part(Inner.RESULT), hops)
            return
        name, position = last_name(parent.func), parent.args.index(node)
        if name in ("hasattr", "getattr") and position == 0 and parent.args[1:]:
            attribute = text_of(parent.args[1])
            evidence.add({type: 3} if attribute in OF_CLASSES else {})
            if attribute and not attribute.startswith("__"):
                self.use(parent, evidence.attributes.setdefault(attribute, Evidence()), hops)
        elif name == "isinstance":
            evidence.classes += self._source.classes_in(parent.args[-1]) if position == 0 else []
            evidence.add({type: 3} if position else {})
        elif not self._passed_on(parent, position, evidence, hops):
            self._argument_of(name, parent, position, evidence, hops)

    def _argument_of(
        self, name: str, call: Any, position: int, evidence: Evidence, hops: int
    ) -> None:
        callee = self._source.resolve(call.func)
        name = getattr(callee, "__name__", name) if callable(callee) else name
        if callee in (ast.parse, compile):
            evidence.add({Role.SOURCE: 4} if position == 0 else {})
        elif name in ("map", "filter", "reduce", "takewhile", "dropwhile") and position == 0:
            evidence.add({CALLABLE: 3})
        elif name in ("min", "max") and len(call.args) > 1:
            evidence.add({int: 0.6, float: 0.5})
        elif name == "join" and last_name(getattr(call.func, "value", None)) == "path":
            evidence.add({str: 2.5, Role.FOLDER: 2.5 * (position == 0)})
        elif name in ITERATE and not (name == "enumerate" and position):
            self._iterated_by(name, call, position, evidence, hops)
        else:
            evidence.add(ARGUMENT_OF.get(name, {}))
            if name in PARSERS:
                self.use(call, evidence.part(Inner.PARSED), hops)

    def _passed_on(self, call: ast.Call, place: str | int, evidence: Evidence, hops: int) -> bool:
        """Follow an argument into a function of the project. False if the callee is no such."""
        source, callee = self._source, self._outline.callee(call)
        if callee is None:
            target = source.resolve(call.func)
            is_class = issubclass(type(target), type)
            found = self._sources.definition(
                next(iter(initializers(target)), None) if is_class else target
            )
            if found is None:
                return False
            source, callee = found
        own = source.outline.own_parameters(callee)
        name = place if isinstance(place, str) else "".join(own[place : place + 1])
        follower = _Follower(self._sources, source, self._seen)
        for parameter in (*callee.args.posonlyargs, *callee.args.args, *callee.args.kwonlyargs):
            if parameter.arg == name:
                follower._annotate(parameter.annotation, evidence)
                follower.variable(callee, name, evidence, hops - 1)
        return True

    def _iterated_by(
        self, name: str, call: Any, position: int, evidence: Evidence, hops: int
    ) -> None:
        evidence.add(ITERABLE)
        item = evidence.part(Inner.ITEM)
        item.add({str: 2.0} if name == "join" else NUMBER if name == "sum" else {})
        targets = getattr(getattr(self._outline.parent[call], "target", None), "elts", [])
        for key in (word.value for word in call.keywords if word.arg == "key"):
            if isinstance(key, ast.Lambda) and key.args.args:
                self.variable(key.body, key.args.args[0].arg, item, hops)
        if name in KEEP_ITEMS:
            self.use(call, evidence, hops)
        elif name in ("enumerate", "zip"):
            for target in targets[position + (name == "enumerate") :][:1]:
                self._bind(target, item, hops)
