"""Transition tables: a row for each transition, or a matrix of states and events."""

import re
from contextlib import suppress
from itertools import pairwise

from testgen.errors import InputError
from testgen.formats.source import Source
from testgen.formats.table import Table, is_table, read_table
from testgen.prose import listing
from testgen.protocol.model import Model
from testgen.protocol.readers.drawings.label import Label, plain
from testgen.protocol.readers.drawings.meaning import model_of
from testgen.protocol.readers.drawings.table_rows import NOTHING, Row, sketch_of


def _of_state(*words: str) -> list[str]:
    return [f"{word} {noun}" for word in words for noun in ("state", "status", "states")]


def _plural(*words: str) -> list[str]:
    return [f"{word}{ending}" for word in words for ending in ("", "s")]


COLUMNS = {
    "from": [
        *_of_state("from", "source", "src", "current", "present", "start", "old", "previous"),
        *("source", "src", "current", "state", "status", "state from", "initial state"),
        *("von", "zustand", "état", "estado", "源状态", "当前状态", "状态", "現在の状態"),
    ],
    "to": [
        *_of_state("to", "next", "target", "destination", "dest", "dst", "new", "end", "resulting"),
        *_of_state("allowed next", "valid next", "allowed to", "allowed target", "result", "final"),
        *("next", "target", "destination", "dest", "dst", "allowed next", "allowed to"),
        *("state to", "goes to", "transitions to", "transition to", "can transition to", "after"),
        *("allowed transitions", "valid transitions", "nach", "folgezustand", "état suivant"),
        *("estado siguiente", "目标状态", "下一状态", "次の状態"),
    ],
    "event": [
        *_plural("event", "trigger", "input", "command", "message", "signal", "operation"),
        *("event / trigger", "trigger / event", "trigger event", "triggered by", "event name"),
        *("event / condition", "trigger / condition", "event / action", "trigger / action"),
        "input / output",
        *("stimulus", "symbol", "on", "via", "ereignis", "événement", "evento", "触发事件", "事件"),
    ],
    "guard": [*_plural("guard", "condition", "guard condition", "precondition"), "when", "条件"],
    "output": [*_plural("output", "action", "effect", "response", "side effect"), "reply", "动作"],
    "arrow": [*_plural("transition"), "from to", "state transition", "state change"],
    "allowed": ["allowed", "valid", "permitted", "legal"],
    "corner": [*_plural("state event", "state input", "event state", "states event"), "from to"],
}
_TOP = 100_000  # characters in which a header is looked for
_DITTO = ("", '"', "〃")
_ARROW = re.compile(r"\s*(?:-+>|=>|[→⟶➔➜⇒])\s*")
_TICK = re.compile(r"(?i)(?:[✓✔✅☑]\ufe0f?\s*+(?:yes)?|x|yes|y|ok|true|allowed)\s*(?:\((.*)\))?")
_CROSS = re.compile(r"(?i)[✗✘❌✖×🚫⛔].*|(?:no|n|false|not allowed|forbidden)(?:\s*\(.*\))?")
_NOTES = re.compile(r"(?i)(note|remark|comment)s|description|meaning")


def is_transition_table(source: Source) -> bool:
    return _has_ends(source) or _other_form(source) is not None


def has_events(source: Source) -> bool:
    return is_table(source, COLUMNS, ["event"])


def read_transition_table(source: Source, lines_above: int = 0) -> Model:
    """`lines_above` is how far down its page the table stands."""
    other = None if _has_ends(source) else _other_form(source)
    table = other or read_table(source, COLUMNS, ["from", "to"])
    table.source = source = Source(
        source.name, "\n" * lines_above + source.text, sheet=source.sheet
    )
    table.header_line += lines_above
    table.lines = [line + lines_above for line in table.lines]
    if other and not _has_arrows(other):
        rows = _matrix(table)
        _warn_of_unread(table, [top for top in table.header[1:] if _NOTES.fullmatch(top)])
    else:
        rows = _listed(table)
    if not rows:
        raise source.error("the table has no transitions", "Add a row for each.")
    return model_of(sketch_of(source, rows))


def _has_ends(source: Source) -> bool:
    """Spaces do not part columns here, or any sentence with "from" and "to" would be a header."""
    sheets = (Source(s.name, s.text[:_TOP].replace(" ", "_")) for s in source.sheets or [source])
    return any(is_table(sheet, COLUMNS, ["from", "to"]) for sheet in sheets)


def _other_form(source: Source) -> Table | None:
    """A table whose header alone does not show that it holds transitions."""
    for column in ("arrow", "from", "corner", "event", ""):
        with suppress(InputError):
            table = read_table(source, COLUMNS, [column])
            if table.separator == " ":
                continue
            if _has_arrows(table) or (table.heading(column) == table.header[0] and _matrix(table)):
                return table
    return None


