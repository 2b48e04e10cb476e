"""Seeded random statecharts, as source for XState, `transitions` and python-statemachine."""

import json
import re
from dataclasses import dataclass, field

EVENTS = ("e0", "e1", "e2", "e3")
RAISED = ("r0", "r1")


@dataclass(eq=False)
class Node:
    name: str
    kind: str = "atomic"
    parent: "Node | None" = None
    children: list = field(default_factory=list)

    def family(self):
        return [self, *(node for child in self.children for node in child.family())]

    def path(self):
        return [*self.parent.path(), self.name] if self.parent else []

    @property
    def substates(self):
        return [child for child in self.children if child.kind != "history"]


def random_tree(random, *, nested=True, extras=("history", "final")):
    root, count = Node("m", "compound"), iter(range(1000))

    def grow(parent, depth):
        for at in range(random.randint(2, 3 if depth or nested else 6)):
            kinds = ["atomic"] * (3 + 2 * depth) + ["compound", "compound", "parallel"] * nested
            kind = "atomic" if depth > 2 else random.choice(kinds)
            if parent.kind == "parallel":
                kind = "compound"
            elif at and kind == "atomic" and "final" in extras and random.random() < 0.15:
                kind = "final"
            parent.children.append(child := Node(f"s{next(count)}", kind, parent))
            if kind in ("compound", "parallel"):
                grow(child, depth + 1)
        if parent.parent and "history" in extras and random.random() < 0.3:
            parent.children.append(Node(f"h{next(count)}", "history", parent))

    grow(root, 0)
    return root


def _target(random, node, nodes):
    """Mostly near by, as in charts that people write."""
    near = node.parent.children if node.parent and node.parent.kind != "parallel" else []
    return random.choice(random.choice([near, near, node.family(), nodes]) or nodes)


class XStateChart:
    """Named actions, a counter with inline guards, raised events, and every kind of target."""

    def __init__(self, random, version):
        self.random, self.version = random, version
        self.root = random_tree(random)
        self.nodes = self.root.family()[1:]
        self.context = "(context)" if version == 4 else "({ context })"
        self.actions = 0

    def source(self):
        config = self.state(self.root) | {"context": {"n": 0}}
        # With no assign at all, the named actions might be what sets it.
        config.setdefault("on", {})["clear"] = {"actions": ["@assign({ n: 0 })"]}
        if self.version == 4 and self.chance(0.5):
            config["predictableActionArguments"] = True
        text = re.sub(r'"@([^"]*)"', r"\1", json.dumps(config))  # "@..." stands for code
        return f"createMachine({text})"

    def chance(self, share):
        return self.random.random() < share

    def some_actions(self, share):
        actions = []
        while self.chance(share) and len(actions) < 2:
            self.actions += 1
            actions.append(f"a{self.actions}")
        if self.chance(0.1):
            actions.append(f"@assign({{ n: {self.context} => (context.n + 1) % 3 }})")
        if self.chance(0.05):
            actions.append(f"@raise({{ type: '{self.random.choice(RAISED)}' }})")
        return actions

    def transition(self, node, *, guarded=False, eventless=False):
        settings = {"actions": self.some_actions(0.5)}
        if eventless or self.chance(0.85):
            target = _target(self.random, node, self.nodes)
            while eventless and target in node.family():  # or it would fire on and on
                target = self.random.choice(self.nodes)
            inside = target.path()[len(node.path()) :] if target in node.family()[1:] else None
            if target is not self.root:
                settings["target"] = f".{'.'.join(inside)}" if inside else f"#{target.name}"
            if self.chance(0.2):
                settings["internal" if self.version == 4 else "reenter"] = self.chance(0.6)
        if guarded or self.chance(0.1):
            test = f"@{self.context} => context.n {self.random.choice(['===', '<'])} 1"
            place = f"#{self.random.choice([n for n in self.nodes if n.kind != 'history']).name}"
            if self.version == 4:
                settings |= {"cond": test} if self.chance(0.7) else {"in": place}
            else:
                settings["guard"] = test if self.chance(0.7) else f"@stateIn('{place}')"
        return settings

    def state(self, node):
        random, config = self.random, {"id": node.name}
        if node.kind == "history":
            config |= {"type": "history", "history": random.choice(["shallow", "deep"])}
            if node.parent.kind == "compound" and self.chance(0.3):
                config["target"] = random.choice(node.parent.substates).name
            return config
        config |= {"entry": self.some_actions(0.4), "exit": self.some_actions(0.4)}
        if node.kind in ("final", "parallel"):
            config["type"] = node.kind
        if node.kind == "final":
            return config
        events = [*EVENTS, *RAISED, *["*"] * self.chance(0.05)]
        config["on"] = {
            event: [self.transition(node, guarded=True)] * self.chance(0.2)
            + [self.transition(node)]
            for event in events
            if self.chance(0.15 if node.children else 0.45)
        }
        if node.parent and self.chance(0.08):
            config["always"] = self.transition(node, guarded=True, eventless=True)
        if node.children:
            config["states"] = {child.name: self.state(child) for child in node.children}
            if node.parent and self.chance(0.5):
                config["onDone"] = self.transition(node)
        if node.kind == "compound":
            config["initial"] = node.children[0].name
        return config


