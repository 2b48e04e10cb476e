"""Files of any size in each format that testgen reads. Each function yields the lines of one."""

import json
import math


def _json(document):
    yield json.dumps(document, indent=1)


def _graphml(keys, direction, nodes, edges):
    """Nodes and edges are their XML attributes and their data."""
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    for kind, key in keys:
        yield f'<key id="{kind}_{key}" for="{kind}" attr.name="{key}" attr.type="string"/>'
    yield f'<graph edgedefault="{direction}">'
    for kind, elements in (("node", nodes), ("edge", edges)):
        for attributes, data in elements:
            values = "".join(f'<data key="{kind}_{k}">{v}</data>' for k, v in data.items())
            yield f"<{kind} {attributes}>{values}</{kind}>"
    yield "</graph></graphml>"


# Circuits: gate n reads the two nets before it, and nets 0 and 1 are the inputs.


def bench(gates):
    yield f"INPUT(n0)\nINPUT(n1)\nOUTPUT(n{gates + 1})"
    for n in range(2, gates + 2):
        yield f"n{n} = NAND(n{n - 1}, n{n - 2})" if n % 10 else f"n{n} = DFF(n{n - 1})"


def blif(gates):
    yield f".model big\n.inputs n0 n1\n.outputs n{gates + 1}"
    for n in range(2, gates + 2):
        yield f".names n{n - 1} n{n - 2} n{n}\n0- 1\n-0 1" if n % 10 else f".latch n{n - 1} n{n} 0"


def verilog(gates):
    yield f"module big (input clock, n0, n1, output n{gates + 1});"
    for n in range(2, gates + 2):
        yield [
            f"nand g{n} (n{n}, n{n - 1}, n{n - 2});",
            f"assign n{n} = ~(n{n - 1} & n{n - 2});",
            f"\\$_NAND_ g{n} (.A(n{n - 1}), .B(n{n - 2}), .Y(n{n}));",
            f"reg n{n}; always @(posedge clock) n{n} <= n{n - 1};",
        ][n % 4]
    yield "endmodule"


def yosys_json(gates):
    ports = {"x": {"direction": "input", "bits": [0, 1]}}
    ports["y"] = {"direction": "output", "bits": [gates + 1]}
    cells = {
        f"g{n}": {"type": "$_NAND_", "connections": {"A": [n - 1], "B": [n - 2], "Y": [n]}}
        for n in range(2, gates + 2)
    }
    names = {f"n{n}": {"bits": [n]} for n in range(2, gates + 2)}
    return _json({"modules": {"big": {"ports": ports, "cells": cells, "netnames": names}}})


def liberty(cells):
    rows = ", \\\n".join(['"0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.07"'] * 7)
    timing = f'timing () {{ related_pin : "A"; cell_rise (t) {{ values ({rows}); }} }}\n' * 8
    yield "library (big) {"
    for n in range(cells):
        yield f"cell (C{n}) {{ area : 2;\npin (A, B) {{ direction : input; capacitance : 0.1; }}"
        yield f'pin (Y) {{ direction : output; function : "A & B";\n{timing}}} }}'
    yield "}"


def vectors(count):
    return (f"{n:064b}" for n in range(1, count + 1))


# Flowgraphs: one function, in which each block may skip the next.


def _jumps(blocks):
    return ((n, n + step) for n in range(blocks) for step in (1, 2) if n + step <= blocks)


def python(functions):
    for n in range(functions):
        yield f"def f{n}(items):\n    for item in items:\n        try:\n            if item > {n}:"
        yield "                break\n        except TypeError:\n            continue\n    return 0"


def cfg(blocks):
    yield f"function big\nentry b0\nexit b{blocks}"
    yield from (f"b{a} -> b{b}: x == {b}" for a, b in _jumps(blocks))


def gcc_dump(blocks):
    def name(n):
        return f"fn_0_basic_block_{0 if n == 0 else 1 if n == blocks else n + 1}"

    yield 'digraph "big.c" {\nsubgraph "cluster_big" {'
    for n in range(blocks + 1):
        yield f'{name(n)} [shape=record,label="{{\\<bb\\ {n}\\>:\\l|x\\ =\\ {n};\\l}}"];'
    yield from (f"{name(a)}:s -> {name(b)}:n [color=black];" for a, b in _jumps(blocks))
    yield "}\n}"


