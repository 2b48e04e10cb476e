"""What the links of a sketch mean.

People draw arrows with no event where they mean a step, so such an arrow is the input "to TARGET".
Only those that leave a start, a choice, a fork or a join fire by themselves, and one that leads to
the end only says that its state is final.
"""

import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from testgen.formats.source import MAX_NESTING
from testgen.prose import listing
from testgen.protocol.model import DETAILS, Arrow, Model
from testgen.protocol.readers.drawings.label import Label
from testgen.protocol.readers.drawings.sketch import Link, Sketch
from testgen.protocol.readers.drawings.starts import settle_starts
from testgen.protocol.statechart.actions import Assign, Emit, Guard, Volatile
from testgen.protocol.statechart.chart import Chart, Rule, State, StateType
from testgen.protocol.statechart.expand import expand
from testgen.protocol.statechart.expression import Expression, variables_of

_PASSAGES = ("choice", "entrypoint", "exitpoint", "inputpin", "outputpin")
_YES = ("yes", "y", "true", "ja", "oui", "sí", "si", "sim", "да", "是", "はい", "예")
_NO = ("no", "n", "false", "nein", "nee", "non", "não", "нет", "否", "いいえ", "아니오")
_ANSWERS = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
_ANY = re.compile(r"(?i)[\W_]*(\*|(any|all)[ _]?(states?)?|任意状态|任意の状態)[\W_]*")
# With outputs on less than the first share of its arrows, a slash is likelier to mean "or".
_LEAST_SHARE_OF_OUTPUTS, _CLEAR_SHARE_OF_OUTPUTS = 1 / 3, 3 / 4
_CODE = re.compile(r"\w\(|[=;_]")


class _Way(NamedTuple):
    """A link with the input that fires it, and the arrow that stands for it."""

    link: Link
    event: str
    arrows: tuple[int, ...]


def model_of(sketch: Sketch) -> Model:
    source = sketch.chart.source
    if not sketch.links:
        raise source.error("the diagram has no transitions", "Draw one, as in A --> B : event.")
    for state in sketch.chart.root.family():
        if sum(1 for _ in state.lineage()) > MAX_NESTING:
            raise source.too_deep()
    sketch.links = list(dict.fromkeys(sketch.links))  # an arrow that is drawn twice
    _spread_from_any(sketch)
    settle_starts(sketch)
    observes_states = _without_stray_outputs(sketch)
    model = expand(chart := _Meaning(sketch).read())
    if outside := _changed_elsewhere(chart, model):
        source.warn(
            f"the diagram only ever resets {listing(outside)}, so guards on that are arranged."
        )
        chart.root.on_entry += map(Volatile, outside)
        model = expand(chart)
    model = model.observing_states() if observes_states else model
    return replace(model, aliases=_aliases(sketch, model))


def _spread_from_any(sketch: Sketch) -> None:
    """A box "any", which no arrow enters, stands for each state beside it that can be left."""
    tails, heads = ({link[end] for link in sketch.links} for end in (0, 1))
    box = next((link.tail for link in sketch.links if _ANY.fullmatch(link.tail.name)), None)
    if not box or not box.parent or box.children or box in heads or len(tails) == 1:
        return
    box.parent.children.remove(box)
    general = [link for link in sketch.links if link.tail is box]
    sketch.links = [link for link in sketch.links if link.tail is not box]
    live = {link.tail for link in sketch.links if link.head.drawn or any(link.label)}
    states = [s for s in box.parent.children if s not in sketch.roles and (s in live or s.children)]
    own = {(link.tail, link.label.event or link.head) for link in sketch.links}
    sketch.limit(len(general) * len(states))
    sketch.links += [
        link._replace(tail=state)
        for link in general
        for state in states
        if state is not link.head and (state, link.label.event or link.head) not in own
    ]
    sketch.chart.source.warn(f'"{box.name}" is read as every state that can be left.')


