import gc
import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from testgen.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")

CORPUS = Path(os.environ.get("TESTGEN_CORPUS", Path(__file__).parents[2] / "shared/data")).resolve()


def pytest_collection_finish():
    """Thousands of tests and their imports live to the end, so no collection need visit them."""
    gc.freeze()


@pytest.fixture(scope="session")
def corpus():
    """The folder of real inputs and peers' results."""
    if not CORPUS.is_dir():
        pytest.skip("the corpus is absent; set TESTGEN_CORPUS to its folder")
    return CORPUS


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def document(self):
        assert self.out, f"no document, and status {self.status}: {self.err}"
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs `testgen` in this process, in the test's own empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TESTGEN_TRACEBACK", "1")

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return Run(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="module")
def browser():
    """Not for the whole run: Playwright's event loop would stop other tests from having one."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
        yield playwright.chromium.launch(executable_path=chromium, args=quiet)


@pytest.fixture
def page(browser):
    """A browser tab. The test fails on a script error, a dialog, or a load from elsewhere."""
    tab = browser.new_page(viewport={"width": 1280, "height": 900}, offline=True)
    faults = []
    tab.on("pageerror", faults.append)
    tab.on("console", lambda message: message.type == "error" and faults.append(message.text))
    tab.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    tab.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))
    yield tab
    tab.close()
    assert faults == []
