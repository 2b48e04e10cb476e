"""The rows of a transition table, to the states that their cells name and the links between."""

import re
import unicodedata
from typing import NamedTuple

from testgen.formats.source import Source
from testgen.prose import listing
from testgen.protocol.readers.drawings.label import Label, plain
from testgen.protocol.readers.drawings.sketch import Link, Sketch
from testgen.protocol.statechart.chart import Chart, State

_END = re.compile(r"\((?i:terminal|final)\b[^()]*\)")
NOTHING = re.compile(
    rf"[-–—/.∅]*|[-–—][*†]+|[Nn]/[Aa]|none|(?i:no action|no-?op)|[无無]|なし"
    rf"|\((?i:none)\b[^()]*\)|{_END.pattern}"
)
_MARKER = re.compile(r"(?i)\[\*\]|[(\[<](new|start|initial|init|none|created?|end|deleted)[)\]>]")
ANY = re.compile(
    r"(?i)\*( .*)?|\(?(any|all|others?)(\)|[ :,].*)?"
    r"|(任意|任何|其他|所有|любо|cualquier|qualquer|beliebig).*"
)
_JUST_ANY = re.compile(r"(?i)\*|\(?(any|all|others?)( states?)?\)?|任意(状态|の状態)?")
SAME = re.compile(
    r"(?i)[*=]|[(（]?(same|unchanged|no change|stays?|self|ignored?"
    r"|sin cambios?|不变|保持|変化なし)( state)?[)）]?"
)
_LIST = re.compile(
    r" ?(?:[,;/|、，／或]|\b(?:or|oder|ou|или)\b|(?<= )o(?= )|または) ?(?![^()（）]{0,200}+[)）])"
)
_ASIDE = re.compile(r"[(（][^()（）]+[)）]|\[(?i:null)\]")  # as a source, such as "(not yet there)"
_GUARDED = re.compile(r"(?i)([^()]*[^()\s]) \((?:(?:if|when) ([^()]+)|(else|otherwise))\)")
_REMARK = re.compile(r"(?<=\S)(?: \([^()]*\)| ?（[^（）]*）)$")
_CODE_NAME = re.compile(r"(?a)\b(?:[A-Z][A-Z\d_]{2,}|\w+_\w+)\b")


class Row(NamedTuple):
    """A transition, with its states as the cells have them."""

    line: int
    tail: str
    label: Label
    head: str


def key_of(name: str) -> str:
    """What the ways to write a name have in common: not its case, a full stop or an icon.

    >>> key_of("🔒 In Use."), key_of("->q0"), key_of("C++"), key_of("-1")
    ('in use', 'q0', 'c++', '-1')
    """
    text = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"^(?!-\d)[^\w!<\[(+]+|(?<=[\w)])[^\w)\]>+#'-]+$", "", text) or text


def keys_in(cell: str) -> list[str]:
    names = _LIST.split(cell.strip("{}"))
    return [key_of(_REMARK.sub("", name)) for name in names if not NOTHING.fullmatch(name)]


def leads_on(rows: list[Row]) -> bool:
    """Whether they form paths: at least half of those that move follow or precede another."""
    ends = [({*keys_in(row.tail)}, {*keys_in(row.head)}) for row in rows]
    moves = [(tails, heads - tails) for tails, heads in ends if heads - tails]
    passed = set.intersection(*({key for move in moves for key in move[end]} for end in (0, 1)))
    return 2 * sum(bool(passed & (tails | heads)) for tails, heads in moves) >= max(len(moves), 3)


def sketch_of(source: Source, rows: list[Row]) -> Sketch:
    return _Reader(source, rows).read()


def _branches(row: Row) -> list[Row]:
    """A target such as "B (if paid), C (else)" holds a guard for each state, and "B, C" may
    have an event for each.
    """
    head = re.sub(r"^(?:→|-+>)\s*|^\{(?=.*\}$)|(?<=\w)\}$", "", row.head)
    heads, events = _LIST.split(head), _LIST.split(row.label.event)
    if len(heads) == len(events) > 1 and "," in head and "," in row.label.event:
        pairs = zip(heads, events, strict=True)
        return [row._replace(head=to, label=row.label._replace(event=on)) for to, on in pairs]
    found = [_GUARDED.fullmatch(part) for part in heads]
    if row.label.guard or not any(found):
        return [row._replace(head=head)]
    return [
        row._replace(head=each[1], label=row.label._replace(guard=each[2] or each[3]))
        if each
        else row._replace(head=part)
        for part, each in zip(heads, found, strict=True)
    ]


