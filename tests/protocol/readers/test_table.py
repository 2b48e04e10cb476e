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
