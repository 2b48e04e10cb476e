"""The drawing that draw.io keeps inside a picture that it exports."""

import re
from urllib.parse import unquote_to_bytes

from testgen.errors import InputError, Place

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_TEXT_CHUNK = re.compile(rb"(?s)(.{4})tEXt(mxfile\0)")  # its length, its type and its keyword


def drawing_in(name: str, data: bytes) -> bytes:
    if not (chunk := _TEXT_CHUNK.search(data)):
        remedy = 'Give a text file. In draw.io, export with "Include a copy of my diagram".'
        raise InputError("this picture holds no drawing that can be read", remedy, Place(name))
    return unquote_to_bytes(data[chunk.end() : chunk.start(2) + int.from_bytes(chunk[1])])
