"""What the syntax alone tells about names: where they are bound, and which hold numbers."""

import ast
from collections.abc import Iterable, Iterator

from testgen.program.readers.statements import Definition, Step

_NUMBER_TYPES = ("bool", "int", "float")
_TAKES_NUMBERS = ("abs", "divmod", "float", "range", "round")


def bound_in(*roots: ast.AST) -> set[str]:
    """Every name that is bound or deleted anywhere in the nodes, in whichever scope."""
    names: set[str] = set()
    for node in _walk(roots):
        match node:
            case ast.Name(name, ast.Store() | ast.Del()) | ast.arg(name):
                names.add(name)
            case ast.alias(module, alias):
                names.add(alias or module.partition(".")[0])
            case ast.MatchMapping(rest=str(name)):
                names.add(name)
            case _ if isinstance(declared := getattr(node, "name", None), str):
                names.add(declared)  # a definition, a handler or a capture pattern
    return names


def bound_by(step: Step) -> set[str]:
    """The names that a step binds itself, leaving out its body and any `:=`."""
    match step:
        case ast.If() | ast.While() | ast.Try() | ast.TryStar() | ast.Match() | ast.withitem():
            return set()
        case ast.For(target) | ast.AsyncFor(target) | ast.match_case(target):
            return bound_in(target)
        case ast.With(items) | ast.AsyncWith(items):
            return bound_in(*items)
        case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ClassDef() | ast.ExceptHandler():
            return {step.name} if step.name else set()
    return bound_in(step)


def volatile(definition: Definition) -> set[str]:
    """The names that may change in the middle of an expression, or during any call."""
    names: set[str] = set()
    for node in ast.walk(definition):
        match node:
            case ast.Global(shared) | ast.Nonlocal(shared):
                names.update(shared)
            case ast.NamedExpr(ast.Name(name)):
                names.add(name)
    return names


def parameters(definition: Definition) -> list[tuple[ast.arg, ast.expr | None]]:
    """The named parameters, each with its default."""
    arguments = definition.args
    positional = [*arguments.posonlyargs, *arguments.args]
    defaults = [*[None] * (len(positional) - len(arguments.defaults)), *arguments.defaults]
    return list(
        zip([*positional, *arguments.kwonlyargs], [*defaults, *arguments.kw_defaults], strict=True)
    )


def declared_numbers(definition: Definition) -> dict[str, str]:
    """The parameters annotated as bool, int or float, perhaps optional, whose defaults agree."""
    declared = {}
    for parameter, default in parameters(definition):
        name = _number_type(parameter.annotation)
        if name and (default is None or _agrees(default, name)):
            declared[parameter.arg] = name
    return declared


def likely_numbers(definition: Definition) -> list[str]:
    """The parameters without an annotation that the function treats as numbers."""
    calculated: list[ast.expr] = []
    opened: list[ast.expr] = []
    for node in ast.walk(definition):
        match node:
            case ast.BinOp(left, _, right) | ast.AugAssign(left, _, right):
                (opened if any(map(_is_text, (left, right))) else calculated).extend((left, right))
            case ast.Compare(left, [ast.In() | ast.NotIn()], [container]):
                opened.append(container)
            case ast.Compare(left, ops, others) if not isinstance(ops[0], ast.Is | ast.IsNot):
                operands = [left, *others]
                (opened if any(map(_is_text, operands)) else calculated).extend(operands)
            case ast.Call(ast.Name(function), arguments) if function in _TAKES_NUMBERS:
                calculated += arguments
            case ast.Call(ast.Name("len"), [whole]) | ast.Call(whole) | ast.For(_, whole):
                opened.append(whole)
            case ast.Attribute(whole) | ast.Subscript(whole) | ast.comprehension(_, whole):
                opened.append(whole)
    numbers = _names(calculated) - _names(opened) - {"self", "cls"}
    return [p.arg for p, _ in parameters(definition) if p.arg in numbers and not p.annotation]


def _walk(roots: Iterable[ast.AST]) -> Iterator[ast.AST]:
    return (node for root in roots for node in ast.walk(root))


def _names(nodes: Iterable[ast.expr]) -> set[str]:
    return {node.id for node in nodes if isinstance(node, ast.Name)}


def _is_text(node: ast.expr) -> bool:
    return isinstance(node, ast.Constant) and isinstance(node.value, str | bytes)


def _number_type(annotation: ast.expr | None) -> str | None:
    match annotation:
        case ast.BinOp(inner, ast.BitOr(), ast.Constant(None)):
            annotation = inner
        case ast.Subscript(ast.Name("Optional") | ast.Attribute(attr="Optional"), inner):
            annotation = inner
    match annotation:
        case ast.Name(name) | ast.Constant(str(name)) if name in _NUMBER_TYPES:
            return name
    return None


def _agrees(default: ast.expr, type_name: str) -> bool:
    match default:
        case ast.Constant(value) | ast.UnaryOp(ast.USub(), ast.Constant(value)):
            return isinstance(value, int | None) or (type_name, type(value)) == ("float", float)
    return False
