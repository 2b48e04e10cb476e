from textwrap import indent

import pytest

from testgen import protocol_suite
from testgen.errors import InputError
from tests.protocol.samples import read, rows

DOOR = ["Shut -> Open : pull / Open", "Open -> Shut : push / Shut"]


@pytest.mark.parametrize(
    "text",
    [
        "Door\n\nCurrent State;Trigger;Next State\nShut;pull;Open\n\nOpen;push;Shut",
        "from,to,action\nShut,Open,pull\nOpen,Shut,push",
        "source\tinput\ttarget\nOpen\tpush\tShut\n[*]\t\tShut\nShut\tpull\tOpen\nOpen\t-\t[*]",
        "Transition,Event\nShut → Open,pull\nOpen -> Shut,push",
        "State \\ Event,pull,push\nShut,Open,-\nOpen,,Shut",
        "Event,Shut,Open\npull,Open,\npush,,Shut",
        ",Shut,Open\nShut,-,pull\nOpen,push,-",
    ],
)
def test_the_forms_of_a_table(text):
    assert rows(read("t.csv", text)) == DOOR


def test_a_table_far_down_a_page_with_markup(caplog):
    table = (
        "From | Event | To | Who\n:--|--|--:|-\n"
        "**Shut** | `pull` | [Open](#o) | a \\| b\n`Open` | push | _Shut_ (again)"
    )
    assert rows(read("a.md", "text\n" * 80 + "\n" + table)) == DOOR
    assert 'a.md:82: these columns are not read: "Who"' in caplog.text


def test_guards_outputs_and_a_blank_that_repeats():
    model = read(
        "t.csv", "State,Event,Guard,Action,Next\nA,in / out,[ok],beep,B\n,in / out,else,buzz,-"
    )
    assert [(m.output, m.target, m.conditions.given) for m in model.machine.transitions] == [
        ("beep", 1, {"ok": True}),
        ("buzz", 0, {"ok": False}),
    ]
    assert model.machine.inputs == ("in / out",)


def test_cells_may_list_states_or_say_any():
    model = read("t.csv", 'From,Event,To\nA,,"B, C"\nB / C,x,I/O\nB,stop,A\nany,stop,Off')
    assert [f"{a.source} {a.input} {a.target}" for a in model.arrows] == [
        *["A to B B", "A to C C", "B x I/O", "C x I/O", "B stop A"],
        *["A stop Off", "C stop Off", "I/O stop Off"],
    ]


