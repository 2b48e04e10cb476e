"""The worker on the oldest and the newest Python that it supports. `.ci/run` provides both."""

import os
import subprocess

import pytest

from tests.program.python.projects import project

SOURCE = """
    import asyncio
    import datetime
    import os
    import subprocess
    from dataclasses import dataclass
    from pathlib import Path
    from typing import TYPE_CHECKING

    if TYPE_CHECKING:
        from decimal import Decimal

    LOGIN = Path(__file__).with_name(".env").read_text().split("=")[1].upper()

    @dataclass
    class Parcel:
        grams: int

    def halves(number: "int | None"):
        if number is None:
            raise ValueError("no number")
        yield number / 2

    async def weigh(parcel: Parcel, scales):
        await asyncio.sleep(5)
        async with scales:
            if parcel.grams > await scales.limit():
                return "heavy"
        return "light"

    def taxed(net: DECIMAL):
        return net * 2

    def branch():
        return subprocess.check_output(["git", "branch"], text=True).strip()

    def is_morning():
        return datetime.datetime.now().hour < 12

    def login():
        return LOGIN

    def forget():
        if Path(PRECIOUS).exists():
            Path(PRECIOUS).unlink()
"""


@pytest.mark.parametrize(
    ("variable", "version", "annotation"),
    [("TESTGEN_OLD_PYTHON", "3.9", "'Decimal'"), ("TESTGEN_NEW_PYTHON", "3.14", "Decimal")],
)
def test_a_suite_is_written_in_full_and_is_safe(tmp_path, variable, version, annotation):
    python = os.environ.get(variable)
    if not python:
        pytest.skip(f"set {variable} to a Python {version} that has pytest")
    assert subprocess.check_output([python, "-V"], text=True).startswith(f"Python {version}.")
    precious = tmp_path / "precious"
    source = SOURCE.replace("DECIMAL", annotation).replace("PRECIOUS", repr(str(precious)))
    written = project(tmp_path / "app", source, files={".env": "LOGIN=numbat"}, python=python)
    assert written.outcome.missed == written.outcome.dropped == written.outcome.skipped == ()
    assert "NUMBAT" not in written.outcome.text

    precious.touch()
    written.assert_passes()
    assert precious.exists()
    written.assert_catches('"git", "branch"', '"git", "status"')
