"""A user's own vectors: rows of bits, a table with a column for each input, our JSON or STIL."""

import csv
import logging
import re
from collections import Counter
from collections.abc import Iterator
from itertools import dropwhile
from typing import NamedTuple

from testgen.circuit.design.circuit import Circuit
from testgen.circuit.netlist import Netlist
from testgen.circuit.readers.stil import is_stil, read_stil
from testgen.formats.json import is_json, read_json
from testgen.formats.source import Source
from testgen.prose import counted, listing

log = logging.getLogger(__name__)

_COMMENT = re.compile(r"^\s*\*.*|//.*|#(?!N/A|[A-Z/0]+[!?]).*")  # #REF! is a spreadsheet's error
_LABEL = re.compile(r"^[^:,;]*:")
_FILLER = re.compile(r'[\s,;|"]+')
_RANGE = re.compile(r"\[-?\d+:-?\d+\]")
_OUR_TITLE = re.compile(r"# Vectors for .*, written by testgen\.")
_BITS = re.compile(r"[01xX_-]+")


class Row(NamedTuple):
    """One vector as it was given. `outputs` is empty where no response is expected."""

    inputs: str
    outputs: str
    line: int | None


def read_vectors(source: Source, circuit: Circuit) -> list[Row]:
    """The vectors, with their bits in the netlist's order. An unknown input becomes 0."""
    netlist = circuit.netlist
    if is_stil(source):
        rows = [Row(*vector) for vector in read_stil(source, circuit)]
    else:
        rows = _from_json(source, netlist) if is_json(source) else _from_text(source, netlist)
    if not rows:
        raise source.error("the file holds no vectors", _layout(netlist))
    for row in rows:
        if not row.inputs.strip("x"):
            raise source.error("a vector sets no input", "Remove it.", row.line)
    if unknown := sum(row.inputs.count("x") for row in rows):
        log.warning(
            "%s: %s taken as 0.", source.name, counted(unknown, "x input is", "x inputs are")
        )
    return [row._replace(inputs=row.inputs.replace("x", "0")) for row in rows]


def _from_text(source: Source, netlist: Netlist) -> list[Row]:
    lines = source.text.split("\n")
    inputs = [netlist.names[net] for net in netlist.inputs]
    if _OUR_TITLE.match(source.text):  # its comments name the outputs too, and are no header
        return [_row(source, netlist, *row) for row in _data(lines, 1)]
    known, has_title = set(inputs), False
    for number, line in enumerate(lines, 1):
        bits = _bits(line)
        if _BITS.fullmatch(bits):
            return [_row(source, netlist, *row) for row in _data(lines, number)]
        header = _cells(line.lstrip("#*/ "))
        if not bits:  # a comment may say something before it names the inputs
            header = list(dropwhile(lambda cell: cell not in known, header))
        if columns := _columns(source, header, inputs, number, is_comment=not bits):
            rows = _data(lines, number + 1)
            return [_named_row(source, columns, len(header), *row) for row in rows]
        _refuse_bus_columns(source, line, inputs, number)
        if bits and (has_title or not re.search(r"[^\W\d_]{3}", line)):
            raise source.error("this is not a vector", _layout(netlist), number)
        if bits:
            log.warning("%s:%d: this line is skipped as a title.", source.name, number)
            has_title = True
    return []


def _data(lines: list[str], first: int) -> Iterator[tuple[str, int]]:
    """The lines that hold more than comments and separators, with their numbers."""
    for number, line in enumerate(lines[first - 1 :], first):
        if _FILLER.sub("", text := _COMMENT.sub("", line)):
            yield text, number


def _bits(line: str) -> str:
    return _FILLER.sub("", _LABEL.sub("", _COMMENT.sub("", line)))


def _cells(line: str) -> list[str]:
    separator = next((mark for mark in "\t;,|" if mark in line), None)
    if separator is None:
        return line.split()
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator))]
    except csv.Error:  # a cell of over 100,000 characters, which is no name or bit
        return [line]


