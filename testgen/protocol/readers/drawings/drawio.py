"""draw.io: shapes are states and connectors are transitions.

People often leave a connector's end, or a label, lying where it looks right. So what is not
attached goes by its place on the page.
"""

import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from functools import partial
from xml.etree.ElementTree import Element

from testgen.formats.source import Source
from testgen.formats.xml import read_xml
from testgen.prose import listing
from testgen.protocol.model import Model
from testgen.protocol.readers.choice import Diagram
from testgen.protocol.readers.drawings.drawio_cells import (
    Cell,
    cells_of,
    nearest,
    route_of,
    unpacked,
)
from testgen.protocol.readers.drawings.label import Habits
from testgen.protocol.readers.drawings.meaning import model_of
from testgen.protocol.readers.drawings.sketch import KINDS, Sketch, is_behaviour
from testgen.protocol.statechart.chart import Chart, State

# What an arrow from nowhere says, if it marks the start.
_STARTS = re.compile(r"(?i)(?<![a-z])((re)?start(up)?|init(ial)?|n?re?se?t|power)(?![a-z])")
_AT_REST = re.compile(r"(?i)(idle|init(ial)?|start)\b")
_END_REACH = 25  # pixels between a loose end and the shape that it is meant to touch
_LABEL_REACH = 50  # and between a loose text and its connector
_HABIT = 4  # texts that stand right by a state, before all such are taken for captions
_MOST_SHOWN = 50  # of the texts that a warning names, each of which needs a look
_TO_LABEL = "To label a connector, double-click it."
_THIN = 4  # how many times as long as it is wide the bar of a fork is
_MOST_COMPARISONS = 2_000_000  # of loose things with all the others


def pages_of(source: Source, root: Element) -> list[Diagram]:
    """The pages that have connectors. An SVG that draw.io saved holds its file."""
    if root.tag == "svg":
        root = read_xml(Source(source.name, root.get("content", "")))
    pages = [(page.get("name", ""), unpacked(source, page)) for page in root.iter("diagram")]
    diagrams = [
        Diagram("page", (name,) if name else (), None, partial(_read, source, page))
        for name, page in pages or [("", root)]
        if page.find(".//mxCell[@edge='1']") is not None
    ]
    if not diagrams:
        raise source.error("the diagram has no transitions", "Join its states by connectors.")
    return diagrams


def _read(source: Source, page: Element) -> Model:
    return model_of(_Reader(source, cells_of(source, page)).read())


