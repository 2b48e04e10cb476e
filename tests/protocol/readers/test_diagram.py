import pytest

from testgen.errors import InputError
from testgen.protocol.readers.drawings.label import Habits, Label
from tests.protocol.samples import SAMPLES, plan, read, rows, trace


def puml(body):
    return read("m.puml", f"@startuml\n{body}\n@enduml")


def mermaid(body):
    return read("m.mmd", f"stateDiagram-v2\n{body}")


def states(model, inputs):
    return [step.partition(">")[2].partition(" {")[0] for step in trace(model, inputs)]


@pytest.mark.parametrize(
    "arrow",
    [
        "A -> B",
        "A-->B",
        "A -down-> B",
        "A -[#red,dashed]-> B",
        "A -l[bold]-> B",
        "B <-- A",
        "B <-up- A",
        "A x-DOWN->o B",
    ],
)
def test_arrows(arrow):
    assert rows(puml(f"[*] --> A\n{arrow} : go / done")) == ["A -> B : go / done"]


@pytest.mark.parametrize(
    "line",
    [
        "title A --> C",
        "title <size:20>Doors</size>",
        "[*] --> A\nA --> B : go",
        'note left of "A" {\n C --> D\n}',
        "left header\n C --> D\nendheader",
        "skinparam state\n{\n border {\n color red\n}\n}",
        "A : waits \\\n C --> D",
        "note left of A : C --> D",
        "note right of A\n  C --> D\nend note",
        'note "C --> D" as N1\nN1 .. A',
        "legend right\n C --> D\nendlegend",
        "' C --> D",
        "/' C --> D\n'/",
        "skinparam state {\n  BackgroundColor<<X>> red\n}",
        "<style>\nstateDiagram { }\n</style>",
        "hide empty description\nleft to right direction\n!theme plain",
        "state A #pink;line:red : waits for it",
        'state A as "The first" <<kind>>',
        "A -[hidden]-> B",
        "A : do / hum",
    ],
)
def test_what_is_only_presentation_changes_nothing(line):
    model = puml(f"[*] --> A\n{line}\nA --> B : go")
    assert (rows(model), model.unreachable) == (["A -> B : go / B"], ())


def test_mermaid_in_a_markdown_page_with_front_matter_and_styles():
    page = """# Doors\nA --> Z\n```mermaid\n---\ntitle: Door\n---\nstateDiagram-v2
        direction LR
        classDef bad fill:#f00,color:white
        accTitle: A door
        [*] --> note:::bad
        note --> half-open : go
        half-open --> title
        class note bad\n```\nMore text."""
    assert rows(read("README.md", page)) == [
        "note -> half-open : go / half-open",
        "half-open -> title : to title / title",
    ]


def test_regions_history_choice_and_entry_actions():
    model = read("m.puml", SAMPLES["door.puml"].replace("Open[H]", "Open[H*]"))
    assert states(model, "pull kick push pull push pull") == [
        *["Still & Dry", "Swinging & Dry", "Shut", "Swinging & Dry", "Shut", "end"]
    ]
    assert [step.partition(">")[0] for step in trace(model, "pull push")] == ["creak", "bang"]


def test_a_join_waits_for_every_branch_of_a_fork():
    assert states(read("m.mmd", SAMPLES["door.mmd"]), "pull r l") == [
        *["Left & Right", "Left & Done from Right", "Shut"]
    ]


def test_an_inner_arrow_goes_first_and_exit_actions_run():
    model = mermaid("[*] --> P\nstate P {\n[*] --> A\nA --> B : x\n}\nP --> Q : x\nP : exit / bye")
    assert trace(model, "x x") == [">B", "bye>Q"]


def test_an_arrow_with_no_event_waits_for_the_state_to_finish():
    model = mermaid("[*] --> P\nstate P {\n[*] --> A\nA --> [*] : x\n}\nP --> Q")
    assert plan(model).tests[0].inputs == ["x", "to Q"]


