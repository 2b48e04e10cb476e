"""The one way in for every reader: from a file, as people really save it, to text."""

import codecs
import logging
import os
import re
import sys
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path, PurePath

from testgen.errors import InputError, Place
from testgen.formats import compression, png, workbook
from testgen.formats.spelling import lookalikes, spelled_alike
from testgen.prose import listing

log = logging.getLogger(__name__)

MAX_BYTES = 256 * 2**20
MAX_NESTING = 200

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_ARCHIVES = {"Zstandard": rb"\x28\xb5\x2f\xfd", "tar": rb"(?s).{256}\0ustar"}
_DECLARED_ENCODING = re.compile(
    rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)|(?:#.*\n)?#.*coding[:=][ \t]*([\w.-]+)"""
)
# Western European words have an accent here and there. Other scripts fill whole words.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]")
_NAME_THE_ENCODING = "Save it as UTF-8, or name its encoding, as in --encoding cp1251."


@dataclass(frozen=True)
class Source:
    """The text of one input, with "\\n" for every line end, and the name to blame it by."""

    name: str
    text: str
    sheets: tuple["Source", ...] = field(default=(), compare=False)
    """Of a workbook: each sheet as CSV. Its own text is that of the first."""
    sheet: str = field(default="", compare=False)
    """Of one of those: its name."""

    @property
    def suffix(self) -> str:
        """The extension in lower case, with its dot; empty for standard input."""
        return self._unpacked_name.suffix.lower()

    @property
    def stem(self) -> str:
        return self._unpacked_name.stem

    @property
    def _unpacked_name(self) -> PurePath:
        path = PurePath(self.name.removesuffix(f"[{self.sheet}]"))
        return PurePath(path.stem) if path.suffix.lower() in compression.EXTENSIONS else path

    def line_at(self, offset: int) -> int:
        """The line that holds the character at this offset of the text."""
        return self.text.count("\n", 0, offset) + 1

    def error(
        self, cause: str, remedy: str = "", line: int | None = None, column: int | None = None
    ) -> InputError:
        """An error that shows the line, for the caller to raise."""
        lines = self.text.split("\n", line) if line else []
        text = lines[line - 1] if line and 0 < line <= len(lines) else ""
        return InputError(cause, remedy, Place(self.name, line, column, text))

    def warn(self, message: str, line: int | None = None) -> None:
        """Point out what may not be read as its author meant it."""
        log.warning("%s: %s", Place(self.name, line), message)

    def warn_of_lookalikes(self, names: Collection[str], kind: str) -> None:
        """`kind` is what the names stand for, such as "nodes"."""
        if pairs := [f'"{first}" and "{second}"' for first, second in lookalikes(names)]:
            self.warn(f"these are taken for different {kind}: {listing(pairs)}.")

    def limit_count(self, pattern: str, most: int, cause: str, remedy: str) -> None:
        """Refuse a text that has a pattern too often. A parse could take minutes to tell.

        What the pattern matches in a group named "skip", such as a comment, does not count.
        """
        if len(self.text) > most:
            counted = (each for each in re.finditer(pattern, self.text) if each.lastgroup != "skip")
            for excess in islice(counted, most, None):
                raise self.error(cause, remedy, self.line_at(excess.end() - 1))

    def too_deep(self, line: int | None = None, column: int | None = None) -> InputError:
        cause = f"the nesting is deeper than the limit of {MAX_NESTING} levels"
        return self.error(cause, "Flatten this part of the file.", line, column)


def read_source(path: str | os.PathLike[str], encoding: str | None = None) -> Source:
    """Read a file, or standard input for "-". Either may be compressed, or a workbook."""
    name = os.fspath(path)
    try:
        if name == "-":
            name, data = "stdin", sys.stdin.buffer.read(MAX_BYTES + 1)
        else:
            data = _read_file(Path(name))
    except OSError as error:
        cause = f"cannot be read: {(error.strerror or str(error)).lower()}"
        raise InputError(cause, "Check the path and its permissions.", Place(name)) from None
    if len(data) > MAX_BYTES:
        raise _too_large(name)
    data = compression.unpacked(name, data, MAX_BYTES + 1)
    members = _members_within_limit(name, data)
    if members and not workbook.is_workbook(name, data):
        data = compression.zip_member(name, data, _main_member(name, members))
        _members_within_limit(name, data)  # a workbook is an archive itself
    if workbook.is_workbook(name, data):
        return _workbook(name, data)
    if name.lower().endswith(".png") and data.startswith(png.SIGNATURE):
        data = png.drawing_in(name, data)
    return decode(name, data, encoding)