class _Reader:
    """Decides which cells are states, and what text belongs to each connector."""

    def __init__(self, source: Source, cells: dict[str, Cell]) -> None:
        self.source, self.cells = source, cells
        self.sketch = Sketch(Chart(source), "draw an arrow from an empty circle to STATE")
        self.edges = [cell for cell in cells.values() if cell.is_edge]
        self.shapes = [cell for cell in cells.values() if cell.is_shape]
        for cell in cells.values():
            if cell.parent and cell.parent.is_edge:
                cell.parent.lines += cell.lines
        self.boxes = [c for c in self.shapes if not c.is_text and not c.looks("note", "group")]
        loose = sum(not e.element.get(side) for e in self.edges for side in ("source", "target"))
        if (loose + len(self.shapes) - len(self.boxes)) * len(cells) > _MOST_COMPARISONS:
            cause = "too many texts and ends of connectors lie loose to tell where they belong"
            raise source.error(cause, "Attach them, or split the page.")
        self.frames = {frame for frame, _ in _nested(self.boxes)}
        first: dict[object, Cell] = {}
        self.same = {box: first.setdefault(_likeness(box), box) for box in self.boxes}
        self.ends = {e: (self.end(e, "source"), self.end(e, "target")) for e in self.edges}
        self.states: dict[Cell, State] = {}

    def read(self) -> Sketch:
        self.follow_merges()
        unfinished = self.unfinished()
        arrows = [a for edge in self.ends for a in self.arrows(edge, unfinished == [edge])]
        joined = dict.fromkeys(end for _, tail, head in arrows for end in (tail, head) if end)
        boxes = [cell for cell in self.shapes if cell in joined]
        texts = [
            c
            for c in self.shapes
            if self.same.get(c, c) not in joined and c.lines and not c.looks("note")
        ]
        texts = [text for text in texts if not self.goes_in_box(text, boxes)]
        self.place(texts, list(dict.fromkeys(edge for edge, _, _ in arrows if not edge.lines)))
        shown = self.add_states(boxes)
        self.sketch.habits = Habits.of("\n".join(edge.lines) for edge in self.edges)
        # With no start marked, the first arrow gives it.
        arrows.sort(key=lambda arrow: not (arrow[1] and _AT_REST.match("".join(arrow[1].lines))))
        for edge, tail, head in arrows:
            target = self.states[head]
            owner = target.parent or target
            state = self.states[tail] if tail else self.sketch.pseudo_state(owner, "start")
            self.sketch.join(state, target, "\n".join(edge.lines))
        self.sketch.find_ends(shown)
        blank = (
            state for state in self.sketch.chart.root.family() if state.parent and not state.name
        )
        for number, state in enumerate(blank, 1):
            state.name = f"{self.sketch.roles.get(state, 'state')} {number}"
        return self.sketch

    def end(self, edge: Cell, side: str) -> Cell | None:
        if cell := self.cells.get(edge.element.get(side, "none")):
            # A row of a box stands for the box.
            if cell.parent and cell.is_text and cell.parent.looks("swimlane"):
                cell = cell.parent
            return self.same.get(cell, cell) if cell.is_shape else None
        if (point := edge.loose(side)) is None:
            return None
        gaps = {b: (b.to_outline if b in self.frames else b.distance)(point) for b in self.boxes}
        near = [self.same[box] for box, gap in gaps.items() if gap <= _END_REACH]
        return min(near, key=lambda box: (gaps[box] // 5, box.area), default=None)

    def unfinished(self) -> list[Cell]:
        """The connectors with a shape at just one end."""
        return [edge for edge, ends in self.ends.items() if any(ends) and not all(ends)]

    def follow_merges(self) -> None:
        """A connector that ends on another goes where that one goes, and so for its start."""
        astray = self.unfinished()
        routes = {e: route_of(e, *ends) for e, ends in self.ends.items() if astray and all(ends)}
        for edge in astray:
            tail, head = self.ends[edge]
            side = "target" if tail else "source"
            point, met = edge.loose(side), self.cells.get(edge.element.get(side, "none"))
            found = {
                self.ends[other][bool(tail)]
                for other, route in routes.items()
                if other is met or (point and abs(nearest(point, route) - point) <= _END_REACH / 2)
            }
            if len(found) == 1 and found != {head}:
                self.ends[edge] = (tail, found.pop()) if tail else (found.pop(), head)

    def arrows(self, edge: Cell, only_loose_one: bool) -> list[tuple[Cell, Cell | None, Cell]]:
        """One for each arrowhead. An arrow that comes from nowhere marks the start."""
        tail, head = self.ends[edge]
        if any(end and end.looks("note") for end in (tail, head)):
            return []
        ways = [(tail, head)] if edge.style.get("endArrow") != "none" else []
        if (
            edge.style.get("startArrow", "none") not in ("none", "oval")
            and (head, tail) not in ways
        ):
            ways.append((head, tail))
        may_start = _STARTS.search(" ".join(edge.lines)) if edge.lines else only_loose_one
        arrows = [(edge, a, b) for a, b in ways if b and (a or may_start)]
        if tail and tail is head and not tail.lines and not edge.lines:
            return []  # a slip of the mouse, or a sample in a legend
        if not arrows:
            name = f"the connector {edge.quoted}" if edge.lines else "a connector"
            fault = "Attach both its ends" if ways else "Give it an arrowhead"
            self.source.warn(f"{name}{self.place_of(edge)} is not read. {fault}.")
        return arrows

    def goes_in_box(self, text: Cell, boxes: list[Cell]) -> bool:
        """A text that lies on a box is its name, if it has none, or else lists its actions."""
        around = (box for box in boxes if box is text.parent or not box.distance(text.centre))
        box = min(around if text.is_text else (), key=lambda box: box.area, default=None)
        if box and any(map(is_behaviour, text.lines)):
            box.lines += text.lines
        elif box and not box.lines and not box.looks("startState", "endState", "line"):
            box.lines = list(text.lines)
        else:
            return False
        return True

    def add_states(self, boxes: list[Cell]) -> dict[State, str]:
        """A state lies inside the smallest one that is drawn around it."""
        self.states = {cell: State("") for cell in boxes}
        around = {inner: frame for frame, inner in _nested(boxes)}
        arriving = Counter(head for _, head in self.ends.values())
        shown = {}
        for cell, state in self.states.items():
            state.parent = self.states[around[cell]] if cell in around else self.sketch.chart.root
            state.parent.children.append(state)
            state.name = "".join(cell.lines[:1])  # for the warnings about its actions
            shown[state] = title = self.sketch.caption(state, cell.lines)
            short, long = sorted((cell.size.real, cell.size.imag))
            if cell.looks("line") or (not title and long > _THIN * short):
                self.sketch.roles[state] = "join" if arriving[cell] > 1 else "fork"
            elif title in ("H", "H*") and cell in around:
                state.kind = KINDS[title.replace("H", "history")]
            elif cell.looks("rhombus", "mxgraph.flowchart.decision") or not (
                title or cell in self.frames
            ):
                self.sketch.roles[state] = "choice"
            state.name = title
        return shown

    def place(self, texts: list[Cell], bare: list[Cell]) -> None:
        """Loose texts label the bare connectors, so that the gaps between them are least."""
        words = [t for t in texts if t.is_text and not (t.parent and t.parent.looks("childLayout"))]
        captions = {t for t in words for box in self.boxes if t.stands_by(box)}
        if len(captions) >= _HABIT:  # such as the outputs of each state
            words = [text for text in words if text not in captions]
        placed: dict[Cell, Cell] = {}
        if words and bare:
            from scipy.optimize import linear_sum_assignment

            routes = [route_of(edge, *self.ends[edge]) for edge in bare]
            gaps = [[min(text.to_route(way), _LABEL_REACH) for way in routes] for text in words]
            matched = dict(zip(*linear_sum_assignment(gaps), strict=True))
            for at, (text, row) in enumerate(zip(words, gaps, strict=True)):
                if at in matched and row[matched[at]] < _LABEL_REACH:
                    placed[text] = bare[matched[at]]
                elif min(row) < _LABEL_REACH / 3:  # a second text must lie closer than the first
                    placed[text] = bare[row.index(min(row))]
        for text, edge in placed.items():
            edge.lines += text.lines
        pairs = [f"{text.quoted}{self.place_of(edge)}" for text, edge in placed.items()]
        if pairs:
            names = listing(pairs, most=_MOST_SHOWN)
            self.source.warn(
                f"these label the connectors that they lie beside: {names}. {_TO_LABEL}"
            )
        if names := listing((text.quoted for text in texts if text not in placed), _MOST_SHOWN):
            self.source.warn(f"these are joined to nothing, and are not read: {names}. {_TO_LABEL}")

    def place_of(self, edge: Cell) -> str:
        ends = " and ".join(end.quoted for end in self.ends[edge] if end and end.lines)
        return ends and f" at {ends}"


def _likeness(box: Cell) -> object:
    """Boxes are one if one hides the other, or they are small circles with the same letter."""
    if box.looks("ellipse") and box.size.real <= _LABEL_REACH and len("".join(box.lines)) == 1:
        return box.lines[0] if box.lines[0] != "H" else box
    return (box.corner, box.size, *box.lines) if box.area else box


def _nested(boxes: list[Cell]) -> Iterator[tuple[Cell, Cell]]:
    """Each box with each that it encloses, the largest first."""
    across = sorted(boxes, key=lambda box: box.centre.real)
    down = sorted(boxes, key=lambda box: box.centre.imag)
    xs, ys = [box.centre.real for box in across], [box.centre.imag for box in down]
    for frame in sorted(boxes, key=lambda box: -box.area):
        low, high = frame.corner, frame.corner + frame.size
        left, right = bisect_left(xs, low.real), bisect_right(xs, high.real)
        top, bottom = bisect_left(ys, low.imag), bisect_right(ys, high.imag)
        near = across[left:right] if right - left < bottom - top else down[top:bottom]
        yield from ((frame, box) for box in near if frame.encloses(box))
