"""SCXML. Events that the chart does not give itself are inputs; what it sends out is output."""

import re
from xml.etree.ElementTree import Element

from testgen.errors import InputError
from testgen.formats.source import Source
from testgen.formats.xml import line_of
from testgen.protocol.model import Arrow, Model
from testgen.protocol.readers.timers import Timers
from testgen.protocol.statechart.actions import (
    Action,
    Assign,
    Branch,
    Emit,
    Guard,
    Raise,
    Volatile,
    flattened,
    read_script,
    side_effects,
)
from testgen.protocol.statechart.chart import Chart, Rule, State, StateType, descriptors
from testgen.protocol.statechart.expand import expand
from testgen.protocol.statechart.expression import (
    EVENT_NAME,
    UNKNOWN,
    Term,
    constant,
    read_expression,
    variables_of,
)

_KINDS = {
    "state": StateType.PLAIN,
    "parallel": StateType.PARALLEL,
    "final": StateType.FINAL,
    "history": StateType.SHALLOW_HISTORY,
}
_STEP = re.compile(r"\s*(?:([\w$.]+)(?:\+\+|--)|(?:\+\+|--)([\w$.]+))\s*")
_UNOBSERVED = ("log", "donedata", "editorinfo", "metadata")
_PARTS_OF_A_STATE = ("transition", "onentry", "onexit", "initial", "datamodel", "script", "invoke")


def read_scxml(source: Source, root: Element) -> Model:
    return expand(_Reader(source, root).read())


