"""Collect evidence of what an unannotated parameter is, from what the code does with it.

The value is followed through assignments, attributes of `self` and calls within the module.
"""

# ruff: noqa: SIM905 - lists of words read best as text

from __future__ import annotations

import ast
from collections import Counter
from typing import Any

from testgen.program.search.cases import snake_case
from testgen.program.search.outline import Definition, Outline, last_name

_NUMBER = {"int": 1.0, "float": 0.9}
_SIZED = {"list": 1.0, "str": 0.8, "dict": 0.3}
_ITERABLE = {"list": 1.5, "str": 0.6}
_BUILTIN_CLASSES = (str, list, dict, set, bytes, int, float)

# What being an argument of these functions says.
_ARGUMENT_OF = {
    name: scores
    for names, scores in {
        "range chr bin hex oct randrange islice": {"int": 2.0},
        "abs round divmod pow float sqrt floor ceil log log10 exp sin cos isnan isinf": _NUMBER,
        "int": {"int": 0.5, "str": 0.4, "float": 0.4},
        "len": _SIZED,
        "ord match search fullmatch sub findall finditer startswith endswith normalize "
        "escape normcase split replace strptime loads": {"str": 2.0},
        "bytearray memoryview unpack hexlify": {"bytes": 2.0},
        "dict": {"dict": 1.5},
        "open Path exists isfile getsize": {"file": 3.0, "str": 2.5},
        "callable partial wraps": {"callable": 3.0},
        "next": {"iterator": 2.0},
        "array asarray dot mean": {"array": 4.0, "list": 4.0},
    }.items()
    for name in names.split()
}
_ITERATES = frozenset(
    (
        "all any chain cycle deque enumerate extend filter frozenset groupby iter join list "
        "map max min reversed set sorted sum tee tuple zip zip_longest Counter"
    ).split()
)
_KEEPS_ITEMS = frozenset({"iter", "list", "reversed", "set", "sorted", "tuple", "copy", "deepcopy"})
_MOST_HOPS = 4


class Evidence:
    def __init__(self) -> None:
        self.scores: Counter[str] = Counter()
        self.classes: list[ast.expr] = []
        """The second arguments of isinstance."""
        self.constants: list[Any] = []
        """What the value is compared with."""
        self.attributes: dict[str, Evidence] = {}
        self.parts: dict[Any, Evidence] = {}
        """Evidence for its "item", "key", "value" and "result", and for ("at", key or position)."""
        self.arity: int | None = None
        self.length = 0
        self.is_used = False

    def part(self, name: Any) -> Evidence:
        return self.parts.setdefault(name, Evidence())

    def add(self, scores: dict[str, float]) -> None:
        for name, score in scores.items():
            self.scores[name] += score  # type: ignore[assignment]


def evidence_for(outline: Outline, function: Definition, parameter: str) -> Evidence:
    evidence = Evidence()
    _Follower(outline).variable(function, parameter, evidence, _MOST_HOPS)
    return evidence


def evidence_for_attribute(outline: Outline, name: str) -> Evidence:
    evidence, follower = Evidence(), _Follower(outline)
    for read in outline.attribute_reads.get(name, ()):
        follower.use(read, evidence, _MOST_HOPS)
    return evidence


