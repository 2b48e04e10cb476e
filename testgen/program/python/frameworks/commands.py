"""click and Typer: each command through `CliRunner`, with words made from its parameters."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Iterator
from typing import Any

from testgen.program.python.analysis import conversion
from testgen.program.python.analysis.catalog import Catalog
from testgen.program.python.frameworks import words
from testgen.program.python.frameworks.driver import Driver
from testgen.program.python.frameworks.excerpts import excerpts
from testgen.program.python.frameworks.handlers import Handler, keyword, setting
from testgen.program.python.frameworks.reach import globals_of
from testgen.program.python.model.cases import Case
from testgen.program.python.model.types import (
    FLOAT,
    INT,
    NUMERAL,
    STR,
    WORD,
    Between,
    CommandLine,
    Made,
    Mapping,
    Option,
    Parameter,
    Template,
    choice,
    fixed,
    union,
)
from testgen.program.python.model.values import (
    ANY,
    APPLY,
    RESULT,
    Constant,
    Name,
    Route,
    Style,
    Type,
    Value,
    attribute,
    builtin,
    call,
)
from testgen.program.python.runtime import views
from testgen.program.python.runtime.project import look_up, resolve

_ANSWER = union(choice("y", "n", ""), WORD, NUMERAL, STR)
_TYPED = union(*(Template("{}\n" * lines, (_ANSWER,) * lines) for lines in (1, 2, 3)))
_ASKS = ("prompt", "confirm", "input", "stdin", "get_text_stream", "ask")
_CHANGE_THE_SHELL = ("install_completion", "show_completion")
_END_OF_OPTIONS = Option("--")  # or a negative number would be taken for an option
_WIDEST_RANGE = 1000
_DEEPEST = 5
_BY_TYPE_NAME: dict[str, Type] = {
    "boolean": words.SWITCH,
    "datetime": words.DATE,
    "directory": union(conversion.FOLDER_NAME, WORD),
    "file": union(conversion.FILE_NAME, WORD),
    "filename": union(conversion.FILE_NAME, WORD),
    "float": words.spelled(FLOAT),
    "float range": words.spelled(FLOAT),
    "integer": words.spelled(INT),
    "path": words.PATH,
    "uuid": words.UUID,
}

Lineage = tuple[tuple[str, Any], ...]
"""The commands from the outermost group to one of them, each under its word."""

views.LIBRARY_VIEWS.update(
    dict.fromkeys(("click.Result", "typer.Result"), (views.reading("exit_code"),))
)


class _Commands(Driver):
    """Typer has its own copy of click's classes, so commands are known by their attributes."""

    def programs(self) -> list[tuple[Name, Any]]:
        raise NotImplementedError

    def extend(self, catalog: Catalog) -> None:
        found = [(name, path) for name, top in self.programs() for path in _lineages((("", top),))]
        catalog.driven.add(self.package)
        seen = set()
        # The longest way to a command is the one that its users take.
        for name, lineage in sorted(found, key=lambda pair: -len(pair[1])):
            handler = Handler(catalog, lineage[-1][1].callback)
            if handler.is_under_test and handler.function not in seen:
                seen.add(handler.function)
                handler.set_aside()
                self.add_runs(handler, name, lineage)

    def add_runs(self, handler: Handler, program: Name, lineage: Lineage, way: str = "") -> None:
        command = lineage[-1][1]
        line = _command_line(handler.catalog, lineage)
        parameters = [fixed(program), Parameter("args", line, is_declared=True)]
        if handler.mentions(*_ASKS) or any(look_up(p, "prompt") for p in command.params):
            parameters.append(keyword("input", _TYPED))
        if (shared := _shared_object(handler, command)) != ANY:
            parameters.append(Parameter("obj", shared, Style.KEYWORD, required=bool(way)))
        variables = tuple(
            (p.envvar, _words(p, handler)[0])
            for _, each in lineage
            for p in each.params
            if isinstance(p.envvar, str)
        )
        if variables:
            parameters.append(keyword("env", Mapping(WORD, WORD, variables)))
        invoke = attribute(call(Name(f"{self.package}.testing", "CliRunner")), "invoke")
        handler.add(invoke, [*parameters, setting("catch_exceptions", Constant(False))], way)

    def declines(self, result: Any) -> bool:
        return views.qualified(type(result)) == f"{self.package}.Result" and result.exit_code != 0

    def stored(self, case: Case, objects: dict[Route, Any]) -> Iterable[Value]:
        result = objects.get((len(case.slots) - 1,))
        if views.qualified(type(result)) != f"{self.package}.Result":
            return ()
        text, output = look_up(result, "output") or "", attribute(RESULT, "output")
        # How help and errors are laid out depends on the version and on the terminal.
        if "Usage: " in text or "─ Error ─" in text:
            return excerpts(output, text, self.phrases, Case(()))
        return [output]


