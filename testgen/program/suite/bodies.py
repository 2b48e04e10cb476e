"""The statements of a test, from what its replays observed."""

import ast
import builtins
import keyword
import re
from collections.abc import Iterator, Sequence
from typing import Any

from testgen.program.search.cases import RESULT, snake_case
from testgen.program.suite.layout import INDENT, WIDTH, flat, pattern_literal, statement_lines
from testgen.program.suite.selection import Example, facts_to_assert
from testgen.program.worker.messages import Observation

_WHOLE = re.compile(r"\+?[0-9]+|-0*[1-9][0-9]*")
_FACTORIES = {"lambda: []": "list", "lambda: {}": "dict"}
_MOST_MATCHED = 45
_LONGEST_INLINED = 50


def statements_of(example: Example) -> list[ast.stmt]:
    """With every value in a variable. `lines_of` folds them back in where that reads better."""
    source = [line for observation in example.replay.observations for line in _source(observation)]
    return ast.parse("\n".join(source)).body


def _source(observation: Observation) -> Iterator[str]:
    action, facts = observation.action, facts_to_assert(observation)
    yield from action.setup
    if observation.raises:
        match = f", match={_opening(observation.message)!r}" if observation.message else ""
        yield f"with pytest.raises({observation.raises}{match}):\n    {action.call}"
        return
    is_read = action.target != RESULT or any(re.search(rf"\b{RESULT}\b", f.subject) for f in facts)
    yield f"{action.target} = {action.call}" if action.target and is_read else action.call
    yield from (f"assert {fact.assertion}" for fact in facts)


def _opening(message: str) -> str:
    """Enough of a message to tell it from the others, cut between words."""
    if len(message) <= _MOST_MATCHED:
        return message
    return message[: _MOST_MATCHED + 1].rpartition(" ")[0].rstrip() or message[:_MOST_MATCHED]


def lines_of(statements: list[ast.stmt], imported: set[str]) -> list[str]:
    """The body of a test, not indented. No variable hides a name in `imported`."""
    statements = [_Idioms().visit(statement) for statement in folded(statements)]
    _rename(statements, imported)
    lines = [line for statement in statements for line in _lines(statement)]
    return [line.removeprefix(INDENT) for line in lines]


def folded(statements: list[ast.stmt]) -> list[ast.stmt]:
    """Put a value in place of its variable where only the next statement uses it, and it fits."""
    kept: list[ast.stmt] = []
    for statement in reversed(statements):
        name = _assigned(statement)
        uses = _uses(name, kept) if name else []
        if len(uses) == 1 and uses[0] in ast.walk(kept[0]) and _may_fold(statement, kept[0]):
            assert isinstance(statement, ast.Assign)
            folded = _Substitution(name, statement.value).visit(
                ast.parse(ast.unparse(kept[0])).body[0]
            )
            if len(INDENT + flat(_Idioms().visit(folded)).rpartition("\n")[2]) <= WIDTH:
                kept[0] = folded
                continue
        kept.insert(0, statement)
    return kept


def _may_fold(assignment: Any, user: ast.stmt) -> bool:
    is_data = not any(isinstance(node, ast.Call) for node in ast.walk(assignment.value))
    if flat(assignment.value) == 'float("nan")':  # linters object to comparing with it in the open
        return False
    if isinstance(user, ast.With):  # only the call under test may be what raises
        return is_data
    is_acted_on = isinstance(user, ast.Expr | ast.Delete) or (
        isinstance(user, ast.Assign) and not _assigned(user)
    )
    is_short = len(flat(assignment.value)) <= _LONGEST_INLINED
    return _assigned(assignment) == RESULT or is_data or (is_short and not is_acted_on)


def _assigned(statement: ast.stmt) -> str:
    match statement:
        case ast.Assign([ast.Name(name)]) if name != "_":
            return name
    return ""


