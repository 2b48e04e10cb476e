"""One run of a command: its inputs, its clock, and the delivery of its result."""

import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from testgen.cli import terminal
from testgen.cli.progress import progress
from testgen.core.deadline import Deadline
from testgen.errors import InputError, NoSolution, Place
from testgen.formats.source import Source, read_source
from testgen.prose import counted
from testgen.render.authorship import refuse_read_only, refuse_to_lose
from testgen.render.document import to_json
from testgen.render.files import require_writable, write_files
from testgen.render.output import FOLDER, Output
from testgen.render.stamp import fingerprint, read_stamp, stamped

if TYPE_CHECKING:
    from testgen.render.templates import Templates

_FILES_NAMED = 8  # in one folder; more are only counted

DOCUMENT: Output[Any] = Output(".json", "the result document", lambda fields, _: to_json(fields))

_CUT_SHORT = fingerprint("cut short")  # stands in a stamp for the model, and matches none


@dataclass
class Job:
    """A command calls `read` for its inputs, `begin` before it searches, and `deliver` last."""

    kinds: Sequence[Output[Any]]
    outputs: list[Path]
    time_limit: float
    json: bool = False
    seed: int = 0
    template_folder: Path | None = None
    encoding: str | None = None
    force: bool = False
    check: bool = False
    updated: dict[Path, str | None] = field(init=False, default_factory=dict)
    """Outputs that the command changes in place, losing no edit, each with its whole new text."""
    deadline: Deadline = field(init=False)
    searching: bool = field(init=False, default=False)
    """While true, Ctrl-C ends the search and keeps its best result."""
    _cut_short: bool = field(init=False, default=False)
    _inputs: list[os.stat_result] = field(init=False, default_factory=list)
    _models: dict[Path, str] = field(init=False, default_factory=dict)
    _display: ExitStack = field(init=False, default_factory=ExitStack)

    def __post_init__(self) -> None:
        self.deadline = Deadline(self.time_limit)
        self._require_writable()
        for path in self.outputs:
            self.kind_of(path)
        if self.check and not self.outputs:
            raise InputError("--check has no file to check", "Name the files with -o.")

    @cached_property
    def templates(self) -> "Templates":
        from testgen.render.templates import Templates

        return Templates(self.template_folder)

    def kind_of(self, path: Path) -> Output[Any]:
        """The row with the longest ending that the name has, so ".bom.csv" beats ".csv"."""
        rows = {kind.ending: kind for kind in self.kinds}
        if FOLDER in rows and (path.is_dir() or not path.suffix):
            return rows[FOLDER]
        endings = [ending for ending in rows if f".{path.name.lower()}".endswith(ending)]
        if path.is_dir() or not endings:
            cause = "this is a folder" if path.is_dir() else "no output has this extension"
            choices = ", ".join(ending for ending in rows if ending != FOLDER)
            raise InputError(cause, f"End the name in one of {choices}.", Place(str(path)))
        return rows[max(endings, key=len)]

    def wanted(self, *endings: str) -> list[Path]:
        """The outputs of these kinds."""
        return [path for path in self.outputs if self.kind_of(path).ending in endings]

    def read(self, path: str | Path) -> Source:
        """Read an input, which no output may then replace."""
        self.protect(Path(path))
        return read_source(path, self.encoding)

    def protect(self, *inputs: Path) -> None:
        for path in inputs:
            with suppress(OSError, ValueError):  # reading it will tell what is wrong
                status = os.fstat(sys.stdin.fileno()) if str(path) == "-" else path.stat()
                self._inputs.append(status)

    def vet(self, *problem: object) -> None:
        """Let each kind of output that is wanted refuse a problem which it could not show."""
        for vet in dict.fromkeys(self.kind_of(path).vet for path in self.outputs):
            if vet:
                vet(*problem)

    def begin(
        self, *model: object, models: Mapping[Path, object] | None = None, parts: int | None = None
    ) -> Callable[[], None]:
        """Say what the result depends on: the model as read, and the command's own options.

        `models` adds to that for single outputs. Refuses now what could not be written later.
        Under --check, ends the run if the stamps of the outputs settle it.
        Returns what tells the display that one of so many `parts` is done.
        """
        self._require_writable()  # a folder has become its files by now
        self._refuse_losses()
        if stampable := [path for path in self.outputs if self.kind_of(path).comment]:
            overrides = self.templates.overrides() if self.template_folder else {}
            common = fingerprint(model, self.seed, overrides)
            self._models = {p: fingerprint(common, (models or {}).get(p)) for p in stampable}
        if self.check:
            faults = {path: self._staleness(path) for path in self.outputs}
            if any(faults.values()) or len(stampable) == len(self.outputs):
                self._end_check(faults)
        self.searching = True
        return self._display.enter_context(progress("Searching", parts))

    def model_of(self, path: Path) -> str:
        """What the stamp of an output is to say that it was made from."""
        return _CUT_SHORT if self._cut_short else self._models[path]

    def cut_short(self) -> None:
        """End the search with its best result, which --check will not take for a full one."""
        self.searching, self._cut_short = False, True
        self.deadline.stop()

    def end_search(self) -> None:
        """Take the display away, and let Ctrl-C quit."""
        self.searching = False
        self._display.close()

    def deliver(
        self,
        document: Mapping[str, Any],
        summary: str,
        view: object = None,
        *,
        views: Mapping[Path, object] | None = None,
        hint: str = "",
    ) -> None:
        """Write the outputs, then print the document or the summary.

        They are made from `view`, or single ones from their `views`. A run with no view has only
        its document. The `hint` is for a run that writes nothing.
        """
        self.end_search()
        texts = {p: self._text(p, document, (views or {}).get(p, view)) for p in self.outputs}
        if self.check:
            self._end_check({path: self._staleness(path, text) for path, text in texts.items()})
        self._refuse_losses(texts)
        write_files(texts)
        if self.json:
            terminal.print_document(to_json(document))
        else:
            last = list(_written(list(texts))) or [hint]
            terminal.say("\n".join([summary.rstrip(), *last]).rstrip())

    def deliver_refusal(self, error: NoSolution) -> None:
        """Give the document of a problem with no solution to those who asked for JSON."""
        self.end_search()
        text = to_json({"error": error.cause, **error.evidence})
        if not self.check:
            self.outputs = self.wanted(DOCUMENT.ending)
            self._refuse_losses()
            write_files(dict.fromkeys(self.outputs, text))
        if self.json:
            terminal.print_document(text)

    def _text(self, path: Path, document: Mapping[str, Any], view: object) -> str:
        if text := self.updated.get(path):
            return text
        kind = self.kind_of(path)
        view = document if kind is DOCUMENT else view
        if view is None:
            cause = "this run has no result of that kind"
            raise InputError(cause, f"End the name in {DOCUMENT.ending}.", Place(str(path)))
        text = kind.write(view, self.templates)
        if not kind.comment:
            return text
        return stamped(text, kind.comment, self.model_of(path))

    def _require_writable(self) -> None:
        for path in () if self.check else self.outputs:
            require_writable(path)

    def _refuse_losses(self, texts: Mapping[Path, str] | None = None) -> None:
        for path in filter(Path.is_file, self.outputs):
            if any(os.path.samestat(path.stat(), read) for read in self._inputs):
                cause = "this output would replace an input"
                raise InputError(cause, "Choose another name.", Place(str(path)))
            if path in self.updated and not self.force:
                refuse_read_only(path)
            elif not (self.force or self.check):
                kind = self.kind_of(path)
                is_users = self.template_folder and not kind.comment
                openings = self.templates.openings(path.suffix.lower()) if is_users else ()
                # A template with no fixed opening is known by the first line that it now gives.
                text = (texts or {}).get(path, "").removeprefix("\ufeff").lstrip()
                first = "".join(text.partition("\n")[:2]).replace("\r", "")
                refuse_to_lose(path, keep_edits=kind.suite, openings=[o or first for o in openings])

    def _staleness(self, path: Path, fresh_text: str | None = None) -> str | None:
        """Why an output is out of date, as far as that can be told yet."""
        if not path.is_file():
            return "is missing"
        if not self.kind_of(path).comment:
            stored = path.read_text("utf-8-sig", errors="replace").splitlines()
            same = fresh_text is None or stored == fresh_text.removeprefix("\ufeff").splitlines()
            return None if same else "is out of date"
        stamp = read_stamp(path)
        if stamp is None:
            return "was not written by testgen"
        if stamp.model == _CUT_SHORT:
            return "comes from a search that Ctrl-C cut short"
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


def _written(paths: Sequence[Path]) -> Iterator[str]:
    for folder in dict.fromkeys(path.parent for path in paths):
        inside = [path for path in paths if path.parent == folder]
        if len(inside) > _FILES_NAMED:
            yield f"Wrote {counted(len(inside), 'file')} in {folder}"
        else:
            yield from (f"Wrote {path}" for path in inside)
