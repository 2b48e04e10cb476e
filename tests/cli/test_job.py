"""What all commands share, tried through one of them."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from testgen.cli.options import job_command
from testgen.network.master import api

TESTGEN = [sys.executable, "-m", "testgen"]


@pytest.fixture
def run(cli):
    Path("in.csv").write_text("a b c d\nb x c\n")
    return lambda *options: cli("master-ring", "in.csv", *options)


def test_the_json_file_is_what_json_prints(run):
    assert run("--json", "-o", "new/folder/m.json").out == Path("new/folder/m.json").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "./in.csv", "--force"], "would replace an input"),
        (["-o", "m.xyz"], "End the name in one of"),
        (["-o", "in.csv/m.md"], "cannot be written"),
        (["-o", "m" * 300 + ".md"], "name too long"),
        (["-o", "new/" + "m" * 300 + "/m.md"], "name too long"),
        (["--time-limit", "nan"], "not a number of seconds"),
        (["--check"], "no file to check"),
        (["--no-such-option"], "No such option"),
    ],
)
def test_wrong_usage_writes_nothing(run, options, message):
    result = run(*options)
    assert (result.status, result.out) == (2, "")
    assert message in result.err
    assert [(p.name, p.read_text()) for p in Path().iterdir()] == [("in.csv", "a b c d\nb x c\n")]


@pytest.mark.parametrize("name", ["m.md", "m.html", "m.json", "m.csv"])
def test_check_fails_only_when_the_model_has_changed(run, name):
    assert run("-o", name, "--check").status == 1
    run("-o", name)
    written = Path(name).read_bytes()
    Path("in.csv").write_text("# The same rings\na b c d\nb x c\n")
    assert run("-o", name, "--check").status == 0
    Path("in.csv").write_text("a b c d\nb y c\n")
    result = run("-o", name, "--check")
    assert (result.status, Path(name).read_bytes()) == (1, written)
    assert f"{name} is out of date" in result.err


def test_an_output_that_cannot_be_written_is_refused_before_the_search(run, monkeypatch):
    monkeypatch.delattr(api, "solve")
    assert run("-o", "in.csv/m.md").status == 2


def test_standard_input_is_an_input_too(run, cli, monkeypatch):
    with Path("in.csv").open() as file:
        monkeypatch.setattr("sys.stdin", file)
        assert "would replace an input" in cli("master-ring", "-", "-o", "in.csv", "--force").err


@pytest.mark.parametrize("name", ["m.md", "m.html", "m.dot", "m.svg", "m.json", "m.csv"])
def test_only_our_own_writable_file_is_replaced_without_force(run, name):
    Path(name).write_text('{"from": "a", "to": "b"}')
    assert "not written by testgen" in run("-o", name).err
    assert Path(name).read_text() == '{"from": "a", "to": "b"}'
    assert [run("-o", name, "--force").status, run("-o", name).status] == [0, 0]
    Path(name).chmod(0o444)
    assert "read-only" in run("-o", name).err
    assert run("-o", name, "--force").status == 0


def test_a_table_from_a_users_template_is_ours_too(run):
    own = own_template("master_plan.csv.j2", "{# Ours #}\nHops: {{ plan.links | length }}\n")
    assert [run("-o", "m.csv", *own).status for _ in range(2)] == [0, 0]
    Path("m.csv").write_text("Notes\n")
    assert run("-o", "m.csv", *own).status == 2


def test_a_result_that_ctrl_c_cut_short_is_stale(run, monkeypatch):
    def interrupted(*arguments, solve=api.solve):
        plan = solve(*arguments)
        signal.raise_signal(signal.SIGINT)
        return plan

    monkeypatch.setattr(api, "solve", interrupted)
    assert run("-o", "m.md").status == 0
    checked = run("-o", "m.md", "--check")
    assert (checked.status, "Ctrl-C" in checked.err) == (1, True)


@pytest.mark.parametrize(
    ("limit", "output", "status", "message"),
    [("-f 1", "test_m.py", 2, "File too large"), ("-v 3000000", "m.svg", 0, "")],
)
def test_a_limit_of_the_system_is_no_bug(tmp_path, limit, output, status, message):
    (tmp_path / "m.py").write_text("def f(x):\n    return 1 if x else 2\n")
    limited = ["sh", "-c", f'ulimit {limit}; exec "$@"', "sh"]
    command = [*limited, *TESTGEN, "program", "m.py", "-o", output]
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1", "RAYON_NUM_THREADS": "1"}
    one_thread["PYTHONDONTWRITEBYTECODE"] = "1"  # Python 3.11 would keep a cache that was cut short
    ended = subprocess.run(command, cwd=tmp_path, env=one_thread, capture_output=True, text=True)
    assert (ended.returncode, message in ended.stderr) == (status, True), ended.stderr


def test_a_template_with_no_fixed_opening_replaces_only_its_own_output(run):
    own = own_template("master_plan.csv.j2", "{{ plan.links | length }} hops\n")
    Path("m.csv").write_text("my,budget\n")
    assert (run("-o", "m.csv", *own).status, Path("m.csv").read_text()) == (2, "my,budget\n")
    assert [run("-o", "new.csv", *own).status for _ in range(2)] == [0, 0]


def own_template(name, text):
    Path("own").mkdir()
    Path("own", name).write_text(text)
    return "--templates", "own"


def test_a_users_template_can_extend_the_built_in_one(run):
    text = '{% extends "builtin/master_plan.html.j2" %}{% block title %}Ours{% endblock %}'
    run("-o", "m.html", *own_template("master_plan.html.j2", text))
    assert "<h1>Ours</h1>" in Path("m.html").read_text()
    assert run("-o", "m.html", "--check").status == 1


@pytest.mark.parametrize("fault", ["{{ plan.__class__.__mro__ }}", "{{ typo }}", "{% if %}"])
def test_a_faulty_template_is_refused_with_its_line(run, fault):
    result = run("-o", "m.md", *own_template("master_plan.md.j2", "fine\n" + fault))
    assert (result.status, Path("m.md").exists()) == (2, False)
    assert result.err.startswith("own/master_plan.md.j2:2: ")


def test_settings_give_defaults_that_options_override(run, monkeypatch):
    Path("pyproject.toml").write_text(
        '[tool.testgen]\njson = true\n[tool.testgen.master-ring]\nmethod = "naive"\noutput = "m.md"'
    )
    Path("below").mkdir()
    Path("in.csv").rename("below/in.csv")
    monkeypatch.chdir("below")
    assert run().document["method"] == "naive"
    assert run("--method", "pairing").document["method"] == "pairing"
    assert Path("../m.md").exists()


def test_a_misspelt_setting_is_refused(run):
    Path("pyproject.toml").write_text("[tool.testgen]\ntimelimit = 3")
    result = run()
    assert (result.status, result.err.partition(": ")[0]) == (2, "pyproject.toml:2")
    assert '"time-limit"' in result.err


def test_the_first_ctrl_c_ends_the_search_and_the_second_the_run():
    @job_command("testgen.network.master")
    def command(job):
        job.begin()
        signal.raise_signal(signal.SIGINT)
        assert job.deadline.expired
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)

    options = command.__signature__.parameters.values()
    command(**{option.name: option.default for option in options})


def test_a_closed_pipe_ends_the_run_quietly_with_its_files_whole(run):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*TESTGEN, "master-ring", "in.csv", "-o", "m.json"]
    ended = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (141, "")
    assert Path("m.json").read_text() == run("--json").out


def test_help_imports_no_solver():
    command = [sys.executable, "-X", "importtime", *TESTGEN[1:], "--help"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in lines}
    assert "typer" in imported
    assert not imported & {"numpy", "networkx", "ortools", "highspy", "pysat", "z3", "lark"}


def test_the_shell_completes_commands(cli, monkeypatch):
    monkeypatch.setenv("_TESTGEN_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", "testgen mas")
    monkeypatch.setenv("COMP_CWORD", "1")
    assert cli().out.split() == ["master-ring"]
