"""How a file is to be compiled: by --cflags, or as the nearest compile_commands.json says.

Only the flags that bear on the meaning of the source are passed on. Others would change the
flowgraph (-O2), write files (-MF) or run programs (-fplugin, -wrapper).
"""

import os
import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from testgen.errors import InputError
from testgen.formats.json import read_json
from testgen.formats.source import read_source
from testgen.program.readers import CPP_EXTENSIONS

_GCC = re.compile(r"([\w.]+-)*(gcc|g\+\+)(-[\d.]+)?")
_ONLY_CPP = re.compile(r"(?m)^(namespace\b[\w\s:]*\{|template\s*<|class\s[\w\s]+[{:;])")
_WITH_VALUE = r"-[DIUx]|-i(system|quote|dirafter|nclude|macros|sysroot)|--sysroot"
_SWITCHES = (
    "(un)?signed-(char|bitfields)|short-(enums|wchar)|wrapv|exceptions|rtti|freestanding|builtin.*"
    "|permissive|(ms|plan9)-extensions|gnu89-inline|pack-struct.*|openmp|coroutines|concepts"
    "|char8_t|threadsafe-statics|elide-constructors|(input|exec)-charset=.*|PI[CE]|pi[ce]"
    "|strict-overflow|access-control|operator-names|gnu-keywords|asm|(constexpr|template)-.*=.*"
)
_KEPT = re.compile(
    rf"({_WITH_VALUE}).+|--?std=.+|-ansi|-pthread|-nostdinc.*|-m(?!llvm).+|-f(no-)?({_SWITCHES})"
)
_SKIPPED_WITH_VALUE = r"-o|-M[FTQ]|-X\w+|-mllvm"
# To check the formats of printf, as -Wall and some systems' defaults ask, gcc adds blocks to some
# loops, and gcov counts those. Nothing in its JSON says which way the tests were built.
FORMAT_CHECKS = (("-Wformat-overflow=0", "-Wformat-truncation=0"), ("-Wformat-overflow=1",))


@dataclass(frozen=True)
class Command:
    """A compiler on the PATH, its flags, and the folder that their paths start from."""

    compiler: str
    flags: tuple[str, ...]
    folder: Path


def is_header(file: Path) -> bool:
    return file.suffix.lower().startswith(".h")


def command_for(file: Path, cflags: Sequence[str] | None) -> Command:
    """`cflags` take the place of the database. CC or CXX may name another gcc."""
    is_cpp = file.suffix.lower() in CPP_EXTENSIONS or file.suffix == ".C"
    is_cpp |= file.suffix == ".h" and bool(_ONLY_CPP.search(read_source(file).text))
    folder, named = Path.cwd(), os.environ.get("CXX" if is_cpp else "CC", "")
    words = cflags or ()
    if cflags is None and (entry := _entry_of(file)):
        folder = Path(entry["directory"])
        words = entry.get("arguments") or _split(entry.get("command", ""))
        # A database comes with the code, so it may choose a gcc, but not say where that is.
        names = (Path(word).name for word in words[:2])  # the first may be ccache
        named = named or next(filter(_GCC.fullmatch, names), "")
    compiler = named if _GCC.fullmatch(Path(named).name) else "g++" if is_cpp else "gcc"
    # A type of C that has no name is known only if all those that it could be are.
    language = ("-x", "c++") if is_cpp else ("-x", "c", "-fno-eliminate-unused-debug-types")
    return Command(compiler, (*language, *_kept(words, folder)), folder)


def _split(text: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError as error:
        cause = f"the compiler's flags cannot be split into words: {str(error).lower()}"
        raise InputError(cause, "Quote them as for a shell.") from None


def _kept(words: Sequence[str], folder: Path) -> Iterator[str]:
    """
    >>> list(_kept("cc -O2 -I inc -DN=3 -o a.o -fplugin=x.so -std=c99 a.c".split(), Path()))
    ['-Iinc', '-DN=3', '-std=c99']
    """
    rest = (word for given in words for word in _expanded(given, folder))
    for word in rest:
        if re.fullmatch(_WITH_VALUE, word):
            yield word + "=" * word.startswith("--") + next(rest, "")
        elif re.fullmatch(_SKIPPED_WITH_VALUE, word):
            next(rest, "")
        elif _KEPT.fullmatch(word):
            yield word


def _expanded(word: str, folder: Path) -> list[str]:
    return _split(read_source(folder / word[1:]).text) if word.startswith("@") else [word]


def _entry_of(file: Path) -> dict[str, Any] | None:
    """Databases stand in a folder above the file, or in a build folder there."""
    file = file.resolve()
    for folder in file.parents:
        for pattern in ("", "build/", "*build*/", "build/*/"):
            for database in sorted(folder.glob(f"{pattern}compile_commands.json")):
                entries = _entries(database, database.stat().st_mtime_ns)
                if file in entries:
                    return entries[file]
                if entries and is_header(file):  # it has no entry, so it borrows one
                    return entries[min(entries, key=lambda source: source.stem != file.stem)]
        if (folder / ".git").exists():
            break
    return None


@lru_cache(maxsize=4)
def _entries(database: Path, _changed: int) -> dict[Path, dict[str, Any]]:
    source = read_source(database)
    document = read_json(source)
    if not (isinstance(document, list) and all(map(_is_entry, document))):
        cause = 'this is not a list of commands, each with its "directory" and "file"'
        raise source.error(cause, "Have the build write it again, or pass --cflags.")
    entries: dict[Path, dict[str, Any]] = {}
    for entry in document:
        folder = database.parent / entry["directory"]
        entries.setdefault((folder / entry["file"]).resolve(), {**entry, "directory": folder})
    return entries


def _is_entry(entry: Any) -> bool:
    if not isinstance(entry, dict) or not isinstance(words := entry.get("arguments", []), list):
        return False
    texts = entry.get("directory"), entry.get("file"), entry.get("command", ""), *words
    return all(isinstance(text, str) for text in texts)
