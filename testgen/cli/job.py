"""One run of a command: its inputs, its clock, and the delivery of its result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from testgen.cli import terminal
from testgen.core.deadline import Deadline
from testgen.errors import InputError, NoSolution, Place
from testgen.formats.source import Source, read_source
from testgen.render.document import to_json
from testgen.render.files import refuse_to_lose, write_files
from testgen.render.stamp import can_be_stamped, fingerprint, read_stamp, stamped

if TYPE_CHECKING:
    from testgen.render.templates import Templates

FOLDER = "/"
"""The kind of an output that names a folder, which the command replaces by its files."""

Writers = Mapping[Any, Callable[[], str]]
"""What makes the text of an output, by its kind (".md") or its path. ".json" is built in."""


@dataclass
class Job:
    """A command calls `read` for its inputs, `begin` before it searches, and `deliver` last."""

    kinds: Sequence[str]
    outputs: list[Path]
    time_limit: float
    json: bool = False
    seed: int = 0
    template_folder: Path | None = None
    encoding: str | None = None
    force: bool = False
    check: bool = False
    deadline: Deadline = field(init=False)
    searching: bool = field(init=False, default=False)
    """While true, Ctrl-C ends the search and keeps its best result."""
    _inputs: list[Path] = field(init=False, default_factory=list)
    _models: dict[Path, str] = field(init=False, default_factory=dict)

    def __post_init__(self) -> None:
        self.deadline = Deadline(self.time_limit)
        for path in self.outputs:
            self.kind_of(path)
        if self.check and not self.outputs:
            raise InputError("--check has no file to check", "Name the files with -o.")

    @cached_property
    def templates(self) -> "Templates":
        from testgen.render.templates import Templates

        return Templates(self.template_folder)

    def kind_of(self, path: Path) -> str:
        """The longest of the command's endings that an output has, so ".bom.csv" beats ".csv"."""
        if FOLDER in self.kinds and (path.is_dir() or not path.suffix):
            return FOLDER
        name = "." + path.name.lower()
        endings = [kind for kind in self.kinds if name.endswith(kind)]
        if path.is_dir() or not endings:
            cause = "this is a folder" if path.is_dir() else "no output has this extension"
            choices = ", ".join(kind for kind in self.kinds if kind != FOLDER)
            raise InputError(cause, f"End the name in one of {choices}.", Place(str(path)))
        return max(endings, key=len)

    def wants(self, *kinds: str) -> bool:
        return any(self.kind_of(path) in kinds for path in self.outputs)

    def read(self, path: str | Path) -> Source:
        """Read an input, which no output may then replace."""
        self.protect(Path(path))
        return read_source(path, self.encoding)

    def protect(self, *inputs: Path) -> None:
        self._inputs.extend(inputs)

    def begin(self, *model: object, models: Mapping[Path, object] | None = None) -> None:
        """Say what the result depends on: the model as read, and the command's own options.

        `models` adds to that for single outputs. Refuses now what could not be written later.
        Under --check, ends the run if the stamps of the outputs settle it.
        """
        self._refuse_losses()
        if stampable := list(filter(can_be_stamped, self.outputs)):
            overrides = self.templates.overrides() if self.template_folder else {}
            common = fingerprint(model, self.seed, overrides)
            self._models = {p: fingerprint(common, (models or {}).get(p)) for p in stampable}
        if self.check:
            faults = {path: self._staleness(path) for path in self.outputs}
            if any(faults.values()) or len(stampable) == len(self.outputs):
                self._end_check(faults)
        self.searching = True

    def deliver(
        self, document: Mapping[str, Any], summary: str, writers: Writers | None = None
    ) -> None:
        """Write the outputs, then print the document or the summary."""
        self.searching = False
        known: Writers = {".json": lambda: to_json(document), **(writers or {})}
        texts = {}
        for path in self.outputs:
            writer = known.get(path) or known.get(self.kind_of(path))
            if writer is None:
                cause = "this run has no result of that kind"
                choices = ", ".join(kind for kind in known if isinstance(kind, str))
                raise InputError(cause, f"End the name in one of {choices}.", Place(str(path)))
            texts[path] = stamped(path, writer(), self._models.get(path, fingerprint()))
        if self.check:
            self._end_check({path: self._staleness(path, text) for path, text in texts.items()})
        self._refuse_losses()
        write_files(texts)
        if self.json:
            terminal.print_document(to_json(document))
        else:
            terminal.say("\n".join([summary.rstrip(), *(f"Wrote {path}" for path in texts)]))

    def deliver_refusal(self, error: NoSolution) -> None:
        """Give the document of a problem with no solution to those who asked for JSON."""
        text = to_json({"error": error.cause, **error.evidence})
        if not self.check:
            self.outputs = [path for path in self.outputs if self.kind_of(path) == ".json"]
            self._refuse_losses()
            write_files(dict.fromkeys(self.outputs, text))
        if self.json:
            terminal.print_document(text)

    def _refuse_losses(self) -> None:
        inputs = set(map(_identity, filter(Path.exists, self._inputs)))
        for path in filter(Path.exists, self.outputs):
            if _identity(path) in inputs:
                cause = "this output would replace an input"
                raise InputError(cause, "Choose another name.", Place(str(path)))
            if not (self.force or self.check):
                refuse_to_lose(path)

    def _staleness(self, path: Path, fresh_text: str | None = None) -> str | None:
        """Why an output is out of date, as far as that can be told yet."""
        if not path.is_file():
            return "is missing"
        if not can_be_stamped(path):
            stored = path.read_text("utf-8-sig", errors="replace")
            same = (
                fresh_text is None
                or stored.splitlines() == fresh_text.removeprefix("\ufeff").splitlines()
            )
            return None if same else "is out of date"
        stamp = read_stamp(path)
        if stamp is None:
            return "was not written by testgen"
        if stamp.model != self._models.get(path):
            return "is out of date"
        return None if stamp.intact else "was edited since testgen wrote it"

    def _end_check(self, faults: Mapping[Path, str | None]) -> None:
        stale = {str(path): fault for path, fault in faults.items() if fault}
        if self.json:
            terminal.print_document(to_json({"out_of_date": list(stale)}))
        elif not stale:
            terminal.say("\n".join(f"{path} is up to date" for path in faults))
        for name, fault in stale.items():
            terminal.complain(f"{name} {fault}")
        if stale:
            terminal.complain(
                "Run it without --check to write them again; an edited suite needs --force."
            )
        raise typer.Exit(1 if stale else 0)


def _identity(path: Path) -> tuple[int, int]:
    """The same for every name and link of one file."""
    status = path.stat()
    return status.st_dev, status.st_ino
