"""PlantUML's preprocessor: included files, macros, variables, procedures and conditions.

A diagram may come from anyone. So only PlantUML files are included, and no error quotes them.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from testgen.errors import InputError
from testgen.formats.source import Source, read_source
from testgen.protocol.statechart.expression import UNKNOWN, Value, evaluate, read_expression

EXTENSIONS = (".puml", ".plantuml", ".pu", ".iuml", ".wsd", ".uml")
MAX_DEPTH = 50
MAX_ADDED = 5_000_000  # characters that macros and included files may add

_DIRECTIVE = re.compile(r"\s*!\s*(?:(?:unquoted|final|global|local)\s+)*(\w*)\s*(.*?)\s*$")
_ASSIGNMENT = re.compile(r"\s*!\s*(?:(?:global|local)\s+)?(\$?\w+)\s*(\??)=(.*)")
_CONDITION = re.compile(r"\s*!\s*(else)?if\b")
_SIGNATURE = re.compile(r"(\$?\w+)(?:\(([^()]*)\))?\s*(.*)")
_WORD = re.compile(r"\$?\w+")
_ARGUMENTS = re.compile(r'\(((?:"[^"]*"|[^()"]|\([^()]*\))*+)\)')
_ARGUMENT = re.compile(r'(?:"[^"]*"|\([^()]*\)|[^,])+')
_COMMENT = re.compile(r"(?m)^[ \t]*(?:'.*|/'[\s\S]*?(?:'/|\Z))|/'.{0,500}?'/")
_CONTINUED = re.compile(r"(?m)^(?:.*+(?<=[^\\]\\)\n)++.*")
_BLOCK = re.compile(r"(?ims)^[ \t]*@startuml\b(?:\(id=(\w+)\))?[^\n]*(.*?)(?:^[ \t]*@enduml|\Z)")
_BY_HAND = 'Expand the file with "plantuml -preproc".'


class _Line(NamedTuple):
    """`number` is its line in the user's file, or that of the !include that brought it."""

    text: str
    number: int
    file: Path | None = None  # if it was included


class _Macro(NamedTuple):
    """`parameters` has the default of each, and is None if the macro takes no brackets."""

    parameters: dict[str, str] | None
    body: str