def test_each_way_out_of_a_choice_that_we_cannot_read_is_tested_as_unverified(caplog):
    model = mermaid(
        "state c <<choice>>\n[*] --> A\nA --> c : x\nc --> B : if warm\nc --> C : if cold"
    )
    suite = plan(model)
    assert {(test.outputs[0], test.unverified) for test in suite.tests} == {
        ("B", "at step 1, [warm] must hold and [cold] must fail"),
        ("C", "at step 1, [cold] must hold and [warm] must fail"),
    }
    assert "[warm], [cold]" in caplog.text


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("Alice -> Bob : hello", "not a state diagram"),
        ("[*] --> A\nstate A {", "never closed"),
        ("[*] --> A\n}", "m.puml:3:1"),
        ("[*] --> A\nA B C", "m.puml:3:3"),
        ("[*] --> A\n!if (x)", "preprocessor"),
        ("[*] --> A\n@enduml\n@startuml\n[*] --> B", "2 diagrams"),
        ("".join(f"state s{n} {{\n" for n in range(300)), "nesting"),
    ],
)
def test_defects_are_named(body, message):
    with pytest.raises(InputError, match=message):
        puml(body)


@pytest.mark.parametrize(
    ("label", "parts"),
    [
        ("I/O error", ("I/O error", "", "")),
        ("coin/n = 0", ("coin", "", "n = 0")),
        ("[n > 5] poke / ouch", ("poke", "n > 5", "ouch")),
        ("go[ready]/run", ("go", "ready", "run")),
        ("go / run [ready]", ("go", "ready", "run")),
        ("go / [ready]", ("go", "ready", "")),
        ("go / n = queue[0]", ("go", "", "n = queue[0]")),
        ("'/*' / depth++", ("'/*'", "", "depth++")),
        ("/[a-z]+/", ("/[a-z]+/", "", "")),
        ('type "a [b] / c"', ('type "a [b] / c"', "", "")),
        ("a' / b'", ("a'", "", "b'")),
        ("go [n / 2 > 1] / run", ("go", "n / 2 > 1", "run")),
    ],
)
def test_the_parts_of_a_label(label, parts):
    assert Label.read(label) == parts


@pytest.mark.parametrize("fence", ["```", "~~~", ":::"])
def test_a_page_whose_habit_is_a_bare_slash(fence):
    arrows = "[*] --> A\nA --> B : rcv SYN/snd ACK\nB --> A : close/FIN"
    model = read("m.md", f"# TCP\n{fence}mermaid\nstateDiagram\n{arrows}\n{fence}\nThe end.")
    assert model.machine.inputs == ("rcv SYN", "close")


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ("POST /orders/:id/pay", ["POST /orders/:id/pay / B"]),
        ("GET /cart / 200", ["GET /cart / 200"]),
        ("open https://example.com/a", ["open https://example.com/a / B"]),
        ("go /beep", ["go / beep"]),
        ("a#58;b / c#59;d #quot;e#quot;", ['a:b / c;d "e"']),
        ("in#47;out", ["in/out / B"]),
        ("**go** / R&amp;D", ["go / R&D"]),
        ("x | y", ["x / B", "y / B"]),
        ("x | y / z", ["x / z", "y / z"]),
        ("x / y | z", ["x / y | z"]),
    ],
)
def test_what_a_label_holds_besides_uml(label, expected):
    assert rows(mermaid(f"[*] --> A\nA --> B : {label}")) == [f"A -> B : {row}" for row in expected]


def test_a_stray_slash_does_not_turn_off_the_checking_of_states(caplog):
    model = mermaid("[*] --> A\nA --> B : x\nB --> C : y\nC --> A : no / late\nC --> B : no / bad\n"
                    "A --> C : z\nB --> A : w\nB --> B : v")  # fmt: skip
    assert model.observes_states
    assert {"C -> A : no / late / A", "C -> B : no / bad / B"} < set(rows(model))
    assert "only 2 of 7 arrows" in caplog.text


def test_a_bare_arrow_to_the_end_is_no_step():
    model = mermaid("[*] --> A\nA --> B : x\nA --> [*]\nB --> [*]\nA --> [*] : quit")
    assert (rows(model), model.dead_ends) == (["A -> B : x / B", "A -> end : quit / end"], [])
    nested = mermaid("[*] --> P\nstate P {\n[*] --> A\nA --> B : x\nB --> [*]\n}\nP --> Q")
    assert plan(nested).tests[0].inputs == ["x", "to Q"]


