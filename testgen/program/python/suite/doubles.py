"""Stubs, mocks and patches, written with `unittest.mock`."""

import ast

from testgen.program.python.model.mocks import ABSENT, Mock, Patch, Raise, Stub, Subclass
from testgen.program.python.model.values import Name, Part, Route, Slot
from testgen.program.python.suite.expressions import assignment, called, constant, is_name
from testgen.program.python.suite.scope import Scope, noun

_MOCK = Name("unittest.mock")
# `Mock(name=...)` and the like would not set an attribute.
_MOCKS_OWN = (
    "name", "parent", "return_value", "side_effect", "spec", "spec_set", "unsafe", "wraps",
)  # fmt: skip


def mock(scope: Scope, node: Mock, _: Slot, route: Route) -> ast.expr:
    kind = scope.name(_MOCK.dot("AsyncMock" if node.is_async else "Mock"))
    return called(kind, **_answers(scope, node, route))


def stub(scope: Scope, node: Stub, slot: Slot, route: Route) -> ast.expr:
    members = {(*route, at): s for at, s in enumerate(node.slots) if s.value != ABSENT}
    if node.is_plain_data and all(is_name(s.name) for s in members.values()):
        values = {s.name: scope.of(s, place) for place, s in members.items()}
        return called(scope.name(node.spec or Name("types", "SimpleNamespace")), **values)
    keywords = {"spec": scope.name(node.spec)} if node.spec else {}
    later: dict[str, dict[str, ast.expr]] = {}
    for place, member in members.items():
        value = member.value
        if isinstance(value, Mock) and _is_handed_in(member, node):
            keywords[member.name] = mock(scope, value, member, place)
        elif isinstance(value, Mock):
            later[member.name] = _answers(scope, value, place)
        elif _is_handed_in(member, node):
            keywords[member.name] = scope.of(member, place)
        else:
            later[member.name] = {"": scope.of(member, place)}
    is_magic = node.manages or any(s.name.startswith("__") for s in members.values())
    kind = scope.name(_MOCK.dot("MagicMock" if is_magic else "Mock"))
    variable = scope.variable_for(slot.name or noun(node), called(kind, **keywords))
    for place, member in members.items():
        if isinstance(member.value, Mock):
            scope.known[Part(place)] = _member(variable, member.name)
    later |= {node.manages: {"return_value": variable}} if node.manages else {}
    for name, settings in later.items():
        for setting, expression in settings.items():
            scope.add(variable, assignment(_member(_member(variable, name), setting), expression))
    for absent in (s.name for s in node.slots if s.value == ABSENT):
        scope.add(variable, ast.Delete([_member(variable, absent)]))
    return variable


def subclass(scope: Scope, node: Subclass, _: Slot, route: Route) -> ast.expr:
    name = f"Concrete{node.base.path.rpartition('.')[2]}"
    for at, slot in enumerate(node.slots):  # a class's body could not see a variable of that name
        scope.wanted.discard(Part((*route, at)))
        scope.known[Part((*route, at))] = ast.Attribute(ast.Name(name), slot.name)
    members = list(map(assignment, (slot.name for slot in node.slots), scope.parts(node, route)))
    scope.lines.append(ast.ClassDef(name, [scope.name(node.base)], [], members, []))
    return ast.Name(name)


def patch(scope: Scope, node: Patch, route: Route) -> ast.withitem:
    patching, target = scope.name(_MOCK.dot("patch")), constant(str(node.target))
    new, inner, name = node.slots[0].value, (*route, 0), node.target.path.rpartition(".")[2]
    if not isinstance(new, Mock):
        value = scope.of(Slot(new, name if isinstance(new, Stub) else ""), inner)
        return ast.withitem(called(patching, target, value))
    keywords = {"new_callable": scope.name(_MOCK.dot("AsyncMock"))} if new.is_async else {}
    made = called(patching, target, **keywords, **_answers(scope, new, inner))
    if Part(inner) not in scope.wanted:
        return ast.withitem(made)
    variable = ast.Name(scope.fresh_name(f"mock_{name}" if name in scope.taken else name))
    scope.known[Part(inner)] = variable
    return ast.withitem(made, variable)


def _answers(scope: Scope, node: Mock, route: Route) -> dict[str, ast.expr]:
    named = node.with_slots(Slot(s.value, "reply", s.style) for s in node.slots)
    answers = scope.parts(named, route)
    if len(answers) != 1:
        return {"side_effect": ast.List(answers)} if answers else {}
    return {"side_effect" if isinstance(node.slots[0].value, Raise) else "return_value": answers[0]}


def _is_handed_in(member: Slot, owner: Stub) -> bool:
    """Whether a member is a keyword of `Mock(...)`, and is not assigned afterwards."""
    if not is_name(member.name) or member.name in _MOCKS_OWN or member.name.startswith("__"):
        return False
    # A mock makes up plain methods, but not with a spec, nor any that sounds like an assertion.
    is_plain_method = isinstance(member.value, Mock) and not member.value.is_async
    return not is_plain_method or bool(owner.spec) or member.name.startswith("assert")


def _member(owner: ast.expr, name: str) -> ast.expr:
    return owner if name in ("", "__call__") else ast.Attribute(owner, name)