def _has_arrows(table: Table) -> bool:
    return 2 * sum(bool(_ARROW.search(cell)) for cell in table.texts("arrow", "")) > len(table)


def _listed(table: Table) -> list[Row]:
    """A row for each transition. With no column of events, the next best names them."""
    if table.has("from") and table.has("to"):
        ends = ["from", "to"]
        paths = list(map(list, zip(table.texts("from", ""), table.texts("to", ""), strict=True)))
    else:
        ends, paths = ["arrow"], [_ARROW.split(cell) for cell in table.texts("arrow", "")]
    others = [name for name in ("event", "arrow", "output", "guard") if name not in ends]
    if not table.heading("output").lower().startswith("action"):  # which may be the user's
        others.remove("output")
    event = next(filter(table.has, others), "event")
    used = {table.heading(column) for column in (*ends, event, "guard", "output", "allowed")}
    _warn_of_unread(table, [heading for heading in table.header if heading and heading not in used])
    guards, outputs = (_cells(table, name, unless=event) for name in ("guard", "output"))
    # A slash among the events is "or", unless their heading has one too.
    with_effects = not table.has("output") and re.search("(?i)/ ?(act|out)", table.heading(event))
    rows: list[Row] = []
    allowed = table.texts("allowed", "")
    above = [""] * 2  # the source and the event, which a blank cell repeats
    for line, path, text, guard, output, mark in zip(
        table.lines, paths, _cells(table, event), guards, outputs, allowed, strict=True
    ):
        if len(path) < 2:
            raise table.source.error("the row names no transition", "Write A -> B.", line)
        if path[0] in _DITTO:
            path[0], text = above[0], text or (above[1] if guard else "")
        above = [path[0], text]
        if _CROSS.fullmatch(mark):
            continue
        if text and not path[-1]:
            table.source.warn("the row has no next state, so it is taken to stay.", line)
        label = Label.read(text if with_effects else plain(text).replace("/", "&#47;"))
        guard = re.sub(r"^\[([^\[\]]*)\]$", r"\1", plain(guard))
        label = Label(label.event, guard or label.guard, plain(output) or label.effect)
        rows += [Row(line, tail, label, head) for tail, head in pairwise(path)]
    return rows


def _warn_of_unread(table: Table, headings: list[str]) -> None:
    if headings:
        names = listing(f'"{heading}"' for heading in headings)
        table.source.warn(f"these columns are not read: {names}.", table.header_line)


def _cells(table: Table, column: str, unless: str = "") -> list[str]:
    cells = [""] * len(table) if column == unless else table.texts(column, "")
    return ["" if NOTHING.fullmatch(cell) else cell for cell in cells]


def _matrix(table: Table) -> list[Row]:
    """States down and events across, or the other way round, or states both ways."""
    first, across = table.header[0], [top for top in table.header[1:] if not _NOTES.fullmatch(top)]
    down = table.texts(first, "")
    cells = [
        (line, side, top, cell)
        for top in filter(None, across)
        for line, side, cell in zip(table.lines, down, _cells(table, top), strict=True)
        if cell
    ]
    cells.sort(key=lambda cell: cell[0])
    sides, tops = {side.lstrip("*→->") for side in down} - {""}, set(across) - {""}
    targets = [Label.read(cell, terse=True) for *_, cell in cells]
    if 2 * len(sides & tops) > len(tops) > 1:
        return _between_states(cells)
    for states in (sides, tops):
        if 2 * sum(target.event in states for target in targets) > len(cells) > 1 < len(states):
            return [
                Row(line, tail, target._replace(event=plain(event)), target.event)
                for (line, side, top, _), target in zip(cells, targets, strict=True)
                for tail, event in [(side.lstrip("*→->"), top) if states is sides else (top, side)]
            ]
    return []


def _between_states(cells: list[tuple[int, str, str, str]]) -> list[Row]:
    """A cell holds the event, or only says whether its row may lead to its column."""
    marks = {cell for *_, cell in cells}
    meant = {}
    # As inputs, 0 and 1 would each stand once in a row.
    if marks <= {"0", "1"} and len({(side, cell) for _, side, _, cell in cells}) < len(cells):
        meant = {"0": "no", "1": "yes"}
    elif any(_TICK.fullmatch(mark) for mark in marks - {"x", "X"}):
        meant = {"x": "no", "X": "no"}
    rows = []
    for line, side, top, cell in cells:
        if tick := _TICK.fullmatch(mark := meant.get(cell, cell)):
            rows.append(Row(line, side, Label("", tick[1] or ""), top))
        elif not _CROSS.fullmatch(mark):
            rows.append(Row(line, side, Label.read(cell), top))
    return rows
