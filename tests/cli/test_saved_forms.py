"""A sample of every format gives the same result, however it was saved or handed over."""

import io
from pathlib import Path

import pytest

from testgen.resources import EXAMPLES

PLAN, EULERIAN = ("--plan",), ("--method", "eulerian")
SAMPLES = [
    (("program", *PLAN), "program/shipping.py"),
    (("program", *PLAN), "program/cash_machine.cfg"),
    (("program", *PLAN), "flowgraphs/gcc12_plain.015t.cfg.dot"),
    (("program", *PLAN), "flowgraphs/llvm14_classify.dot"),
    (("protocol",), "protocol/turnstile.fsm"),
    (("protocol",), "protocols/mealy/ble_CYBLE.dot"),
    (("protocol",), "protocols/kiss2/lion.kiss2"),
    (("protocol",), "protocols/graphwalker/SmallModel.json"),
    (("protocol",), "protocols/graphml/WebSocketFlow.graphml"),
    (("protocol",), "protocols/plantuml/mqtt_client.puml"),
    (("protocol",), "protocols/mermaid/ev_dispenser.mmd"),
    (("protocol",), "protocols/scxml/simpleftp.scxml"),
    (("protocol",), "protocols/xstate/plan_it.json"),
    (("circuit", *PLAN), "circuit/full_adder.bench"),
    (("circuit", *PLAN), "circuit/alu.v"),
    (("circuit", *PLAN), "circuits/iscas85/c17.blif"),
    (("circuit", *PLAN), "circuits/yosys/counter4.json"),
    (("rings", *EULERIAN), "network/iberia.topo"),
    (("rings", *EULERIAN), "network/metro.csv"),
    (("rings", *EULERIAN), "networks/sndlib/abilene.txt"),
    (("rings", *EULERIAN), "networks/sndlib/nobel-us.xml"),
    (("rings", *EULERIAN), "networks/zoo/Abilene.gml"),
    (("rings", *EULERIAN), "networks/zoo/Abilene.graphml"),
    (("master-ring",), "network/districts.rings"),
    (("solve", "tour"), "routing/park.csv"),
    (("solve", "tour", "--largest-component"), "routing/village.graphml"),
]


def gist(document):
    """Without the fields that repeat the file's name."""
    named = {"file", "files", "name", "title", "model", "circuit"}
    if isinstance(document, dict):
        return {key: gist(value) for key, value in document.items() if key not in named}
    return list(map(gist, document)) if isinstance(document, list) else document


@pytest.mark.parametrize(("command", "sample"), SAMPLES, ids=[sample for _, sample in SAMPLES])
def test_every_saved_form_gives_the_clean_result(cli, request, monkeypatch, command, sample):
    path = EXAMPLES / sample
    if not path.exists():
        path = request.getfixturevalue("corpus") / sample
    clean = gist(cli(*command, path, "--json").document)
    text = path.read_text("utf-8")
    code_page = "utf-8" if max(text) > "\xff" else "cp1252"
    forms = {
        "upper" + path.suffix.upper(): text.replace("\n", "\r\n").encode("utf-8-sig"),
        "wide" + path.suffix: text.rstrip().encode("utf-16"),
        "legacy" + path.suffix: text.replace("\n", "\r").encode(code_page),
    }
    for name, data in forms.items():
        Path(name).write_bytes(data)
        assert gist(cli(*command, name, "--json").document) == clean, name
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    assert gist(cli(*command, "-", "--json").document) == clean
