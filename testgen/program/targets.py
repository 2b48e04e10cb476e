"""From what the user names to the files that are meant, with no import of any of them."""

import os
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

from testgen.errors import InputError, Place
from testgen.program.interpreter import find_python, locate
from testgen.program.python.suite.outcome import Module
from testgen.program.readers import C_EXTENSIONS, CPP_EXTENSIONS, FORMATS, GCC_TEXT_DUMP

_EXTENSIONS = {extension for row in FORMATS.rows for extension in row.extensions}
_PROJECT_FILES = ("pyproject.toml", "setup.py", "setup.cfg")
_NOT_PRODUCT = re.compile(r"test_.*\.py|.*_test\.py|(conftest|__main__|tests)\.py")
_SCRIPTS = ("setup.py", "noxfile.py", "manage.py")
_TEST_FOLDERS = ("tests", "test")
_TOOL_FOLDERS = ("__pycache__", "build", "dist", "docs", "node_modules", "site-packages")
_RELATIVE_IMPORT = re.compile(r"^from (\.++)[\w.]* import ", re.MULTILINE)
_DOTTED_IMPORT = re.compile(r"^(?:from|import) (\w++)(?:\.| import )(\w++)", re.MULTILINE)


@dataclass(frozen=True)
class Target:
    """One input file. `label` is its path for documents, and never absolute."""

    path: Path
    label: str
    module: Module
    """What the file is to Python, if it turns out to be Python."""
    named: bool
    """The user named this very file, so a fault in it is an error and not a warning."""
    only: tuple[str, ...] = ()
    """The functions and classes that were named after `::`, unless the whole file was too."""


def find_targets(
    arguments: Iterable[str | os.PathLike[str]], python: str | None = None
) -> list[Target]:
    """The files behind paths, folders and module names, each once."""
    found: dict[str, Target] = {}
    for argument in arguments:
        for target in _aimed(os.fspath(argument), python):
            known = found.setdefault(file := os.path.realpath(target.path), target)
            only = (
                tuple(dict.fromkeys(known.only + target.only)) if known.only and target.only else ()
            )
            found[file] = replace(target if target.named else known, only=only)
    if not found:
        raise InputError("there is no target", "Name a file, a folder or a module.")
    return list(found.values())


def suite_names(modules: Iterable[Module]) -> list[str]:
    """A file name for each module's suite. They differ even where letter case is ignored."""
    names: list[str] = []
    taken: set[str] = set()
    for module in modules:
        name = stem = "test_" + re.sub(r"\W", "_", module.name)
        copies = 1
        while name.casefold() in taken:
            copies += 1
            name = f"{stem}_{copies}"
        taken.add(name.casefold())
        names.append(name + ".py")
    return names


def files_below(folder: Path, leaving_out: Collection[str] = ()) -> Iterator[Path]:
    """The project's own files: none that is hidden, built or part of an environment."""
    for parent, folders, names in os.walk(folder, onerror=_refuse_unreadable):
        here = Path(parent)
        folders[:] = sorted(n for n in folders if n not in leaving_out and _is_own(here / n))
        yield from (here / name for name in sorted(names) if not name.startswith("."))


def _aimed(argument: str, python: str | None) -> list[Target]:
    """pytest writes `cart.py::Basket::total`, so that is taken too."""
    place, *names = [argument] if os.path.lexists(argument) else argument.split("::")
    targets = _expand(place, python)
    if not names:
        return targets
    # The name of a package stands for its `__init__.py` here.
    meant = [t for t in targets if t.named or t.module.name == place]
    if len(meant) != 1 or not all(names):
        remedy = "Name a file and a function or class in it, as in cart.py::Basket.total."
        raise InputError("this names no function of one file", remedy, Place(argument))
    return [replace(meant[0], named=True, only=(".".join(names),))]


def _expand(argument: str, python: str | None) -> list[Target]:
    path = Path(argument)
    exists = os.path.lexists(path)  # unlike Path.exists, this takes a name that is too long
    if exists and path.is_dir():
        return _in_folder(path)
    is_name = all(part.isidentifier() for part in argument.split("."))
    if not exists and is_name and (modules := _importable(argument, python)):
        return modules
    if exists or not is_name or path.suffix.lower() in _EXTENSIONS:
        return [_target(path, named=True)]
    cause = "there is no such file or folder, and no module of this name with Python source"
    remedy = "Check the name. For a module in another environment, pass --python."
    raise InputError(cause, remedy, Place(argument))


def _importable(name: str, python: str | None) -> list[Target]:
    top, *inner = name.split(".")
    for place in _places(top, python):
        path = place.joinpath(*inner)
        file = path.with_suffix(".py") if inner else path
        if path.is_dir() and ((path / "__init__.py").is_file() or not file.is_file()):
            return _in_folder(path, root=place.parent)
        if file.suffix == ".py" and file.is_file():
            return [_target(file, named=True, root=place.parent)]
    return []