class _Reader:
    def __init__(self, source: Source, root: Element) -> None:
        self.source, self.root = source, root
        self.chart = Chart(source)
        self.states = {root: self.chart.root}
        self.by_id: dict[str, State] = {}
        self.timers = Timers()
        self.heard = {event for rule in root.iter("transition") for event in _events(rule)}

    def read(self) -> Chart:
        self.add_states(self.root)
        if not self.chart.root.substates:
            raise self.error(self.root, "the chart has no states", "Add a <state>.")
        for element, state in self.states.items():
            self.read_state(element, state)
        data = [data for element in self.states for data in element.findall("datamodel/data")]
        self.bind_data()
        if any("src" in script.attrib for script in self.root.iter("script")):
            self.chart.root.on_entry += [Volatile(each.get("id", "")) for each in data]
        tests = (element.get("cond", "") for element in self.root.iter())
        self.chart.root.on_entry += [Volatile(name) for t in tests for name in side_effects(t)]
        self.chart.inputs = self.inputs()
        self.timers.guard(self.chart, "{}.*".format)
        return self.chart

    def bind_data(self) -> None:
        """Data get their values at the start, or with late binding when their state first runs."""
        early: list[Action] = []
        for element, state in self.states.items():
            data = element.findall("datamodel/data")
            actions = [action for each in data for action in self.assignment(each, "id")]
            if actions and state.parent and self.root.get("binding") == "late":
                flag = f"before {state.name}"
                early.append(Assign(flag, constant(True)))
                once = (*actions, Assign(flag, constant(False)))
                state.on_entry.insert(0, Branch(((Guard(flag, (Term("variable", flag),)), once),)))
            else:
                early += actions
        self.chart.root.on_entry[:0] = early

    def error(self, element: Element, cause: str, remedy: str) -> InputError:
        return self.source.error(cause, remedy, line_of(element))

    def add_states(self, parent: Element) -> None:
        for element in parent:
            if element.tag in _KINDS:
                name = element.get("id") or f"{element.tag} {len(self.states)}"
                if name in self.by_id:
                    raise self.error(element, f'two states have the id "{name}"', "Rename one.")
                if "src" in element.attrib:
                    raise self.error(
                        element, "states in other files are not read", "Paste them in."
                    )
                deep = element.tag == "history" and element.get("type") == "deep"
                state = self.states[parent].add(
                    name, StateType.DEEP_HISTORY if deep else _KINDS[element.tag]
                )
                self.states[element] = self.by_id[name] = state
                self.add_states(element)
            elif element.tag not in (*_PARTS_OF_A_STATE, *_UNOBSERVED):
                self.skip(element)

    def skip(self, element: Element) -> None:
        self.source.warn(f"<{element.tag}> is not followed.", line_of(element))

    def read_state(self, element: Element, state: State) -> None:
        default = element.find("transition" if state.is_history else "initial/transition")
        if default is not None:
            state.initial = self.targets(default, "target")
            state.on_initial = self.actions(default)
        elif state.kind is StateType.PLAIN:
            state.initial = (
                self.targets(element, "initial")
                or self.targets(element, "initialstate")
                or state.substates[:1]
            )
        for child in element:
            if child.tag == "onentry":
                state.on_entry += self.actions(child)
            elif child.tag == "onexit":
                state.on_exit += self.actions(child)
            elif child.tag == "script":
                state.on_entry += self.action(child)
            elif child.tag == "invoke":
                self.skip(child)
            elif child.tag == "transition" and not state.is_history:
                self.read_transition(child, state)

    def targets(self, element: Element, attribute: str) -> list[State]:
        for name in (names := element.get(attribute, "").split()):
            if name not in self.by_id:
                raise self.error(element, f'no state has the id "{name}"', "Check its spelling.")
        return [self.by_id[name] for name in names]

    def read_transition(self, element: Element, state: State) -> None:
        targets, actions = self.targets(element, "target"), self.actions(element)
        guard = Guard.read(element.attrib["cond"]) if element.get("cond", "").strip() else None
        event = " ".join(element.get("event", "").split())
        head = " & ".join(target.name for target in targets or [state])
        arrow = Arrow(state.name, event, head, f"[{guard.text}]" if guard else "")
        internal = element.get("type") == "internal" and state.kind is StateType.PLAIN
        self.chart.rules.append(
            Rule(
                state,
                _events(element),
                targets,
                guard,
                actions,
                self.chart.draw(arrow),
                rank=len(self.chart.rules),
                internal=internal and state not in targets,
            )
        )

    def actions(self, parent: Element) -> list[Action]:
        return [action for element in parent for action in self.action(element)]

    def action(self, element: Element) -> list[Action]:
        match element.tag:
            case "assign" | "var":
                return self.assignment(element, "location")
            case "cancel":
                return self.timers.cancel(_fixed(element, "sendid") or "?")
            case "raise":
                return [Raise(element.get("event", ""))]
            case "send":
                return self.send(element)
            case "script":
                return read_script(element.text or "")
            case "if":
                return [self.branch(element)]
            case "foreach":
                return self.loop(element)
        if element.tag not in _UNOBSERVED:
            self.skip(element)
        return []

    def assignment(self, element: Element, attribute: str) -> list[Action]:
        name = element.get(attribute, element.get("name", "")).strip()  # drafts had "name"
        value = element.get("expr") or element.text or ""
        if step := _STEP.fullmatch(value):
            copy = Assign(name, read_expression(step[1] or step[2]))
            return [copy, *read_script(value)] if step[1] else [*read_script(value), copy]
        changed = [Assign(other, constant(UNKNOWN)) for other in side_effects(value)]
        return [*changed, Assign(name, read_expression(value))]

    def send(self, element: Element) -> list[Action]:
        event, target = _fixed(element, "event"), _fixed(element, "target")
        if event is None:
            text = element.get("eventexpr", "")
            if target == "#_internal":
                self.source.warn(f'the event "{text}" is not followed.', line_of(element))
            return [] if target == "#_internal" else [Emit(text, read_expression(text))]
        if target == "#_internal":
            return [Raise(event)]
        if target != "" or self.heard.isdisjoint(descriptors(event)):
            return [Emit(event)]
        if (delay := _fixed(element, "delay")) is None or delay.strip("0.ms"):
            return self.timers.start(event, element.get("id", ""))
        return [Raise(event, sent=True)]

    def branch(self, element: Element) -> Branch:
        cases: list[tuple[Guard, list[Action]]] = [(Guard.read(element.get("cond", "")), [])]
        for child in element:
            if child.tag in ("elseif", "else"):
                cases.append((Guard.read(child.get("cond", "true")), []))
            else:
                cases[-1][1].extend(self.action(child))
        return Branch(tuple((guard, tuple(body)) for guard, body in cases))

    def loop(self, element: Element) -> list[Action]:
        body = list(flattened(self.actions(element)))
        if any(isinstance(action, Emit | Raise) for action in body):
            cause = "a <foreach> that sends or raises events is not supported"
            raise self.error(element, cause, "Write the events out one by one.")
        written = [action.variable for action in body if isinstance(action, Assign | Volatile)]
        return [Volatile(name) for name in [*written, *element.attrib.values()]]

    def inputs(self) -> list[str]:
        """Each event that a transition names, itself or in its guard, that comes from outside."""
        named = []
        for rule in self.chart.rules:
            named += ["other" if event == "*" else event[:-2] for event in rule.events]
            if rule.guard and EVENT_NAME in variables_of(terms := rule.guard.expression):
                named += [v for kind, v in terms if kind == "constant" and isinstance(v, str)]
        own = {action.event for action in self.chart.actions() if isinstance(action, Raise)}
        outside = (e for e in named if e and e not in own and not e.startswith("done.state"))
        return list(dict.fromkeys(outside))


def _fixed(element: Element, attribute: str) -> str | None:
    """An attribute, or its twin that ends in "expr". None if that is no constant."""
    match element.get(f"{attribute}expr") and read_expression(element.attrib[f"{attribute}expr"]):
        case None | "":
            return element.get(attribute, "")
        case (Term("constant", str(text)),):
            return text
    return None


def _events(transition: Element) -> tuple[str, ...]:
    """In SCXML, "reply", "reply." and "reply.*" all match any event that begins with that word."""
    stems = (
        event.removesuffix("*").removesuffix(".") for event in transition.get("event", "").split()
    )
    return tuple(f"{stem}.*" if stem else "*" for stem in stems)
