"""A user's own vectors: rows of bits, a table with a column for each input, or our JSON."""

import logging
import re
from collections import Counter
from typing import NamedTuple

from testgen.circuit.netlist import Netlist
from testgen.errors import counted, listing
from testgen.formats.json import is_json, read_json
from testgen.formats.source import Source

log = logging.getLogger(__name__)

_COMMENT = re.compile(r"^\s*\*.*|(?:#|//).*")
_LABEL = re.compile(r"^[^:,;]*:")
_SEPARATOR = re.compile(r"[\s,;|]+")
_BITS = re.compile(r"[01xX_-]+")


class Row(NamedTuple):
    """One vector as it was given. `outputs` is empty where no response is expected."""

    inputs: str
    outputs: str
    line: int | None


def read_vectors(source: Source, netlist: Netlist) -> list[Row]:
    """The vectors, with their bits in the netlist's order. An unknown input becomes 0."""
    rows = _from_json(source, netlist) if is_json(source) else _from_text(source, netlist)
    if not rows:
        raise source.error("the file holds no vectors", _layout(netlist))
    if unknown := sum(row.inputs.count("x") for row in rows):
        log.warning(
            "%s: %s taken as 0.", source.name, counted(unknown, "x input is", "x inputs are")
        )
    return [row._replace(inputs=row.inputs.replace("x", "0")) for row in rows]


def _from_text(source: Source, netlist: Netlist) -> list[Row]:
    inputs = [netlist.names[net] for net in netlist.inputs]
    columns = None
    rows: list[Row] = []
    title_line = None
    for number, line in enumerate(source.text.split("\n"), 1):
        cells = _cells(line)
        if not rows and columns is None and (named := _header(source, cells, inputs, number)):
            columns, width = named, len(cells)
            continue
        cells = _cells(_LABEL.sub("", _COMMENT.sub("", line)))
        if not cells:
            continue
        if columns is not None and len(cells) == width:
            cells = [cells[column] for column in columns]
        elif columns is not None and all(map(_BITS.fullmatch, cells)):
            bits = _plain("".join(cells))
            if len(bits) != width:
                cause = f"the row has {counted(len(bits), 'bit')}, and the header {width} names"
                raise source.error(cause, "Give a 0 or 1 under each name.", number)
            cells = [bits[column] for column in columns]
        if all(map(_BITS.fullmatch, cells)):
            rows.append(_row(source, netlist, "".join(cells), number))
        elif rows or title_line or columns is not None or cells[0][0] in "01":
            raise source.error("this is not a vector", _layout(netlist), title_line or number)
        else:
            title_line = number
    if title_line and columns is None and rows:
        log.warning("%s:%d: this line is skipped as a title.", source.name, title_line)
    return rows


def _cells(line: str) -> list[str]:
    return [name for cell in _SEPARATOR.split(line) if (name := cell.strip('"'))]


def _header(source: Source, cells: list[str], inputs: list[str], line: int) -> list[int] | None:
    """The column of each input, if this line names them. Other columns are not read."""
    if not cells or cells[0] in ("#", "*", "//") or all(map(_BITS.fullmatch, cells)):
        return None
    if len({name.casefold() for name in inputs}) == len(inputs):
        cells, inputs = [c.casefold() for c in cells], [name.casefold() for name in inputs]
    counts = Counter(cells)
    unclear = [name for name in inputs if counts[name] != 1]
    if not unclear:
        column = {cell: position for position, cell in enumerate(cells)}
        return [column[name] for name in inputs]
    if len(unclear) <= len(inputs) / 2:
        cause = f"the header lacks or repeats {listing(unclear)}"
        raise source.error(cause, "Give each input and each flip-flop one column.", line)
    return None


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


def _row(source: Source, netlist: Netlist, bits: str, line: int) -> Row:
    bits, width = _plain(bits), len(netlist.inputs)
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