def _changed_elsewhere(chart: Chart, model: Model) -> list[str]:
    """Variables, such as a timer, that block an arrow since the diagram sets them to one value."""
    blocked = set(model.uncoverable)
    guards = [rule.guard for rule in chart.rules if rule.guard and blocked & {*rule.arrows}]
    at_start = {id(action) for rule in chart.rules if not rule.arrows for action in rule.actions}
    values: dict[str, set[Expression]] = {}
    reset = set()
    for action in chart.actions() if guards else ():
        if isinstance(action, Assign):
            values.setdefault(action.variable, set()).add(action.value)
            reset |= set() if id(action) in at_start else {action.variable}
    read = {name for guard in guards for name in variables_of(guard.expression)} & reset
    return sorted(name for name in read if [len(value) for value in values[name]] == [1])


def _without_stray_outputs(sketch: Sketch) -> bool:
    """Whether so few arrows have outputs that a suite which expects those would check little."""
    links, states = sketch.links, sketch.chart.root.family()
    loud = [link for link in links if any(isinstance(a, Emit) for a in link.label.actions)]
    steps = sum(bool(link.label.event or (link.tail.drawn and link.head.drawn)) for link in links)
    own = (action for state in states for action in state.on_entry + state.on_exit)
    if not loud or any(isinstance(action, Emit) for action in own):
        return False
    texts = dict.fromkeys(f'"{link.label.event} {link.label.detail}"' for link in loud)
    named, labels = listing(texts, most=3), [link.label for link in links]
    if len(loud) >= _LEAST_SHARE_OF_OUTPUTS * steps:
        formal = any(_CODE.search(label.effect) or all(label) for label in labels)
        if not sketch.has_labels or formal or len(loud) > _CLEAR_SHARE_OF_OUTPUTS * steps:
            return False
        # Alternatives look alike, as in "pay / refund", and stand among phrases.
        alike = sum(link.label.event.count(" ") == link.label.effect.count(" ") for link in loud)
        phrases = sum(" " in label.event for label in labels if not label.effect)
        if 2 * alike <= len(loud) or phrases < max(2, steps / 3):
            advice = 'If it means "or", pass --observe-states'
            sketch.chart.source.warn(f"an output follows the slash in {named}. {advice}.")
            return False
    sketch.chart.source.warn(
        f"only {len(loud)} of {steps} arrows have an output, so the tests expect the name of "
        f"each state reached, and not what follows the slash in {named}."
    )
    rivals = Counter((link.tail, *link.label[:2]) for link in links)
    for at, link in enumerate(links):  # what follows the slash may be all that tells two apart
        if rivals[link.tail, *link.label[:2]] > 1 and link.label.effect:
            whole = f"{link.label.event} {Label('', '', link.label.effect).detail}"
            links[at] = link._replace(label=Label(whole.strip(), link.label.guard))
    return True


def _aliases(sketch: Sketch, model: Model) -> dict[str, str]:
    """The other name of each state of the machine, if it can mean no other."""
    other = {state.name: alias for state, alias in sketch.aliases.items()}
    names = dict.fromkeys(name.partition(DETAILS)[0] for name in model.machine.states)
    pairs = [(" & ".join(other.get(part, part) for part in n.split(" & ")), n) for n in names]
    count = Counter(alias for alias, _ in pairs)
    return {alias: name for alias, name in pairs if count[alias] == 1 and alias not in names}