def llvm_dump(blocks):
    yield "digraph \"CFG for 'big' function\" {"
    for n in range(blocks + 1):
        yield f'Node{n} [shape=record,label="{{%{n}:\\l  br i1 %c\\l|{{<s0>T|<s1>F}}}}"];'
    yield from (f"Node{a}:s{b - a - 1} -> Node{b};" for a, b in _jumps(blocks))
    yield "}"


# State machines: the inputs 1 to 4 each lead that many states further round a circle.


def _moves(states):
    return ((n, step, (n + step) % states) for n in range(states) for step in range(1, 5))


def mealy_dot(states):
    yield 'digraph {\n__start0 [shape=none, label=""];\n__start0 -> s0;'
    yield from (f's{a} -> s{b} [label="in{i} / out{b % 7}"];' for a, i, b in _moves(states))
    yield "}"


def fsm(states):
    yield "initial s0"
    yield from (f"s{a} -> s{b}: in{i} / out{b % 7}" for a, i, b in _moves(states))


def kiss2(states):
    yield ".i 2\n.o 3\n.r s0"
    yield from (f"{i - 1:02b} s{a} s{b} {b % 7:03b}" for a, i, b in _moves(states))


def _arrows(states):
    return ["[*] --> s0", *(f"s{a} --> s{b} : in{i} / out{b % 7}" for a, i, b in _moves(states))]


def plantuml(states):
    return ["@startuml", *_arrows(states), "@enduml"]


def mermaid(states):
    return ["stateDiagram-v2", *_arrows(states)]


def flowchart(states):
    return ["flowchart LR", *(f"s{a}(S {a}) -->|in{i}| s{b}" for a, i, b in _moves(states))]


def drawn_dot(states):
    return ["digraph {", *(f's{a} -> s{b} [label="in {i}"]' for a, i, b in _moves(states)), "}"]


def drawio(states):
    yield '<mxGraphModel><root><mxCell id="1"/>'
    for n in range(states):
        place = f'<mxGeometry x="{n % 50 * 200}" y="{n // 50 * 200}" width="90" height="60"/>'
        yield f'<mxCell id="s{n}" value="S {n}" vertex="1" parent="1">{place}</mxCell>'
    for a, i, b in _moves(states):
        yield f'<mxCell id="e{a}.{i}" value="in{i}" edge="1" source="s{a}" target="s{b}"/>'
    yield "</root></mxGraphModel>"


def transition_table(states):
    return ["From,Event,To", *(f"s{a},in{i},s{b}" for a, i, b in _moves(states))]


def transition_matrix(states):
    yield "State,in1,in2,in3,in4"
    yield from (",".join(f"s{(n + step) % states}" for step in range(5)) for n in range(states))


def markdown_table(states):
    return ["From|Event|To", "-|-|-", *(f"`s{a}`|in{i}|`s{b}`" for a, i, b in _moves(states))]


def html_table(states):
    rows = (f"<tr><td>s{a}<td>in{i}<td>s{b}" for a, i, b in _moves(states))
    return ["<table><tr><th>From<th>Event<th>To", *rows, "</table>"]


def scxml(states):
    yield '<scxml xmlns="http://www.w3.org/2005/07/scxml" version="1.0" initial="s0">'
    for a, i, b in _moves(states):
        transition = f'<transition event="in{i}" target="s{b}"/>'
        yield f'<state id="s{a}">' * (i == 1) + transition + "</state>" * (i == 4)
    yield "</scxml>"


def xstate(states):
    nodes = {f"s{n}": {"on": {}} for n in range(states)}
    for a, i, b in _moves(states):
        nodes[f"s{a}"]["on"][f"in{i}"] = f"s{b}"
    return _json({"id": "big", "initial": "s0", "states": nodes})


def graphwalker(states):
    vertices = [{"id": f"v{n}", "name": f"v_{n}"} for n in range(states)]
    edges = [
        {"id": f"e{a}_{i}", "name": f"e_{i}", "sourceVertexId": f"v{a}", "targetVertexId": f"v{b}"}
        for a, i, b in _moves(states)
    ]
    model = {"name": "big", "startElementId": "v0", "vertices": vertices, "edges": edges}
    return _json({"models": [model]})


def yed(states):
    nodes = [(f'id="{n}"', {"label": f"v_{n}"}) for n in range(states)]
    edges = [(f'source="{a}" target="{b}"', {"label": f"e_{i}"}) for a, i, b in _moves(states)]
    nodes.append(('id="start"', {"label": "Start"}))
    edges.append(('source="start" target="0"', {"label": "e_begin"}))
    return _graphml([("node", "label"), ("edge", "label")], "directed", nodes, edges)


