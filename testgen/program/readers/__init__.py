"""From source, a compiler's dump or our own language to a flowgraph for each function."""

import re

from testgen.formats.detection import Format, Formats
from testgen.formats.dot import is_dot
from testgen.formats.source import Source
from testgen.program.flowgraph import Flowgraph
from testgen.program.readers.cfg import is_cfg, read_cfg
from testgen.program.readers.dumps import read_dump
from testgen.program.readers.python import read_python

FORMATS = Formats(
    "a program",
    Format("a .dot dump of gcc or LLVM", (".dot", ".gv"), is_dot, read_dump),
    Format("a .cfg flowgraph", (".cfg",), is_cfg, read_cfg),
    default=Format("Python", (".py", ".pyw"), None, read_python),
)
GCC_TEXT_DUMP = re.compile(r".*\.\d+t\.cfg")

_COMPILED = (".c", ".cc", ".cpp", ".cxx", ".h", ".ll")


def read_flowgraphs(source: Source) -> list[Flowgraph]:
    if source.suffix in _COMPILED:
        remedy = "Compile it with gcc -c -fdump-tree-cfg-graph-lineno, and give the .dot file."
        raise source.error("only Python is read as source", remedy)
    if GCC_TEXT_DUMP.fullmatch(source.name):
        remedy = f"Dump with -fdump-tree-cfg-graph-lineno, and give {source.name}.dot."
        raise source.error("this is the text that gcc writes beside its graph", remedy)
    return FORMATS.detect(source).read(source)
