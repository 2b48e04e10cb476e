"""From source, a compiler's dump or our own language to a flowgraph for each function."""

import re

from testgen.errors import InputError
from testgen.formats.detection import Format, Formats
from testgen.formats.dot import is_dot
from testgen.formats.source import Source
from testgen.program.flowgraph import Flowgraph
from testgen.program.readers.cfg import is_cfg, read_cfg
from testgen.program.readers.dumps import read_dump
from testgen.program.readers.python import read_python

C_EXTENSIONS = (".c", ".h")
CPP_EXTENSIONS = (".cpp", ".cc", ".cxx", ".hpp", ".hh")


def is_compiled(source: Source) -> bool:
    """Such a file is read by gcc, in `program.c`."""
    return source.suffix in C_EXTENSIONS + CPP_EXTENSIONS


def no_plain_file(source: Source) -> InputError:
    return source.error("gcc needs this as a plain file", "Unpack or save it, and give its name.")


def _read_compiled(source: Source) -> list[Flowgraph]:
    raise no_plain_file(source)


FORMATS = Formats(
    "a program",
    Format("a .dot dump of gcc or LLVM", (".dot", ".gv"), is_dot, read_dump),
    Format("a .cfg flowgraph", (".cfg",), is_cfg, read_cfg),
    Format("C or C++", C_EXTENSIONS + CPP_EXTENSIONS, None, _read_compiled),
    default=Format("Python", (".py", ".pyw"), None, read_python),
)
GCC_TEXT_DUMP = re.compile(r".*\.\d+t\.cfg")


def read_flowgraphs(source: Source) -> list[Flowgraph]:
    if source.suffix == ".ll":
        remedy = "Give the C source, or the .dot files of opt -passes=dot-cfg."
        raise source.error("the text of LLVM's code is not read", remedy)
    if GCC_TEXT_DUMP.fullmatch(source.name):
        remedy = f"Dump with -fdump-tree-cfg-graph-lineno, and give {source.name}.dot."
        raise source.error("this is the text that gcc writes beside its graph", remedy)
    return FORMATS.detect(source).read(source)
