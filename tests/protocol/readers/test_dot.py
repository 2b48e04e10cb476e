import pytest

from testgen.errors import InputError
from tests.protocol.samples import read, rows


def dot(body):
    return read("m.dot", f"digraph {{\n{body}\n}}")


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ('"x/1"', ["x / 1"]),
        ('"x/Alert / Closed|RST"', ["x/Alert / Closed|RST"]),
        ('"GET /a / 200"', ["GET /a / 200"]),
        ('"SYN(V,V,0)/RST(0,0)"', ["SYN(V,V,0) / RST(0,0)"]),
        ("<x | y<br />Fatal / Closed>", ["x / Fatal / Closed", "y / Fatal / Closed"]),
        ("<<table><tr><td>x</td><td>/</td><td>a &amp; b</td></tr></table>>", ["x / a & b"]),
        (r'"x/1\ny/2"', ["x / 1", "y / 2"]),
        ('"x/1, y/2"', ["x / 1", "y / 2"]),
        ('"x/1; y/2"', ["x / 1", "y / 2"]),
        ('"0,0/1"', ["0,0 / 1"]),
        ('"x[1]/1"', ["x[1] / 1"]),
        ('"", xlabel="x/1"', ["x / 1"]),
        ('"x/1:0.5"', ["x / 1"]),
        ('"x/1:1"', ["x / 1:1"]),
        ('"x, y / 1"', ["x / 1", "y / 1"]),
        (r'"x /\nlong answer"', ["x / long answer"]),
        ('"x/"', ["x"]),
    ],
)
def test_mealy_labels(label, expected):
    assert rows(dot(f"a -> a [label={label}]")) == [f"a -> a : {row}" for row in expected]


def test_the_first_slash_ends_the_input_unless_every_label_has_a_spaced_one():
    machine = dot('a -> a [label="x/Alert / Closed"]; a -> a [label="y/1"]').machine
    assert (machine.inputs[0], machine.transitions[0].output) == ("x", "Alert / Closed")


@pytest.mark.parametrize(
    "form", ['label="{{ {} | {} }}"', 'label="{} / {}"', "label={}, output={}"]
)
def test_a_moore_machine_gives_the_output_of_the_state_reached(form):
    model = dot(f"a [{form.format('A', 'off')}]; b [{form.format('B', 'on')}]; a -> b [label=x]")
    assert rows(model) == ["A -> B : x / on"]


def test_a_dfa_says_whether_it_accepts():
    model = dot("b [shape=doublecircle]; a -> b [label=x]; b -> a [label=x]")
    assert rows(model) == ["a -> b : x / True", "b -> a : x / False"]


def test_a_markov_decision_process_gives_the_label_of_the_state_reached():
    model = dot('a [label=off]; b [label=on]; a -> b [label="x:0.5"]; b -> a [label="x : 1"]')
    assert rows(model) == ["a -> b : x / on", "b -> a : x / off"]


def test_arrows_point_the_way_that_they_are_drawn():
    model = dot('a -> b [label="x/1", dir=both]; c -> b [label="y/2", dir=back]')
    assert rows(model) == ["a -> b : x / 1", "b -> a : x / 1", "b -> c : y / 2"]


def test_a_guard_is_named_and_doubted(caplog):
    machine = dot('a -> b [label="go [n > 0] / ok"]').machine
    assert (machine.inputs, machine.transitions[0].doubt) == (("go",), "[n > 0] must hold")
    assert "[n > 0]" in caplog.text


@pytest.mark.parametrize(
    ("nodes", "start"), [("b [color=red]", "b"), ("a; b [color=red]", "a"), ("init -> b", "b")]
)
def test_other_marks_of_the_start(nodes, start):
    machine = dot(f'{nodes}; a -> b [label="x/1"]; b -> a [label="x/2"]').machine
    assert machine.states[machine.initial] == start


def test_the_marker_gives_the_start_and_without_one_we_say_so(caplog):
    edges = 'a -> b [label="x/1"]; b -> c [label="x/2"]'
    assert dot(f"{edges}; i [shape=point]; i -> b").unreachable == ("a",)
    assert not caplog.text
    assert dot(edges).unreachable == ()
    assert "tests start in a" in caplog.text


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('s0 -> s1 [label="/ACK"]', 'm.dot:2:17: the label "/ACK" has no input'),
        ('a -> b [label="x/1", cost=-1]', "negative"),
        ('a -> b [label="x/1"]; __start0 -> a; __start1 -> b', "both a and b"),
        ("a", "no transitions"),
    ],
)
def test_defects_are_named(body, message):
    with pytest.raises(InputError, match=message):
        dot(body)


def test_we_read_what_aalpy_reads(corpus):
    from aalpy.utils import load_automaton_from_file

    for name in ("ble_CC2650", "tls_NSS_server", "tcp_linux_client"):
        path = corpus / f"protocols/mealy/{name}.dot"
        theirs = load_automaton_from_file(path, "mealy")
        assert set(rows(read(path.name, path.read_text()))) == {
            f"{state.state_id} -> {target.state_id} : {symbol} / {state.output_fun[symbol]}"
            for state in theirs.states
            for symbol, target in state.transitions.items()
        }


