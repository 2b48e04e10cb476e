"""Which functions may feel a change."""

from pathlib import Path

import pytest

from testgen.program.python.changes.edits import History
from testgen.program.python.changes.revisions import Revision
from testgen.program.python.suite.outcome import Module
from tests.program.python.projects import write_files

FILES = {
    "shop/__init__.py": "from .rates import rate",
    "shop/rates.py": "BASE = 2\ndef rate(): return BASE\ndef other(): return 1",
    "shop/zones.csv": "home,4",
    "shop/till.py": """
        import shop
        from os import getcwd
        from shop.rates import other as spare

        TABLE = {"a": 1, "b": 2}

        def tax(): return shop.rate()
        def total(): return tax() + 1
        def rest(): return spare()
        def look(key): return TABLE[key]
        def here(): return getcwd()
    """,
}


@pytest.mark.parametrize(
    ("file", "old", "new", "affected"),
    [
        ("shop/rates.py", "2", "3", "tax total"),
        ("shop/rates.py", "return 1", "return 0", "rest"),
        ("shop/till.py", '"b": 2', '"b": 3', "look"),
        ("shop/till.py", "import getcwd", "import getcwd, sep", ""),
        ("shop/till.py", "from os", "from posix", "here"),
        ("shop/till.py", "TABLE = ", "print()\n        TABLE = ", "here look rest tax total"),
        ("shop/zones.csv", "4", "5", "here look rest tax total"),
    ],
)
def test_a_change_is_followed_by_name(commit, file, old, new, affected):
    commit(FILES)
    write_files(Path(), {file: FILES[file].replace(old, new)})
    module = Module("shop.till", Path("shop/till.py").absolute(), Path.cwd())
    change = History(Revision.named("HEAD", module.path)).change_of(module)
    assert sorted(change.now.affected) == sorted(change.was.affected) == affected.split()
