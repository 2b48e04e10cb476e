"""State diagrams in PlantUML and Mermaid.

People draw arrows with no event where they mean a step, so such an arrow is the input "to TARGET".
Only those that leave a start, a choice, a fork or a join fire by themselves.
"""

import logging
import re
from typing import NamedTuple

from testgen.formats.source import Source
from testgen.protocol.model import Arrow, Model
from testgen.protocol.readers.diagram_syntax import Link, Sketch, read_sketch
from testgen.protocol.readers.uml_label import Label
from testgen.protocol.statechart.actions import Guard
from testgen.protocol.statechart.chart import Chart, Rule, State
from testgen.protocol.statechart.expand import expand

log = logging.getLogger(__name__)

_PASSAGES = ("choice", "entrypoint", "exitpoint", "inputpin", "outputpin")


class _Way(NamedTuple):
    """A link with the arrow that stands for it."""

    link: Link
    arrows: tuple[int, ...]


def read_diagram(source: Source) -> Model:
    sketch = read_sketch(source)
    if not sketch.links:
        raise source.error("the diagram has no transitions", "Write one as A --> B : event.")
    return expand(_Meaning(sketch).read())


class _Meaning:
    """Gives each link of a sketch its rule, by the kind of state that it leaves."""

    def __init__(self, sketch: Sketch) -> None:
        self.sketch, self.chart = sketch, sketch.chart
        self.leaving: dict[State, list[Link]] = {}
        for link in sketch.links:
            self.leaving.setdefault(link.tail, []).append(link)
        self.forks = {state for state in self.leaving if self.is_fork(state)}
        self.concurrent = bool(self.forks) or sketch.has_regions
        self.arrivals: dict[State, list[State]] = {}

    def read(self) -> Chart:
        ways: dict[State, list[_Way]] = {state: [] for state in self.leaving}
        for link in self.sketch.links:
            ways[link.tail].append(_Way(self.waiting_at_joins(link), self.draw(link)))
        for state, own in ways.items():
            if state.is_history:
                state.initial, state.on_initial = [own[0].link.head], own[0].link.label.actions
            elif state in self.forks:
                self.add_fork(state, own)
            else:
                self.chart.rules += [self.rule(way) for way in own]
        if not self.chart.root.initial:
            self.chart.root.initial = [self.sketch.links[0].tail]
            log.warning(
                "%s: no start state is marked, so tests start in %s, where the first arrow does. "
                'To choose another, add "[*] --> STATE".',
                self.chart.source.name,
                self.sketch.links[0].tail.name,
            )
        return self.chart

    def role(self, state: State) -> str:
        return self.sketch.stereotypes.get(state, "")

    def is_fork(self, state: State) -> bool:
        if self.role(state) not in ("fork", "join") or len(self.leaving[state]) < 2:
            return False
        if any(link.label.event or link.label.guard for link in self.leaving[state]):
            message = "%s: the arrows out of the fork %s have events, so they are alternatives."
            log.warning(message, self.chart.source.name, state.name)
            return False
        return True

    def waiting_at_joins(self, link: Link) -> Link:
        """Each branch that reaches a join waits in a state of its own for the others."""
        if self.role(link.head) != "join" or not self.concurrent or not link.tail.parent:
            return link
        waiting = link.tail.parent.add(f"{link.head.name} from {link.tail.name}", drawn=False)
        self.arrivals.setdefault(link.head, []).append(waiting)
        if len(self.arrivals[link.head]) == 1:
            self.chart.rules.append(Rule(waiting, (), [link.head]))
        else:
            first = next(r for r in self.chart.rules if r.source is self.arrivals[link.head][0])
            first.joins += (waiting,)
        return link._replace(head=waiting)

    def event(self, link: Link) -> str:
        """The input that fires a link. It is empty if the link fires by itself."""
        role, label = self.role(link.tail), link.label
        alone = len(self.leaving[link.tail]) == 1 and not label.guard
        if link.internal or (label.event and role != "choice"):
            return label.event
        passes = role in _PASSAGES or link.tail in self.forks or link.tail.is_history
        if passes or (alone and role in ("start", "fork", "join")):
            return ""
        return f"to {link.name_of_head}"

    def draw(self, link: Link) -> tuple[int, ...]:
        event, label = self.event(link), link.label
        if link.tail.is_history or (not event and self.role(link.tail) == "start"):
            return ()  # it marks a default, and is no transition
        detail = label.detail if event else f"{label.event} {label.detail}".strip()
        return self.chart.draw(Arrow(link.tail.name, event, link.head.name, detail))

    def rule(self, way: _Way) -> Rule:
        link, event = way.link, self.event(way.link)
        condition = link.label.guard if event else self.condition(link)
        otherwise = condition.lower() in ("else", "otherwise")
        link.tail.transient |= not event
        return Rule(
            link.tail,
            (event,) if event else (),
            [] if link.internal else [link.head],
            Guard.read(condition) if condition and not otherwise else None,
            link.label.actions,
            way.arrows,
            rank=int(otherwise),
            when_done=not link.label.event and link.tail in self.sketch.completing,
        )

    def condition(self, link: Link) -> str:
        """Out of a choice, the whole label is the guard, and a missing one is left to chance."""
        text, competing = _stated(link.label), self.leaving[link.tail]
        if text or len(competing) == 1:
            return text
        if sum(not _stated(rival.label) for rival in competing) == 1:
            return "else"
        return f"{link.tail.name} leads to {link.name_of_head}"

    def add_fork(self, fork: State, ways: list[_Way]) -> None:
        actions = [action for way in ways for action in way.link.label.actions]
        arrows = tuple(arrow for way in ways for arrow in way.arrows)
        self.chart.rules.append(
            Rule(fork, (), [way.link.head for way in ways], None, actions, arrows)
        )


def _stated(label: Label) -> str:
    return label.guard or re.sub(r"^if\s+", "", label.event)