def transitions_source(random):
    """A flat or nested machine, with conditions `yes` and `no`, and callbacks that trigger."""
    nested = random.random() < 0.5
    root = random_tree(random, nested=nested, extras=())
    nodes = root.family()[1:]

    def state(node):
        children = [state(child) for child in node.children]
        if node.kind == "parallel":
            return {"name": node.name, "parallel": children}
        start = {"initial": node.children[0].name} if children and random.random() < 0.9 else {}
        return {"name": node.name, "children": children, **start} if children else node.name

    def transition():
        sources = ["_".join(node.path()) for node in random.sample(nodes, random.choice([1, 1, 2]))]
        settings = {
            "trigger": random.choice(EVENTS),
            "source": "*" if random.random() < 0.1 else sources,
            "dest": random.choice(["=", None, *["_".join(random.choice(nodes).path())] * 8]),
        }
        for key in ("conditions", "unless"):
            settings |= {key: random.choice(["yes", "no"])} if random.random() < 0.2 else {}
        return settings

    kind = "HierarchicalMachine" if nested else "Machine"
    lines = [f"from transitions{'.extensions' * nested} import {kind}", "class Model:"]
    if not nested and random.random() < 0.5:
        hook, event = random.choice(nodes[1:]).name, random.choice(EVENTS)
        lines += [f"  def on_enter_{hook}(self):", f"    self.{event}()"]
    first = [transition() | {"trigger": event} for event in EVENTS]
    lines += [
        "  def __init__(self):",
        f"    self.machine = {kind}(model=self, states={[state(n) for n in root.children]},",
        f"      transitions={first}, initial='s0', ignore_invalid_triggers=True)",
        *(f"    self.machine.add_transition(**{transition()})" for _ in range(2 * len(nodes))),
    ]
    if not nested and random.random() < 0.3:
        lines.append(
            f"    self.machine.add_ordered_transitions(trigger='e0', loop={len(nodes) > 3})"
        )
    return "\n".join(lines)


def statemachine_source(random):
    """The same for python-statemachine, whose nested charts also have history and completion."""
    nested = random.random() < 0.5
    root = random_tree(random, nested=nested, extras=("history", "final") if nested else ())
    nodes = root.family()[1:]

    def declared(node, indent):
        if node.kind == "history":
            return [
                f"{indent}{node.name} = HistoryState(type={random.choice(['shallow', 'deep'])!r})"
            ]
        if not node.children:
            first = node is node.parent.children[0]
            return [f"{indent}{node.name} = State(initial={first}, final={node.kind == 'final'})"]
        inside = [line for child in node.children for line in declared(child, indent + "  ")]
        return [f"{indent}class {node.name}(State.{node.kind.title()}):", *inside]

    def transition(node, target=None):
        ends = [".".join(end.path()) for end in (node, target or _target(random, node, nodes))]
        condition = random.choice(
            ["", "", "", "cond='yes'", "unless='no'", "cond='yes and not no'"]
        )
        if random.random() < 0.2:
            return f"{ends[1]}.from_({ends[0]}, {condition})"
        return f"{ends[0]}.to({ends[1]}, {condition})"

    sources = [node for node in nodes if node.kind not in ("final", "history")]
    lines = [
        "from statemachine import *",
        f"class Model({'StateChart' if nested else 'StateMachine'}):",
    ]
    lines += ["  validate_disconnected_states = validate_trap_states = False"]
    lines += ["  validate_final_reachability = False", "  allow_event_without_transition = True"]
    lines += [line for child in root.children for line in declared(child, "  ")]
    for event in EVENTS:
        chosen = random.choices(sources, k=1 + len(sources) // 2)
        lines.append(f"  {event} = {' | '.join(map(transition, chosen))}")
    for node in nodes:
        if node.kind == "history":  # without a default, the library enters nothing
            ends = (".".join(end.path()) for end in (node, node.parent.children[0]))
            lines.append("  {}.to({})".format(*ends))
        if node.children and random.random() < 0.3:
            away = random.choice([other for other in root.children if other not in node.family()])
            lines.append(f"  done_state_{node.name} = {transition(node, away)}")
    return "\n".join(lines)