class _Meaning:
    """Gives each link of a sketch its rule, by the kind of state that it leaves."""

    def __init__(self, sketch: Sketch) -> None:
        self.sketch, self.chart = sketch, sketch.chart
        self.leaving: dict[State, list[Link]] = {}
        self.links = self.without_ends()
        for link in self.links:
            self.leaving.setdefault(link.tail, []).append(link)
        self.forks = {state for state in self.leaving if self.is_fork(state)}
        self.concurrent = bool(self.forks) or sketch.has_regions
        self.arrivals: dict[State, list[State]] = {}

    def read(self) -> Chart:
        ways: dict[State, list[_Way]] = {state: [] for state in self.leaving}
        for link in self.links:
            way = _Way(self.waiting_at_joins(link), self.event(link), self.draw(link))
            ways[link.tail].append(way)
        for state, own in ways.items():
            if state.is_history:
                state.initial, state.on_initial = [own[0].link.head], own[0].link.label.actions
            elif state in self.forks:
                self.add_fork(state, own)
            else:
                self.chart.rules += [self.rule(way) for way in own]
        return self.chart

    def without_ends(self) -> list[Link]:
        """The links that are transitions. A bare arrow to the end marks where a run may stop."""
        ways_out = Counter(link.tail for link in self.sketch.links)
        links = []
        for link in self.sketch.links:
            tail, last = link.tail, ways_out[link.tail] == 1
            ends = link.head.kind is StateType.FINAL and not link.head.drawn and not any(link.label)
            passes = self.role(tail) in (*_PASSAGES, "start", "fork", "join") or tail.is_history
            if not ends or tail.parent is not link.head.parent or passes:
                links.append(link)
            elif last and not tail.children:
                tail.kind = StateType.FINAL
            elif tail.parent is not self.chart.root or self.completes(tail):
                links.append(link)
        return links

    def completes(self, state: State) -> bool:
        """Whether it has an end in each of its regions."""
        regions = state.substates if state.kind is StateType.PARALLEL else [state]
        return all(any(child.kind is StateType.FINAL for child in r.children) for r in regions)

    def role(self, state: State) -> str:
        return self.sketch.roles.get(state, "")

    def is_fork(self, state: State) -> bool:
        if self.role(state) not in ("fork", "join") or len(self.leaving[state]) < 2:
            return False
        if any(link.label.event or link.label.guard for link in self.leaving[state]):
            self.chart.source.warn(
                f"the arrows out of the fork {state.name} have events, so they are alternatives."
            )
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
        if alone and self.completes(link.tail) and self.role(link.head) == "end":
            return ""
        return f"to {link.head.name}"

    def draw(self, link: Link) -> tuple[int, ...]:
        event, label = self.event(link), link.label
        if link.tail.is_history or (not event and self.role(link.tail) == "start"):
            return ()  # it marks a default, and is no transition
        detail = label.detail if event else f"{label.event} {label.detail}".strip()
        return self.chart.draw(Arrow(link.tail.name, event, link.head.name, detail))

    def rule(self, way: _Way) -> Rule:
        link, event, _ = way
        condition = link.label.guard if event else self.condition(link)
        otherwise = condition.lower() in ("else", "otherwise")
        link.tail.transient |= not event and not link.tail.children
        return Rule(
            link.tail,
            (event,) if event else (),
            [] if link.internal else [link.head],
            Guard.read(condition) if condition and not otherwise else None,
            link.label.actions,
            way.arrows,
            rank=int(otherwise),
            when_done=not link.label.event and self.completes(link.tail),
        )

    def condition(self, link: Link) -> str:
        """Out of a choice, the whole label is the guard, and a missing one is left to chance."""
        text, competing = _stated(link.label), self.leaving[link.tail]
        if (answer := _ANSWERS.get(text.lower())) is not None:  # the choice is the question
            question = link.tail.name
            if answer or not any(_ANSWERS.get(_stated(way.label).lower()) for way in competing):
                return question if answer else f"not {question}"
            return "else"
        if text or len(competing) == 1:
            return text
        if sum(not _stated(rival.label) for rival in competing) == 1:
            return "else"
        return f"{link.tail.name} leads to {link.head.name}"

    def add_fork(self, fork: State, ways: list[_Way]) -> None:
        actions = [action for way in ways for action in way.link.label.actions]
        arrows = tuple(arrow for way in ways for arrow in way.arrows)
        heads = [way.link.head for way in ways]
        self.chart.rules.append(Rule(fork, (), heads, None, actions, arrows))


def _stated(label: Label) -> str:
    return label.guard or re.sub(r"(?i)^if\s+", "", label.event)
