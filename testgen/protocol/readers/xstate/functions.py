"""The functions of an XState machine, as expressions over its context. The rest is unknown."""

from typing import Any

from testgen.protocol.readers.xstate.constants import Constants
from testgen.protocol.readers.xstate.syntax import FUNCTIONS, WRITES, Code
from testgen.protocol.readers.xstate.values import Parameter, body_of, is_function
from testgen.protocol.statechart.expression import (
    COMPARISONS,
    EVENT_NAME,
    MAX_LENGTH,
    UNKNOWN,
    Expression,
    Term,
    constant,
)

CONTEXT, _EVENT = Parameter("context"), Parameter("event")
_OPERATORS = {*COMPARISONS, "&&", "||", "+", "-", "*", "/", "%"}
_MAX_DEPTH = 40
_UNKNOWN = constant(UNKNOWN)


class Functions:
    """Version 4 passes the context and the event. Version 5 passes one object that holds both."""

    def __init__(self, constants: Constants, version: int) -> None:
        self.constants, self.version = constants, version

    def body(self, function: Code, parameters: Any = None) -> Code:
        more = {function: None}  # as an unknown key, it stands for the members that we leave out
        if self.version == 4:
            return body_of(function, [CONTEXT, _EVENT, {"cond": parameters, **more}])
        return body_of(function, [{"context": CONTEXT, "event": _EVENT, **more}, parameters])

    def mutated(self, code: Code) -> set[str]:
        """The keys of the context that functions in this code change in place, as with Immer."""
        keys = set()
        for function in [code] if is_function(code) else code.find(*FUNCTIONS, skipping=FUNCTIONS):
            for target in self.body(function).parent.changed():
                key = None
                while inner := target.part("object"):
                    target, key = inner, target.part("property")
                root = self.constants.bound(name) if (name := target.declaration()) else None
                if isinstance(root, Parameter) and root.path.startswith(CONTEXT.path):
                    keys.add(f"{root.path}.{key or ''}".split(".")[1])
        return keys

    def result(self, value: Any, parameters: Any = None) -> Expression:
        """Of a function, what it returns. Any other value stands for itself."""
        return self.expression(self.body(value, parameters) if is_function(value) else value)

    def updates(self, function: Code, parameters: Any) -> dict[str, Expression] | None:
        """The new value of each key that the function of an `assign` may return, if we can tell."""
        body = self.body(function, parameters)
        returns = body.find("return_statement", skipping=FUNCTIONS)
        results = [r.parts[0] for r in returns if r.parts] if _is_block(body) else [body]
        updates: dict[str, Expression] = {}
        for result in results:
            members = self.constants.value(result)
            members = {} if members == CONTEXT or result.kind in WRITES else members
            if not isinstance(members, dict):
                return None
            for key, value in members.items():
                if isinstance(key, str):
                    certain = len(results) == 1 and (
                        result is body or result.parent.parent.node == body.node
                    )
                    updates[key] = self.expression(value) if certain else _UNKNOWN
                elif value != CONTEXT:
                    return None
        return updates

    def expression(self, value: Any, depth: int = 0) -> Expression:
        if isinstance(value, Code) and depth < _MAX_DEPTH:
            value = value if _is_block(value) else self.constants.value(value)
        if isinstance(value, Parameter):
            name = EVENT_NAME if value.path == "event.type" else value.path.removeprefix("context.")
            return (Term("variable", name),)
        if not isinstance(value, Code):
            return constant(value if isinstance(value, bool | int | str | None) else UNKNOWN)
        if depth >= _MAX_DEPTH or len(value.text) > MAX_LENGTH:
            return _UNKNOWN
        if _is_block(value):
            return self.statements(value.parts, depth + 1)
        symbol = str(value.part("operator") or "")
        match value.kind, value.parts:
            case "binary_expression", operands if symbol in _OPERATORS:
                return self.operation(symbol, operands, depth)
            case "unary_expression", [operand] if symbol in ("!", "-"):
                return self.operation(symbol, [operand] if symbol == "!" else [0, operand], depth)
            case "ternary_expression", operands:
                return self.operation("?", operands, depth)
        return _UNKNOWN

    def operation(self, symbol: str, operands: list[Any], depth: int) -> Expression:
        terms = (term for operand in operands for term in self.expression(operand, depth + 1))
        return (*terms, Term("operator", symbol))

    def statements(self, statements: list[Code], depth: int) -> Expression:
        """What a run of `if` and `return` comes to."""
        for at, statement in enumerate(statements if depth < _MAX_DEPTH else ()):
            rest = statements[at + 1 :]
            if statement.kind == "return_statement":
                return self.expression(statement.parts[0], depth) if statement.parts else _UNKNOWN
            if _is_block(statement) or statement.kind == "else_clause":
                return self.statements([*statement.parts, *rest], depth + 1)
            if statement.kind == "if_statement":
                test, *branches = statement.parts
                then, otherwise = (
                    self.statements([*branch, *rest], depth + 4)  # each "if" doubles the work
                    for branch in (branches[:1], branches[1:])
                )
                return (*self.expression(test, depth), *then, *otherwise, Term("operator", "?"))
            if not statement.kind.endswith(("declaration", "expression_statement")):
                break
        return _UNKNOWN


def _is_block(code: Code) -> bool:
    return code.kind == "statement_block"
