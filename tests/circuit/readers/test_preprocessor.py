import shutil
import subprocess
from pathlib import Path

import pytest

from testgen.circuit.readers import parse_design
from testgen.circuit.readers.preprocessor import preprocessed
from testgen.errors import InputError
from testgen.formats.source import Source, read_source
from tests.circuit.truth import refusal

TEXTS = [
    "`define A\n`ifdef A a `ifndef A b `else c `endif `elsif A d `else e `endif f",
    "`ifdef A `define B 1\n `ifdef A a `else b `endif `elsif C c `else d `endif `ifdef B e `endif",
    "`define W 3 // wide\n`define V [`W:0]\nwire `V w;\n`undef W\n`ifdef W no `endif",
    "`define G(o, i) not (o, \\\n i);\n`G(y, {a, b[1]}) `G(z, (c))",
    '// `ifdef A\n"`B" /* `C */ a',
]


@pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is absent")
@pytest.mark.parametrize("text", TEXTS)
def test_the_words_are_those_of_icarus_and_lines_keep_their_numbers(text, tmp_path):
    (tmp_path / "a.v").write_text(text + "\n")
    subprocess.run(["iverilog", "-E", "-o", "b.v", "a.v"], cwd=tmp_path, check=True)
    ours = preprocessed(Source("a.v", text), {}).text
    assert "".join(ours.split()) == "".join((tmp_path / "b.v").read_text().split())
    assert ours.count("\n") == text.count("\n")


def test_a_file_is_included_from_beside_the_netlist_and_define_chooses(tmp_path):
    Path(tmp_path, "ports.vh").write_text("input a, // first\n`ifdef MORE input b, `endif")
    Path(tmp_path, "m.v").write_text(
        'module m (`include "ports.vh" output y); not (y, a); endmodule'
    )
    source = read_source(tmp_path / "m.v")
    assert len(parse_design(source).top.ports) == 2
    assert len(parse_design(source, define=["MORE"]).top.ports) == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("`ifdef A", "m.v:2: an `ifdef has no `endif"),
        ("`else", "m.v:2: this `else has no `ifdef"),
        ("`A", "m.v:2: the macro `A is not defined"),
        ("`define A `A\n`A", "m.v:3: `A unfolds too far"),
        ("`define A(x) x\n`A(1, 2)", "takes (x)"),
        ('`include "absent.v"', "absent.v is not found"),
    ],
)
def test_refusals(text, message):
    assert message in refusal("m.v", f"module m; endmodule\n{text}")


def test_macros_cannot_multiply_without_end(monkeypatch):
    monkeypatch.setattr("testgen.circuit.readers.preprocessor.MAX_GROWTH", 10_000)
    macros = "".join(f"`define M{i + 1} {f'`M{i} ' * 9}\n" for i in range(12))
    with pytest.raises(InputError, match="unfolds too far"):
        preprocessed(Source("m.v", f"`define M0 \n{macros}`M12"), {})
