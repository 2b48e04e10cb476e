"""draw.io: shapes are states and connectors are transitions.

People often leave a connector's end, or a label, lying where it looks right. So what is not
attached goes by its place on the page.
"""

import base64
import html
import math
import re
import zlib
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from testgen.formats.source import MAX_BYTES, MAX_NESTING, Source
from testgen.formats.xml import line_of, read_xml
from testgen.prose import listing
from testgen.protocol.model import Model
from testgen.protocol.readers.choice import Diagram
from testgen.protocol.readers.drawings.label import are_terse
from testgen.protocol.readers.drawings.meaning import model_of
from testgen.protocol.readers.drawings.sketch import Sketch, is_behaviour
from testgen.protocol.statechart.chart import Chart, State

_END_REACH = 25  # pixels between a loose end and the shape that it is meant to touch
_LABEL_REACH = 50  # and between the middle of a loose text and its connector
_BREAK = re.compile(r"(?i)<(?:br|hr|/?div|/?p|/?li|/tr)\b[^<>]*>")


@dataclass(eq=False)
class _Cell:
    """A shape or a connector. Points are complex numbers, in the coordinates of the page."""

    element: Element
    lines: list[str]
    style: dict[str, str]
    parent: "_Cell | None" = None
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

    def encloses(self, other: "_Cell") -> bool:
        corners = (other.corner, other.corner + other.size)
        return self.area > other.area > 0 and not any(map(self.distance, corners))


def pages_of(source: Source, root: Element) -> list[Diagram]:
    """The pages that have connectors. An SVG that draw.io saved holds its file."""
    if root.tag == "svg":
        root = read_xml(Source(source.name, root.get("content", "")))
    pages = [(page.get("name", ""), _unpacked(source, page)) for page in root.iter("diagram")]
    diagrams = [
        Diagram("page", (name,) if name else (), None, partial(_read, source, page))
        for name, page in pages or [("", root)]
        if page.find(".//mxCell[@edge='1']") is not None
    ]
    if not diagrams:
        raise source.error("the diagram has no transitions", "Join its states by connectors.")
    return diagrams


def _unpacked(source: Source, page: Element) -> Element:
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


def _read(source: Source, page: Element) -> Model:
    return model_of(_Reader(source, _cells(source, page)).read())


def _cells(source: Source, page: Element) -> dict[str, _Cell]:
    cells: dict[str, _Cell] = {}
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
            cells[holder.get("id", "")] = _Cell(element, lines, style)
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
    return float(text) if re.fullmatch(r"-?[0-9]{1,9}(\.[0-9]+)?", text) else 0


