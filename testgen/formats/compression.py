"""Compressed files, which are known by their first bytes, so that standard input works too."""

import io
import re
from importlib import import_module

from testgen.errors import InputError, Place

EXTENSIONS = (".gz", ".bz2", ".xz")
_MODULES = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    "lzma": rb"\xfd7zXZ\x00",
}


def unpacked(name: str, data: bytes, at_most: int) -> bytes:
    """Up to so many bytes of what the data unpack to. Other data come back as they are."""
    module = next((module for module, magic in _MODULES.items() if re.match(magic, data)), None)
    if module is None:
        return data
    try:
        with import_module(module).open(io.BytesIO(data)) as file:
            return bytes(file.read(at_most))
    except MemoryError:
        raise
    except Exception as error:  # each module has its own, and a Python may be built without it
        remedy = "Fetch or pack it again, or give it unpacked."
        raise InputError(f"it cannot be unpacked: {error}", remedy, Place(name)) from None
