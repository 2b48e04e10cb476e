import json

import pytest
from hypothesis import given

from testgen.errors import InputError
from testgen.formats.source import Source
from testgen.protocol.outputs.altwalker import altwalker_steps
from testgen.protocol.readers.suites import read_words
from tests.fuzzing import mutations, read_or_refuse
from tests.protocol.samples import SAMPLES, plan, read

MODEL = read("m.fsm", 'a -> a : x, "y z"')
SUITES = [
    "# two tests\nx, y z\n\nx\n",
    '[["x", "y z"], ["x"]]',
    '{"tests": [{"inputs": ["x", "y z"]}, {"inputs": ["x"]}]}',
    "My suite\n\nInput;Test\nx;1\ny z;1\nx;2\n",
    'Feature: f\nScenario: a\nWhen I send "x"\nAnd I send "y z"\nScenario: b\nWhen I send "x"',
    'system.check(("x", ""), Step("y z", ""))\nstrayed = system.check(("x",))',
]


@pytest.mark.parametrize("text", SUITES)
def test_each_form_gives_the_same_words(text):
    assert read_words(Source("suite", text), MODEL) == [(0, 1), (0,)]


def test_a_graphwalker_path_gets_back_its_unnamed_edges():
    model = read("m.json", SAMPLES["walker.json"])
    path = altwalker_steps(plan(model))
    lines = "\n".join(
        json.dumps({"currentElementName": step["name"]}) for step in json.loads(path) * 2
    )
    assert read_words(Source("path", path), model) == [(0, 1, 2)]
    assert read_words(Source("path", lines), model) == [(0, 1, 2)] * 2


def test_an_input_that_the_model_lacks_is_placed():
    with pytest.raises(
        InputError, match='suite:2: at step 2 of test 2, the model has no transition for "q"'
    ):
        read_words(Source("suite", "x\nx q"), MODEL)


@given(mutations(*SUITES, '[{"name": "x"}, {"name": "a"}]'))
def test_a_damaged_suite_is_read_or_refused(text):
    words = read_or_refuse(lambda source: read_words(source, MODEL), "suite", text)
    assert words is None or {symbol for word in words for symbol in word} <= {0, 1}
