"""The shapes and connectors of a draw.io page, and where they lie."""

import base64
import html
import math
import re
import zlib
from dataclasses import dataclass
from itertools import pairwise
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from testgen.formats.source import MAX_BYTES, MAX_NESTING, Source
from testgen.formats.xml import line_of, read_xml

_SLIP = 6  # pixels by which things that are meant to line up may not
_BREAK = re.compile(r"(?i)<(?:br|hr|/?div|/?p|/?li|/tr)\b[^<>]*>")


@dataclass(eq=False)
class Cell:
    """A shape or a connector. Points are complex numbers, in the coordinates of the page."""

    element: Element
    lines: list[str]
    style: dict[str, str]
    parent: "Cell | None" = None
    origin: complex = 0  # of the coordinates that its own geometry uses
    corner: complex = 0
    size: complex = 0

    @property
    def is_edge(self) -> bool:
        return self.element.get("edge") == "1"

    @property
    def is_shape(self) -> bool:
        labels_edge = self.parent and self.parent.is_edge
        return self.element.get("vertex") == "1" and not labels_edge

    @property
    def is_text(self) -> bool:
        is_row = self.parent and self.parent.looks("childLayout") and not self.looks("swimlane")
        return bool(is_row) or self.looks("text", "edgeLabel")

    @property
    def centre(self) -> complex:
        return self.corner + self.size / 2

    @property
    def area(self) -> float:
        return self.size.real * self.size.imag

    @property
    def quoted(self) -> str:
        return '"' + " ".join(self.lines)[:40] + '"'

    def looks(self, *shapes: str) -> bool:
        return any(shape in self.style or self.style.get("shape") == shape for shape in shapes)

    def distance(self, point: complex) -> float:
        offset, half = point - self.centre, self.size / 2
        return math.hypot(
            max(abs(offset.real) - half.real, 0), max(abs(offset.imag) - half.imag, 0)
        )

    def encloses(self, other: "Cell") -> bool:
        corners = (other.corner, other.corner + other.size)
        return self.area > 2 * other.area > 0 and not any(map(self.distance, corners))

    def stands_by(self, box: "Cell") -> bool:
        """Whether it is centred just above the box or below it."""
        offset = self.centre - box.centre
        gap = abs(offset.imag) - (self.size + box.size).imag / 2
        return abs(offset.real) <= _SLIP and abs(gap) <= _SLIP

    def to_outline(self, point: complex) -> float:
        offset, half = point - self.centre, self.size / 2
        inside = min(half.real - abs(offset.real), half.imag - abs(offset.imag))
        return max(inside, self.distance(point))

    def to_route(self, route: list[complex]) -> float:
        """Halfway between the gaps from its middle and from its edge: text seldom fills its box."""
        point = nearest(self.centre, route)
        return (abs(point - self.centre) + self.distance(point)) / 2

    def loose(self, side: str) -> complex | None:
        """Where the "source" or the "target" of a connector lies, if it is not attached."""
        point = self.element.find(f"mxGeometry/mxPoint[@as='{side}Point']")
        return None if point is None else self.origin + _point(point)


def unpacked(source: Source, page: Element) -> Element:
    if len(page) or not (page.text or "").strip():
        return page
    try:
        data = zlib.decompressobj(-zlib.MAX_WBITS).decompress(
            base64.b64decode(page.text or ""), MAX_BYTES // 8
        )
    except (ValueError, zlib.error):
        remedy = 'Save it again, with "Compressed" off under File, Properties.'
        raise source.error("a page cannot be unpacked", remedy, line_of(page)) from None
    return read_xml(Source(source.name, unquote(data.decode(errors="replace"))))


