"""Defaults for the options, from [tool.testgen] in the nearest pyproject.toml."""

import difflib
import os
import re
import tomllib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from testgen.errors import InputError
from testgen.formats.source import Source, read_source

# A file that is shared by a team should mean the same from every folder.
_PATHS = {"output", "templates", "existing", "python", "lib", "since", "grade", "nodes"}


def default_options(root_command: Callable[[], Any], folder: Path) -> dict[str, Any]:
    """The defaults of each subcommand by parameter name, nested as the commands are."""
    files = (parent / "pyproject.toml" for parent in (folder, *folder.parents))
    path = next(filter(Path.is_file, files), None)
    if path is None or b"testgen" not in path.read_bytes().replace(b"\0", b""):
        return {}  # a project that does not use us may hold what it likes
    source = read_source(os.path.relpath(path))
    try:
        tool = tomllib.loads(source.text).get("tool", {})
    except (ValueError, RecursionError) as error:
        raise source.error(f"this is not valid TOML: {error}", "Correct it.") from None
    table = tool.get("testgen", {}) if isinstance(tool, dict) else {}
    return _defaults(source, root_command(), table, inherited={}, title="tool.testgen")


def _defaults(
    source: Source, command: Any, table: Any, inherited: dict[str, Any], title: str
) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise _error(source, title.rpartition(".")[2], f"{title} is not a table", f"Use [{title}].")
    subcommands = getattr(command, "commands", {})
    table = {key.replace("_", "-"): value for key, value in table.items()}
    own = {key: value for key, value in table.items() if key not in subcommands}
    known = dict(_options(command))
    for key in own:
        if key not in known:
            near = difflib.get_close_matches(key, [*known, *subcommands], 1)
            remedy = f'Did you mean "{near[0]}"?' if near else "Use the name of an option."
            raise _error(source, key, f'[{title}] has no setting "{key}"', remedy)
    settings = inherited | own
    if subcommands:
        return {
            name: _defaults(source, sub, table.get(name, {}), settings, f"{title}.{name}")
            for name, sub in subcommands.items()
        }
    return {
        known[key].name: _value(source, key, value, known[key])
        for key, value in settings.items()
        if key in known
    }


def _options(command: Any) -> Iterator[tuple[str, Any]]:
    """The long options of a command, or of all the commands under it."""
    if hasattr(command, "commands"):
        for subcommand in command.commands.values():
            yield from _options(subcommand)
    else:
        for option in command.params:
            yield from ((flag[2:], option) for flag in option.opts if flag.startswith("--"))


def _value(source: Source, key: str, value: Any, option: Any) -> Any:
    """The setting as it would be typed, so that the option checks it like any other value."""
    if isinstance(value, dict) and option.metavar == "NAME=EXPRESSION":
        rows = ((name, v if isinstance(v, list) else [v]) for name, v in value.items())
        value = [f"{name}={each}" for name, row in rows for each in row]
    values = value if isinstance(value, list) and option.multiple else [value]
    if not all(isinstance(each, str | int | float) for each in values):
        raise _error(source, key, f'"{key}" is not a plain value', "Give text, a number or true.")
    texts = [str(each) for each in values]
    if key in _PATHS and option.metavar != "REVISION":
        # "python3.12" is a command to look up, and no path.
        folder = Path(source.name).parent
        texts = [t if key == "python" and "/" not in t else str(folder / t) for t in texts]
    return texts if option.multiple else texts[0]


def _error(source: Source, key: str, cause: str, remedy: str) -> InputError:
    pattern = "[-_]".join(map(re.escape, key.split("-")))
    found = re.compile(pattern).search(source.text, max(0, source.text.find("tool.testgen")))
    line = source.line_at(found.start()) if found else None
    return source.error(cause, remedy, line)