def test_each_sheet_of_a_workbook_is_a_diagram(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Read me"])
    for name, event in (("Door", "pull"), ("Lamp", "press")):
        sheet = book.create_sheet(name)
        for row in (["State", "Event", "Next state"], [1, event, 2]):
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    (test,) = protocol_suite(tmp_path / "a.xlsx", diagram="lamp").tests
    assert (test.inputs, test.outputs) == (["press"], ["2"])


@pytest.mark.parametrize(
    ("text", "cause"), [("a,b\n1,2", "no header"), ("from,to", "no transitions")]
)
def test_other_tables_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read("t.csv", text)


def test_a_sentence_in_a_row_is_no_header():
    page = "| Transition | Trigger |\n|--|--|\n| A → B | go from here to there |"
    assert rows(read("a.md", page)) == ["A -> B : go from here to there / B"]


def arrows(name, text):
    return [f"{a.source} {a.input} {a.target}" for a in read(name, text).arrows]


@pytest.mark.parametrize(
    "text",
    [
        ",A,B,C\nA,x,✓,x\nB,✔️,x,✓\nC,x,x,x",
        ",A,B,C\nA,0,1,0\nB,1,0,1\nC,0,0,0",
        ",A,B,C,Notes\nA,❌ (never),✅,No (skips B),new\nB,✅ (admin),⛔,Yes,\nC,,,,old",
        "From → To,A,B,C,Trigger\nA,-,Y,-,by hand\nB,Y,-,Y,a timer\nC,-,-,-,",
        ",A,B,C\nA,—*,✓**,—\nB,✓O,—,✓\nC,—,—,—",
        "From,Event,To\nA,,B\nB,,A\nB,,C\nC,Terminal (normal),—",
        "From,To,Allowed?\nA,B,yes\nA,C,No\nB,A,✅\nB,C,yes\nC,A,❌",
    ],
)
def test_what_a_table_forbids_is_no_transition(text):
    assert arrows("t.csv", text) == ["A to B B", "B to A A", "B to C C"]


def test_the_inputs_0_and_1_between_states_stay_inputs():
    assert arrows("t.csv", ",A,B\nA,0,1\nB,1,0") == ["A 0 A", "A 1 B", "B 1 A", "B 0 B"]


@pytest.mark.parametrize("name", ["none", "All done", "Ignored"])
def test_a_word_that_rows_enter_and_leave_is_a_state(name):
    text = f"From,Event,To\nA,go,{name}\n{name},back,A"
    assert arrows("t.csv", text) == [f"A go {name}", f"{name} back A"]


def test_cells_as_people_fill_them(caplog):
    lines = ["From|Event|Guard|To", "-|-|-|-", "Café|go|x|B", "||y|C", "B<br>C|ab||Cafe\u0301"]
    lines += ["b/c|quit||(terminal)", "B|wait||"]
    assert arrows("t.md", "".join(f"|{line}|\n" for line in lines)) == [
        *["Café go B", "Café go C", "B ab Café", "C ab Café"],
        *["B quit end", "C quit end", "B wait B"],
    ]
    assert "t.md:7: the row has no next state" in caplog.text
    assert arrows("t.md", "| From | Event | To |\n|-|-|-|\n| A | a || b | B |") == ["A a || b B"]


def test_targets_with_guards_and_a_ditto_mark():
    model = read("t.csv", "From;Event;To\nA;go;B (if paid), C (else)\n〃;wait;→ A")
    assert [(a.source, a.input, a.target, a.detail) for a in model.arrows] == [
        ("A", "go", "B", "[paid]"),
        ("A", "go", "C", "[else]"),
        ("A", "wait", "A", ""),
    ]


@pytest.mark.parametrize(
    "header",
    [
        "Previous State,Triggering Event,Resulting status",
        "currentState,Event / Guard,nextState",
        "Aktueller Zustand,Auslöser,Folgezustand",
        "Estado actual,Acción,Nuevo estado",
        "Из,Название перехода,В",
        "現在の状態,イベント,遷移先",
        "当前状态,触发条件,下一个状态",
        "Order status,What the user does,Next",
    ],
)
def test_headings_in_other_words(header):
    assert rows(read("t.csv", f"{header}\nShut,pull,Open\nOpen,push,Shut")) == DOOR


def test_the_cells_show_what_unknown_headings_do_not(caplog):
    body = "A,go,B\nB,on,C\nC,back,A"
    assert arrows("t.csv", f"Tila,Syy,Seuraava\n{body}") == ["A go B", "B on C", "C back A"]
    assert 'lead from "Tila" to "Seuraava"' in caplog.text


def test_a_file_with_no_header_is_read_if_only_one_column_can_hold_events(caplog):
    assert arrows("t.csv", "Idle,start,B\nB,on,C\nC,back,B") == [
        "Idle start B",
        "B on C",
        "C back B",
    ]
    assert "taken for From, Event, To" in caplog.text
    assert arrows("t.csv", "A,B,go,\nB,A,back,") == ["A go B", "B back A"]
    with pytest.raises(InputError, match="has no header"):
        read("t.csv", "A,go,B,hum\nB,on,C,buzz\nC,back,A,beep")


def test_a_condition_before_an_action_is_the_event():
    assert rows(read("t.csv", "From,Condition,To,Action\nA,full,B,ring")) == [
        "A -> B : full / ring"
    ]
    assert arrows("t.csv", "From,Action,Condition,To\nA,pay,funds,B") == ["A pay B"]


def test_a_numbered_truth_table_is_no_matrix():
    with pytest.raises(InputError, match="no header"):
        read("t.csv", ",a,b,sum\n0,0,0,0\n1,0,1,1\n2,1,0,1\n3,1,1,0")


def test_a_column_with_no_heading_is_named_by_its_number(caplog):
    assert arrows("t.csv", "State,a, ,b\nP,Q,P,P\nQ,P,P,") == ["P a Q", "P b P", "Q a P"]
    assert "not read: number 3" in caplog.text


def test_an_empty_move_gets_a_warning(caplog):
    assert arrows("t.csv", 'state,a,ε\np,[q],-\nq,-,"[p, q]"') == ["p a q", "q ε p", "q ε q"]
    assert "ε is taken for an input" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "pull,push,State\nOpen,,Shut\n,Shut,Open",
        "State,Accepts?,pull,push\n*Open,yes,-,Shut\n->Shut,no,{Open},✗",
        "From,Event,To\nShut,pull,🔓 open.\nOpen,push,Ｓｈｕｔ（again）",
        "State,pull,push\nShut,Transition to<br>Open,\nOpen,,go to Shut",
        "Step,Trigger\nShut ➜ Open,pull\nOpen ➜ Shut,push",
    ],
)
def test_more_forms_and_spellings(text):
    model = read("t.csv", text)
    assert sorted(rows(model)) == sorted(DOOR)
    assert model.machine.states[model.machine.initial] == "Shut"