def cells_of(source: Source, page: Element) -> dict[str, Cell]:
    cells: dict[str, Cell] = {}
    for holder in page.iterfind(".//root/*"):  # a cell with data of its own is wrapped in that
        element = holder if holder.tag == "mxCell" else holder.find("mxCell")
        if element is not None:
            settings = (part.partition("=") for part in element.get("style", "").split(";"))
            style = {key: value for key, _, value in settings}
            text = holder.get("label", element.get("value", ""))
            text = re.sub(r"%3CmxGraphModel[\w%.-]*", "", text)  # left by a paste into a label
            if style.get("html") == "1":
                text = html.unescape(re.sub(r"<[^<>]*>", "", _BREAK.sub("\n", text)))
            lines = [" ".join(line.split()) for line in text.split("\n") if line.strip()]
            cells[holder.get("id", "")] = Cell(element, lines, style)
    for cell in cells.values():
        cell.parent = cells.get(cell.element.get("parent", "none"))
    for cell in cells.values():
        above, depth = cell.parent, 0
        while above:
            cell.origin += _point(above.element.find("mxGeometry"))
            if (depth := depth + 1) > MAX_NESTING:
                raise source.too_deep()
            above = above.parent
        geometry = cell.element.find("mxGeometry")
        cell.corner, cell.size = cell.origin + _point(geometry), _point(geometry, "width", "height")
    return cells


def _point(element: Element | None, x: str = "x", y: str = "y") -> complex:
    return 0 if element is None else complex(*(_number(element.get(key, "")) for key in (x, y)))


def _number(text: str) -> float:
    return float(text) if re.fullmatch(r"-?[0-9]{1,9}(\.[0-9]+)?(e-[0-9]+)?", text) else 0


def route_of(edge: Cell, tail: Cell | None, head: Cell | None) -> list[complex]:
    """The corners of a connector. Only those that were moved by hand are saved."""
    bends = [edge.origin + _point(p) for p in edge.element.iterfind("mxGeometry/Array/mxPoint")]
    start, end = _fixed(edge, tail, "source", "exit"), _fixed(edge, head, "target", "entry")
    first = start if start is not None else tail.centre if tail else edge.origin
    last = end if end is not None else head.centre if head else edge.origin
    if edge.style.get("edgeStyle") not in ("orthogonalEdgeStyle", "elbowEdgeStyle"):
        return [first, *bends, last]
    first, leaves_level = _port(tail, first, [*bends, last][0], is_fixed=start is not None)
    last, arrives_level = _port(head, last, [first, *bends][-1], is_fixed=end is not None)
    if not bends:
        free = start is None and end is None  # then it turns once, or not at all
        bends = [(first + last) / 2] if leaves_level == arrives_level and not free else [last]
    return [
        *(first, _corner(first, bends[0], leaves_level), *bends),
        *(_corner(last, bends[-1], arrives_level), last),
    ]


def _fixed(edge: Cell, shape: Cell | None, side: str, prefix: str) -> complex | None:
    if not shape or not edge.element.get(side):
        return edge.loose(side)
    if prefix + "X" not in edge.style:
        return None
    x, y = (_number(edge.style.get(prefix + axis, "")) for axis in "XY")
    return shape.corner + complex(x * shape.size.real, y * shape.size.imag)


def _port(
    shape: Cell | None, point: complex, towards: complex, *, is_fixed: bool
) -> tuple[complex, bool]:
    """Where a connector of right angles meets a shape, and whether it runs level there."""
    if not shape:
        return point, True
    offset, half = (point if is_fixed else towards) - shape.centre, shape.size / 2
    if is_fixed:
        return point, abs(offset.real) * half.imag >= abs(offset.imag) * half.real
    if abs(offset.real) <= half.real:
        return complex(towards.real, point.imag), False
    return complex(point.real, towards.imag) if abs(offset.imag) <= half.imag else point, True


def _corner(start: complex, end: complex, level: bool) -> complex:
    return complex(end.real, start.imag) if level else complex(start.real, end.imag)


def nearest(point: complex, route: list[complex]) -> complex:
    on_legs = (
        start + min(max(((point - start) / (end - start)).real, 0), 1) * (end - start)
        for start, end in pairwise(route)
        if start != end
    )
    return min(on_legs, key=lambda other: abs(other - point), default=route[0])
