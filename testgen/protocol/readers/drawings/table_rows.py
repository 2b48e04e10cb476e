"""The rows of a transition table, to the states that their cells name and the links between."""

import re
import unicodedata
from functools import partial
from typing import NamedTuple

from testgen.formats.source import Source
from testgen.protocol.readers.drawings.label import Label, plain
from testgen.protocol.readers.drawings.sketch import Link, Sketch
from testgen.protocol.statechart.chart import Chart, State
from testgen.protocol.statechart.expand import MAX_TRANSITIONS

_END = re.compile(r"\((?i:terminal|final)\b[^()]*\)")
NOTHING = re.compile(rf"[-–—/.∅]*|[Nn]/[Aa]|none|\((?i:none)\b[^()]*\)|{_END.pattern}")
_MARKER = re.compile(r"(?i)\[\*\]|[(\[<](new|start|initial|init|none|created?|end|deleted)[)\]>]")
_ANY = re.compile(r"(?i)\*( .*)?|\(?(any|all)(\)|[ :,].*)?|任意.*")
_JUST_ANY = re.compile(r"(?i)\*|\(?(any|all)( states?)?\)?|任意.*")
_SAME = re.compile(r"(?i)[*=]|\(?(same|unchanged|no change|stay|self|ignored?)( state)?\)?")
_LIST = re.compile(r"\s*(?:[,;/|、]|\bor\b)\s*(?![^()]{0,200}+\))")
_GUARDED = re.compile(r"(?i)([^()]*[^()\s]) \((?:(?:if|when) ([^()]+)|(else|otherwise))\)")
_REMARK = re.compile(r"(?<=\S)\s+\([^()]*\)$")


class Row(NamedTuple):
    """A transition, with its states as the cells have them."""

    line: int
    tail: str
    label: Label
    head: str


def sketch_of(source: Source, rows: list[Row]) -> Sketch:
    return _Reader(source, rows).read()


def _branches(row: Row) -> list[Row]:
    """A target such as "B (if paid), C (else)" holds a guard for each state."""
    head = re.sub(r"^(?:→|-+>)\s*", "", row.head)
    found = [_GUARDED.fullmatch(part) for part in _LIST.split(head)]
    if row.label.guard or not any(found):
        return [row._replace(head=head)]
    return [
        row._replace(head=each[1], label=row.label._replace(guard=each[2] or each[3]))
        if each
        else row._replace(head=part)
        for part, each in zip(_LIST.split(head), found, strict=True)
    ]


class _Reader:
    """Finds the states in the cells, which may list several, or say "any"."""

    def __init__(self, source: Source, rows: list[Row]) -> None:
        composed = partial(unicodedata.normalize, "NFC")  # a Mac may store accents apart
        rows = [
            branch._replace(tail=composed(row.tail), head=composed(branch.head))
            for row in rows
            for branch in _branches(row)
        ]
        self.source, self.rows = source, rows
        self.sketch = Sketch(Chart(source), 'add a row from "[*]" to STATE')
        self.states: dict[str, State] = {}
        self.alone = {plain(cell) for row in rows for cell in (row.tail, row.head)}
        self.spelled = {name.lower(): name for name in sorted(self.alone)}
        # A word such as "none" or "Ignored" is a state after all if rows both enter and leave it.
        both = {row.tail for row in rows} & {row.head for row in rows}
        self.real = {n for n in both if re.fullmatch(r"\w[\w ]*", n) and not _JUST_ANY.fullmatch(n)}

    def read(self) -> Sketch:
        general = []
        for row in self.rows:
            if _ANY.fullmatch(row.tail) and row.tail not in self.real:
                general.append(row)
            else:
                self.add(row, self.named(row.tail, "start"))
        heads = [self.named(row.head, "end") for row in general if not _SAME.fullmatch(row.head)]
        handled = {
            (link.tail, link.label.event) for link in self.sketch.links if not link.label.guard
        }
        leaving = {link.tail for link in self.sketch.links}
        for row in general:
            only_live = re.search(r"(?i)non.?(terminal|final)|active", row.tail)
            excepted = set(re.findall(r"\w+", row.tail)) if "except" in row.tail.lower() else set()
            if not (only_live or excepted or _JUST_ANY.fullmatch(row.tail)):
                self.source.warn(f'"{row.tail}" is read as every state.', row.line)
            tails = [
                state
                for state in self.states.values()
                if (state, row.label.event) not in handled and state.name not in excepted
                if state in leaving or not (only_live or [state] in heads)
            ]
            self.add(row, tails)
        return self.sketch

    def add(self, row: Row, tails: list[State]) -> None:
        is_mark = _SAME.fullmatch(row.head) or NOTHING.fullmatch(row.head)
        stays = bool(is_mark) and row.head not in self.real
        if stays and not row.label.event:
            return  # the row only says that its state is an end
        stays = stays and not _END.fullmatch(row.head)
        heads = [] if stays else self.named(row.head, "end")
        if len(self.sketch.links) + len(tails) * len(heads) > len(self.rows) + MAX_TRANSITIONS:
            cause = f"the lists expand past the limit of {MAX_TRANSITIONS:,} more transitions"
            raise self.source.error(cause, "Split the model.", row.line)
        for tail in tails:
            self.sketch.links += [Link(tail, head, row.label) for head in heads or [tail]]

    def named(self, cell: str, role: str) -> list[State]:
        """`role` is what a mark such as "[*]" means in this column."""
        root, text = self.sketch.chart.root, plain(cell)
        if text not in self.real and (_MARKER.fullmatch(text) or NOTHING.fullmatch(text)):
            return [self.sketch.pseudo_state(root, role)]
        lines = [plain(line) for line in re.split(r"(?i)<br\s*/?>|\n", cell)]
        listed = lines if lines[1:] and self.alone.issuperset(lines) else _LIST.split(text)
        names = [self.as_elsewhere(name) for name in listed if name]
        if not any(name in self.alone for name in names) and "," not in text:
            names = [text]  # as in "I/O wait"
        for name in names:
            if name not in self.states:
                self.states[name] = root.add(name)
        return [self.states[name] for name in names]

    def as_elsewhere(self, name: str) -> str:
        """Without its remark, and in the letter case that it has in a cell of its own."""
        bare = _REMARK.sub("", name)
        return bare if bare in self.alone else self.spelled.get(bare.lower(), name)