@pytest.mark.parametrize(
    "text",
    [
        "State,x=0,x=1\nA,A / lo,hi / B\nB,lo → A,B/hi",
        "State,x=0,x=1,Output\nA,A,B,lo\nB,A,B,hi",
        "State,Next state x=0,Next state x=1,Output x=0,Output x=1\nA,A,B,lo,hi\nB,A,B,lo,hi",
    ],
)
def test_the_outputs_of_a_matrix(text):
    assert rows(read("t.csv", text)) == [
        f"{tail} -> {move}" for tail in "AB" for move in ("A : x=0 / lo", "B : x=1 / hi")
    ]


def test_states_and_inputs_may_both_be_numbers():
    assert arrows("t.csv", "q,0,1\n0,1,2\n1,,0\n2,2,") == ["0 0 1", "0 1 2", "1 1 0", "2 0 2"]


def test_words_around_a_name_are_left_out_but_a_state_of_its_own_stays(caplog):
    text = "From,Event,To\nNEW,a,NEW (held)\nNEW (held),b,back to NEW"
    assert arrows("t.csv", text) == ["NEW a NEW (held)", "NEW (held) b NEW"]
    assert '"back to NEW" as NEW' in caplog.text


HTML = """<h2>Door</h2><table><tr><th colspan=3>Moves <![ x<tr><th>From<th>Event<th>To</tr>
<tr><td rowspan="2"><b>A</b></td><td>go</td><td rowspan=2>B</td></tr>
<tr><td>run &amp; jump</td></tr><tr><td><p>B</p><td>back<td>A</table>"""
BOXES = """\
+------+-------+----+
| From | Event | To |
+======+=======+====+
| A    | go    | B  |
+------+-------+----+
| A    | run & | B  |
|      | jump  |    |
+------+-------+----+
| B    | back  | A  |
+------+-------+----+"""
COLUMNS = """\
==== ========== ==
From Event      To
==== ========== ==
A    go         B
A    run & jump B
B    ``back``   A
==== ========== =="""
CELLS = [("From", "Event", "To"), ("A", "go", "B"), ("A", "run & jump", "B"), ("B", "back", "A")]
PIPES = "From|Event|To\n-|-|-\n" + "\n".join(map("|".join, CELLS[1:]))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.html", HTML),
        ("a.md", HTML),
        ("A.java", "/**\n" + indent(HTML, " * ") + "\n */"),
        ("a.rst", BOXES),
        ("a.rst", COLUMNS),
        (
            "a.rst",
            ".. list-table::\n\n"
            + "".join("  * - {}\n    - {}\n    - {}\n".format(*r) for r in CELLS),
        ),
        ("a.adoc", "|===\n|From |Event |To\n\n.2+|A\n|go\n|B\n\n|run & jump |B\n|B|back|A\n|==="),
        ("a.md", indent(PIPES, "> ")),
        ("a.rs", indent(PIPES, "    /// ")),
    ],
)
def test_the_notations_of_a_table(name, text):
    assert arrows(name, text) == ["A go B", "A run & jump B", "B back A"]


