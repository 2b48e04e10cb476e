"""All that the users of each release have keeps working. record.py makes a release's folder."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from testgen.render.authorship import refuse_to_lose
from tests.release import record

RELEASES = sorted(path.parent for path in record.HERE.glob("*/interface.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)

# The fields whose values have become better since a release. They keep their shape.
IMPROVED = {
    # A faster search finds another set of the fewest vectors, which detects the same faults.
    ("0.1.0", "alu"): ("vectors", "paths", "coverage_curve", "independent_faults"),
    # A vector loaded ones into the flip-flops while their reset was active.
    ("0.1.0", "counter"): (
        *("vectors", "paths", "coverage_curve"),
        *("faults", "undetected_faults", "independent_faults"),
    ),
    ("0.1.0", "iberia-master"): ("master_ring", "new_links"),  # has the spur, and fewer new links
    # Of two covers at one cost, we now take the one whose rings meet at two nodes.
    ("0.1.0", "iberia"): ("equipment", "rings", "links", "meetings", "g8032"),
    # A G.8032 view now has fewer sub-rings of two parents, and blocks links by its own loads.
    ("0.1.0", "iberia-min-max"): ("g8032",),
}


def each_run(having="command"):
    return pytest.mark.parametrize(
        ("release", "name", "run"),
        [
            pytest.param(release, name, run, id=f"{release.name}-{name}")
            for release in RELEASES
            for name, run in record.runs(release).items()
            if having in run
        ],
    )


def recorded(release, part):
    return json.loads((release / "interface.json").read_text())[part]


def losses(old, new, *, values=True, at=""):
    """Where `new` lacks a field of `old`, or has another value. It may have more fields."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            if key in new:
                yield from losses(old[key], new[key], values=values, at=f"{at}/{key}")
            else:
                yield f"{at}/{key} is gone"
    elif isinstance(old, list) and isinstance(new, list) and (len(old) == len(new) or not values):
        for position, pair in enumerate(zip(old, new, strict=False)):
            yield from losses(*pair, values=values, at=f"{at}/{position}")
    elif old != new if values else None not in (old, new) and type(old) is not type(new):
        yield f"{at} was {old!r} and is {new!r}"


@pytest.fixture
def project(release, cli, tmp_path):
    """The current folder holds what the release left with its user."""
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)


def test_losses_are_found_at_any_depth():
    old = {"a": [{"b": 1, "c": 2}], "d": [1]}
    new = {"a": [{"b": 5}], "d": [1, 2], "e": 0}
    assert list(losses(old, new, values=False)) == ["/a/0/c is gone"]
    assert len(list(losses(old, new))) == 3


@each_release
def test_every_flag_stays(release):
    assert list(losses(recorded(release, "flags"), record.flags())) == []


@each_release
def test_every_public_name_stays_with_its_signature(release):
    assert list(losses(recorded(release, "names"), record.public_names())) == []


@each_run()
def test_a_run_with_the_old_templates_gives_the_same_result(release, name, run, cli, project):
    """It also replaces the stamped suites, which it does only if it knows them for its own."""
    with record.variables_given() as given:
        command = record.arguments(name, run, "keep", "render")
        ended = cli(*command, "--templates", "templates", "--json")
    assert ended.status == recorded(release, "statuses")[name], ended.err
    old = json.loads(Path(name, "result.json").read_text())
    improved = {field: old.pop(field) for field in IMPROVED.get((release.name, name), ())}
    assert list(losses(improved, ended.document, values=False)) == []
    assert list(losses(old, ended.document, values="varies" not in run)) == []
    assert list(losses(recorded(release, "variables")[name], given)) == []
    for file in [*run.get("keep", ()), *run.get("render", ())]:
        assert Path(name, file).is_file()
        refuse_to_lose(Path(name, file))  # so a second run needs no --force


@each_run(having="keep")
def test_the_files_of_a_release_are_still_up_to_date(release, name, run, cli, project):
    ended = cli(*record.arguments(name, run, "keep"), "--check")
    assert ended.status == 0, ended.err


@each_release
def test_the_files_of_a_release_are_known_for_ours(release):
    for name, run in record.runs(release).items():
        for file in ["result.json", *run.get("keep", ())]:
            assert (release / name / file).is_file()
            refuse_to_lose(release / name / file)


@each_release
def test_the_suites_of_a_release_still_pass(release, project):
    suites = ["shipping-suite/test_shipping.py", "turnstile-suite/test_turnstile.py"]
    command = [sys.executable, "-m", "pytest", "-o", "pythonpath=examples/program", *suites]
    ended = subprocess.run(command, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout
