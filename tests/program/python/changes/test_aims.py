"""`::`, `--exclude` and `--since` choose functions; `--example` and `--existing` give values."""

from pathlib import Path

import pytest

from tests.program.python.projects import write_files

CART = """
    LIMIT = 5

    def fee(n):
        return n > LIMIT

    def _round(n):
        def inner(): pass
        return n

    class Basket:
        def __init__(self): pass
        def total(self): return _round(1)
"""
ALL = ["fee", "_round", "_round.inner", "Basket.__init__", "Basket.total"]


def planned(cli, *arguments):
    return [
        function["name"] for function in cli("program", *arguments, "--json").document["functions"]
    ]


@pytest.mark.parametrize(
    ("arguments", "functions"),
    [
        ("shop/cart.py::fee", ["fee"]),
        ("shop.cart::Basket", ALL[3:]),
        ("shop/cart.py::Basket::total shop/cart.py::_round", [*ALL[1:3], "Basket.total"]),
        ("shop/cart.py::fee shop/cart.py", ALL),
        ("shop --exclude old", ALL),
        ("shop --exclude shop/old/ --exclude _*", ["fee", *ALL[3:]]),
        ("shop --exclude */old/*.py --exclude total --exclude cart.py::fee", ALL[1:4]),
        ("shop --exclude shop.cart", ["gone"]),
        ("flow.cfg::b", ["b"]),
    ],
)
def test_the_functions_that_are_meant(cli, arguments, functions):
    files = {"shop/__init__.py": "", "shop/cart.py": CART, "shop/old/a.py": "def gone(): pass"}
    write_files(Path(), files | {"flow.cfg": "function a\nx -> y\nfunction b\nx -> y"})
    assert planned(cli, *arguments.split()) == functions


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["cart.py::total"], 'Did you mean "Basket.total"?'),
        (["cart.py::"], "names no function of one file"),
        (["cart.py", "--exclude", "*.py"], "leaves out every file"),
        (["cart.py::fee", "--exclude", "fee"], "leaves out every function"),
        (["cart.py", "--example", "n"], "is not NAME=EXPRESSION"),
        (["cart.py", "--example", "n=1 +"], "1 + is not Python"),
        (["cart.py", "--example", "n=EUR", "-o", "tests/"], "EUR is not defined"),
        (["cart.py", "--example", "n=int('a')", "-o", "tests/"], "it raises ValueError"),
    ],
)
def test_wrong_usage_is_explained(cli, arguments, message):
    write_files(Path(), {"cart.py": CART})
    run = cli("program", *arguments)
    assert (run.status, message in run.err) == (2, True)


@pytest.mark.parametrize(
    ("old", "new", "functions"),
    [
        ("LIMIT = 5", "LIMIT = 6", ["fee"]),
        ("return n\n", "return -n\n", ALL[1:3]),
        ("(self): pass", "(self, size=1): pass", ["Basket.__init__"]),
        ("LIMIT = 5", "LIMIT = 5  # items\n    def new(): pass", ["new"]),
        ("return n > LIMIT", "'Large?'; return (n>LIMIT)", []),
    ],
)
def test_since_takes_the_functions_that_changed(cli, commit, old, new, functions):
    commit({"cart.py": CART, "sub/pyproject.toml": '[tool.testgen.program]\nsince = "HEAD"'})
    write_files(Path(), {"cart.py": CART.replace(old, new)})
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir("sub")
        assert planned(cli, "../cart.py") == functions


INVOICES = """
    import hashlib, json, zlib

    class Config:
        def __init__(self, key):
            if hashlib.md5(key.encode()).hexdigest()[:6] != "54ef36":
                raise ValueError("unknown key")

        def limit(self, count: int):
            return 1 if count else 2

    def rate(config: Config, currency):
        if zlib.crc32(currency.encode()) == 2975546884:
            return 2
        return 1

    def total(blob: bytes):
        order = json.loads(zlib.decompress(blob))
        if order["rush"]:
            return order["amount"] + 5
        return order["amount"]

    def wipe():
        return 0
"""
PROJECT = {
    "invoices.py": INVOICES,
    "pyproject.toml": """
        [tool.testgen.program]
        exclude = ["wipe", "Config.__init__"]
        example = { Config = "tests.helpers.config()", currency = "'XTS'" }
    """,
    "tests/helpers.py": "from invoices import Config\ndef config(): return Config('open sesame')",
    "tests/conftest.py": """
        import json, zlib, pytest

        @pytest.fixture
        def pack():
            return lambda order: zlib.compress(json.dumps(order).encode())
    """,
    "tests/test_own.py": """
        import pytest
        from invoices import total as add_up

        @pytest.mark.parametrize("amount", [20])
        def test_plain(pack, amount):
            order = {"amount": amount, "rush": False}
            assert add_up(pack(order)) == amount
    """,
}


def test_examples_and_the_users_tests_open_what_no_search_would(cli):
    write_files(Path(), PROJECT)
    run = cli("program", "invoices.py", "--existing", "tests", "-o", "tests/", "--json")
    coverage, text = run.document["coverage"], Path("tests/test_invoices.py").read_text()
    assert (coverage["covered_branches"], coverage["num_branches"]) == (4, 4)
    assert coverage["covered_lines"] == coverage["num_statements"]
    assert all(part in text for part in ('"XTS") == 2', "config().limit(", '"rush": True'))
    assert "wipe" not in text