class Click(_Commands):
    package = "click"

    def programs(self) -> list[tuple[Name, Any]]:
        return globals_of(self.host.project, resolve(Name("click", "Command")))

    def extend(self, catalog: Catalog) -> None:
        # Called as a function, a command would read the command line of pytest.
        commands = {name for name, _ in self.programs()}
        for operation in [o for o in catalog.entries if o.callee in commands]:
            catalog.entries.remove(operation)
            del catalog.operations[operation.name]
        super().extend(catalog)

    def add_runs(self, handler: Handler, program: Name, lineage: Lineage, way: str = "") -> None:
        super().add_runs(handler, program, lineage)
        command = lineage[-1][1]
        name = next((name for name, found in self.programs() if found is command), None)
        if name is None:
            return
        if len(lineage) > 1:  # its group may need more than a test can give
            super().add_runs(handler, name, lineage[-1:], "alone")
        shared = _shared_object(handler, command)
        given = [Parameter("obj", shared, Style.KEYWORD)] * (shared != ANY)
        context = Made(Name("click", "Context"), (fixed(name), *given))
        invoke = Made(builtin("getattr"), (Parameter("", context), fixed(Constant("invoke"))))
        known = handler.parameters()
        values = [
            known.get(p.name, Parameter(p.name))._replace(style=Style.KEYWORD, required=True)
            for p in command.params
            if p.expose_value
        ]
        parameters = [Parameter("", invoke), fixed(name.dot("callback")), *values]
        handler.add(APPLY, parameters, "directly").is_intrusive = True


class Typer(_Commands):
    package = "typer"

    def programs(self) -> list[tuple[Name, Any]]:
        found = []
        for name, app in globals_of(self.host.project, resolve(Name("typer", "Typer"))):
            if app.registered_commands or app.registered_groups or app.registered_callback:
                found.append((name, resolve(Name("typer.main", "get_command"))(app)))
        return found


def _lineages(lineage: Lineage) -> Iterator[Lineage]:
    yield lineage
    for step in _subcommands(lineage[-1][1]) if len(lineage) < _DEEPEST else ():
        yield from _lineages((*lineage, step))


def _subcommands(command: Any) -> Lineage:
    commands = look_up(command, "commands")
    return tuple(commands.items()) if isinstance(commands, dict) else ()


def _command_line(catalog: Catalog, lineage: Lineage) -> CommandLine:
    command, handler = lineage[0][1], Handler(catalog, lineage[0][1].callback)
    options, arguments = [], []
    for p in command.params:
        if p.param_type_name == "argument":
            arguments += [Option("", _words(p, handler), p.required)]
            arguments += [Option("", _words(p, handler))] * (p.nargs < 0)
        elif p.name not in _CHANGE_THE_SHELL:
            taken = () if p.is_flag or p.count else _words(p, handler)
            options += [Option(max(p.opts, key=len), taken, p.required and not p.prompt)]
            options += [Option(flag) for flag in p.secondary_opts[:1]]
    # A group's own code runs on the way to any of its commands.
    ways = [lineage[1:]] if lineage[1:] else [(step,) for step in _subcommands(command)]
    if not lineage[1:] and look_up(command, "invoke_without_command"):
        ways = []
    options += [_END_OF_OPTIONS] * bool(arguments and not ways)
    commands = tuple((way[0][0], _command_line(catalog, way)) for way in ways)
    return CommandLine((*options, *arguments), commands)


def _words(parameter: Any, handler: Handler) -> tuple[Type, ...]:
    kind = look_up(parameter, "type")
    kinds = look_up(kind, "types") or [kind] * max(parameter.nargs, 1)
    return tuple(_word(each, parameter.name or "", handler) for each in kinds)


def _word(kind: Any, name: str, handler: Handler) -> Type:
    title, declared = look_up(kind, "name"), handler.parameters().get(name)
    if choices := look_up(kind, "choices"):
        return choice(*(str(getattr(each, "name", each)) for each in choices))
    if title == "integer range":
        lowest = kind.min if kind.min is not None else min(0, kind.max or 0)
        return words.spelled(
            Between(lowest, lowest + _WIDEST_RANGE if kind.max is None else kind.max)
        )
    if title in _BY_TYPE_NAME:
        return _BY_TYPE_NAME[title]
    used = words.as_text(handler.type_of(name), name)
    return used if declared and declared.is_declared else union(used, words.word_for(name))


def _shared_object(handler: Handler, command: Any) -> Type:
    """The type of the context's `obj`, or ANY if the command has no use for one."""
    wrapper, names = command.callback, {p.name for p in command.params}
    while inspect.isfunction(wrapper) and hasattr(wrapper, "__wrapped__"):
        enclosed = inspect.getclosurevars(wrapper).nonlocals
        if "object_type" in enclosed:  # from `make_pass_decorator`
            return conversion.type_of_class(enclosed["object_type"])
        if "obj" in wrapper.__code__.co_names:  # from `pass_obj`
            passed = (p.type for name, p in handler.parameters().items() if name not in names)
            return next(passed, ANY)
        wrapper = wrapper.__wrapped__
    if handler.mentions("obj"):
        return handler.catalog.inference.of_attribute(handler.source, "obj")
    return ANY
