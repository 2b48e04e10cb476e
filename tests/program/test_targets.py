import sys
from pathlib import Path

import pytest

from testgen.errors import InputError
from testgen.formats.source import Source
from testgen.program.interpreter import find_python
from testgen.program.python.suite.outcome import Module
from testgen.program.readers import FORMATS
from testgen.program.targets import find_targets, suite_names


@pytest.fixture
def tree(tmp_path, monkeypatch):
    """Makes files that leave a trace if they are imported, in the current folder."""
    monkeypatch.chdir(tmp_path)

    def make(*names):
        for name in names:
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(f"open({str(tmp_path / 'imported')!r}, 'w')\n")

    yield make
    assert not (tmp_path / "imported").exists()


def found(*arguments):
    modules = (target.module for target in find_targets(arguments, sys.executable))
    return {module.name: module.root.relative_to(Path.cwd()).as_posix() for module in modules}


def test_a_project_gives_its_product_and_not_its_tools(tree):
    tree("setup.py", "tool.py", "tests/helper.py", ".venv/a.py", "env/pyvenv.cfg", "env/a.py")
    tree("pkg/__init__.py", "pkg/__main__.py", "pkg/test_a.py", "pkg/setup.py", "build/a.py")
    tree("pkg/build/__init__.py", "pkg/loose/a.py")
    assert found(".") == dict.fromkeys(
        ["tool", "pkg", "pkg.setup", "pkg.build", "pkg.loose.a"], "."
    )


def test_a_module_may_be_named_like_an_extension(tree):
    tree("pkg/__init__.py", "pkg/cfg.py")
    assert found("pkg.cfg") == {"pkg.cfg": "."}


def test_a_src_layout_may_hold_namespace_packages(tree):
    tree("pyproject.toml", "src/acme/shop/__init__.py", "src/acme/shop/cart.py")
    assert found("src/acme/shop/cart.py") == found("acme.shop.cart") == {"acme.shop.cart": "src"}


@pytest.mark.parametrize(
    ("statement", "name", "root"),
    [
        ("import rates", "cart", "app/shop"),
        ("from .rates import VAT", "shop.cart", "app"),
        ("from .. import shop", "app.shop.cart", "."),
        ("from app.shop.rates import VAT", "app.shop.cart", "."),
        ("from shop import rates", "shop.cart", "app"),
        ("from shop import installed", "cart", "app/shop"),
    ],
)
def test_a_folder_is_a_package_if_the_module_imports_through_it(tree, statement, name, root):
    tree("app/shop/rates.py")
    Path("app/shop/cart.py").write_text(statement + "\n")
    assert found("app/shop/cart.py") == {name: root}


def test_a_name_is_found_on_the_path_of_the_interpreter(tree, monkeypatch):
    tree("lib/pkg/__init__.py", "lib/pkg/a.py", "json.py")
    monkeypatch.setenv("PYTHONPATH", str(Path("lib").absolute()))
    assert found("pkg.a") == {"pkg.a": "lib"}
    assert found("pkg", "lib/pkg/a.py") == {"pkg": "lib", "pkg.a": "lib"}


def test_library_modules_are_labelled_without_their_place():
    targets = find_targets(["json.decoder", "posixpath"], sys.executable)
    assert [target.label for target in targets] == ["json/decoder.py", "posixpath.py"]


@pytest.mark.parametrize("name", ["no_such_thing", "json.nothing", "sys", "x" * 300])
def test_a_name_without_source_is_refused(tree, name):
    with pytest.raises(InputError, match="no module of this name"):
        found(name)


def test_a_folder_without_python_gives_its_flowgraphs(tree):
    tree("dumps/a.dot", "dumps/b.cfg", "dumps/setup.cfg", "dumps/a.c.015t.cfg", "empty/notes.txt")
    assert [target.label for target in find_targets(["dumps"])] == ["dumps/a.dot", "dumps/b.cfg"]
    with pytest.raises(InputError, match="holds no module"):
        found("empty")


@pytest.mark.parametrize(
    ("name", "text", "language"),
    [
        ("stdin", "digraph { a -> b }", "dot"),
        ("a.cfg", "digraph {\n a -> b }", "dot"),
        ("a.txt", "function f\n a->b", "cfg"),
        ("stdin", "def f() -> int:\n    return 1", "python"),
    ],
)
def test_the_content_settles_the_language(name, text, language):
    assert language in FORMATS.detect(Source(name, text)).name.lower()


def test_suite_names_never_clash():
    modules = [Module(name, Path(), Path()) for name in ("a.b", "a_b", "A.b", "a.b_2", "c.b")]
    assert suite_names(modules) == [
        f"test_{name}.py" for name in ("a_b", "a_b_2", "A_b_3", "a_b_2_2", "c_b")
    ]


def test_python_is_the_one_given_or_the_active_one_or_ours(tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    (link := tmp_path / "bin/python").symlink_to(sys.executable)
    monkeypatch.delenv("VIRTUAL_ENV", raising=False)
    assert find_python() == sys.executable
    assert find_python(tmp_path) == find_python(link) == str(link)
    monkeypatch.setenv("VIRTUAL_ENV", str(tmp_path))
    assert find_python() == str(link)
    with pytest.raises(InputError, match="no Python"):
        find_python(tmp_path / "missing")
