"""What one statement or expression does to symbolic values. What is not modelled is unknown."""

import ast
from collections.abc import Collection, Mapping
from functools import reduce

from testgen.program.python.symbolic.names import bound_by, bound_in
from testgen.program.python.symbolic.values import Kind, Term, Theory, Value
from testgen.program.readers.statements import Step

State = dict[str, Value]

_SUBJECT = "match subject"  # no variable has this name
_MAX_DEPTH = 40


class Evaluator:
    """Runs steps on a state.

    `volatile` names are never remembered, `builtins` are the names known to be Python's own, and
    `constants` stand for names that the state lacks.
    """

    def __init__(
        self,
        theory: Theory,
        volatile: Collection[str],
        builtins: Collection[str],
        constants: Mapping[str, ast.expr],
    ) -> None:
        self._theory = theory
        self._volatile = volatile
        self._builtins = builtins
        self._constants = constants
        self._depth = 0

    def run(self, step: Step, state: State) -> tuple[Term, Term]:
        """Update the state. Returns what must hold to go on or say yes, and to say no."""
        theory = self._theory
        assigned = self._assignments(step, state)
        for name in sorted(bound_by(step) | assigned.keys()):
            state[name] = assigned.get(name) or theory.unknown()
        match step:
            case ast.If(test) | ast.While(test):
                holds = self.truth(test, state)
                return holds, ~holds
            case ast.match_case(pattern, guard):
                holds = self._matches(pattern, state)
                holds &= self.truth(guard, state) if guard else theory.true
                return holds, ~holds
            case ast.For():
                return self._next_in_range(step, state), theory.true
            case ast.Assert(test) if theory.ideal:  # no proof may rest on it: -O removes it
                return self.truth(test, state), theory.true
        return theory.true, theory.true

    def truth(self, node: ast.expr, state: State) -> Term:
        """Whether the expression is true. Of `a and b` that says more than its value does."""
        if not isinstance(node, ast.BoolOp) or self._depth > _MAX_DEPTH:
            return self._theory.truth(self.value(node, state))
        self._depth += 1
        truths = [self.truth(operand, state) for operand in node.values]
        self._depth -= 1
        return (self._theory.all if isinstance(node.op, ast.And) else self._theory.any)(*truths)

    def value(self, node: ast.expr, state: State) -> Value:
        if self._depth > _MAX_DEPTH:
            return self._theory.unknown()
        self._depth += 1
        value = self._value(node, state)
        self._depth -= 1
        return value

    def _value(self, node: ast.expr, state: State) -> Value:
        theory = self._theory
        match node:
            case ast.Constant(constant):
                return theory.constant(constant)
            case ast.Name(name) if name in state and name not in self._volatile:
                return state[name]
            case ast.Name(name) if name in self._constants:
                return self.value(self._constants[name], {})
            case ast.UnaryOp(ast.Not(), operand):
                return theory.boolean(~self.truth(operand, state))
            case ast.UnaryOp(ast.USub(), operand):
                return theory.negate(self.value(operand, state))
            case ast.BinOp(left, op, right):
                return theory.calculate(op, self.value(left, state), self.value(right, state))
            case ast.IfExp(test, yes, no):
                holds = self.truth(test, state)
                return theory.choose(holds, self.value(yes, state), self.value(no, state))
            case ast.BoolOp():
                return self._short_circuit(node, state)
            case ast.Compare():
                return self._comparison(node, state)
            case ast.Call(ast.Name(name), arguments, []) if name in self._builtins:
                if not any(isinstance(argument, ast.Starred) for argument in arguments):
                    return self._builtin(name, [self.value(a, state) for a in arguments])
        is_display = isinstance(node, ast.List | ast.Tuple | ast.Dict | ast.Set | ast.JoinedStr)
        return theory.unknown(may_be_none=not is_display)

    def _short_circuit(self, node: ast.BoolOp, state: State) -> Value:
        theory = self._theory
        values = [self.value(operand, state) for operand in node.values]
        truths = [theory.truth(value) for value in values]
        is_and = isinstance(node.op, ast.And)
        result = values[-1]
        for value, holds in zip(values[-2::-1], truths[-2::-1], strict=True):
            result = theory.choose(holds if is_and else ~holds, result, value)
        return result

    def _comparison(self, node: ast.Compare, state: State) -> Value:
        theory = self._theory
        match node:
            case ast.Compare(
                item, [ast.In() | ast.NotIn() as op], [ast.Tuple() | ast.List() as of]
            ):
                if all(isinstance(option, ast.Constant) for option in of.elts):
                    value = self.value(item, state)
                    options = (self.value(option, state) for option in of.elts)
                    found = theory.any(*(theory.compare(ast.Eq(), value, o) for o in options))
                    return theory.boolean(found if isinstance(op, ast.In) else ~found)
        values = [self.value(operand, state) for operand in (node.left, *node.comparators)]
        links = list(zip(node.ops, values, values[1:], strict=False))
        holds = theory.all(*(theory.compare(*link) for link in links))
        gives_bool = all(
            isinstance(op, ast.Is | ast.IsNot | ast.In | ast.NotIn)
            or Kind.OBJECT not in (left.kind, right.kind)
            for op, left, right in links
        )
        return theory.boolean(holds) if gives_bool else theory.unknown()  # it may be an array

    def _builtin(self, name: str, arguments: list[Value]) -> Value:
        theory = self._theory
        numeric = all(argument.kind is not Kind.OBJECT for argument in arguments)
        match name, arguments:
            case "len" | "ord", [_]:
                return theory.natural()
            case "int", [value]:
                return theory.truncate(value)
            case "bool", [value]:
                return theory.boolean(theory.truth(value))
            case "isinstance" | "callable" | "hasattr", _:
                return theory.boolean(theory.either_way())
            case "float", [value]:
                exact = numeric and theory.ideal
                return value if exact else theory.unknown(Kind.NUMBER, may_be_none=False)
            case "abs", [value] if numeric:
                return theory.choose(value.number < 0, theory.negate(value), value)
            case "min" | "max", [_, _, *_] if numeric:
                better = ast.Lt() if name == "min" else ast.Gt()
                return reduce(
                    lambda best, new: theory.choose(theory.compare(better, new, best), new, best),
                    arguments,
                )
        return theory.unknown()

    def _assignments(self, step: Step, state: State) -> State:
        match step:
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(sources)):
                if len(targets) == len(sources) and _all_names(targets) and _unstarred(sources):
                    return self._bind(targets, [self.value(source, state) for source in sources])
            case ast.Assign(targets, source) if _all_names(targets):
                return self._bind(targets, [self.value(source, state)] * len(targets))
            case ast.AnnAssign(ast.Name(name), _, ast.expr() as source):
                return {name: self.value(source, state)}
            case ast.AugAssign(ast.Name(name) as target, op, source):
                return {name: self.value(ast.BinOp(target, op, source), state)}
            case ast.Match(subject):
                return {_SUBJECT: self.value(subject, state)}
            case ast.match_case(ast.MatchAs(None, str(name))) if _SUBJECT in state:
                return {name: state[_SUBJECT]}
        return {}

    @staticmethod
    def _bind(targets: list[ast.expr], values: list[Value]) -> State:
        pairs = zip(targets, values, strict=True)
        return {target.id: value for target, value in pairs if isinstance(target, ast.Name)}

    def _matches(self, pattern: ast.pattern, state: State) -> Term:
        theory = self._theory
        match pattern:
            case ast.MatchAs(None):
                return theory.true
            case ast.MatchValue(expected) if _SUBJECT in state:
                return theory.compare(ast.Eq(), state[_SUBJECT], self.value(expected, state))
            case ast.MatchOr(patterns):
                return theory.any(*(self._matches(option, state) for option in patterns))
        return theory.either_way()

    def _next_in_range(self, loop: ast.For, state: State) -> Term:
        """Bind the variable of a loop over a range. Returns the bounds that it keeps to."""
        theory = self._theory
        match loop.target, loop.iter:
            case ast.Name(name), ast.Call(ast.Name("range"), limits) if "range" in self._builtins:
                index = state[name] = theory.unknown(Kind.WHOLE, may_be_none=False)
            case _:
                return theory.true
        if len(limits) not in (1, 2) or not _unstarred(limits):
            return theory.true
        # The range was made before the loop, so a name that the loop changes tells nothing of it.
        changed = bound_in(loop)
        steady = {name: value for name, value in state.items() if name not in changed}
        *_, start, stop = theory.constant(0), *(self.value(limit, steady) for limit in limits)
        return theory.compare(ast.LtE(), start, index) & theory.compare(ast.Lt(), index, stop)


def _all_names(nodes: list[ast.expr]) -> bool:
    return all(isinstance(node, ast.Name) for node in nodes)


def _unstarred(nodes: list[ast.expr]) -> bool:
    return not any(isinstance(node, ast.Starred) for node in nodes)
