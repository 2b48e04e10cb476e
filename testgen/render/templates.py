"""The Jinja environment: a user's templates over ours, all in the sandbox."""

import re
import traceback
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import (
    ChoiceLoader,
    FileSystemLoader,
    PrefixLoader,
    StrictUndefined,
    TemplateSyntaxError,
    select_autoescape,
)
from jinja2.sandbox import ImmutableSandboxedEnvironment

from testgen.errors import InputError, Place, TestgenError
from testgen.prose import counted, listing
from testgen.render import escape
from testgen.resources import TEMPLATES

_FILTERS = (
    *(escape.comment, escape.csv, escape.docstring, escape.dot, escape.gap, escape.gherkin),
    *(escape.line, escape.markdown, escape.number, escape.python, escape.verilog),
    *(counted, listing),
)
# Colours that stay apart on a light page, for the rings of every drawing and report.
_PALETTE = ("#0b63ce", "#d9660b", "#14935c", "#c4308a", "#7a4fd1", "#0a95a8", "#a38500", "#8a5a3c")
_MARKUP = tuple(f"{kind}.j2" for kind in ("html", "svg", "gpx", "xml"))
_UNPRINTED = re.compile(r"(?s)\A(\s*(\{#.*?#\}|\{%-?\s*(import|from|extends)\b.*?%\}))+")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class Templates:
    """Renders by name. A file in `folder` replaces the built-in one of the same name, which
    it can still extend as "builtin/<name>"."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder

    def render(self, name: str, /, **context: Any) -> str:
        try:
            text = _environment(self.folder).get_template(name).render(context)
        except TestgenError:
            raise
        except Exception as error:
            place = self._place_in_users_template(error)
            if place is None:
                raise
            cause = getattr(error, "message", None) or str(error)
            remedy = f"Correct the template. It is given: {', '.join(sorted(context))}."
            raise InputError(cause, remedy, place) from None
        return _NOT_IN_XML.sub("\ufffd", text) if name.endswith(_MARKUP) else text

    def overrides(self) -> dict[str, bytes]:
        """The user's templates, by name."""
        paths = sorted(self.folder.glob("*.j2")) if self.folder else []
        return {path.name: path.read_bytes() for path in paths if path.is_file()}

    def openings(self, ending: str) -> list[str]:
        """The fixed text with which each of the user's templates for such a file begins."""
        texts = (text for name, text in self.overrides().items() if name.endswith(f"{ending}.j2"))
        bare = (_UNPRINTED.sub("", text.decode("utf-8-sig", "replace")).strip() for text in texts)
        return [re.split(r"\{[{%#]|[\r\n]", text)[0].rstrip() for text in bare if text]

    def _place_in_users_template(self, error: Exception) -> Place | None:
        if self.folder is None:
            return None
        if isinstance(error, TemplateSyntaxError):
            return Place(error.filename or str(self.folder), error.lineno)
        frames = reversed(traceback.extract_tb(error.__traceback__))
        frame = next((f for f in frames if Path(f.filename).is_relative_to(self.folder)), None)
        if frame is None:
            return Place(str(self.folder))
        return Place(frame.filename, frame.lineno, text=frame.line or "")


@cache
def _environment(folder: Path | None) -> ImmutableSandboxedEnvironment:
    builtin = FileSystemLoader(TEMPLATES)
    users = [FileSystemLoader(folder, encoding="utf-8-sig")] if folder else []
    environment = ImmutableSandboxedEnvironment(
        loader=ChoiceLoader([*users, builtin, PrefixLoader({"builtin": builtin})]),
        autoescape=select_autoescape(_MARKUP),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update({function.__name__: function for function in _FILTERS})
    environment.globals["palette"] = _PALETTE
    return environment