def _uses(name: str, statements: Sequence[ast.stmt]) -> list[ast.Name]:
    """Up to the next assignment to the name."""
    uses: list[ast.Name] = []
    for statement in statements:
        names = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
        uses += [
            node
            for node in names
            if node.id == name and isinstance(getattr(node, "ctx", None), ast.Load)
        ]
        if _assigned(statement) == name:
            break
    return uses


def _rename(statements: list[ast.stmt], imported: set[str]) -> None:
    """A new object is named after its class."""
    results = [s.value for s in statements if isinstance(s, ast.Assign) and _assigned(s) == RESULT]
    names = [
        node
        for statement in statements
        for node in ast.walk(statement)
        if isinstance(node, ast.Name)
    ]
    match results:
        case [ast.Call(ast.Name(cls))] if cls[0].isupper():
            name = snake_case(cls)
            if _is_free(name, imported | {node.id for node in names}):
                for node in names:
                    node.id = name if node.id == RESULT else node.id


def _is_free(name: str, taken: set[str]) -> bool:
    return (
        name not in taken
        and len(name) > 1
        and not keyword.iskeyword(name)
        and not hasattr(builtins, name)
    )


def _lines(statement: ast.stmt) -> list[str]:
    if not isinstance(statement, ast.With):
        return statement_lines(statement, INDENT)
    raises: Any = statement.items[0].context_expr
    arguments = [
        flat(raises.args[0]),
        *(f"match={pattern_literal(w.value.value)}" for w in raises.keywords),
    ]
    header = [f"{INDENT}with pytest.raises({', '.join(arguments)}):"]
    if len(header[0]) > WIDTH:
        inside = [2 * INDENT + ", ".join(arguments)]
        inside = inside if len(inside[0]) <= WIDTH else [f"{2 * INDENT}{a}," for a in arguments]
        header = [f"{INDENT}with pytest.raises(", *inside, f"{INDENT}):"]
    return header + statement_lines(statement.body[0], 2 * INDENT)


class _Substitution(ast.NodeTransformer):
    def __init__(self, name: str, value: ast.expr) -> None:
        self._name, self._value = name, value

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return self._value if node.id == self._name and isinstance(node.ctx, ast.Load) else node


class _Idioms(ast.NodeTransformer):
    """Rewrites into what a person would write, and a linter accept."""

    def visit_Assert(self, node: ast.Assert) -> ast.Assert:
        self.generic_visit(node)
        match node.test:
            case ast.Compare(ast.Compare() as inner, [ast.Is()], [ast.Constant(True)]):
                return ast.Assert(inner)
            case ast.Compare(ast.Compare(item, [ast.In()], box), [ast.Is()], [ast.Constant(False)]):
                return ast.Assert(ast.Compare(item, [ast.NotIn()], box))
        return node

    def visit_Expr(self, node: ast.Expr) -> ast.AST:
        value = self.visit(node.value)
        if isinstance(value, ast.Call):
            return ast.Expr(value)
        return ast.Assign([ast.Name("_", ast.Store())], value, lineno=0)

    def visit_Lambda(self, node: ast.Lambda) -> ast.AST:
        return (
            ast.Name(_FACTORIES[flat(node)])
            if flat(node) in _FACTORIES
            else self.generic_visit(node)
        )

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        match node:
            case ast.Subscript(ast.Call(ast.Name("list"), [inner]), ast.Constant(0)):
                return ast.Call(
                    ast.Name("next"), [ast.Call(ast.Name("iter"), [self.visit(inner)], [])], []
                )
        match node.slice:
            case ast.Call(ast.Name("slice"), ends):
                given = [None if flat(end) == "None" else end for end in ends]
                node.slice = ast.Slice(*given)
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        match self.generic_visit(node):
            case ast.Call(
                ast.Name("list" | "sorted"), [ast.Call(ast.Name("iter" | "list"), [inner])]
            ):
                return ast.Call(node.func, [inner], [])
            case ast.Call(ast.Name("Decimal"), [ast.Constant(str(digits))]) if _WHOLE.fullmatch(
                digits
            ):
                return ast.Call(node.func, [ast.parse(str(int(digits)), mode="eval").body], [])
        return node