class _Reader:
    """Decides which cells are states, and what text belongs to each connector."""

    def __init__(self, source: Source, cells: dict[str, _Cell]) -> None:
        self.source, self.cells = source, cells
        self.sketch = Sketch(Chart(source), "draw an arrow from an empty circle to STATE")
        self.edges = [cell for cell in cells.values() if cell.is_edge]
        self.shapes = []
        for cell in cells.values():
            if cell.parent and cell.parent.is_edge:
                cell.parent.lines += cell.lines
            elif cell.is_shape:
                self.shapes.append(cell)
        self.boxes = [
            cell for cell in self.shapes if not cell.looks("text", "note", "edgeLabel", "group")
        ]
        self.ends: dict[_Cell, tuple[_Cell | None, _Cell | None]] = {
            edge: (self.end(edge, "source"), self.end(edge, "target")) for edge in self.edges
        }
        self.states: dict[_Cell, State] = {}

    def follow_merges(self) -> None:
        """A connector that ends on another goes where that one goes."""
        routes = {edge: self.route(edge) for edge, ends in self.ends.items() if all(ends)}
        for edge, (tail, head) in self.ends.items():
            if tail and not head:
                point, met = _loose(edge, "target"), self.cells.get(edge.element.get("target", ""))
                heads = {
                    self.ends[other][1]
                    for other, route in routes.items()
                    if other is met or (point and _distance(point, route) <= _END_REACH / 2)
                }
                self.ends[edge] = (tail, heads.pop() if len(heads) == 1 else None)

    def read(self) -> Sketch:
        self.follow_merges()
        arrows = [arrow for edge in self.edges for arrow in self.arrows(edge)]
        joined = {end for _, tail, head in arrows for end in (tail, head) if end}
        shown = self.add_states([cell for cell in self.shapes if cell in joined])
        self.place_texts([cell for cell in self.shapes if cell not in joined and cell.lines])
        self.sketch.terse = are_terse([" ".join(edge.lines) for edge in self.edges if edge.lines])
        for edge, tail, head in arrows:
            target = self.states[head]
            owner = target.parent or target
            state = self.states[tail] if tail else self.sketch.pseudo_state(owner, "start")
            self.sketch.join(state, target, " ".join(edge.lines))
        self.sketch.find_ends(shown)
        return self.sketch

    def end(self, edge: _Cell, side: str) -> _Cell | None:
        if cell := self.cells.get(edge.element.get(side, "none")):
            # A row of a box stands for the box.
            if cell.parent and cell.looks("text") and cell.parent.looks("swimlane"):
                cell = cell.parent
            return cell if cell.is_shape else None
        if (point := _loose(edge, side)) is None:
            return None
        near = [box for box in self.boxes if box.distance(point) <= _END_REACH]
        return min(near, key=lambda box: (box.distance(point) // 5, box.area), default=None)

    def arrows(self, edge: _Cell) -> list[tuple[_Cell, _Cell | None, _Cell]]:
        """One for each arrowhead. An arrow that comes from nowhere marks the start."""
        tail, head = self.ends[edge]
        if any(end and end.looks("note") for end in (tail, head)):
            return []
        ways = [(tail, head)] if edge.style.get("endArrow") != "none" else []
        if edge.style.get("startArrow", "none") not in ("none", "oval") and tail is not head:
            ways.append((head, tail))
        arrows = [(edge, a, b) for a, b in ways if b and (a or self.may_mark_start(edge))]
        if not arrows:
            ends = " and ".join(end.quoted for end in (tail, head) if end and end.lines)
            name = f"the connector {edge.quoted}" if edge.lines else "a connector"
            fault = "Attach both its ends" if ways else "Give it an arrowhead"
            self.source.warn(f"{name}{ends and f' at {ends}'} is not read. {fault}.")
        return arrows

    def may_mark_start(self, edge: _Cell) -> bool:
        loose = [ends for ends in self.ends.values() if not all(ends)]
        return not edge.lines and loose == [self.ends[edge]]

    def add_states(self, joined: list[_Cell]) -> dict[State, str]:
        """A state lies inside the smallest one that is drawn around it."""
        least = min((cell.area for cell in joined), default=0)
        frames = sorted((cell for cell in joined if cell.area > 2 * least), key=lambda c: c.area)
        root, shown = self.sketch.chart.root, {}
        self.states = {cell: State(f"shape {number}") for number, cell in enumerate(joined, 1)}
        for cell, state in self.states.items():
            frame = next((frame for frame in frames if frame.encloses(cell)), None)
            state.parent = self.states[frame] if frame else root
            state.parent.children.append(state)
            shown[state] = title = self.sketch.caption(state, cell.lines)
            state.name = title or state.name
            if cell.looks("line"):
                arriving = sum(head is cell for _, head in self.ends.values())
                self.sketch.roles[state] = "join" if arriving > 1 else "fork"
            elif cell.looks("rhombus", "mxgraph.flowchart.decision") or not title:
                self.sketch.roles[state] = "choice"
        return shown

    def place_texts(self, texts: list[_Cell]) -> None:
        """A loose text labels the bare connector beside it, if no other is nearly as close."""
        routes = {edge: self.route(edge) for edge in self.edges if not edge.lines} if texts else {}
        placed: list[str] = []
        unread: list[str] = []
        for text in texts:
            if text.parent in self.states and any(map(is_behaviour, text.lines)):
                self.sketch.describe(self.states[text.parent], "\\n".join(text.lines))
                continue
            gaps = sorted(
                ((_distance(text.centre, route), edge) for edge, route in routes.items()),
                key=lambda gap: gap[0],
            )
            (gap, edge), (runner_up, _) = [*gaps, (math.inf, text), (math.inf, text)][:2]
            if text.looks("text", "edgeLabel") and gap <= _LABEL_REACH and 2 * gap < runner_up:
                edge.lines += text.lines
                placed.append(text.quoted)
            elif not text.looks("note"):
                unread.append(text.quoted)
        if placed:
            self.source.warn(f"these label the connectors that they lie beside: {listing(placed)}.")
        if unread:
            self.source.warn(
                f"these are joined to nothing, and are not read: {listing(unread)}. "
                "To label a connector, double-click it."
            )

    def route(self, edge: _Cell) -> list[complex]:
        bends = [edge.origin + _point(p) for p in edge.element.iterfind("mxGeometry/Array/mxPoint")]
        points = [self.anchor(edge, 0), *bends, self.anchor(edge, 1)]
        known = [point for point in points if point is not None]
        if edge.style.get("edgeStyle") not in ("orthogonalEdgeStyle", "elbowEdgeStyle"):
            return known
        # Which way it turns is not saved, so the route goes round both.
        turns = (
            (a, complex(a.real, b.imag), b, complex(b.real, a.imag)) for a, b in pairwise(known)
        )
        return [point for a, left, b, right in turns for point in (a, left, b, right, a, left, b)]

    def anchor(self, edge: _Cell, end: int) -> complex | None:
        if not (shape := self.ends[edge][end]):
            return _loose(edge, ("source", "target")[end])
        x, y = (_number(edge.style.get(("exit", "entry")[end] + axis, "0.5")) for axis in "XY")
        return shape.corner + complex(x * shape.size.real, y * shape.size.imag)


def _loose(edge: _Cell, side: str) -> complex | None:
    point = edge.element.find(f"mxGeometry/mxPoint[@as='{side}Point']")
    return None if point is None else edge.origin + _point(point)


def _distance(point: complex, route: list[complex]) -> float:
    gaps = [math.inf]
    for start, end in pairwise(route):
        along = ((point - start) / (end - start)).real if end != start else 0
        gaps.append(abs(start + min(max(along, 0), 1) * (end - start) - point))
    return min(gaps)
