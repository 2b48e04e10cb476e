"""argparse: once a run has used a parser, its command lines are made from that parser."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from copy import copy
from pathlib import Path
from typing import Any

from testgen.program.python.analysis.catalog import Catalog, Need
from testgen.program.python.analysis.operations import SETATTR
from testgen.program.python.frameworks.driver import Driver
from testgen.program.python.frameworks.words import word_for
from testgen.program.python.inputs import Inputs
from testgen.program.python.model.cases import Case
from testgen.program.python.model.mocks import Patch
from testgen.program.python.model.types import (
    NUMERAL,
    STR,
    CommandLine,
    Option,
    choice,
    union,
)
from testgen.program.python.model.values import Name, Slot, Type
from testgen.program.python.runtime.runner import ExecutionResult

_ARGV = Patch(Name("sys", "argv"), ())
_PROGRAM = Option("", (choice("program"),), required=True)
_NAMES = ("argv", "args", "arguments", "cmdline", "cli_args", "raw_args")


class Argparse(Driver):
    package = "argparse"
    _used: tuple[argparse.ArgumentParser, int | None] | None = None
    _actions: Sequence[argparse.Action] = ()
    """The parser's at its last use. A global parser loses those that the run has added."""

    def extend(self, catalog: Catalog) -> None:
        parse = argparse.ArgumentParser.parse_known_args

        def watched(parser: Any, args: Any = None, namespace: Any = None) -> Any:
            self._used = self._used or (parser, len(args) if isinstance(args, list) else None)
            if parser is self._used[0]:
                self._actions = copy(vars(parser).get("_actions", ()))
            return parse(parser, args, namespace)

        argparse.ArgumentParser.parse_known_args = watched  # type: ignore[assignment, method-assign]
        for operation in catalog.entries:
            functions = (
                catalog.outline.reachable(operation.definition) if operation.definition else []
            )
            if any({"sys", "argv"} <= set(catalog.outline.mentions(f)) for f in functions):
                words = CommandLine((_PROGRAM, *[Option("", (union(STR, NUMERAL),))] * 3))
                operation.needs[_ARGV] = Need(_ARGV, words, is_always=True)

    def follow_up(self, run: ExecutionResult, inputs: Inputs) -> Case | None:
        used, self._used = self._used, None
        operation = inputs.catalog.operations.get(run.case.last.operation)
        if not used or not operation:
            return None
        count = used[1]
        if any(step.callee == SETATTR for step in run.case.steps) or not self._actions:
            return None  # the test has tampered with it
        parameter = next((p for p in operation.parameters if p.name in _NAMES), None)
        if parameter is None:
            if getattr(operation.needs.get(_ARGV), "name", "") == "argv":
                return None
            words = _command_line(self._actions, with_program=True)
            need = operation.needs[_ARGV] = Need(_ARGV, words, "argv", is_always=True)
            return Case.of(run.case.steps).with_setup(inputs.setup(need))
        given = next((s.value for s in run.case.last.slots if s.name == parameter.name), None)
        if isinstance(parameter.type, CommandLine) or not (given and given.slots):
            return None
        # The function may take the program's name off the front, as of `sys.argv`.
        of = _command_line(self._actions, with_program=count == len(given.slots) - 1)
        parameter = parameter._replace(type=of, required=True)
        operation.parameters = tuple(
            parameter if p.name == parameter.name else p for p in operation.parameters
        )
        argument = Slot(inputs.make(of), parameter.name, parameter.style, of)
        *earlier, last = run.case.steps
        return run.case.with_steps((*earlier, inputs.with_arguments(last, [argument])))


def _command_line(actions: Sequence[argparse.Action], *, with_program: bool = False) -> CommandLine:
    options, commands = [_PROGRAM] * with_program, []
    for action in actions:
        if isinstance(action, argparse._SubParsersAction):
            commands += [
                (name, _command_line(inner._actions)) for name, inner in action.choices.items()
            ]
        elif not isinstance(action, (argparse._HelpAction, argparse._VersionAction)):
            count = action.nargs if isinstance(action.nargs, int) else 1
            flag = max(action.option_strings, key=len, default="")
            is_needed = action.required and action.nargs not in ("*", "?")
            options.append(Option(flag, (_word(action),) * count, is_needed))
    return CommandLine(tuple(options), tuple(commands))


def _word(action: argparse.Action) -> Type:
    if action.choices:
        return choice(*sorted(map(str, action.choices)))
    if action.type in (int, float):
        return NUMERAL
    is_file = action.type is Path or isinstance(action.type, argparse.FileType)
    return word_for(action.dest, is_file=is_file)
