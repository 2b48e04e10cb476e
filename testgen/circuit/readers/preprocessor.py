"""Verilog's compiler directives: conditions, macros and included files.

Every line keeps its number, so that errors point into the user's file. An included file or the
text of a macro therefore goes on the one line that asks for it.
"""

import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from testgen.errors import InputError
from testgen.formats.source import Source, read_source

MAX_DEPTH = 40  # of macros and files within each other
MAX_GROWTH = 64 * 2**20  # characters that they may add
_STEP_COST = 64  # counted for each use, so that empty macros cannot multiply without end

_QUOTED = r'//[^\n]*|/\*[\s\S]*?(?:\*/|\Z)|"(?:[^"\\\n]|\\.)*+"|\\\S+'
_DIRECTIVE = re.compile(rf"{_QUOTED}|`(?P<word>\w+)")
_NAME = re.compile(r"\s*(\w+)")
_DEFINITION = re.compile(r"[ \t]+(\w+)(?:\(([^()]*)\))?((?:\\\n|/\*[\s\S]*?\*/|[^\n])*+)")
_FILE = re.compile(r'\s*"([^"\n]+)"')
_CONDITIONS = ("ifdef", "ifndef", "elsif", "else", "endif")
# These change no logic. Each is matched with its arguments.
_IDLE = re.compile(
    r"timescale[^/\n]*/\s*\d+\s*\w+|default_nettype\s+\w+|(?:line|pragma|begin_keywords)\b[^\n]*"
    r"|(?:resetall|(?:end)?celldefine|(?:no)?suppress_faults|(?:en|dis)able_portfaults"
    r"|delay_mode_\w+|end_keywords|nounconnected_drive)\b"
)


class Macro(NamedTuple):
    """What `define gives a name."""

    text: str
    parameters: tuple[str, ...] | None = None


Macros = dict[str, Macro]


def preprocessed(source: Source, macros: Macros) -> Source:
    if "`" not in source.text:
        return source
    return Source(source.name, _Preprocessor(macros).expand(source, 0))


def blanked(text: str, *, strings: bool = True) -> str:
    """The text with spaces in place of its comments, and of its strings."""
    marks = '/"' if strings else "/"
    return re.sub(_QUOTED, lambda m: _spaces(m[0]) if m[0][0] in marks else m[0], text)


def _spaces(text: str) -> str:
    return "\n".join(" " * len(line) for line in text.split("\n"))


