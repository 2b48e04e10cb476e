"""Suites from anywhere, read back for grading: ours in every form, and those of other tools."""

import ast
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from testgen.formats.detection import Format, Formats
from testgen.formats.json import is_json, read_json
from testgen.formats.source import Source
from testgen.formats.spelling import spelling
from testgen.formats.table import read_table
from testgen.prose import listing
from testgen.protocol.machine import Conditions, Machine, Transition, Word
from testgen.protocol.model import Model
from testgen.protocol.readers.shapes import shaped

_CHECK = re.compile(r"(?m)^ *(\w+ = )?system\.check\(")

_STRING = r"""("(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+')"""
_LONGEST_CONDITIONS = 10_000


@dataclass
class _Written:
    """A test as its file has it. `given` goes by step from 0: each a mapping, or in words."""

    inputs: list[str]
    line: int | None = None
    given: dict[int, Any] = field(default_factory=dict)


def read_words(source: Source, model: Model) -> list[Word]:
    """The inputs of each test, which the model must be able to take.

    They are those of the machine in which each way to arrange guards is an input of its own.
    """
    tests = FORMATS.detect(source).read(source, model)
    if not tests:
        raise source.error("the suite has no tests", _FORMS)
    machine, arranged = model.machine, model.machine.with_conditions_as_inputs()
    symbols = {spelling(name): symbol for symbol, name in enumerate(machine.inputs)}
    words = []
    for number, test in enumerate(tests, 1):
        state, word = machine.initial, []
        for at, name in enumerate(test.inputs):
            row, given = machine.leaving[state], _conditions(test.given.get(at))
            moves = [arranged.transitions[p] for p in row.get(symbols.get(spelling(name), -1), ())]
            fitting = {m.input: m for m in reversed(moves) if m.conditions.allow(given)}
            if len(fitting) != 1:
                place = f'for "{name}" in {machine.states[state]}'
                cause, remedy = f"the model has no transition {place}", "There it takes"
                choices = [machine.inputs[symbol] for symbol in row]
                if moves:
                    cause, remedy = f"the conditions single out no branch {place}", "Give one of:"
                    choices = [move.conditions for move in moves]
                raise source.error(
                    f"at step {at + 1} of test {number}, {cause}",
                    f"{remedy} {listing(choices) or 'nothing'}.",
                    test.line,
                )
            (move,) = fitting.values()
            state = move.target
            word.append(move.input)
        words.append(tuple(word))
    return words


def _conditions(given: object) -> Conditions:
    if isinstance(given, str):
        wishes = re.findall(r"\[(.*?)\] must (hold|fail)", given[:_LONGEST_CONDITIONS])
        given = {guard: wish == "hold" for guard, wish in wishes}
    return Conditions({str(g): bool(given[g]) for g in given} if isinstance(given, dict) else {})


def _lines(source: Source, model: Model) -> list[_Written]:
    known = set(model.machine.inputs)
    lines = enumerate(map(str.strip, source.text.split("\n")), 1)
    return [_Written(_split(line, known), at) for at, line in lines if line and line[0] != "#"]


def _split(line: str, known: set[str]) -> list[str]:
    """Inputs may hold spaces or commas, so take the separator that gives known inputs."""
    splits = [
        [part.strip() for part in line.split(mark) if part.strip()] for mark in (None, *",;\t")
    ]
    return max(splits, key=lambda parts: sum(part in known for part in parts) / max(1, len(parts)))


def _json(source: Source, model: Model) -> list[_Written]:
    document = read_json(source)
    tests = document.get("tests") if isinstance(document, dict) else document
    if not isinstance(tests, list):
        raise source.error('this JSON has no list of "tests"', _FORMS)
    if all(isinstance(test, dict) and "inputs" not in test for test in tests):
        return _path(source, tests, model)
    words = [test.get("inputs") if isinstance(test, dict) else test for test in tests]
    givens: list[Any] = [test.get("given", []) if isinstance(test, dict) else [] for test in tests]
    return [
        _Written(
            list(map(str, shaped(source, word, "inputs", []))),
            given=dict(enumerate(shaped(source, given, "given", []))),
        )
        for word, given in zip(words, givens, strict=True)
    ]


def _path_lines(source: Source, model: Model) -> list[_Written]:
    steps = ",".join(filter(str.strip, source.text.split("\n")))
    return _path(source, read_json(Source(source.name, f"[{steps}]")), model)