class Preprocessor:
    """Expands one diagram, and knows where each of the resulting lines came from."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.macros: dict[str, _Macro] = {}
        self.included: set[tuple[Path, str]] = set()
        self.lines: list[_Line] = []
        self.added = 0

    @contextmanager
    def expanded(self) -> Iterator[Source]:
        """The text without directives. An error in it is moved to the line that the user wrote."""
        self.run(_Line(text, number) for number, text in enumerate(_split(self.source.text), 1))
        try:
            yield Source(self.source.name, "\n".join(line.text for line in self.lines))
        except InputError as error:
            if not error.place or not error.place.line:
                raise
            line = self.lines[min(error.place.line, len(self.lines)) - 1]
            as_written = self.source.text.split("\n")[line.number - 1] == line.text
            column = error.place.column if as_written else None
            raise self.error(line, error.cause, error.remedy, column) from None

    def error(self, line: _Line, cause: str, remedy: str, column: int | None = None) -> InputError:
        if line.file:
            cause = f"{line.file.name} has a line that cannot be read"
            remedy = "Give that file to testgen by itself, to see which."
        return self.source.error(cause, remedy, line.number, column)

    def spend(self, line: _Line, characters: int, depth: int) -> None:
        self.added += characters + 1
        if depth > MAX_DEPTH or self.added > MAX_ADDED:
            cause = (
                f"macros and included files go past the limit of {MAX_DEPTH} levels "
                f"or {MAX_ADDED:,} characters"
            )
            raise self.source.error(cause, "See whether one of them uses itself.", line.number)

    def run(self, lines: Iterator[_Line], depth: int = 0) -> None:
        # For each open !if: whether this branch counts, and whether an earlier one did.
        branches: list[tuple[bool, bool]] = []
        for line in lines:
            found = _DIRECTIVE.match(line.text)
            word, rest = (found[1].lower(), found[2]) if found else ("", "")
            skipping = bool(branches) and not branches[-1][0]
            if word in ("if", "ifdef", "ifndef"):
                holds = not skipping and self.holds(line, word, rest)
                branches.append((holds, holds or skipping))
            elif word in ("else", "elseif") and branches:
                done = branches[-1][1]
                holds = not done and (word == "else" or self.holds(line, "if", rest))
                branches[-1] = (holds, holds or done)
            elif word == "endif" and branches:
                branches.pop()
            elif found and not skipping:
                self.directive(line, word, rest, lines, depth)
            elif not skipping:
                self.emit(line, depth)

    def emit(self, line: _Line, depth: int) -> None:
        text = self.substituted(line, line.text, self.macros, depth)
        if "\n" in text:
            self.run((line._replace(text=part) for part in text.split("\n")), depth + 1)
        else:
            self.lines.append(line._replace(text=text))

    def directive(
        self, line: _Line, word: str, rest: str, lines: Iterator[_Line], depth: int
    ) -> None:
        signature = _SIGNATURE.match(rest)
        if assignment := _ASSIGNMENT.match(line.text):
            name, only_if_new, text = assignment.groups()
            if not (only_if_new and name in self.macros):
                value = evaluate(read_expression(text), self.value_of)
                self.macros[name] = _Macro(None, text.strip() if value is UNKNOWN else str(value))
        elif word in ("define", "definelong", "procedure", "function") and signature:
            body = signature[3] if word == "define" else _body(lines, word)
            self.macros[signature[1]] = _Macro(_parameters(signature[2]), body)
        elif word == "undef":
            self.macros.pop(rest, None)
        elif word.startswith(("include", "import")):
            self.include(line, word, self.substituted(line, rest, self.macros, depth), depth)
        elif word not in ("pragma", "theme", "startsub", "endsub", "log", "assert", "option"):
            raise self.error(line, "this part of PlantUML's preprocessor is not read", _BY_HAND)

    def value_of(self, name: str) -> Value:
        if name not in self.macros:
            return UNKNOWN
        text = self.macros[name].body
        return int(text) if re.fullmatch(r"-?[0-9]{1,15}", text) else text

    def holds(self, line: _Line, word: str, condition: str) -> bool:
        if word != "if":
            return (condition in self.macros) == (word == "ifdef")
        condition = re.sub(r"%(true|false)\(\)", r"\1", condition).replace("%not(", "!(")
        condition = re.sub(
            r'%variable_exists\("([^"]*)"\)', lambda name: str(name[1] in self.macros), condition
        )
        if (value := evaluate(read_expression(condition), self.value_of)) is UNKNOWN:
            raise self.error(line, "the preprocessor's condition cannot be worked out", _BY_HAND)
        return bool(value) and value != "False"

    def substituted(self, line: _Line, text: str, macros: dict[str, _Macro], depth: int) -> str:
        parts, done = [], 0
        for word in _WORD.finditer(text) if macros else ():
            if word.start() < done or not (macro := macros.get(word[0])):
                continue
            body, end = macro.body, word.end()
            if macro.parameters is not None:
                if not (call := _ARGUMENTS.match(text, end)):
                    continue
                given = [argument.strip().strip('"') for argument in _ARGUMENT.findall(call[1])]
                values = macro.parameters | dict(zip(macro.parameters, given, strict=False))
                body, end = self.with_arguments(line, body, values, depth), call.end()
            self.spend(line, len(body), depth)
            if macros is self.macros and "\n" not in body:  # whole lines are run again by `emit`
                del macros[word[0]]  # a macro may hold its own name
                body = self.substituted(line, body, macros, depth + 1)
                macros[word[0]] = macro
            parts += [text[done : word.start()], body]
            done = end
        return "".join([*parts, text[done:]])

    def with_arguments(self, line: _Line, body: str, values: dict[str, str], depth: int) -> str:
        """In a condition, an argument is a value and not mere text."""
        texts = {name: _Macro(None, text) for name, text in values.items()}
        quoted = {n: _Macro(None, t if t.isdigit() else f'"{t}"') for n, t in values.items()}
        lines = (
            self.substituted(line, each, quoted if _CONDITION.match(each) else texts, depth)
            for each in body.split("\n")
        )
        return re.sub(r"##(?!\[)", "", "\n".join(lines))

    def include(self, line: _Line, word: str, target: str, depth: int) -> None:
        name, _, part = target.strip('"').partition("!")
        path = (line.file or Path(self.source.name)).parent / name
        try:
            if name.startswith(("<", "//", "\\\\")) or "://" in name:
                raise InputError("only local files are included")
            text = _part_of(_diagram_file(path), part, is_sub=word == "includesub")
        except InputError as error:
            named = "a file that this includes" if line.file else "the included file"
            self.source.warn(f"{named} is not read: {error.cause}.", line.number)
            return
        key = (path.resolve(), part)
        if key not in self.included or word in ("include_many", "includesub"):
            self.included.add(key)
            self.spend(line, len(text), depth)
            self.run((_Line(each, line.number, path) for each in _split(text)), depth + 1)


def _split(text: str) -> list[str]:
    """A line that ends in a backslash goes on in the next. Each keeps its number."""
    text = _CONTINUED.sub(lambda m: m[0].replace("\\\n", "") + "\n" * m[0].count("\n"), text)
    return _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text).split("\n")


def _parameters(listed: str | None) -> dict[str, str] | None:
    if listed is None:
        return None
    pairs = (each.partition("=") for each in _ARGUMENT.findall(listed))
    return {name.strip(): default.strip().strip('"') for name, _, default in pairs}


def _body(lines: Iterator[_Line], word: str) -> str:
    """The lines of a long macro. A function that only returns something stands for that."""
    body = []
    for line in lines:
        if re.match(rf"(?i)\s*!\s*end\s*{word}", line.text):
            break
        body.append(line.text)
    returned = re.fullmatch(r'\s*!return\s+"?([^"\n]*)"?\s*', "\n".join(body))
    return returned[1] if returned else "\n".join([*body, ""])


def _diagram_file(path: Path) -> str:
    """The text of a file that is PlantUML by its real name, or else by its first line."""
    try:
        real = path.resolve()
        text = read_source(real).text if real.is_file() else None
    except (InputError, OSError, ValueError, RuntimeError):
        text = None
    if text is None:
        raise InputError("there is no such text file")
    if real.suffix.lower() not in EXTENSIONS and not text.lstrip().startswith("@startuml"):
        raise InputError('its name does not end in .puml or .iuml, nor does it begin "@startuml"')
    return text


def _part_of(text: str, part: str, *, is_sub: bool) -> str:
    """What "file!2", "file!NAME" or the file alone stands for."""
    if is_sub:
        pattern = rf"(?ms)^[ \t]*!startsub[ \t]+{re.escape(part)}\b(.*?)(?:^[ \t]*!endsub|\Z)"
        found = ["".join(subs)] if (subs := re.findall(pattern, text)) else []
    else:
        blocks = _BLOCK.findall(text) or [("", text)]
        found = [body for at, (name, body) in enumerate(blocks) if part in ("", str(at), name)]
    if not found:
        raise InputError("it has no such part")
    return found[0]