def test_the_names_that_are_shown_are_aliases():
    model = mermaid('state "On hold" as a\nb : Sent\nb : more\n[*] --> a\na --> b : x')
    assert model.aliases == {"On hold": "a", "Sent": "b"}
    assert puml("[*] --> a\na --> b : x\nb : is only described").aliases == {}


def test_descriptions_that_are_behaviour(caplog):
    model = puml(r"""[*] --> A
        A --> B : go
        B : **entry** /\n  lamp;\n  say("a\nb")\nIt waits here.
        B : on tick / count
        B : note / nothing
        B : do / hum""")
    assert rows(model) == [r'A -> B : go / lamp, say("a\nb")', "B -> B : tick / count"]
    assert '"do / hum"' in caplog.text


def test_a_state_with_no_start_is_entered_where_all_of_it_can_be_reached(caplog):
    model = mermaid("[*] --> I\nI --> W : go\nstate W {\nB --> C : y\nA --> B : x\n}")
    assert states(model, "go x y") == ["A", "B", "C"]
    assert "inside W, so it is entered at A" in caplog.text


def test_a_dotted_name_is_a_state_inside_another():
    model = puml("[*] --> A.Idle\nA.Idle --> B.Idle : x\nB --> A.Idle : y\nstate A\nstate B")
    assert states(model, "x y") == ["B.Idle", "Idle"]


def test_a_state_may_be_called_note():
    assert len(mermaid("[*] --> A\nA --> Note : x\nNote:::hot --> A : y\nNote : text").arrows) == 2


def test_a_chain_of_comparisons_means_each_of_them():
    model = puml("[*] --> A : / n = 0\nA --> A : up [n < 3] / n++\nA --> B : go [1 < n <= 2] / ok")
    assert plan(model).tests[0].inputs == ["up", "up", "go"]


def test_a_variable_that_is_only_ever_reset_changes_elsewhere():
    model = puml(
        "[*] --> A : / top = 9\nA : entry / ms = 0\nA --> B : x [ms > 5]\nA --> C : y [top < 5]"
    )
    assert [model.arrows[arrow].input for arrow in model.uncoverable] == ["y"]


def test_a_dash_is_no_output_and_code_in_a_description_is_read_or_named(caplog):
    model = puml("[*] --> A\nA --> B : x / -\nB : 1. y / hum()\nB : when it rains / shut()")
    assert rows(model) == ["A -> B : x", "B -> B : y / hum()"]
    assert "when it rains" in caplog.text


def test_a_block_further_in_claims_the_states_that_it_lists():
    model = mermaid("[*] --> P\nstate P {\n[*] --> A\nA --> B : x\nG --> A : y\nstate G {\nB\n}\n}")
    assert states(model, "x y") == ["B", "A"]


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("done (ok / skipped)", [("done (ok / skipped)", "", "")]),
        ("send(a/b) / x", [("send(a/b)", "", "x")]),
        (r"up [a]\n=, down", [("up", "a", ""), ("=", "", ""), ("down", "", "")]),
        (r"door\nopens [a]", [("door opens", "a", "")]),
        (r"KEY_UP\nled_on()", [("KEY_UP led_on()", "", "")]),
        (r"ring\nDO: beep\nDO:flash", [("ring", "", "beep;flash")]),
        (r"KEY_UP /\nLED_ON", [("KEY_UP", "", "LED_ON")]),
        ("go;", [("go", "", "")]),
        ("go [a] [b || c] / x", [("go", "(a) && (b || c)", "x")]),
        (r"up [a] / on\ndown / off", [("up", "a", "on"), ("down", "", "off")]),
        (r"go / log the\nI/O error", [("go", "", "log the I/O error")]),
        (r"go / n = 1 +\n2", [("go", "", "n = 1 + 2")]),
        ("go/ <br> beep() <br> n = 0 <br> m++", [("go", "", "beep(); n = 0; m++")]),
    ],
)
def test_labels_with_parentheses_and_lines(text, labels):
    assert Label.read_all(text, Habits()) == labels


def test_a_name_of_several_words_is_one_state():
    body = "[*] --> To Do\nTo Do --> In Use : take\nstate In Use {\n[*] --> On\n}\nOn --> To Do"
    assert rows(mermaid(body)) == ["To Do -> On : take / On", "On -> To Do : to To Do / To Do"]


