import pytest

from testgen.errors import InputError
from testgen.formats.source import read_source
from testgen.protocol.readers import read_model
from tests.protocol.samples import rows


@pytest.fixture
def puml(tmp_path):
    def read(body):
        (tmp_path / "m.puml").write_text(f"@startuml\n[*] --> A\n{body}\n@enduml")
        return read_model(read_source(tmp_path / "m.puml"))

    return read


@pytest.mark.parametrize(
    "body",
    [
        "!define GO go\n!define NEXT B\nA --> NEXT : GO",
        "!define B B\n!define go2 x\nA --> B : go",
        "!define T(a, b, e) a --> b : e\nT(A, B, go)",
        '!definelong T(b, e="go")\nA --> b : e\n!enddefinelong\nT(B)',
        '!$to = "B"\n!$to ?= "C"\nA --> $to : go',
        '!procedure $t($e)\n!if $e == "go"\nA --> B : go\n!endif\n!endprocedure\n'
        '$t("go")\n$t("no")',
        '!function $name()\n!return "B"\n!endfunction\nA --> $name() : go',
        "!define X\n!ifdef X\nA --> B : go\n!else\nA --> C\n!endif\n!undef X\n!ifdef X\n"
        "A --> D\n!endif",
        "!$n = 1 + 1\n!if $n > 2\nA --> C\n!elseif $n == 2\nA --> B : go\n!else\nA --> D\n!endif",
        "' !define B C\n/'\n!define B D\n'/\nA --> B : go",
    ],
)
def test_macros_and_conditions(puml, body):
    assert rows(puml(body)) == ["A -> B : go / B"]


def test_included_files_and_their_parts(puml, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/a.iuml").write_text("A --> B : x\n!include b.puml!1\n!include a.iuml")
    (tmp_path / "parts/b.puml").write_text(
        "@startuml\n!startsub S\nA --> D : z\n!endsub\n@enduml\n@startuml\nB --> C : y\n@enduml"
    )
    model = puml("!include parts/a.iuml\n!includesub parts/b.puml!S")
    assert [str(arrow) for arrow in model.arrows] == ["A -> B : x", "B -> C : y", "A -> D : z"]


@pytest.mark.parametrize("name", [".env", "link.puml", "broken.puml"])
def test_no_other_file_is_quoted(puml, tmp_path, caplog, name):
    (tmp_path / ".env").write_text("A --> hunter2")
    (tmp_path / "link.puml").symlink_to(".env")
    (tmp_path / "broken.puml").write_text("key = hunter2 hunter2 hunter2")
    try:
        said = str(puml(f"A --> B : go\n!include {name}"))
    except InputError as error:
        said = str(error)
    assert "m.puml:4" in said + caplog.text
    assert "hunter2" not in said + caplog.text


@pytest.mark.parametrize("name", ["<C4/C4>", "https://example.invalid/a.puml", "missing.puml", "."])
def test_what_is_not_included_is_named(puml, caplog, name):
    assert len(puml(f"!include {name}\nA --> B").arrows) == 1
    assert "m.puml:3: the included file is not read" in caplog.text


def test_an_error_has_the_line_that_the_user_wrote(puml):
    with pytest.raises(InputError, match=r"m.puml:8:3"):
        puml("!definelong T()\nA --> B\nB --> C\n!enddefinelong\nT()\nA B C")


def test_a_macro_that_calls_itself_is_refused(puml):
    with pytest.raises(InputError, match="limit"):
        puml("!procedure $p()\n$p()\n$p()\n!endprocedure\n$p()")