class _Reader:
    """Finds the states in the cells, which may list several, or say "any"."""

    def __init__(self, source: Source, rows: list[Row]) -> None:
        rows = [branch for row in rows for branch in _branches(row)]
        self.source, self.rows = source, rows
        self.sketch = Sketch(Chart(source), 'add a row from "[*]" to STATE')
        self.states: dict[str, State] = {}
        self.shortened: dict[str, str] = {}
        self.alone = {plain(cell) for row in rows for cell in (row.tail, row.head)}
        self.tails, self.heads = (
            {plain(row.tail) for row in rows},
            {plain(row.head) for row in rows},
        )
        # The way to write a name is that of a source, if there is one.
        names = (*(plain(row.head) for row in rows[::-1]), *(plain(row.tail) for row in rows[::-1]))
        self.spelled = {key_of(name): name for name in names}
        # A word such as "none" or "Ignored" is a state after all if rows both enter and leave it.
        both = self.tails & self.heads
        self.real = {n for n in both if re.fullmatch(r"\w[\w ]*", n) and not _JUST_ANY.fullmatch(n)}

    def read(self) -> Sketch:
        general = []
        for row in self.rows:
            if ANY.fullmatch(row.tail) and row.tail not in self.real:
                general.append(row)
            else:
                self.add(row, self.named(row.tail, "start"))
        heads = [[] if SAME.fullmatch(row.head) else self.named(row.head, "end") for row in general]
        handled = {
            (link.tail, link.label.event)
            for link in self.sketch.links
            if link.label.event and not link.label.guard
        }
        leaving = {link.tail for link in self.sketch.links}
        for row, head in zip(general, heads, strict=True):
            only_live = re.search(r"(?i)non.?(terminal|final)|active", row.tail)
            excepted = set(re.findall(r"\w+", row.tail)) if "except" in row.tail.lower() else set()
            if not (only_live or excepted or _JUST_ANY.fullmatch(row.tail)):
                self.source.warn(f'"{row.tail}" is read as every state.', row.line)
            tails = [
                state
                for state in self.states.values()
                if (state, row.label.event) not in handled and state.name not in excepted
                if state in leaving or not (only_live or [state] == head)
            ]
            self.add(row, tails)
        if self.shortened:
            names = listing(f'"{cell}" as {name}' for cell, name in self.shortened.items())
            self.source.warn(f"the words around a state's name are not read: {names}.")
        return self.sketch

    def add(self, row: Row, tails: list[State]) -> None:
        bare = _REMARK.sub("", row.head)
        is_mark = SAME.fullmatch(bare) or NOTHING.fullmatch(
            bare if row.label.event else bare.lower()
        )
        stays = bool(is_mark) and row.head not in self.real
        if stays and re.match(r"(?i)$|terminal\b(?! \w)", row.label.event):
            return  # the row only says that its state is an end
        stays = stays and not _END.search(row.head)
        heads = [] if stays else self.named(row.head, "end")
        self.sketch.limit(len(self.sketch.links) + len(tails) * len(heads), row.line)
        for tail in tails:
            self.sketch.links += [Link(tail, head, row.label) for head in heads or [tail]]

    def named(self, cell: str, role: str) -> list[State]:
        """`role` is what a mark such as "[*]" means in this column."""
        root, text = self.sketch.chart.root, plain(cell)
        if (
            role == "start"
            and _ASIDE.fullmatch(text)
            and text[1:-1] not in self.heads
            and text not in self.heads
        ):
            text = "[*]"
        if text not in self.real and (
            _MARKER.fullmatch(text) or NOTHING.fullmatch(_REMARK.sub("", text))
        ):
            return [self.sketch.pseudo_state(root, role)]
        lines = [plain(line) for line in re.split(r"(?i)<br\s*/?>|\n", cell)]
        listed = lines if lines[1:] and self.alone.issuperset(lines) else _LIST.split(text)
        names = [self.as_elsewhere(name) for name in listed if name]
        if not any(name in self.alone for name in names) and not re.search(
            "[,，、]| or | / ", text
        ):
            names = [text]  # as in "I/O wait"
        for name in names:
            if name not in self.states:
                self.states[name] = root.add(name)
        return [self.states[name] for name in names]

    def as_elsewhere(self, name: str) -> str:
        """A name that rows do not both enter and leave may be another, with a remark or a slip."""
        if name in self.tails and name in self.heads:
            return name
        if (bare := _REMARK.sub("", name)) != name and key_of(bare) in self.spelled:
            return self.spelled[key_of(bare)]
        inside = [word for word in _CODE_NAME.findall(name) if word in self.alone]
        if len(inside) == 1 and re.search(r"[^\W\dA-Z]{2}", name.replace(inside[0], "")):
            return self.shortened.setdefault(name, inside[0])
        return self.spelled.get(key_of(name), name)