def _places(top: str, python: str | None) -> Iterator[Path]:
    """Where a top-level name may stand: in the project here, or wherever it is installed."""
    for folder in (Path(), Path("src")):
        yield from (
            place for place in (folder / top, folder / f"{top}.py") if os.path.lexists(place)
        )
    yield from locate(top, python or find_python())


def _in_folder(folder: Path, root: Path | None = None) -> list[Target]:
    """Its modules, less tests and scripts. If it has none, its dumps, or else its C and C++."""
    files = list(files_below(folder, leaving_out=_TEST_FOLDERS))
    chosen = [file for file in files if file.suffix == ".py" and _is_product(file)]
    chosen = chosen or list(filter(_is_flowgraph, files)) or list(filter(_is_c_source, files))
    if not chosen:
        cause = "this folder holds no module, dump, flowgraph or C source"
        remedy = "Tests and set-up scripts in a folder are left out. Name one to include it."
        raise InputError(cause, remedy, Place(str(folder)))
    return [_target(file, named=False, root=root) for file in chosen]


def _refuse_unreadable(error: OSError) -> None:
    raise InputError("cannot be listed", "Check its permissions.", Place(str(error.filename)))


def _is_own(folder: Path) -> bool:
    if folder.name.startswith("."):
        return False
    is_environment = (folder / "pyvenv.cfg").exists() or (folder / "conda-meta").exists()
    return _is_package(folder) or not (is_environment or folder.name in _TOOL_FOLDERS)


def _is_product(file: Path) -> bool:
    is_script = file.name in _SCRIPTS and not _is_package(file.parent)
    return not is_script and not _NOT_PRODUCT.fullmatch(file.name)


def _is_flowgraph(file: Path) -> bool:
    is_other = file.name == "setup.cfg" or GCC_TEXT_DUMP.fullmatch(file.name)
    return file.suffix in (".dot", ".cfg") and not is_other


def _is_c_source(file: Path) -> bool:
    is_test = re.fullmatch(r"tests?([_-].*)?|.*[_-](unit)?tests?", file.stem)
    return file.suffix in C_EXTENSIONS + CPP_EXTENSIONS and file.suffix[1] != "h" and not is_test


def _is_package(folder: Path) -> bool:
    return folder.name.isidentifier() and os.path.isfile(folder / "__init__.py")  # noqa: PTH113


def _target(path: Path, *, named: bool, root: Path | None = None) -> Target:
    file = _absolute(path)
    root = _absolute(root) if root else _import_root(file)
    parts = file.relative_to(root).parent.parts
    name = ".".join(parts if file.stem == "__init__" and parts else (*parts, file.stem))
    if path.is_absolute():
        path_shown = file.relative_to(Path.cwd() if file.is_relative_to(Path.cwd()) else root)
    else:
        path_shown = path
    label = "stdin" if str(path) == "-" else path_shown.as_posix()
    return Target(path, label, Module(name, file, root), named)


def _absolute(path: Path) -> Path:
    """With no "..", but with its links: a module is named by where it is imported from."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def _import_root(file: Path) -> Path:
    """The folder to import a file from: the outermost that its project or its imports call for."""
    return min([_root_by_layout(file), *_roots_by_imports(file)], key=lambda root: len(root.parts))


def _root_by_layout(file: Path) -> Path:
    """The project's `src`, or the folder above the file's packages."""
    for folder in _possible_packages(file):
        is_layout = folder.name == "src" and not _is_package(folder)
        if is_layout and any((folder.parent / name).is_file() for name in _PROJECT_FILES):
            return folder
    root = file.parent
    while _is_package(root) or (root.name.isidentifier() and _is_package(root.parent)):
        root = root.parent
    return root


def _roots_by_imports(file: Path) -> Iterator[Path]:
    """A folder with no `__init__.py` is a package all the same if the file imports through it."""
    try:
        text = file.read_text("utf-8", "replace") if file.suffix == ".py" and file.is_file() else ""
    except OSError:
        return
    folders = _possible_packages(file)
    for dots in _RELATIVE_IMPORT.findall(text):
        yield from (folder.parent for folder in folders[: len(dots)])
    for outer, inner in _DOTTED_IMPORT.findall(text):
        named = next((folder for folder in folders if folder.name == outer), None)
        if named and any(os.path.lexists(named / entry) for entry in (inner, f"{inner}.py")):
            yield named.parent


def _possible_packages(file: Path) -> list[Path]:
    """The folders around a file, from the inside out, as far as an import could name them."""
    return list(takewhile(lambda folder: folder.name.isidentifier(), file.parents))
