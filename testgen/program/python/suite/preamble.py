"""What a suite has before its tests: the fixture that isolates each, and its helpers."""

import ast
import inspect
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import NamedTuple

from testgen.program.python.model.values import (
    FOLDER,
    HELPERS,
    Constant,
    Name,
    Value,
    builtin,
    call,
    collection,
)
from testgen.program.python.runtime.messages import PROGRAM, Pins
from testgen.program.python.suite.bodies import BodyWriter
from testgen.program.python.suite.expressions import called, constant
from testgen.program.python.suite.imports import Imports
from testgen.program.python.suite.layout import INDENT, flat, statement_lines

_ANNOTATION = re.compile(r": [\w.\[\]| ]+?(?=,|\)| =)| -> .*(?=:$)")
_EMPTY_HOME = """\
# The import uses files in the home folder, so it gets an empty one.
with TemporaryDirectory() as _home, pytest.MonkeyPatch.context() as _importing:
    for _name in ("HOME", "USERPROFILE", *(n for n in os.environ if "XDG_" in n)):
        _importing.setenv(_name, _home)
"""


@dataclass(frozen=True)
class Surroundings:
    """What every test of a module needs round it."""

    pins: Pins = ()
    kept: tuple[str, ...] = ()
    """The environment variables that a test keeps."""
    stand_ins: dict[str, str] = field(default_factory=dict)
    prelude: tuple[Value, ...] = ()
    fixtures: tuple[Value, ...] = ()
    allow: tuple[str, ...] = ()
    local: frozenset[str] = frozenset()
    """The top-level modules and packages of the project."""
    uses_home: bool = False
    """The import does."""
    has_effects: bool = False
    """Here or on another machine, the code may reach for files, the network or processes."""


class Heading(NamedTuple):
    """The lines before a suite's first definition, in the sections that the template knows."""

    standard: list[str]
    others: list[str]
    own: list[str]


def heading(around: Surroundings, imports: Imports, early: Imports) -> Heading:
    """`early` is empty, and takes the imports that must come before the project's own."""
    for each in (imports, early):
        statements = _prelude(around, BodyWriter(each, set()))
        each.expression(Name("pytest"))
        if around.uses_home:
            each.expression(Name("tempfile", "TemporaryDirectory"))
    standard, others, own = imports.sections(around.local)
    if not statements and not around.uses_home:
        return Heading(standard, others, own)
    first = early.sections(around.local)[1]
    late = [line for line in others if line not in first]
    if around.uses_home:
        inside = [*statements, *late, *["", "# isort: split"] * bool(late and own), *own]
        lines = ((INDENT + line).rstrip() for line in inside or ["pass"])
        return Heading(standard, first, [*_EMPTY_HOME.splitlines(), *lines])
    # Linters let imports follow a change of the environment, but no other statement.
    mark = ["# ruff: noqa: E402, RUF100"] if around.prelude else []
    return Heading([*mark, *standard], [*first, "", *statements, *[""] * bool(late), *late], own)


def _prelude(around: Surroundings, writer: BodyWriter) -> list[str]:
    """Statements that must run before the module under test is imported."""
    defaults = [
        call(Name("os", "environ.setdefault"), Constant(name), Constant(value))
        for name, value in around.stand_ins.items()
    ]
    calls = (ast.Expr(writer.expression(value)) for value in (*defaults, *around.prelude))
    return [line for statement in calls for line in statement_lines(statement)]


def isolation(
    around: Surroundings, changed: Sequence[Value], logger: str, writer: BodyWriter
) -> list[str]:
    """The fixture that each test runs in. All that goes to `logger` is captured."""
    managers = list(around.fixtures)
    if changed:
        managers.insert(0, call(Name(HELPERS, "restored"), *changed))
    if around.has_effects:
        managers.append(call(Name(HELPERS, "confined_to"), FOLDER, *map(Constant, around.allow)))
    environment = writer.expression(Name("os", "environ"))
    patch = writer.expression(Name("unittest.mock", "patch.dict"))
    clearing = called(patch, environment, ast.Name("known"), clear=constant(True))
    items = [ast.withitem(made) for made in (clearing, *map(writer.expression, managers))]
    pins = [
        (Name("sys", "argv"), collection(list, [Constant(PROGRAM)])),
        (Name("tempfile", "tempdir"), call(builtin("str"), FOLDER)),
        *around.pins,
    ]
    setattr_ = ast.Attribute(ast.Name("monkeypatch"), "setattr")
    statements: list[ast.stmt] = [
        *ast.parse("monkeypatch.chdir(tmp_path)").body,
        *ast.parse(f"caplog.set_level('DEBUG', {logger!r})" if logger else "").body,
        *(ast.Expr(called(setattr_, constant(str(n)), writer.expression(v))) for n, v in pins),
        *ast.parse(f"kept = {(*around.kept, 'SYSTEMROOT')!r}").body,
        *ast.parse("known = {name: os.environ[name] for name in kept if name in os.environ}").body,
        *ast.parse("known.update(HOME=str(tmp_path), USERPROFILE=str(tmp_path))").body,
        ast.With(items, [ast.Expr(ast.Name("yield"))], lineno=0),
    ]
    return [
        f"@{flat(writer.expression(Name('pytest', 'fixture')))}(autouse=True)",
        f"def isolated(tmp_path, monkeypatch{', caplog' if logger else ''}):",
        f'{INDENT}"""Each test has an empty folder for its home, and a known environment."""',
        *(line for statement in statements for line in statement_lines(statement, INDENT)),
    ]


def helpers(imports: Imports) -> Iterator[list[str]]:
    """A copy of each helper that the tests name, with what it imports added to `imports`."""
    for name, home in list(imports.helpers.items()):
        module = import_module(home)
        source = inspect.getsource(getattr(module, name))
        lines = [
            _ANNOTATION.sub("", line).replace(" = ", "=")
            if re.match(r"\s*(async )?def ", line)
            else line
            for line in source.splitlines()
        ]
        used = {n.id for n in ast.walk(ast.parse("\n".join(lines))) if isinstance(n, ast.Name)}
        for node in ast.parse(inspect.getsource(module)).body:
            for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
                if alias.name in used:
                    origin = getattr(node, "module", None)
                    imports.expression(Name(origin, alias.name) if origin else Name(alias.name))
        yield lines
