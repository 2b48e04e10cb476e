"""Compressed files, which are known by their first bytes, so that standard input works too."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from testgen.errors import InputError, Place

EXTENSIONS = (".gz", ".bz2", ".xz", ".zip")
_MODULES = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    "lzma": rb"\xfd7zXZ\x00",
}
_ZIP = b"PK\x03\x04"
_OF_THE_FINDER = r"^__MACOSX/|(^|/)\.DS_Store$"  # what macOS adds to the archives that it makes


def unpacked(name: str, data: bytes, at_most: int) -> bytes:
    """Up to so many bytes of what the data unpack to. Other data come back as they are."""
    module = next((module for module, magic in _MODULES.items() if re.match(magic, data)), None)
    if module is None:
        return data
    with _unpacking(name), import_module(module).open(io.BytesIO(data)) as file:
        return bytes(file.read(at_most))


def zip_members(name: str, data: bytes) -> dict[str, int]:
    """The files of a zip archive, with their sizes. Other data have none."""
    if not data.startswith(_ZIP):
        return {}
    with _unpacking(name), import_module("zipfile").ZipFile(io.BytesIO(data)) as archive:
        files = (each for each in archive.infolist() if not each.is_dir())
        return {f.filename: f.file_size for f in files if not re.search(_OF_THE_FINDER, f.filename)}


def zip_member(name: str, data: bytes, member: str) -> bytes:
    with _unpacking(name), import_module("zipfile").ZipFile(io.BytesIO(data)) as archive:
        return bytes(archive.read(member))


@contextmanager
def _unpacking(name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # each module has its own, and a Python may be built without it
        remedy = "Fetch or pack it again, or give it unpacked."
        raise InputError(f"it cannot be unpacked: {error}", remedy, Place(name)) from None