# Suites for grading: every test takes the same ten inputs.

_INPUTS = ["in1", "in2"] * 5


def suite_lines(tests):
    return [" ".join(_INPUTS)] * tests


def suite_json(tests):
    return _json({"tests": [{"inputs": _INPUTS}] * tests})


def suite_csv(tests):
    yield "test,input"
    yield from (f"{test},{name}" for test in range(tests) for name in _INPUTS)


def suite_gherkin(tests):
    steps = "".join(f'\n    When I send "{name}"' for name in _INPUTS)
    return ["Feature: big", *(f"  Scenario: {test}{steps}" for test in range(tests))]


def suite_pytest(tests):
    steps = ", ".join(f'("{name}", "out")' for name in _INPUTS)
    return (f"def test_{test}(system):\n    system.check({steps})" for test in range(tests))


def graphwalker_path(tests):
    return [json.dumps({"currentElementName": name}) for name in _INPUTS] * tests


# Networks and street maps: a square grid, with about twice as many links as nodes.


def _places(nodes):
    side = math.isqrt(nodes)
    return ((n, n % side / 100, n // side / 100) for n in range(nodes))


def _links(nodes):
    side = math.isqrt(nodes)
    across = ((n, n + 1) for n in range(nodes - 1) if (n + 1) % side)
    return [*across, *((n, n + side) for n in range(nodes - side))]


def edge_list(nodes):
    yield "from,to,cost"
    yield from (f"n{a},n{b},{b % 9 + 1}.5" for a, b in _links(nodes))


def edge_and_node_list(nodes):
    yield "from,to,node,x,y"
    yield from (f"n{n},n{(n + 1) % nodes},n{n},{x},{y}" for n, x, y in _places(nodes))


def streets(nodes):
    arcs = (arc for a, b in _links(nodes) for arc in ((a, b), (b, a)))
    return _graphml(
        [("node", "x"), ("node", "y"), ("edge", "length"), ("edge", "oneway")],
        "directed",
        ((f'id="{n}"', {"x": x, "y": y}) for n, x, y in _places(nodes)),
        ((f'source="{a}" target="{b}"', {"length": 90.5, "oneway": False}) for a, b in arcs),
    )


def topo(nodes):
    yield from (f"node n{n} x={x} y={y}" for n, x, y in _places(nodes))
    yield from (f"link n{a} -- n{b} weight={b % 9 + 1}" for a, b in _links(nodes))


def gml(nodes):
    yield "graph ["
    for n, x, y in _places(nodes):
        yield f'node [ id {n} label "n{n}" Longitude {x} Latitude {y} ]'
    yield from (f"edge [ source {a} target {b} ]" for a, b in _links(nodes))
    yield "]"


def graphml(nodes):
    return _graphml(
        [("node", "x"), ("node", "y"), ("edge", "length")],
        "undirected",
        ((f'id="{n}"', {"x": x, "y": y}) for n, x, y in _places(nodes)),
        ((f'source="{a}" target="{b}"', {"length": b % 9 + 1}) for a, b in _links(nodes)),
    )


def node_link(nodes):
    places = [{"id": f"n{n}", "x": x, "y": y} for n, x, y in _places(nodes)]
    links = [{"source": f"n{a}", "target": f"n{b}", "weight": 1} for a, b in _links(nodes)]
    return _json({"directed": False, "nodes": places, "links": links})


def sndlib(nodes):
    yield "?SNDlib native format; type: network; version: 1.0\nNODES ("
    yield from (f"n{n} ( {x} {y} )" for n, x, y in _places(nodes))
    yield ")\nLINKS ("
    yield from (f"L{a}_{b} ( n{a} n{b} ) 0 0 1 0 ( 40 3 )" for a, b in _links(nodes))
    yield ")"


def sndlib_xml(nodes):
    yield '<network xmlns="http://sndlib.zib.de/network"><networkStructure><nodes>'
    for n, x, y in _places(nodes):
        yield f'<node id="n{n}"><coordinates><x>{x}</x><y>{y}</y></coordinates></node>'
    yield "</nodes><links>"
    for a, b in _links(nodes):
        yield f'<link id="L{a}_{b}"><source>n{a}</source><target>n{b}</target></link>'
    yield "</links></networkStructure></network>"


def ring_list(rings):
    return (f"r{n}: n{n} n{n + 1} n{n + 2} n{n + 3}" for n in range(rings))


def ring_plan(rings):
    return _json({"rings": [{"nodes": [f"n{n + i}" for i in range(4)]} for n in range(rings)]})
