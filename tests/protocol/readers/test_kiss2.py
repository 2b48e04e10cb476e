import re

import pytest

from testgen.errors import InputError
from tests.protocol.samples import SAMPLES, plan, read, trace


def matches(cube, vector):
    return re.fullmatch(cube.replace("-", "."), vector)


def test_rows_that_overlap_fill_each_others_dont_cares():
    assert trace(read("m.kiss2", SAMPLES["door.kiss2"]), "00 11 00") == [
        "00>shut",
        "1->open",
        "-0>shut",
    ]


def test_each_row_gets_a_vector_that_no_other_row_matches():
    suite = plan(read("m.kiss2", "0-- a a 0\n-0- a a 0\n11- a a 1"))
    assert sorted(suite.tests[0].inputs) == ["010", "100", "110"]


def test_rows_that_disagree_are_nondeterministic():
    assert read("m.kiss2", "0- a a 0\n-0 a a 1").machine.branching


def test_a_wide_table_is_sampled_and_never_called_complete(caplog):
    model = read("m.kiss2", f"0{'-' * 40} a a 0\n1{'-' * 40} a a 1")
    assert len(model.machine.inputs) == 2
    assert not plan(model, method="wp").complete
    assert "only 2 of the input vectors" in caplog.text


def test_dont_care_outputs_do_not_tell_states_apart():
    table = "0 a b {}\n1 a a 0\n0 b a 1\n1 b b 0"
    assert plan(read("m.kiss2", table.format("0")), method="hsi").complete
    assert not plan(read("m.kiss2", table.format("-")), method="hsi").complete


@pytest.mark.parametrize("name", ["lion", "mc", "opus", "scf"])
def test_a_tour_obeys_and_takes_every_reachable_row(corpus, name):
    text = (corpus / f"protocols/kiss2/{name}.kiss2").read_text()
    table = [tuple(line.split()) for line in text.splitlines() if line.strip() and line[0] != "."]
    suite, taken = plan(read("m.kiss2", text)), set()
    for test in suite.tests:
        for state, step in zip(
            [suite.initial, *(s.state for s in test.steps)], test.steps, strict=False
        ):
            own = [row for row in table if row[1] in (state, "*") and matches(row[0], step.input)]
            assert own
            assert all(row[2] == step.state and matches(row[3], step.output) for row in own)
            taken.update(own)
    assert taken == {row for row in table if row[1] not in suite.model.unreachable}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (".i 2\n0 a b 1", 'm.kiss2:2:1: "0" is not 2 bits'),
        ("0 a b", "3 fields"),
        (".r c\n0 a b 1", 'no row has the state "c"'),
        (".names a\n0 a b 1", "not a KISS2 directive"),
    ],
)
def test_defects_are_named(text, message):
    with pytest.raises(InputError, match=message):
        read("m.kiss2", text)


def test_the_logic_after_a_table_in_blif_is_no_part_of_it():
    text = ".model m\n.start_kiss\n.i 1\n.o 1\n- a a 1\n.end_kiss\n.names x y\n1 1\n.end"
    assert len(read("m.blif", text).arrows) == 1
