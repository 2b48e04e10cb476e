"""The user's Python: which one it is, and where it would find a module."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from testgen.errors import InputError, Place

_ANSWER_SECONDS = 30

# Finding a top-level name runs none of its code. PathFinder is asked first, since it also knows
# the source of a frozen module. The current folder is dropped so that it cannot shadow `json`.
_LOCATE = """
import sys
sys.path[:] = [entry for entry in sys.path if entry]
import json
from importlib import machinery, util
spec = machinery.PathFinder.find_spec(sys.argv[1]) or util.find_spec(sys.argv[1])
print("\\n" + json.dumps(list(spec.submodule_search_locations or [spec.origin]) if spec else []))
"""


def find_python(given: str | os.PathLike[str] | None = None) -> str:
    """A path, a command or an environment's folder; else the active environment; else our own."""
    if given is None:
        active = os.environ.get("VIRTUAL_ENV")
        return (_in_environment(Path(active)) if active else None) or sys.executable
    path = Path(given).expanduser()
    found = (
        _in_environment(path) if path.is_dir() else shutil.which(path if path.exists() else given)
    )
    if found is None:
        remedy = "Give --python an interpreter, or the folder of a virtual environment."
        raise InputError("there is no Python to run here", remedy, Place(os.fspath(given)))
    return str(Path(found).absolute())  # not resolved: the link is what selects the environment


def locate(top_level: str, python: str) -> list[Path]:
    """The file of a top-level module or the folders of a package. Nothing is imported."""
    try:
        answer = subprocess.run(
            [python, "-c", _LOCATE, top_level],
            capture_output=True,
            check=True,
            stdin=subprocess.DEVNULL,
            timeout=_ANSWER_SECONDS,
        )
        places = json.loads(answer.stdout.splitlines()[-1])
    except (OSError, subprocess.SubprocessError, ValueError, IndexError):
        remedy = "Give --python a Python 3 interpreter, or name the target by its path."
        raise InputError("this does not run as Python", remedy, Place(python)) from None
    return [Path(place) for place in places if place]


def _in_environment(folder: Path) -> str | None:
    places = (folder.absolute() / name for name in ("bin/python", "Scripts/python.exe"))
    return next((str(place) for place in places if place.is_file()), None)