def sections(header, **parts):
    rule = "|".join("-" * (header.count("|") + 1))
    return "".join(f"## {name}\n{header}\n{rule}\n{body}\n\n" for name, body in parts.items())


def test_a_table_in_parts_is_read_whole(caplog):
    page = sections("From|Event|To", Usual="A|go|B\nB|go|C", Faults="B|fail|A", Invalid="C|go|A")
    assert arrows("a.md", page) == ["A go B", "B go C", "B fail A"]
    assert "the whole of 2 tables is read" in caplog.text


def test_machines_with_one_header_stay_apart():
    page = sections("From|To", Pump="X|Y", Old="A|B\nB|A", New="B|A")
    with pytest.raises(InputError, match="holds 3 diagrams"):
        read("a.md", page)
    page = sections(
        "From|Event|To", Order="New|a|Paid\nPaid|b|Sent", Bug="New|c|Seen\nSeen|d|Fixed"
    )
    with pytest.raises(InputError, match="holds 2 diagrams"):
        read("a.md", page)


@pytest.mark.parametrize(
    "table",
    [
        "A|B|Allowed\n-|-|-\nyes|no|no\nno|yes|no\nyes|yes|yes",
        "Part|Before|After\n-|-|-\nlib|v1|v2\nsize|3 MB|2 MB",
        "Name|Type\n-|-\nid|Id\nkind|Kind\nsize|Size",
        "Rank|First|Second\n-|-|-\nx|y|z\ny|z|x\nz|x|y",
        "+--------+  +-------------+\n| Source |  | Destination |\n+--------+  +-------------+",
    ],
)
def test_other_tables_of_a_page_are_no_machines(table):
    with pytest.raises(InputError, match="the page has no"):
        read("a.md", f"# Options\n{table}")


@pytest.mark.parametrize("nowhere", ["None", "— (terminal)", "n/a"])
def test_a_list_of_statuses_with_those_that_may_follow(nowhere):
    text = f"Status|Meaning|Allowed next statuses\n-|-|-\nA|x|B 或 C\nB|y|C\nC|z|{nowhere}"
    assert arrows("a.md", text) == ["A to B B", "A to C C", "B to C C"]


def test_a_remark_in_place_of_a_source_is_the_start():
    text = "Origen,Evento,Destino\nA o B,baja,C\n(ninguno),alta,A\nA,pago,B"
    assert arrows("t.csv", text) == ["A baja C", "B baja C", "start alta A", "A pago B"]


def test_a_column_of_next_states_with_their_actions():
    assert rows(read("t.csv", "State,Event,Next state / Action\nA,go,B: hum\nB,go,A / stop")) == [
        *["A -> B : go / hum", "B -> A : go / stop"]
    ]


def test_any_state_in_a_table_with_no_events():
    assert arrows("t.csv", "From,To\nA,B\nAny,Off") == ["A to B B", "A to Off Off", "B to Off Off"]


def test_a_list_of_targets_with_an_event_for_each():
    assert arrows("t.csv", "From;To;Event\nA;B, C;pay, cancel") == ["A pay B", "A cancel C"]


def test_the_events_of_a_matrix_may_sound_like_headings():
    text = "State,start,comment,end\nA,B,,\nB,,B,A"
    assert arrows("t.csv", text) == ["A start B", "B comment B", "B end A"]


def test_any_also_leaves_a_state_that_only_any_enters():
    text = "From,Event,To\nA,go,B\nany,fail,Broken\nany,reset,A"
    assert {"Broken reset A", "B fail Broken"} <= set(found := arrows("t.csv", text))
    assert "Broken fail Broken" not in found