class _Follower:
    def __init__(self, outline: Outline) -> None:
        self._outline = outline
        self._seen: set[ast.AST] = set()

    def variable(self, scope: ast.AST | None, name: str, evidence: Evidence, hops: int) -> None:
        for node in ast.walk(scope) if scope and hops else ():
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
        elif isinstance(target, ast.Attribute) and hops:
            for read in self._outline.attribute_reads.get(target.attr, ()):
                self.use(read, evidence, hops - 1)
        elif isinstance(target, (ast.Tuple, ast.List)):
            evidence.add({"record": 4})
            evidence.length = len(target.elts)
            for position, element in enumerate(target.elts):
                self._bind(element, evidence.part(("at", position)), hops)

    def _in_assign(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        if node is parent.value:
            for target in getattr(parent, "targets", None) or [parent.target]:
                self._bind(target, evidence, hops)
        elif parent.value is not None:
            _add_literal(evidence, parent.value, 0.7)

    _in_ann_assign = _in_named_expr = _in_assign

    def _in_for(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        if node is parent.iter:
            evidence.add(_ITERABLE)
            self._bind(parent.target, evidence.part("item"), hops)

    _in_comprehension = _in_for

    def _in_starred(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        evidence.add(_ITERABLE)

    _in_yield_from = _in_starred

    def _in_bool_op(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        self._in_if(parent, node, evidence, hops)
        if isinstance(parent.op, ast.Or) and isinstance(self._outline.parent[parent], ast.Assign):
            _add_literal(evidence, parent.values[-1], 1.5)
            self.use(parent, evidence, hops)

    def _in_if_exp(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        if node is parent.test:
            self._in_if(parent, node, evidence, hops)
        else:
            _add_literal(evidence, parent.orelse if node is parent.body else parent.body, 1.5)
            self.use(parent, evidence, hops)

    def _in_if(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        evidence.scores["bool"] = 0.4  # type: ignore[assignment]

    def _in_unary_op(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        if isinstance(parent.op, ast.Not):
            self._in_if(parent, node, evidence, hops)
        else:
            evidence.add(_NUMBER)

    def _in_bin_op(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        is_update = isinstance(parent, ast.AugAssign)
        left, right = (parent.target, parent.value) if is_update else (parent.left, parent.right)
        other, operator = right if node is left else left, type(parent.op)
        is_text = isinstance(other, ast.JoinedStr) or isinstance(getattr(other, "value", 0), str)
        if operator is ast.Mod and is_text:
            return
        if operator is ast.Mult and (is_text or isinstance(other, ast.List)):
            evidence.add({"int": 2})
        elif operator in (ast.LShift, ast.RShift, ast.BitAnd, ast.BitOr, ast.BitXor):
            evidence.add({"int": 2, "set": 0.5})
        elif operator in (ast.FloorDiv, ast.Mod):
            evidence.add({"int": 1.2, "float": 0.4})
        elif not _add_literal(evidence, other, 1.5):
            evidence.add({"int": 0.4, "float": 0.3, "str": 0.3} if operator is ast.Add else _NUMBER)

    _in_aug_assign = _in_bin_op

    def _in_compare(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        is_membership = isinstance(parent.ops[0], (ast.In, ast.NotIn))
        if is_membership and node is not parent.left:
            is_text = isinstance(getattr(parent.left, "value", None), str)
            evidence.add(
                {"str": 1, "dict": 0.7, "list": 0.6} if is_text else {"list": 1, "dict": 0.7}
            )
            if is_text:
                evidence.part(("at", parent.left.value))
            return
        for other in (parent.left, *parent.comparators):
            for option in getattr(other, "elts", [other]) if is_membership else [other]:
                if isinstance(option, ast.Constant):
                    evidence.constants.append(option.value)
                _add_literal(evidence, option, 1.2)
        if isinstance(parent.ops[0], (ast.Lt, ast.LtE, ast.Gt, ast.GtE)):
            evidence.add({"int": 0.6, "float": 0.4})

    def _in_match_value(self, pattern: Any, evidence: Evidence) -> None:
        _add_literal(evidence, pattern.value, 1.2)
        if isinstance(pattern.value, ast.Constant):
            evidence.constants.append(pattern.value.value)

    def _in_match(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        for pattern in (p for case in parent.cases for p in ast.walk(case.pattern)):
            name = type(pattern).__name__
            if name == "MatchValue":
                self._in_match_value(pattern, evidence)
            elif name == "MatchClass":
                evidence.classes.append(pattern.cls)  # type: ignore[attr-defined]
            elif name in ("MatchSequence", "MatchMapping"):
                evidence.add({"list" if name == "MatchSequence" else "dict": 2})

    def _in_subscript(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        index = parent.slice
        if node is index:
            evidence.add({"int": 0.3, "str": 0.3})
        elif isinstance(index, ast.Slice):
            evidence.add({"list": 1, "str": 1})
            self.use(parent, evidence, hops)
        elif isinstance(index, ast.Tuple):
            evidence.add({"array": 2, "dict": 0.5})
        elif isinstance(index, ast.Constant) and isinstance(index.value, str):
            evidence.add({"dict": 3})
            self.use(parent, evidence.part(("at", index.value)), hops)
        else:
            is_read = isinstance(parent.ctx, ast.Load)
            evidence.add(
                {"list": 1, "str": 0.7 * is_read, "dict": 0.2 if hasattr(index, "value") else 0.6}
            )
            self.use(parent, evidence.part("item"), hops)

    def _in_slice(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        evidence.add({"int": 2})

    def _in_attribute(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        name, call = parent.attr, self._outline.parent[parent]
        owners = [cls for cls in _BUILTIN_CLASSES if hasattr(cls, name)]
        if not name.startswith("__"):
            evidence.add(
                {cls.__name__: 0.5 if cls is bytes and str in owners else 3 for cls in owners}
            )
            self.use(parent, evidence.attributes.setdefault(name, Evidence()), hops)
        if not isinstance(call, ast.Call) or call.func is not parent:
            return
        key = getattr(call.args[0], "value", None) if call.args else None
        if name in ("get", "pop", "setdefault") and isinstance(key, str):
            evidence.add({"dict": 1})
            self.use(call, evidence.part(("at", key)), hops)
        elif name in ("get", "setdefault"):
            self.use(call, evidence.part("value"), hops)
        loop = self._outline.parent[call]
        target: Any = getattr(loop, "target", None) if getattr(loop, "iter", None) is call else None
        if name == "items" and len(getattr(target, "elts", ())) == 2:
            self._bind(target.elts[0], evidence.part("key"), hops)
            self._bind(target.elts[1], evidence.part("value"), hops)
        elif name in ("keys", "values") and target:
            self._bind(target, evidence.part(name[:-1]), hops)

    def _in_keyword(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        call = self._outline.parent[parent]
        callee = self._outline.callee(call) if isinstance(call, ast.Call) else None
        if parent.arg is None:
            evidence.add({"dict": 2})
        elif callee:
            self.variable(callee, parent.arg, evidence, hops - 1)
        elif parent.arg == "key":
            evidence.add({"callable": 3})
            evidence.arity = 1

    def _in_call(self, parent: Any, node: ast.AST, evidence: Evidence, hops: int) -> None:
        if node is parent.func:
            evidence.add({"callable": 6})
            is_plain = not parent.keywords and not any(
                isinstance(a, ast.Starred) for a in parent.args
            )
            evidence.arity = len(parent.args) if is_plain else None
            self.use(parent, evidence.part("result"), hops)
            return
        name, position = last_name(parent.func), parent.args.index(node)
        callee = self._outline.callee(parent)
        if callee:
            for parameter in self._outline.own_parameters(callee)[position : position + 1]:
                self.variable(callee, parameter, evidence, hops - 1)
        elif name == "isinstance" and position == 0:
            evidence.classes += parent.args[1:]
        elif name in ("map", "filter", "reduce", "takewhile", "dropwhile") and position == 0:
            evidence.add({"callable": 3})
        elif name in ("min", "max") and len(parent.args) > 1:
            evidence.add({"int": 0.6, "float": 0.5})
        elif name in _ITERATES and not (name == "enumerate" and position):
            self._iterated_by(name, parent, position, evidence, hops)
        else:
            evidence.add(_ARGUMENT_OF.get(name, {}))

    def _iterated_by(
        self, name: str, call: Any, position: int, evidence: Evidence, hops: int
    ) -> None:
        evidence.add(_ITERABLE)
        item = evidence.part("item")
        item.add({"join": {"str": 2.0}, "sum": _NUMBER}.get(name, {}))
        targets = getattr(getattr(self._outline.parent[call], "target", None), "elts", [])
        if name in _KEEPS_ITEMS:
            self.use(call, evidence, hops)
        elif name in ("enumerate", "zip"):
            for target in targets[position + (name == "enumerate") :][:1]:
                self._bind(target, item, hops)


def _add_literal(evidence: Evidence, node: ast.AST, weight: float) -> bool:
    """The value stands beside `node`, so it may be of the same type. False if that says nothing."""
    if isinstance(node, ast.UnaryOp):
        node = node.operand
    name = {ast.List: "list", ast.Dict: "dict", ast.Set: "set", ast.JoinedStr: "str"}.get(
        type(node)
    )
    if isinstance(node, ast.Constant) and node.value is not None:
        name = type(node.value).__name__
    elif isinstance(node, ast.Call) and last_name(node.func) == "len":
        name, weight = "int", 2 * weight
    if name:
        evidence.add({name: weight})
    return name is not None
