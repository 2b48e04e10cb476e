"""The files of a git revision.

Only commands that read objects are used. They run no hook and no filter, and leave the index and
the work tree alone.
"""

import os
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

from testgen.errors import InputError, Place

_LINK, _SUBMODULE = "120000", "160000"
_BATCH_BYTES = 1 << 25
_LARGEST_ASSET = 1 << 23  # outside the package; a larger file is hardly needed for an import
_CACHES = shutil.ignore_patterns("__pycache__", ".git")


class _Entry(NamedTuple):
    mode: str
    blob: str
    size: int


@dataclass(frozen=True)
class Revision:
    """A commit of the repository at `top`, under the `name` that the user gave."""

    name: str
    commit: str
    top: Path

    @classmethod
    def named(cls, name: str, file: Path) -> Self:
        """In the repository that holds the file."""
        folder = file.resolve().parent
        try:
            top = Path(os.fsdecode(_git(folder, "rev-parse", "--show-toplevel").rstrip(b"\r\n")))
        except InputError as error:
            if "not a git repository" not in error.cause:
                raise
            cause = f"this is in no git repository, so it has no revision {name}"
            raise InputError(cause, "Name a file of a checkout.", Place(str(file))) from None
        try:
            found = _git(top, "rev-parse", "--verify", "--end-of-options", name).decode().strip()
            commit = _git(top, "rev-parse", "--verify", f"{found}^{{commit}}").decode().strip()
        except InputError:
            remedy = "Name a commit, a branch or a tag, such as HEAD or origin/main."
            if _git(top, "rev-parse", "--is-shallow-repository").strip() == b"true":
                remedy += " This clone is shallow: fetch that revision first."
            raise InputError(f'git knows no revision "{name}"', remedy) from None
        return cls(name, commit, top.resolve())

    def __reduce__(self) -> tuple[object, ...]:
        """Without the list of files."""
        return Revision, (self.name, self.commit, self.top)

    def read(self, file: Path) -> bytes | None:
        """None if the revision lacks it."""
        return next(self._contents([file]))[1] if file in self._entries else None

    def modules_gone_from(self, folder: Path) -> list[Path]:
        return [f for f in self._files_in(folder) if f.suffix == ".py" and not f.exists()]

    def has_other_data(self, folder: Path) -> bool:
        """Whether a file in the folder that is no Python source has changed or gone."""
        files = [f for f in self._files_in(folder) if f.suffix not in (".py", ".pyi", ".md")]
        return any(
            not file.is_file() or file.read_bytes().splitlines() != content.splitlines()
            for file, content in self._contents(f for f in files if not f.is_symlink())
        )

    def copy(self, project: Path, package: Path, into: Path) -> None:
        """Write the project's files. What git does not hold of the package is as it is now.

        That is its compiled and generated files, such as a `_version.py`, and its submodules.
        """
        wanted = (
            file
            for file in self._files_in(project)
            if self._entries[file].size <= _LARGEST_ASSET or file.is_relative_to(package)
        )
        links = {}
        for file, content in self._contents(wanted):
            copy = into / file.relative_to(project)
            copy.parent.mkdir(parents=True, exist_ok=True)
            if self._entries[file].mode == _LINK:
                links[copy] = os.fsdecode(content)
            else:
                copy.write_bytes(content)
        submodules = [f for f, entry in self._entries.items() if entry.mode == _SUBMODULE]
        for file in (*submodules, *self._ignored_in(package)):
            if file.is_relative_to(project) and file.exists():
                copy_as_it_is(file, into / file.relative_to(project))
        for copy, target in links.items():  # last, so that nothing is written through one
            if not os.path.lexists(copy):
                copy.symlink_to(target)

    @cached_property
    def _entries(self) -> dict[Path, _Entry]:
        entries = {}
        for row in filter(None, _git(self.top, "ls-tree", "-rlz", self.commit).split(b"\0")):
            facts, name = row.split(b"\t", 1)
            mode, _, blob, size = facts.decode().split()
            if ".." not in (path := Path(os.fsdecode(name))).parts:
                entries[self.top / path] = _Entry(mode, blob, int(size) if size.isdigit() else 0)
        return entries

    def _files_in(self, folder: Path) -> list[Path]:
        start = f"{folder}{os.sep}"
        entries = self._entries.items()
        return [f for f, entry in entries if entry.mode != _SUBMODULE and str(f).startswith(start)]

    def _ignored_in(self, package: Path) -> list[Path]:
        if not (package.is_dir() and package.is_relative_to(self.top)):
            return []
        listed = _git(package, "ls-files", "-z", "--others", "--ignored", "--exclude-standard")
        files = (package / os.fsdecode(name) for name in listed.split(b"\0") if name)
        return [f for f in files if "__pycache__" not in f.parts and f not in self._entries]

    def _contents(self, files: Sequence[Path] | Iterator[Path]) -> Iterator[tuple[Path, bytes]]:
        batches: list[list[Path]] = [[]]
        size = 0
        for file in files:
            if size > _BATCH_BYTES:
                batches, size = [*batches, []], 0
            batches[-1].append(file)
            size += self._entries[file].size
        for batch in filter(None, batches):
            blobs = "".join(f"{self._entries[file].blob}\n" for file in batch)
            output, at = _git(self.top, "cat-file", "--batch", given=blobs.encode()), 0
            for file in batch:
                start = output.index(b"\n", at) + 1
                if output[at:start].endswith(b" missing\n"):
                    cause = f"this clone lacks {file.relative_to(self.top)} of {self.name}"
                    raise InputError(cause, "Clone without --filter.")
                at = start + self._entries[file].size + 1
                yield file, output[start : at - 1]


def copy_as_it_is(source: Path, copy: Path) -> None:
    copy.parent.mkdir(parents=True, exist_ok=True)
    if source.is_dir():
        shutil.copytree(source, copy, symlinks=True, ignore=_CACHES, dirs_exist_ok=True)
    else:
        shutil.copyfile(source, copy)


def _git(folder: Path, *arguments: str, given: bytes = b"") -> bytes:
    # Inside a hook, git's own variables would lead to its repository from any folder.
    environment = {k: v for k, v in os.environ.items() if k not in ("GIT_DIR", "GIT_WORK_TREE")}
    environment |= {"GIT_OPTIONAL_LOCKS": "0", "GIT_TERMINAL_PROMPT": "0", "LC_ALL": "C"}
    command = ["git", "-c", "core.fsmonitor=false", *arguments]
    try:
        run = subprocess.run(command, cwd=folder, env=environment, input=given, capture_output=True)
    except OSError as error:
        cause = f"git cannot be started: {error.strerror}"
        raise InputError(cause, "Install git, which holds the other revision.") from None
    if run.returncode:
        said = run.stderr.decode(errors="replace").strip().removeprefix("fatal: ")
        raise InputError(f"git {arguments[0]} fails: {said}", "Mend the repository.")
    return run.stdout
