import json

import pytest

from testgen.errors import InputError
from testgen.formats.source import Source
from testgen.protocol.outputs.altwalker import altwalker_steps
from testgen.protocol.readers import read_model
from tests.protocol.samples import SAMPLES, plan, read, rows, trace, yed


def joined(**drawings):
    return read_model(*(Source(f"{name}.graphml", yed(*parts)) for name, parts in drawings.items()))


def test_guards_hold_along_every_walk_and_an_unnamed_edge_is_named_for_its_target():
    model = read("m.json", SAMPLES["walker.json"])
    assert [step.partition(">")[0] for step in trace(model, "e_enter e_pull")] == [
        "v_shut",
        "v_open",
    ]
    assert model.machine.inputs == ("e_enter", "e_pull", "to v_shut")
    assert (
        len(trace(read("m.graphml", SAMPLES["door.graphml"]), "e_enter" + " e_pull e_push" * 3))
        == 5
    )


def test_a_shared_state_joins_models_and_the_path_shows_the_jump():
    model = joined(
        home=(["Start", "v_home\nSHARED: HOME"], [(0, 1, "e_open")]),
        shop=(["v_door\nSHARED:HOME", "v_till"], [(0, 1, "e_pay")]),
    )
    steps = json.loads(altwalker_steps(plan(model)))
    assert [f"{step['modelName']}.{step['name']}" for step in steps] == [
        *["home.e_open", "home.v_home"],
        *["shop.v_door", "shop.e_pay", "shop.v_till"],
    ]


@pytest.mark.parametrize(("name", "left_to_the_test"), [("n", True), ("global.n", False)])
def test_only_global_variables_cross_models(name, left_to_the_test):
    model = joined(
        a=(["Start", "v\nSHARED:S"], [(0, 1, "e"), (1, 1, f"set / {name} = 1;")]),
        b=([f"w\nSHARED:S\nINIT: {name} = 0;"], [(0, 0, f"use [{name} == 1]")]),
    )
    assert (model.machine.guarded, model.uncoverable) == (left_to_the_test, [])


def test_a_jump_runs_the_actions_of_the_vertex_it_lands_on():
    model = joined(
        a=(["Start", "v\nSHARED:S"], [(0, 1, "e")]),
        b=(["w SHARED:S / ready = true;"], [(0, 0, "use [ready]")]),
    )
    (test,) = plan(model).tests
    assert (test.inputs, test.unverified) == (["e", "to b.w", "use"], "")


def test_blocked_elements_are_named_and_left_out(caplog):
    nodes, edges = ["Start", "a", "b\nBLOCKED"], [(0, 1, "e"), (1, 2, "f"), (1, 1, "g BLOCKED")]
    assert rows(read("m.graphml", yed(nodes, edges))) == ["Start -> a : e / a"]
    assert "left out: b, g" in caplog.text


def test_defects_are_named():
    with pytest.raises(InputError, match="names no vertex"):
        read(
            "m.json",
            SAMPLES["walker.json"].replace('"targetVertexId": "b"', '"targetVertexId": "c"'),
        )
    with pytest.raises(InputError, match=r"m.graphml:4: the label 'e .x' cannot be read"):
        read("m.graphml", yed(["Start", "a"], [(0, 1, "e [x")]))


def test_a_limit_stays_known_but_a_flag_that_no_edge_sets_is_left_to_the_test():
    edges = [(0, 1, "e / up = false; most = 1; n = 0;"), (1, 1, "add [n < most] / n++;")]
    model = joined(a=(["Start", "v"], [*edges, (1, 1, "use [up]")]))
    assert {move.conditions for move in model.machine.transitions} == {"", "[up] must hold"}
