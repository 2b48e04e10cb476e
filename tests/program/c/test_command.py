import gzip
import json
import re
import subprocess
from pathlib import Path

import pytest

from tests.program.c.random_functions import coverage

SOURCE = """\
int sign(int x) {
    return x < 0 ? -1 : x > 0 ? 1 : 0;
}
int fee(int total) {
    if (total > 100)
        return 0;
    return 5;
}
"""


@pytest.fixture
def report():
    Path("m.c").write_text(SOURCE)
    return coverage(Path("m.c").absolute(), "sign(-4); sign(0); sign(4); fee(1);")


def test_only_the_missing_test_is_planned(cli, report):
    Path("m.gcov.json.gz").write_bytes(gzip.compress(report.read_bytes()))
    document = json.loads(cli("program", "m.c", "--existing", "m.gcov.json.gz", "--json").out)
    sign, fee = document["functions"]
    assert (sign["paths"], sign["covered"]) == ([], list(range(len(sign["edges"]))))
    assert (document["cost"], document["optimal"], fee["arguments"]) == (1, True, [{"total": 101}])
    run = cli("program", "m.c", "--existing", ".", "-o", "p.md", "-o", "p.html")
    assert "fee(101), 1 new branch" in run.out and "sign" not in run.out
    assert "The tests miss 1 branch. These paths take 1, and 0" in run.out
    assert "line 5: total" in Path("p.md").read_text()
    assert "if (total &gt; 100)" in Path("p.html").read_text()
    assert cli("program", "m.c", "--existing", report, "-o", report).status == 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("total > 100", "total > 100 && total < 900", "differs in fee (line 4)"),
        ("    return x <", "    x++;\n    return x <", "differs in sign (line 1)\n"),
        ("int fee", "int more(void) { return 1; }\nint fee", "differs in more (line 4)\n"),
    ],
)
def test_coverage_of_another_version_is_refused(cli, report, old, new, message):
    Path("m.c").write_text(SOURCE.replace(old, new))
    run = cli("program", "m.c", "--existing", report)
    assert (run.status, message in run.err) == (2, True)


def test_coverage_of_a_build_with_warnings_is_read(cli):
    """-Wall gives this loop a block more."""
    Path("m.c").write_text(
        "int f(int s) { if (s) { int c = 0;\ndo {\nc++;\nif (s > 9) return 1;\n}\n"
        "while (c < s); }\nreturn 0; }\nint main(void) { return f(0) + f(2); }\n"
    )
    for command in ("gcc -Wall --coverage m.c -o m", "./m", "gcov -b -j m.gcda"):
        subprocess.run(command.split(), check=True, capture_output=True)
    assert "f(10), 1 new branch" in cli("program", "m.c", "--existing", ".").out


def test_a_header_has_functions_that_no_test_uses(cli):
    Path("m.h").write_text(
        "namespace n {\ninline int used(int x) { if (x > 1) return 1; return 0; }\n"
        "inline int idle(int x) { if (x > 5) return 1; return 0; }\n}\n"
    )
    Path("m.cpp").write_text('#include "m.h"\n')
    report = coverage(Path("m.cpp").absolute(), "n::used(0);", "g++")
    out = cli("program", "m.h", "--existing", report).out
    assert re.findall(r"n::\w+\(\d\)", out) == ["n::used(2)", "n::idle(6)", "n::idle(0)"]


def test_coverage_that_is_of_no_use_is_refused(cli, report):
    document = json.loads(report.read_text())
    for line in (line for file in document["files"] for line in file["lines"]):
        line["branches"] = []
    Path("plain.json").write_text(json.dumps(document))
    Path("other.c").write_text(SOURCE)
    for target, given, message in [
        ("m.c", "plain.json", "has no branches"),
        ("m.c", "m.c", "not the JSON of gcov"),
        ("other.c", report, "not of this file"),
    ]:
        run = cli("program", target, "--existing", given)
        assert (run.status, message in run.err) == (2, True)


def test_flags_come_from_the_option_or_the_database_and_write_nothing(cli):
    for folder in ("src", "include", "build"):
        Path(folder).mkdir()
    Path("include/limit.h").write_text("#define LIMIT (BASE + 1)\n")
    Path("src/m.c").write_text('#include "limit.h"\nint f(int x) { return x > LIMIT ? 4 : 9; }\n')
    run = cli("program", "src/m.c")
    assert (run.status, "src/m.c:1:10: gcc cannot compile" in run.err) == (2, True)
    assert "f(8)" in cli("program", "src/m.c::f", "--cflags", "-I include -DBASE=6 -O2").out
    command = (
        "/opt/cc -I../include -DBASE=2 -MD -MF m.d -fplugin=x.so -wrapper no -o m.o ../src/m.c"
    )
    entry = {"directory": str(Path("build").absolute()), "command": command, "file": "../src/m.c"}
    Path("build/compile_commands.json").write_text(json.dumps([entry]))
    before = set(Path().rglob("*"))
    assert "f(4)" in cli("program", "src").out
    assert set(Path().rglob("*")) == before
    Path("src/h.h").write_text("static int g(int x) { return x > BASE ? 4 : 9; }\n")
    assert "g(3)" in cli("program", "src/h.h").out


def test_a_missing_compiler_is_named(cli, monkeypatch):
    Path("m.c").write_text(SOURCE)
    monkeypatch.setenv("CC", "absent-gcc")
    run = cli("program", "m.c")
    assert (run.status, "absent-gcc is needed" in run.err) == (2, True)
