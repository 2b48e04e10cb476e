import re
import subprocess
import sys


def test_the_demo_writes_and_runs_everything_in_a_new_folder(tmp_path):
    (tmp_path / "testgen-demo").mkdir()
    command = [sys.executable, "-m", "testgen", "demo"]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    assert re.search(r"\d\d passed", ended.stdout)
    written = {path.name for path in (tmp_path / "testgen-demo-2").iterdir()}
    assert {"test_shipping.py", "test_turnstile.py", "alu_tb.v", "plan.md"} <= written
    assert {f"{job}.html" for job in ("program", "protocol", "circuit", "rings")} <= written


def test_a_folder_in_use_is_refused(cli, tmp_path):
    (tmp_path / "mine.txt").touch()
    assert cli("demo", ".").status == 2
    assert [path.name for path in tmp_path.iterdir()] == ["mine.txt"]
