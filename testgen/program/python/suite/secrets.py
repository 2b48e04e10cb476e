"""Keep what is private to this machine out of suites and reports.

A worker never gets the caller's environment, and reads private settings files masked. This is the
net beneath that: no text that holds one of their values gets through.
"""

import contextlib
import os
import re
import subprocess
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlsplit

from testgen.program.python.model.assertions import Observation, Raised
from testgen.program.python.model.values import Constant, Value, nodes
from testgen.program.python.runtime.masking import private_spans

_SETTINGS = re.compile(r"\.env.*|.+\.(env|ini|cfg|conf|toml|ya?ml|json|properties)")
_SETTINGS_FOLDER = re.compile(r"\.?(conf\w*|deploy\w*|envs?|etc|instance|secrets?|settings)")
_PUBLIC = ("pyproject.toml", "setup.cfg", "tox.ini", "pytest.ini", ".pytest.ini", "pytest.toml")
_TOKEN = re.compile(r"""[^\s"',]{4,}""")
_LARGEST = 100_000  # bytes; anything larger is data
_SHORTEST = 8  # characters; a shorter value may be in a suite by chance
_GIT_SECONDS = 10


class Secrets:
    """`folders` are where settings files may stand. `public` is the module's source."""

    def __init__(self, project: Path, folders: Iterable[Path], public: str) -> None:
        self._project, self._public = project, public
        found = {file.resolve() for folder in folders for file in _settings_in(folder)}
        above = (folder / ".env" for folder in project.parents)  # dotenv looks there too
        found |= {file.resolve() for file in above if os.access(file, os.R_OK)}
        self._tracked = self._ask_git()
        untracked = {str(file) for file in found - (self._tracked or set())}
        self._values: set[str] = set()
        self.files: dict[str, bool] = {}
        """Those to mask, and whether wholly. With no git to ask, only `.env` files surely are."""
        for file in untracked:
            secrets = _private_in(file, wholly=False)
            is_private = bool(self._tracked) or ".env" in Path(file).name
            self._add(secrets)
            self.files |= {file: is_private} if is_private or secrets else {}

    def mask_less(self) -> bool:
        """For an import that cannot do with masks for all values. False if nothing changes."""
        had_more, self.files = any(self.files.values()), dict.fromkeys(self.files, False)
        return had_more

    def note_read(self, files: Iterable[str]) -> None:
        """All that is in a private file counts, once the project is known to read it."""
        for file in files:
            is_local_module = self._tracked and Path(file) not in self._tracked
            if file in self.files or (is_local_module and "settings" in Path(file).name):
                self._add(_private_in(file, wholly=True))

    def are_in(self, value: Value) -> bool:
        constants = (str(node.value) for node in nodes(value) if isinstance(node, Constant))
        return bool(self._values) and any(map(self._are_in_text, constants))

    def left_out_of(self, observation: Observation) -> Observation:
        def safe(raised: Raised | None) -> Raised | None:
            return Raised(raised.kind) if raised and self._are_in_text(raised.message) else raised

        kept = (
            a for a in observation.assertions if not any(map(self.are_in, (a.subject, a.expected)))
        )
        return replace(
            observation,
            assertions=tuple(kept),
            raises=safe(observation.raises),
            warns=safe(observation.warns),
        )

    def hidden_in(self, message: str) -> str:
        """Also the values of the caller's environment, which only pytest's own run has seen."""
        inherited = (v for v in os.environ.values() if len(v) >= _SHORTEST and v[0] != os.sep)
        for value in sorted((*self._values, *inherited), key=len, reverse=True):
            message = message.replace(value, "...")
        return message

    def _add(self, values: Iterable[str]) -> None:
        self._values.update(v for v in values if len(v) >= _SHORTEST and v not in self._public)

    def _are_in_text(self, text: str) -> bool:
        return any(value in text for value in self._values)

    def _ask_git(self) -> set[Path] | None:
        with contextlib.suppress(OSError, subprocess.SubprocessError):
            command = ["git", "-c", "core.fsmonitor=false", "ls-files", "-z"]
            listed = subprocess.run(
                command, cwd=self._project, capture_output=True, check=True, timeout=_GIT_SECONDS
            )
            return {self._project / os.fsdecode(n) for n in listed.stdout.split(b"\0") if n}
        return None


def _settings_in(folder: Path) -> Iterator[Path]:
    for path in folder.glob("*"):
        inside = path.glob("*") if _SETTINGS_FOLDER.fullmatch(path.name) else ()
        yield from (
            f for f in (path, *inside) if _SETTINGS.fullmatch(f.name) and f.name not in _PUBLIC
        )


def _private_in(file: str, *, wholly: bool) -> list[str]:
    text = ""
    with contextlib.suppress(OSError), Path(file).open(encoding="utf-8", errors="replace") as held:
        text = held.read(_LARGEST)
    values = (text[start:end] for start, end in private_spans(text, wholly=wholly))
    return [token for value in values for token in _TOKEN.findall(value.replace("\\n", " "))]


def stand_in(value: str, variant: int = 0) -> str:
    """A harmless value of the same sort, for a variable without which the import fails.

    >>> stand_in("postgres://ada:letmein@db.internal/shop"), stand_in("8080"), stand_in("sk-4f9a")
    ('postgres://example.invalid/example', '1', 'example')
    """
    word = ("example", "sample")[variant % 2]
    if re.fullmatch(r"[\d.]+|true|false|yes|no|on|off", value, re.IGNORECASE):
        return "1"
    if not re.match(r"[a-z][a-z\d+]*://", value):
        return word
    scheme = urlsplit(value.partition("//")[0]).scheme
    return f"{scheme}:///:memory:" if "sqlite" in scheme else f"{scheme}://{word}.invalid/{word}"