def test_a_graph_with_few_outputs_is_read_as_a_drawing():
    model = dot(r"""b [label="Busy\nentry / lamp"]; c [shape=doublecircle]; s [shape=point]
        s -> a; a -> b [label="push | kick"]; b -> b [label="oil [internal]"]; b -> c""")
    assert rows(model) == [
        *["a -> Busy : push / lamp", "a -> Busy : kick / lamp"],
        *["Busy -> Busy : oil", "Busy -> c : to c"],
    ]
    assert not model.dead_ends


def test_double_circles_are_ends_unless_the_graph_is_like_a_dfa():
    model = dot("node [shape=doublecircle]; b; c; a -> b [label=pass]; a -> c [label=fail]")
    assert rows(model) == ["a -> b : pass / b", "a -> c : fail / c"]


def test_an_edge_may_leave_a_whole_cluster():
    model = dot("subgraph cluster_on { a -> b [label=x] }; a -> off [label=cut, ltail=cluster_on]")
    assert "b -> off : cut / off" in rows(model)


def test_entities_are_decoded_and_a_guard_leaves_the_output_as_it_is():
    assert rows(dot('a -> a [label="AT&amp;F&copy / &lt;ok&gt;"]')) == ["a -> a : AT&F&copy / <ok>"]
    assert rows(dot('a -> b [label="x [n > 0] / n = 1; ok"]')) == ["a -> b : x / n = 1; ok"]


@pytest.mark.parametrize(
    ("body", "row"),
    [
        ('a -> b [label="done (ok/skip)"]', "a -> b : done (ok/skip) / b"),
        ('a -> b [label="send(x/y)/ack"]', "a -> b : send(x/y) / ack"),
        ('a -> b [label="(/)"]', "a -> b : ( / )"),
        ("a -> b [taillabel=go]", "a -> b : go / b"),
        (
            'node [shape=record] a [label="{A|entry / off}"] b [label="{B|entry / on}"] '
            "a -> b [label=go]",
            "A -> B : go / on",
        ),
    ],
)
def test_where_a_label_stands_and_which_slash_parts_it(body, row):
    assert rows(read("m.dot", f"digraph {{ {body} }}")) == [row]


def test_diamonds_are_states_if_one_decides_nothing():
    text = "digraph { Off [shape=diamond]; Off -> On [label=press]; On -> Off [label=press] }"
    assert rows(read("m.dot", text)) == ["Off -> On : press / On", "On -> Off : press / Off"]


def test_the_signs_that_a_lexer_reads_are_inputs():
    text = r'digraph { a -> b [label="/"]; b -> c [label=";"]; c -> a [label="\\n"] }'
    assert read("m.dot", text).machine.inputs == ("/", ";", r"\n")


def test_a_word_on_each_line_is_an_event_unless_other_labels_are_prose():
    arrows = r'a -> b [label="lid\nopen"]; b -> a [label="{}"]'
    assert dot(arrows.format("shut")).machine.inputs == ("lid", "open", "shut")
    assert dot(arrows.format("lid shut")).machine.inputs == ("lid open", "lid shut")


def test_a_legend_and_a_stray_part_do_not_move_the_start():
    model = dot("subgraph cluster_legend { x -> y }; b -> c; a -> b; p -> q")
    assert [arrow.source for arrow in model.arrows] == ["b", "a", "p"]
    assert model.machine.states[model.machine.initial] == "a"


def test_a_record_goes_by_its_first_field():
    model = dot(r'node [shape=record]; a -> b [label=go]; b [label="\<Go\>|{busy|entry / hum}"]')
    assert rows(model) == ["a -> <Go> : go / hum"]


def test_a_field_of_a_record_labels_the_edge_that_leaves_it():
    model = dot('a [shape=record, label="<t>A|<y>pass|<n>fail"]; a:y -> b; a:n:e -> b; a:t -> c')
    assert model.machine.inputs == ("pass", "fail", "to c")


def test_an_escaped_sign_is_that_sign():
    model = dot(r'a -> b [label="go \[n \> 0\] / ok"]')
    assert str(model.arrows[0]) == "a -> b : go [n > 0] / ok"


def test_text_after_the_graph_is_skipped_unless_it_has_edges(caplog):
    assert rows(read("m.dot", "digraph { a -> b }\n\nExit code 0.")) == ["a -> b : to b / b"]
    assert "m.dot:3: the text after the graph" in caplog.text
    with pytest.raises(InputError, match=":3:1: unexpected"):
        read("m.dot", "digraph { a -> b }\n\nb -> c }")


def test_a_star_with_several_ways_out_is_any_state_and_not_the_start():
    model = dot('a -> b -> a; "*" -> a [label=reset]; "*" -> c [label=quit]')
    assert {"b -> a : reset / a", "a -> c : quit / c"} < set(rows(model))
