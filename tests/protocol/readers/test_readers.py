import codecs

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from testgen.errors import InputError
from testgen.formats.source import Source, decode
from testgen.protocol.readers import read_model
from tests.fuzzing import mutations, read_or_refuse
from tests.protocol.samples import SAMPLES, plan, read, rows


@pytest.mark.parametrize("name", SAMPLES)
def test_the_content_tells_the_format_however_it_was_saved(name):
    saved = codecs.BOM_UTF16_LE + ("\n" + SAMPLES[name]).replace("\n", "\r\n").encode("utf-16-le")
    model = read(name, SAMPLES[name])
    assert rows(read_model(decode("stdin", saved))) == rows(model)
    assert not model.uncoverable


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=40)
@given(data=st.data())
def test_a_damaged_model_gives_a_suite_or_an_error_of_ours(name, data):
    text = data.draw(mutations(SAMPLES[name]))
    suite = read_or_refuse(lambda source: plan(read_model(source)), name, text)
    assert suite is None or suite.covered == suite.model.coverable


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[1, 2]", "no state machine"),
        ('{"a": 1}', 'no "models"'),
        ("<html/>", "neither"),
        ("", "no state machine"),
    ],
)
def test_other_files_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read("model", text)


def test_only_graphwalker_models_come_in_several_files():
    with pytest.raises(InputError, match="several files"):
        read_model(*[Source("door.dot", SAMPLES["door.dot"])] * 2)


def test_every_model_of_the_corpus_gives_an_optimal_tour(corpus):
    paths = sorted(corpus.glob("protocols/*/*"))
    assert paths
    for path in paths:
        suite = plan(read(path.name, path.read_text()))
        assert suite.optimal, path
        assert suite.covered == suite.model.coverable