def _columns(
    source: Source, header: list[str], inputs: list[str], line: int, *, is_comment: bool
) -> list[int] | None:
    """The column of each input, if this line names them. Other columns are not read."""
    if len({name.casefold() for name in inputs}) == len(inputs):
        header, inputs = [c.casefold() for c in header], [name.casefold() for name in inputs]
    counts = Counter(header)
    unclear = [name for name in inputs if counts[name] != 1]
    if not unclear:
        column = {cell: position for position, cell in enumerate(header)}
        return [column[name] for name in inputs]
    if not is_comment and (
        len(unclear) <= len(inputs) / 2 or sum(map(bool, header)) == len(inputs)
    ):
        cause = f"the header lacks or repeats {listing(unclear)}"
        raise source.error(cause, "Give each input and each flip-flop one column.", line)
    return None


def _refuse_bus_columns(source: Source, header: str, inputs: list[str], line: int) -> None:
    """Skipped as a title, `a b carry` would let rows such as `0011 0101 1` be read backwards."""
    ports = {name.partition("[")[0].casefold() for name in inputs}
    buses = [name for name in inputs if "[" in name]
    if buses and ports <= set(_FILLER.split(_RANGE.sub(" ", header.casefold().lstrip("#*/")))):
        cause = "this line names whole buses, so the order of their bits is not clear"
        raise source.error(cause, f"Name a column for each bit: {listing(buses)}.", line)


def _named_row(source: Source, columns: list[int], width: int, text: str, line: int) -> Row:
    cells = _cells(text)
    if len(cells) != width and _BITS.fullmatch(_bits(text)):
        cells = list(_plain(_bits(text)))
    if len(cells) != width:
        cause = f"the row has {counted(len(cells), 'cell')}, and the header {width}"
        raise source.error(cause, "Give a 0 or 1 under each name.", line)
    bits = [_plain(cells[column]).removesuffix(".0") for column in columns]
    if not {"0", "1", "x"}.issuperset(bits):
        raise source.error("this is not a vector", "Give a 0 or 1 under each input.", line)
    return Row("".join(bits), "", line)


def _from_json(source: Source, netlist: Netlist) -> list[Row]:
    document = read_json(source)
    document = document if isinstance(document, dict) else {"vectors": document}
    inputs = [netlist.names[net] for net in netlist.inputs]
    outputs = [netlist.names[net] for net in netlist.outputs]
    names, vectors = document.get("inputs", inputs), document.get("vectors")
    if not isinstance(names, list) or not isinstance(vectors, list):
        raise source.error('there is no list of "vectors"', "Give a result of testgen circuit.")
    column = {str(name): position for position, name in enumerate(names)}
    if missing := [name for name in inputs if name not in column]:
        cause = f'"inputs" lacks {listing(missing)}'
        raise source.error(cause, "Give vectors that were made for this netlist.")
    rows = []
    for number, vector in enumerate(vectors):
        given = vector if isinstance(vector, dict) else {"inputs": vector}
        bits, response = given.get("inputs"), given.get("outputs")
        if not (
            isinstance(bits, str) and _BITS.fullmatch(bits) and len(_plain(bits)) == len(names)
        ):
            cause = f"vector {number} is not a string of {counted(len(names), 'bit')}"
            raise source.error(cause, 'Write each as {"inputs": "0110"}.')
        bits = _plain(bits)
        is_comparable = isinstance(response, str) and document.get("outputs", outputs) == outputs
        response = _plain(str(response)) if is_comparable else ""
        rows.append(Row("".join(bits[column[name]] for name in inputs), response, None))
    return rows


def _row(source: Source, netlist: Netlist, text: str, line: int) -> Row:
    bits, width = _plain(_bits(text)), len(netlist.inputs)
    if not _BITS.fullmatch(bits):
        raise source.error("this is not a vector", _layout(netlist), line)
    if len(bits) not in (width, width + len(netlist.outputs)):
        raise source.error(f"this vector has {counted(len(bits), 'bit')}", _layout(netlist), line)
    return Row(bits[:width], bits[width:], line)


def _plain(bits: str) -> str:
    return bits.lower().replace("_", "").replace("-", "x")


def _layout(netlist: Netlist) -> str:
    inputs = listing(netlist.names[net] for net in netlist.inputs)
    return (
        f"Write one vector a line: {counted(len(netlist.inputs), 'bit')} for {inputs}. "
        f"The {counted(len(netlist.outputs), 'bit')} of its response may follow."
    )
