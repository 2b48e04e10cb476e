"""One small model in each format, and ways to look at what a reader makes of one."""

import json

from testgen.core.deadline import Deadline
from testgen.formats.source import Source
from testgen.protocol.api import generate
from testgen.protocol.readers import read_model
from testgen.protocol.readers.choice import Reading
from testgen.protocol.suite import Request


def read(name, text, **reading):
    source = Source(name, text if isinstance(text, str) else json.dumps(text))
    return read_model(source, reading=Reading(**reading))


def plan(model, **request):
    return generate(model, Request(**request), Deadline(20))


def rows(model):
    return [model.machine.describe(t) for t in range(len(model.machine.transitions))]


def trace(model, inputs):
    """The "output>state" of each step, up to the first input that the model does not take."""
    machine = model.machine
    word = [machine.inputs.index(i) if i in machine.inputs else -1 for i in inputs.split()]
    moves = [machine.transitions[position] for position in machine.walk(word)]
    return [f"{move.output}>{machine.states[move.target]}" for move in moves]


def yed(nodes, edges):
    def label(kind, text):
        escaped = text.replace("&", "&amp;").replace("<", "&lt;")
        return f'<data key="d"><y:Shape><y:{kind}Label>{escaped}</y:{kind}Label></y:Shape></data>'

    body = [f'<node id="n{n}">{label("Node", text)}</node>' for n, text in enumerate(nodes)]
    body += [f'<edge source="n{a}" target="n{b}">{label("Edge", s)}</edge>' for a, b, s in edges]
    return (
        '<graphml xmlns:y="y"><graph edgedefault="directed">\n'
        + "\n".join(body)
        + "\n</graph></graphml>"
    )


