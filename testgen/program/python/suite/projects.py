"""The project round a module: where its pytest runs from, and how that is configured."""

import configparser
import contextlib
import shlex
import tomllib
from collections.abc import Iterator
from pathlib import Path

from testgen.program.python.runtime.messages import PytestSetup
from testgen.program.python.suite.outcome import Module

# In the order in which pytest looks for them, each with its section.
_CONFIGURATIONS = {
    "pytest.toml": "pytest",
    "pytest.ini": "pytest",
    ".pytest.ini": "pytest",
    "pyproject.toml": "tool.pytest",
    "tox.ini": "pytest",
    "setup.cfg": "tool:pytest",
}
_MARKS = (*_CONFIGURATIONS, "setup.py", "manage.py", ".git")
# Of the project's `addopts`, those that decide whether a module imports and a test passes.
# The others would start processes, measure coverage or choose other tests.
_OPTIONS_THAT_MATTER = ("-p", "-W", "--ds", "--dc")


def is_installed(root: Path) -> bool:
    is_standard_library = (root / "os.py").is_file()
    return is_standard_library or root.name.endswith("-packages")


def project_of(module: Module) -> Path:
    """The nearest folder that looks like the top of one. For installed code, the current one."""
    root = module.root.resolve()
    if is_installed(root):
        return Path.cwd()
    folders = (folder for folder in (root, *root.parents) if folder != Path.home())
    return next((f for f in folders if any((f / mark).exists() for mark in _MARKS)), root)


def top_level_names(module: Module) -> frozenset[str]:
    """What can be imported from beside the module's package, unless that is installed."""
    beside = () if is_installed(module.root) else module.root.iterdir()
    return frozenset(path.stem for path in beside if path.suffix == ".py" or path.is_dir())


def pytest_setup(module: Module, project: Path, destination: Path | None) -> PytestSetup:
    folders = [project] if is_installed(module.root) else [project, module.root.resolve()]
    if destination and (destination := destination.resolve()).is_relative_to(project):
        folders += [
            f for f in (*reversed(destination.parents), destination) if project in f.parents
        ]
    conftests = (folder / "conftest.py" for folder in dict.fromkeys(folders))
    file, options = next(_configurations(project), ("", []))
    return PytestSetup(file, tuple(str(c) for c in conftests if c.is_file()), tuple(options))


def _configurations(project: Path) -> Iterator[tuple[str, list[str]]]:
    for name, section in _CONFIGURATIONS.items():
        # pytest itself will say what is wrong with a file that cannot be read.
        with contextlib.suppress(OSError, ValueError, KeyError, configparser.Error):
            text = (project / name).read_text("utf-8")
            if name.endswith(".toml"):
                settings = tomllib.loads(text)
                for key in section.split("."):
                    settings = settings[key]
                options = settings.get("ini_options", settings).get("addopts", "")
            else:
                parser = configparser.ConfigParser(interpolation=None)
                parser.read_string(text)
                options = parser[section].get("addopts", "")
            words = shlex.split(options) if isinstance(options, str) else options
            yield str(project / name), list(_that_matter(words))


def _that_matter(words: list[str]) -> Iterator[str]:
    for previous, word in zip(["", *words], words, strict=False):
        option = word.partition("=")[0] if word.startswith("--") else word[:2]
        if previous in _OPTIONS_THAT_MATTER or option in _OPTIONS_THAT_MATTER:
            yield word