def _path(source: Source, steps: list[Any], model: Model) -> list[_Written]:
    """A GraphWalker path, which names vertices too, and leaves out edges that have no name."""
    machine = model.machine
    vertices = {element.name for arrow in model.arrows for element in arrow.elements[::2]}
    tests: list[_Written] = []
    state, due = machine.initial, ""  # `due` is the vertex that the last edge led to
    for step in steps:
        name = step.get("name", step.get("currentElementName", "")) if isinstance(step, dict) else 0
        if not isinstance(name, str):
            raise source.error("a step of the path has no name", _FORMS)
        if name in ("", due):
            due = ""
            continue
        move = _move(machine, state, name) or _move(machine, state, f"to {name}")
        if move is None and name in vertices:
            continue
        if move is None or not tests:  # a path has no resets, but it may start over
            tests.append(_Written([]))
            move = move or _move(machine, machine.initial, name)
        if move is None:
            cause = f'the path takes "{name}" in {machine.states[state]}, where the model cannot'
            raise source.error(cause, "Check that it is a path of this model.")
        tests[-1].inputs.append(machine.inputs[move.input])
        state, due = move.target, "" if name in vertices else move.output
    return tests


def _move(machine: Machine, state: int, name: str) -> Transition | None:
    moves = (machine.transitions[group[0]] for group in machine.leaving[state].values())
    return next((move for move in moves if machine.inputs[move.input] == name), None)


def _table(source: Source, model: Model) -> list[_Written]:
    table = read_table(source, {"test": [], "input": [], "given": []}, required=["test", "input"])
    tests: dict[str, _Written] = {}
    known = set(model.machine.inputs)
    columns = table.texts("test"), table.texts("input"), table.texts("given", "")
    for number, name, given, line in zip(*columns, table.lines, strict=True):
        test = tests.setdefault(number, _Written([], line))
        test.given[len(test.inputs)] = given
        # Our own CSV puts a quote before whatever a spreadsheet could take for a formula.
        test.inputs.append(name if name in known else name.removeprefix("'"))
    return list(tests.values())


def _gherkin(source: Source, model: Model) -> list[_Written]:
    machine = model.machine
    known = {*machine.inputs, *(g for move in machine.transitions for g in move.conditions.given)}

    def text(quoted: str, line: int) -> str:
        """As Cucumber reads it, or else with Python's escapes, for what Cucumber cannot spell."""
        plain = quoted[1:-1].replace('\\"', '"').replace("\\'", "'")
        return plain if plain in known else str(_literal(source, quoted, line))

    tests: list[_Written] = []
    for number, line in enumerate(map(str.strip, source.text.split("\n")), 1):
        if line.startswith("Scenario"):
            tests.append(_Written([], number))
        elif tests and (sent := re.fullmatch(rf"(?:When|And) I send {_STRING}", line)):
            tests[-1].inputs.append(text(sent[1], number))
        elif tests and (
            wish := re.fullmatch(rf"\w+ the condition {_STRING} is (true|false)", line)
        ):
            given = tests[-1].given.setdefault(len(tests[-1].inputs), {})
            given[text(wish[1], number)] = wish[2] == "true"
        elif line.startswith("When"):
            raise source.error("this step is not ours", 'Write When I send "INPUT".', number)
    return tests


def _pytest(source: Source, _: Model) -> list[_Written]:
    try:
        tree = ast.parse(source.text)
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        line = getattr(error, "lineno", None)
        raise source.error("this is not valid Python", _FORMS, line) from None
    calls = [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "check"
    ]
    return [
        _Written(
            [str(_literal(source, _first(step), step.lineno)) for step in call.args],
            call.lineno,
            {
                at: _literal(source, keyword.value, step.lineno)
                for at, step in enumerate(call.args)
                for keyword in getattr(step, "keywords", ())
                if keyword.arg == "given"
            },
        )
        for call in sorted(calls, key=lambda call: call.lineno)
    ]


def _first(step: ast.expr) -> ast.expr:
    """The input of a step, which is a tuple or a call of `Step`."""
    return next(iter(getattr(step, "elts", None) or getattr(step, "args", [])), step)


def _literal(source: Source, code: str | ast.expr, line: int) -> object:
    try:
        with warnings.catch_warnings(action="ignore"):  # of an unknown escape
            return ast.literal_eval(code)
    except (SyntaxError, ValueError, TypeError):
        raise source.error("this input is not a plain string", _FORMS, line) from None


def _is_path_lines(source: Source) -> bool:
    return bool(re.match(r'\s*\{.*"currentElementName".*\}\s*(\{|$)', source.text))


def _is_table(source: Source) -> bool:
    return bool(re.search(r"(?im)^(?=.*\btest\b)(?=.*\binput\b)[^#]", source.text[:2000]))


FORMATS: Formats[Callable[[Source, Model], list[_Written]]] = Formats(
    "a suite",
    Format("pytest", (".py",), lambda source: bool(_CHECK.search(source.text)), _pytest),
    Format("Gherkin", (), lambda source: bool(re.search("(?m)^Feature:", source.text)), _gherkin),
    Format("a GraphWalker path", (), _is_path_lines, _path_lines),
    Format("JSON", (), is_json, _json),
    Format("CSV", (), _is_table, _table),
    default=Format("one test's inputs on each line", (), None, _lines),
)
_FORMS = f"Give {FORMATS}."