def decode(name: str, data: bytes, encoding: str | None = None) -> Source:
    """Turn bytes into text, by their mark, by `encoding`, or by what they hold.

    >>> decode("a.csv", "Köln\\r\\n".encode("utf-16")).text
    'Köln\\n'
    """
    for kind, magic in _OTHER_ARCHIVES.items():
        if re.match(magic, data):
            raise InputError(f"this is a {kind} archive", "Unpack it.", Place(name))
    encoding = _marked_encoding(data) or encoding or _unmarked_encoding(name, data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        place = Place(name, data.count(b"\n", 0, error.start) + 1)
        raise InputError(f"this is not {encoding} text", _NAME_THE_ENCODING, place) from None
    except (LookupError, ValueError):
        cause = f'"{encoding}" is not a known encoding'
        raise InputError(cause, _NAME_THE_ENCODING, Place(name)) from None
    if "\0" in text:
        raise InputError("this is a binary file", "Give a text file.", Place(name))
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    source = Source(name, text.lstrip("\ufeff").removesuffix("\x1a"))  # DOS ends files with Ctrl-Z
    # Python has its own rule for names, and its strings must stay as they are.
    return source if source.suffix == ".py" else Source(name, spelled_alike(source.text))


def _workbook(name: str, data: bytes) -> Source:
    sheets = tuple(
        Source(f"{name}[{title}]", decode(name, text.encode()).text, sheet=title)
        for title, text in workbook.sheet_texts(name, data).items()
    )
    return Source(name, sheets[0].text if sheets else "", sheets)


def _members_within_limit(name: str, data: bytes) -> Collection[str]:
    members = compression.zip_members(name, data)
    if max(len(data), sum(members.values())) > MAX_BYTES:
        raise _too_large(name, "what the file unpacks to")
    return members


def _main_member(name: str, members: Collection[str]) -> str:
    """The one file of a zip archive, or the KML of a KMZ, which also holds its icons."""
    main = [each for each in members if each.lower().endswith(".kml")] or list(members)
    if len(main) > 1:
        cause = f"this archive holds {listing(main)}"
        raise InputError(cause, "Unpack it, and give one of them.", Place(name))
    return main[0]


def _read_file(path: Path) -> bytes:
    size = path.stat().st_size
    if size > MAX_BYTES:
        raise _too_large(str(path))
    with path.open("rb") as file:
        return file.read() if size else file.read(MAX_BYTES + 1)  # pipes report no size


def _too_large(name: str, what: str = "the file") -> InputError:
    cause = f"{what} is larger than the limit of {MAX_BYTES >> 20} MiB"
    return InputError(cause, "Split it into smaller files.", Place(name))


def _marked_encoding(data: bytes) -> str | None:
    return next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)


def _unmarked_encoding(name: str, data: bytes) -> str:
    # In UTF-16, every separator and digit has a zero byte, always on the same side.
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) // 16:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode()
    except UnicodeDecodeError as error:
        return _legacy_encoding(data, Place(name, data.count(b"\n", 0, error.start) + 1))
    return "utf-8"


def _legacy_encoding(data: bytes, place: Place) -> str:
    """The code page of a file that stops being UTF-8 at `place`."""
    if declared := _DECLARED_ENCODING.match(data):
        encoding = (declared[1] or declared[2]).decode()
        if not encoding.lower().startswith("utf"):
            return encoding
    if b"\0" in data:
        return "latin-1"  # decodes anything, so that the file is refused as binary
    if not data.decode(errors="ignore").isascii() or _NOT_WESTERN.search(data):
        cause = "the file is not UTF-8, and its encoding cannot be told from its bytes"
        raise InputError(cause, _NAME_THE_ENCODING, place)
    remedy = "If names look wrong, name its encoding with --encoding."
    log.warning("%s: the file is not UTF-8, so it is read as Windows-1252. %s", place, remedy)
    return "cp1252"