def test_an_apostrophe_inside_a_name_starts_no_comment():
    assert rows(mermaid("[*] --> A\nA --> l'arrêt : go")) == ["A -> l'arrêt : go / l'arrêt"]


def test_a_description_may_have_a_bullet_or_an_event_of_several_words():
    body = "[*] --> A\nA --> B : coin in / thank\nB::Entry: hum\nB : * coin in / return it"
    assert rows(puml(body + "\nB : read only / no writes")) == [
        *["A -> B : coin in / thank, hum", "B -> B : coin in / return it"]
    ]


@pytest.mark.parametrize(
    ("label", "other", "inputs"),
    [
        ("up, down", "stop", ["up", "down"]),
        (r"door\nopened", "stop", ["door opened"]),
        ("key_up, key_down", "door shut", ["key_up", "key_down"]),
        ("/", "stop", ["/"]),
        ("//ring// <&bell>", "stop", ["ring"]),
        ("[a-z]", "stop", ["[a-z]"]),
        ("2/3 agree", "1/3 agree", ["2/3 agree"]),
    ],
)
def test_the_other_labels_show_what_one_means(label, other, inputs):
    model = mermaid(f"[*] --> A\nA --> B : {label}\nB --> A : {other}")
    assert list(model.machine.inputs) == [*inputs, other]


@pytest.mark.parametrize(
    ("label", "observes_states", "warning"),
    [
        ("cancel / expire", True, "expect the name of each state"),
        ("insert coin / unlock", False, 'If it means "or"'),
        ("coin / unlock()", False, ""),
    ],
)
def test_a_slash_between_like_words_among_prose_means_or(label, observes_states, warning, caplog):
    model = mermaid(f"[*] --> A\nA --> B : {label}\nB --> C : user pays\nC --> A : shop ships")
    assert model.observes_states == observes_states
    assert warning in caplog.text if warning else not caplog.text


def test_a_box_called_any_stands_for_each_state_that_can_be_left():
    body = "[*] --> A\nA --> B : go\nB --> C : go\nB --> A : fail\nC --> [*]\nAny --> Err : fail"
    assert sorted(rows(puml(body))) == [
        *["A -> B : go / B", "A -> Err : fail / Err", "B -> A : fail / A", "B -> C : go / C"]
    ]


def test_a_list_of_events_that_stand_alone_elsewhere():
    model = mermaid("[*] --> A\nA --> B : up, down\nB --> A : up\nB --> C : down\nC --> A : go on")
    assert model.machine.inputs == ("up", "down", "go on")


def test_an_action_keeps_what_stands_in_quotes():
    body = '[*] --> A : / s = ""\nA --> A : x / s = "a-b"; say("a;b")\nA --> B : y [s == "a-b"]'
    assert trace(puml(body), "x y")[0].startswith('say("a;b")>')
    assert not puml(body).uncoverable


def test_a_slash_on_only_some_arrows_is_named(caplog):
    mermaid("[*] --> A\nA --> B : open\nB --> B : next / back\nB --> A : shut")
    assert 'slash in "next / back"' in caplog.text


@pytest.mark.parametrize(
    ("reader", "block"),
    [(mermaid, "state Q {\n[*] --> B\n}\nZ --> Q : z"), (puml, "state B {\n}")],
)
def test_a_state_that_was_only_pointed_at_moves_to_where_it_is_declared(reader, block):
    model = reader(f"[*] --> P\nstate P {{\n[*] --> A\nA --> B : x\n}}\n{block}\nP --> Z : quit")
    assert [row for row in rows(model) if "quit" in row] == ["A -> Z : quit / Z"]


def test_a_second_machine_in_one_diagram_is_named(caplog):
    puml("[*] --> A\nstate P {\n[*] --> C\n}\nA --> C : x\nstate Q {\n[*] --> D\nD --> D : y\n}")
    assert "no arrow leads into Q. Draw one" in caplog.text


@pytest.mark.parametrize(("line", "name"), [("state B", "B"), ("B : busy", "B"), ("B", "P.B")])
def test_a_block_that_fills_in_a_declared_state_leaves_it_where_it_is(line, name):
    model = puml(
        f"state P {{\n{line}\n}}\nstate {name} {{\n[*] --> C\n}}\n[*] --> B\nP --> Z : quit"
    )
    assert rows(model) == ["C -> Z : quit / Z"]