SAMPLES = {
    "door.dot": """digraph door {
        __start0 [shape=none, label=""]; __start0 -> shut
        shut -> open [label="pull / creak", cost=2]
        open -> shut [label=<push | kick<br/>bang>]
    }""",
    "door.fsm": """# A door
        initial shut
        final gone
        var n = 0
        cost pull = 2
        shut -> open : pull [n < 2] / creak { n += 1 }
        shut -> gone : pull [else] / "it's off"
        open -> shut : push, kick / bang
        * -> * : knock
    """,
    "door.kiss2": """.i 2
        .o 2
        .p 4
        .r shut
        1- shut open 1-
        0- shut shut 00
        -1 open shut 01
        00 *    shut -0
        .e
    """,
    "walker.json": json.dumps(
        {
            "models": [
                {
                    "name": "Door",
                    "startElementId": "e0",
                    "actions": ["n = 0;"],
                    "vertices": [{"id": "a", "name": "v_shut"}, {"id": "b", "name": "v_open"}],
                    "edges": [
                        {"id": "e0", "name": "e_enter", "targetVertexId": "a"},
                        {
                            "id": "e1",
                            "name": "e_pull",
                            "sourceVertexId": "a",
                            "targetVertexId": "b",
                            "guard": "n < 2",
                            "actions": ["n++;"],
                        },
                        {
                            "id": "e2",
                            "sourceVertexId": "b",
                            "targetVertexId": "a",
                            "properties": {"blocked": False},
                        },
                    ],
                }
            ]
        },
        indent=1,
    ),
    "door.graphml": yed(
        ["Start", "v_shut\nINIT: n = 0;", "v_open\nREQTAG: R1"],
        [(0, 1, "e_enter"), (1, 2, "e_pull [n < 2] / n++;"), (2, 1, "e_push\nweight=0.5")],
    ),
    "door.puml": """@startuml
        skinparam state { BackgroundColor White }
        [*] --> Shut : / n = 0
        state "Wide open" as Open {
          [*] --> Still
          Still -right-> Swinging : kick
          --
          [*] --> Dry
        }
        state Worn <<choice>>
        Shut --> Worn : pull / n++
        Worn --> Open[H] : [n < 3]
        Worn --> [*] : [else]
        Shut <-- Open : push / bang
        Open : entry / creak
        note left of Shut : oak
        @enduml
    """,
    "door.mmd": """stateDiagram-v2
        %% A door
        [*] --> Shut
        state Both <<fork>>
        state Done <<join>>
        Shut --> Both : pull
        Both --> Left
        Both --> Right
        Left --> Done : l
        Right --> Done : r
        Done --> Shut
    """,
    "flow.mmd": """flowchart LR
        s(( )) --> a[Shut] -- pull --> q{Worn?}
        q -->|no| b([Open]) -.->|"push"| a
        q -->|yes| End
    """,
    "macros.puml": """@startuml
        !define T(a, b, e) a --> b : e
        !$open = "Open"
        [*] --> Shut
        !ifdef T
        T(Shut, $open, pull)
        !endif
        @enduml
    """,
    "door.md": (
        "# Door\n\n| From | Event | Guard | To |\n|--|--|--|--|\n"
        "| `Shut` | pull | ok | Open |\n| any | push | - | Shut |\n"
    ),
    "door.csv": "State,pull,push\nShut,Open / creak,-\nOpen,,Shut / bang\n",
    "door.drawio": """<mxfile><diagram name="door"><mxGraphModel><root><mxCell id="0"/>
        <mxCell id="a" value="Shut" vertex="1" parent="0">
          <mxGeometry width="9" height="9"/></mxCell>
        <mxCell id="b" value="Open" vertex="1"><mxGeometry x="90" width="9" height="9"/></mxCell>
        <mxCell id="c" value="pull" edge="1" source="a" parent="0">
          <mxGeometry><mxPoint x="91" y="2" as="targetPoint"/></mxGeometry></mxCell>
    </root></mxGraphModel></diagram></mxfile>""",
    "door.ts": """import { setup, assign } from "xstate";
        enum S { Shut = "shut" }
        const back = (to) => ({ target: to, actions: [{ type: "bang" }, raise({ type: "y" })] });
        export const door = setup({ guards: { fresh: ({ context }) => context.n < 2 } })
          .createMachine({ initial: S.Shut, context: { n: 0 }, states: {
            [S.Shut]: { on: { pull: { guard: and(["fresh"]), target: `open` } } },
            open: { entry: assign({ n: ({ context }) => context.n + 1 }),
                    after: { 5: back("shut") } },
        } });
    """,
    "door.py": """from transitions.extensions import HierarchicalMachine as Machine
class Door:
    states = ["shut", {"name": "open", "children": ["a", "b"], "initial": "a"}]
    def __init__(self, **more):
        self.machine = Machine(self, states=Door.states, initial="shut", **more)
        for event in ("pull", "kick"):
            self.machine.add_transition(event, "shut", "open", unless=["locked"])
        self.machine.add_ordered_transitions(["open_a", "open_b"], loop=False)
    def on_enter_open(self):
        if self.windy:
            self.next_state()
""",
    "door_class.py": """from statemachine import State, StateChart
class Door(StateChart):
    shut = State("Shut", initial=True)
    class wide(State.Compound):
        a = State(initial=True)
        b = State(final=True)
        swing = a.to(b, cond="calm") | a.to.itself()
    pull = wide.from_(shut, after="swing")
    done_state_wide = wide.to(shut)
""",
    "door.scxml": """<scxml initial="shut">
        <datamodel><data id="n" expr="0"/></datamodel>
        <state id="shut">
          <transition event="pull" cond="n &lt; 2" target="h">
            <assign location="n" expr="n + 1"/>
          </transition>
        </state>
        <parallel id="open">
          <history id="h" type="deep"><transition target="still"/></history>
          <onentry>
            <if cond="n == 1"><send event="creak"/><else/><raise event="wear"/></if>
          </onentry>
          <state id="hinge">
            <state id="still"><transition event="wear" target="worn"/></state><final id="worn"/>
          </state>
          <state id="lock"/>
          <transition event="push.*" target="shut"/>
        </parallel>
    </scxml>""",
    "door.json": json.dumps(
        {
            "id": "door",
            "initial": "shut",
            "context": {"n": 0},
            "states": {
                "shut": {
                    "on": {
                        "pull": {
                            "target": "open",
                            "guard": "context.n < 2",
                            "actions": [
                                {"type": "xstate.assign", "assignment": {"n": "context.n + 1"}}
                            ],
                        }
                    }
                },
                "open": {
                    "initial": "a",
                    "entry": "creak",
                    "states": {
                        "a": {"after": {"500": "b"}},
                        "b": {"type": "final"},
                        "h": {"type": "history"},
                    },
                    "onDone": "#door.shut",
                },
            },
        },
        indent=1,
    ),
}
