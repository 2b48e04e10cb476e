"""The states of a drawing, and the links between them before they are given a meaning."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from testgen.protocol.readers.drawings.label import Habits, Label, plain, without_markup
from testgen.protocol.statechart.chart import Chart, State, StateType
from testgen.protocol.statechart.expand import MAX_TRANSITIONS

KINDS = {
    "end": StateType.FINAL,
    "history": StateType.SHALLOW_HISTORY,
    "history*": StateType.DEEP_HISTORY,
}
_ENTRY_OR_EXIT = re.compile(r"(?i)(?:on[ _]?)?(entry|enter|exit)\s*[/:]")
_ACTIVITY = re.compile(r"(?i)do\s*[/:]")
_RULE = re.compile(r"[-=_─━═—]{3,}|<hr ?/?>")
_REMARK = re.compile(r"(?i)(comments?|notes?|description|info|todo)\b")
_INTERNAL = re.compile(
    r"(?:\d+\. +)?(?:[Oo]n +(?=\w))?([\w.]+(?:\([^()]*\))?(?:\s*\[.*\]\s*/|\s+/(?!\S)).*)"
)
_CODE = re.compile(r"(?:^|[\s\]])/\s*[\w.]+\s*(\(|[-+]?=|\+\+|--)")
_LINE = re.compile(r'((?:"[^"]*"|(?!\\n|<br\s*/?>).)+)|\\n|<br\s*/?>')
_START = re.compile(r"(?i)\W*(start|begin|init|initial|in[ií]cio|début|начало|开始|開始|시작)?\W*")
_END = re.compile(r"(?i)\W*(end|ende|fin|fim|конец|结束|終了|종료)?\W*")


def is_behaviour(line: str) -> bool:
    return bool(_ENTRY_OR_EXIT.match(line) or _ACTIVITY.match(line))


class Link(NamedTuple):
    """One transition of an arrow."""

    tail: State
    head: State
    label: Label
    internal: bool = False


@dataclass
class Sketch:
    """What a reader found. `how_to_start` tells its user how the format marks a start."""

    chart: Chart
    how_to_start: str
    habits: Habits = field(default_factory=Habits)
    links: list[Link] = field(default_factory=list)
    roles: dict[State, str] = field(default_factory=dict)  # "start", "choice", "fork" and so on
    aliases: dict[State, str] = field(default_factory=dict)  # a second name that a state has
    pseudo: dict[State, dict[str, State]] = field(default_factory=dict)
    has_regions: bool = False
    has_labels: bool = False  # rather than a column for each of their parts

    def pseudo_state(self, owner: State, role: str) -> State:
        """The one start, end or history of a state."""
        if role not in (known := self.pseudo.setdefault(owner, {})):
            title = f"{owner.name}.{role}" if owner.name else role
            known[role] = owner.add(title, KINDS.get(role, StateType.PLAIN), drawn=False)
            self.roles[known[role]] = role
        return known[role]

    def join(self, tail: State, head: State, text: str) -> None:
        self.has_labels = True
        for label in Label.read_all(text, self.habits):
            # The `transitions` library marks so what does not leave its state.
            internal = tail is head and label.guard == "internal"
            guard = "" if internal else label.guard
            self.links.append(Link(tail, head, label._replace(guard=guard), internal))

    def limit(self, transitions: int, line: int | None = None) -> None:
        """Refuse lists of states that would multiply to far more than the file could spell out."""
        if transitions > len(self.chart.source.text) + MAX_TRANSITIONS:
            cause = f"the lists expand past the limit of {MAX_TRANSITIONS:,} more transitions"
            raise self.chart.source.error(cause, "Split the model.", line)

    def describe(self, state: State, description: str) -> bool:
        """Take entry and exit actions and inner transitions. Returns whether all was prose."""
        prose, open_actions = True, None
        for line in _LINE.findall(description):
            if not (line := without_markup(line).strip().lstrip(":*• ")):
                continue
            actions, effect = open_actions, line
            if found := _ENTRY_OR_EXIT.match(line):
                actions = state.on_exit if found[1].lower() == "exit" else state.on_entry
                effect = line[found.end() :]
            elif _ACTIVITY.match(line):
                self.chart.source.warn(f'the activity "{line}" of {state.name} is not tested.')
                prose, actions = False, None
            elif label := self.inner_transition(line):
                self.links.append(Link(state, state, label, internal=True))
                prose, actions = False, None
            elif actions is None and _CODE.search(line) and not _REMARK.match(line):
                self.chart.source.warn(f'"{line}" in {state.name} is taken for a remark.')
            if actions is not None:
                actions += Label("", "", effect).actions
                prose = False
            open_actions = actions if line.endswith(("/", ":", ";", ",")) else None
        return prose

    def inner_transition(self, line: str) -> Label | None:
        """Its event is one word, or stands on an arrow too. Other lines with a slash are prose."""
        if (found := _INTERNAL.match(line)) and not _REMARK.match(line):
            return Label.read(found[1])
        label = Label.read(line)
        return label if label.effect and label.event in self.habits.events else None

    def caption(self, state: State, lines: list[str]) -> str:
        """The name in a box, above any ruled line and any entry and exit actions."""
        below = (
            n for n, line in enumerate(lines) if n and (is_behaviour(line) or _RULE.match(line))
        )
        first = next(below, len(lines))
        self.describe(state, "\\n".join(lines[first:]))
        return plain(" ".join(lines[:first]))

    def name_states(self, shown: dict[State, str]) -> None:
        """Boxes go by their text, unless several have the same."""
        count = Counter(shown.get(s) or s.name for s in self.chart.root.family())
        for state, text in shown.items():
            if text and text != state.name:
                unique = count[text] == 1
                self.aliases[state] = state.name if unique else text
                state.name = text if unique else state.name

    def find_ends(self, shown: dict[State, str]) -> None:
        """Where a format has no "[*]", a dot or a box such as "Start" stands for it."""
        heads = {link.head for link in self.links}
        tails = Counter(link.tail for link in self.links)
        with_events = {link.tail for link in self.links if link.label.event}
        marks: dict[State, State] = {}
        for state, text in shown.items():
            if state.children or not state.parent or (state in heads) == (state in tails):
                continue
            if text == "*" and tails[state] > 1:  # any state
                continue
            blank = not re.search(r"\w", text)
            if state in heads and _END.fullmatch(text):
                marks[state] = self.pseudo_state(state.parent, "end")
            elif state in tails and _START.fullmatch(text):
                if blank or (tails[state] == 1 and state not in with_events):
                    marks[state] = self.pseudo_state(state.parent, "start")
                else:
                    state.parent.initial = state.parent.initial or [state]
        for parent in {state.parent for state in marks if state.parent}:
            parent.children = [child for child in parent.children if child not in marks]
        self.links = [
            Link(marks.get(tail, tail), marks.get(head, head), label, internal)
            for tail, head, label, internal in self.links
        ]