class _Preprocessor:
    """Expands one file, with all that it includes."""

    def __init__(self, macros: Macros) -> None:
        self.macros = macros
        self.growth = 0

    def expand(self, source: Source, depth: int) -> str:
        text, parts, done = source.text, [], 0
        # For each open `ifdef: whether this arm is read, and whether no later one will be.
        arms: list[tuple[bool, bool]] = []
        position = 0
        while found := _DIRECTIVE.search(text, position):
            position = found.end()
            if not found["word"]:
                continue
            is_read = not arms or arms[-1][0]
            before = text[done : found.start()]
            parts.append(before if is_read else "\n" * before.count("\n"))
            try:
                if found["word"] in _CONDITIONS:
                    position = self._branch(found, arms)
                elif is_read:
                    inserted, position = self._act(source, found, depth)
                    parts.append(inserted)
            except InputError as error:
                if error.place or not source.name:  # a macro's fault is shown where it is used
                    raise
                line = source.line_at(found.start())
                raise source.error(error.cause, error.remedy, line) from None
            parts.append(_spaces(text[found.start() : position]))
            done = position
        if arms:
            raise source.error(
                "an `ifdef has no `endif",
                "Add it, or look for a lost part.",
                source.line_at(len(text.rstrip())),
            )
        return "".join(parts) + text[done:]

    def _branch(self, found: re.Match[str], arms: list[tuple[bool, bool]]) -> int:
        word, end, holds = found["word"], found.end(), True
        if word not in ("else", "endif"):
            name = _argument(_NAME, found, "a name")
            end, holds = name.end(), (name[1] in self.macros) != (word == "ifndef")
        if word.startswith("if"):
            arms.append((False, bool(arms) and not arms[-1][0]))
        if not arms:
            raise InputError(f"this `{word} has no `ifdef", "Remove it.")
        _, is_settled = arms.pop()
        if word != "endif":
            arms.append((holds and not is_settled, holds or is_settled))
        return end

    def _act(self, source: Source, found: re.Match[str], depth: int) -> tuple[str, int]:
        """What stands in place of a directive, and where the directive ends."""
        word = found["word"]
        if idle := _IDLE.match(found.string, found.start("word")):
            return "", idle.end()
        if word == "define":
            given = _argument(_DEFINITION, found, "a name")
            names = None if given[2] is None else tuple(re.findall(r"\w+", given[2]))
            self.macros[given[1]] = Macro(_one_line(given[3].replace("\\\n", " \n")), names)
            return "", given.end()
        if word == "undef":
            name = _argument(_NAME, found, "a name")
            self.macros.pop(name[1], None)
            return "", name.end()
        if word == "include":
            name = _argument(_FILE, found, "a file name in quotes")
            inner, end = _included(source, name[1]), name.end()
        else:
            inner, end = self._call(found)
        self.growth += len(inner.text) + _STEP_COST
        if depth == MAX_DEPTH or self.growth > MAX_GROWTH:
            raise InputError(f"`{word} unfolds too far", "Look for one that uses itself.")
        return _one_line(self.expand(inner, depth + 1)), end

    def _call(self, found: re.Match[str]) -> tuple[Source, int]:
        word, end = found["word"], found.end()
        if word not in self.macros:
            raise InputError(f"the macro `{word} is not defined", f"Give --define {word}=TEXT.")
        text, parameters = self.macros[word]
        if parameters is not None:
            values, end = _arguments(found.string, end)
            if len(values) != max(1, len(parameters)):
                raise InputError(f"the macro `{word} takes ({', '.join(parameters)})", "Give each.")
            given = dict(zip(parameters, values, strict=False))
            uses = [name for name in re.findall(r"[\w$]+", text) if name in given]
            if sum(len(given[name]) for name in uses) > MAX_GROWTH:
                raise InputError(f"`{word} unfolds too far", "Look for one that uses itself.")
            text = re.sub(r"[\w$]+", lambda name: given.get(name[0], name[0]), text)
        return Source("", text.replace("``", "")), end


def _argument(pattern: re.Pattern[str], found: re.Match[str], what: str) -> re.Match[str]:
    if argument := pattern.match(found.string, found.end()):
        return argument
    raise InputError(f"`{found['word']} lacks {what}", "Write it after the directive.")


def _arguments(text: str, start: int) -> tuple[list[str], int]:
    """Those of a macro's call, and where they end."""
    values, depth = [], 0
    for mark in re.compile(r"[(\[{,}\])]").finditer(text, start):
        if not depth and text[start : mark.end()].strip() != "(":
            break
        depth += (mark[0] in "([{") - (mark[0] in "}])")
        if depth == 0 or (depth == 1 and mark[0] == ","):
            values.append(_one_line(text[start : mark.start()]))
        if depth == 0:
            return values, mark.end()
        if depth == 1 and mark[0] in "(,":
            start = mark.end()
    return [], start


def _included(source: Source, name: str) -> Source:
    """Sought beside the file that asks for it, and then in the current folder."""
    for path in (Path(source.name).parent / name, Path(name)):
        with suppress(OSError):
            if path.is_file():
                return read_source(path.absolute() if name == "-" else path)
    raise InputError(f"the included file {name} is not found", "Put it beside this one.")


def _one_line(text: str) -> str:
    flat = " ".join(blanked(text, strings=False).split())
    return f"{flat} " if "\\" in flat else flat  # a space ends an escaped name
