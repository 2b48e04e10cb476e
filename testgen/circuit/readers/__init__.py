"""Read a netlist in any of our formats, with the libraries of its cells."""

import os
import re
from collections.abc import Callable, Iterable
from functools import cache

from testgen.circuit.design.circuit import Circuit
from testgen.circuit.design.flatten import Hierarchy
from testgen.circuit.design.module import (
    MAX_GATES,
    Design,
    Library,
    Module,
    Variant,
    too_many_gates,
)
from testgen.circuit.design.scan import Setup, scan
from testgen.circuit.readers.bench import read_bench
from testgen.circuit.readers.blif import read_blif
from testgen.circuit.readers.liberty import read_liberty
from testgen.circuit.readers.preprocessor import Macro, Macros
from testgen.circuit.readers.verilog import read_verilog
from testgen.circuit.readers.yosys_cells import yosys_cell
from testgen.circuit.readers.yosys_json import read_yosys_json
from testgen.errors import InputError
from testgen.formats.collector import collector_paused
from testgen.formats.detection import Format, Formats
from testgen.formats.json import is_json
from testgen.formats.source import Source, read_source
from testgen.prose import listing

MAX_TEXT = 64 * 2**20  # a parse tree takes about a hundred times the memory of its text

FilePath = str | os.PathLike[str]


def _holds(pattern: str) -> Callable[[Source], bool]:
    return lambda source: bool(re.search(pattern, source.text))


_is_blif = _holds(r"(?m)^[ \t]*\.(model|inputs|names)[ \t]+[^\s(]")
_is_verilog = _holds(r"\bend(?:module|primitive)\b|`include\b")
_is_liberty = _holds(r"(?m)^[ \t]*library\s*\(")

FORMATS: Formats[Callable[[Source], Design]] = Formats(
    "a netlist",
    Format("Yosys JSON", (".json",), is_json, read_yosys_json),
    Format("BLIF", (".blif", ".eblif"), _is_blif, read_blif),
    Format("structural Verilog", (".v", ".vg", ".sv"), _is_verilog, read_verilog),
    Format(".bench", (".bench",), _holds(r"(?im)^[ \t]*(INPUT|OUTPUT)[ \t]*\("), read_bench),
)

_A_GATE: dict[Callable[[Source], Design], str] = {
    read_bench: r"(?im)^[^#=\n]*+=(?!\s*DFF)",
    read_blif: r"(?m)^[ \t]*\.names\b",
    read_verilog: r"(?m)^[ \t]*(n?and|n?or|xn?or|not|buf)\b",
}


def read_circuit(
    path: FilePath, *, libraries: FilePath | Iterable[FilePath] = (), top: str | None = None
) -> Circuit:
    """Read a netlist file, flatten it and scan its flip-flops."""
    return parse_circuit(read_source(path), libraries=read_sources(libraries), top=top)


def read_sources(paths: FilePath | Iterable[FilePath]) -> list[Source]:
    return [*map(read_source, [paths] if isinstance(paths, str | os.PathLike) else paths)]


def parse_circuit(
    source: Source, *, libraries: Iterable[Source] = (), top: str | None = None
) -> Circuit:
    return scan(parse_design(source, libraries, top), Setup())


@collector_paused()
def parse_design(
    source: Source,
    libraries: Iterable[Source] = (),
    top: str | None = None,
    define: Iterable[str] = (),
) -> Hierarchy:
    """A module is sought in the netlist, then in each library, then among Yosys's cells.

    A black box gives way to any later definition that has logic.
    """
    reader = _reader_for(source)
    if len(source.text) > MAX_TEXT and reader is not read_yosys_json:
        cause = f"the netlist is larger than the limit of {MAX_TEXT >> 20} MiB"
        raise source.error(cause, "Generate tests for its blocks one by one.")
    # The limit is for each module, so only a file of one can be judged before it is parsed.
    if reader in _A_GATE and len(re.findall(r"endmodule|\.model\b", source.text)) < 2:
        source.limit_count(_A_GATE[reader], MAX_GATES, *too_many_gates(source.stem))
    macros = dict(map(_macro, [define] if isinstance(define, str) else define))
    design = read_verilog(source, macros) if reader is read_verilog else reader(source)
    shelves = [_read_library(library, macros) for library in libraries]

    @cache
    def find(name: str) -> Module | None:
        if isinstance(name, Variant):  # a library cell has no parameter that changes its logic
            base = find(name.base)
            return base.rebuilt(name.settings) if base and base.rebuilt else base
        box = None
        for module in (shelf[name]() for shelf in (design.modules, *shelves) if name in shelf):
            if not module.is_black_box:
                return module
            box = box or module
        return yosys_cell(name) or box

    offered = tuple(name for shelf in shelves for name in shelf)
    return Hierarchy(
        _top_module(source, design, top), source, find, offered, reader is read_verilog
    )


def _macro(definition: str) -> tuple[str, Macro]:
    name, _, text = definition.partition("=")
    if not re.fullmatch(r"\w+", name):
        raise InputError(f'cannot define "{definition}"', "Write NAME or NAME=TEXT.")
    return name, Macro(text)


def _reader_for(source: Source) -> Callable[[Source], Design]:
    if not source.text.strip():
        raise source.error("the file is empty", "Give a netlist with at least one gate.")
    try:
        return FORMATS.detect(source).read
    except InputError:
        if not _is_liberty(source):
            raise
    raise source.error("this is a cell library", "Give it with --lib, beside a netlist.")


def _read_library(source: Source, macros: Macros) -> Library:
    is_verilog = not _is_liberty(source) and _is_verilog(source)
    advice = "Give Liberty in place of this model, or a module with only its ports as a black box."
    return read_verilog(source, macros, advice).modules if is_verilog else read_liberty(source)


def _top_module(source: Source, design: Design, chosen: str | None) -> Module:
    if not design.modules:
        raise source.error("the file holds no circuit", "Give a netlist with at least one gate.")
    if chosen is None and len(design.tops) > 1:
        cause = f"any of these could be the top module: {listing(design.tops)}"
        raise source.error(cause, "Choose one with --top NAME.")
    name = design.tops[0] if chosen is None else chosen
    if name not in design.modules:
        raise source.error(f"there is no module {name}", f"Use one of {listing(design.modules)}.")
    module = design.modules[name]()
    if module.is_primitive:
        raise source.error(f"{name} is a primitive", "Give a netlist with a module that uses it.")
    if module.is_black_box:
        raise source.error(f"the module {name} is empty", "Give a netlist with at least one gate.")
    return module
