"""Which adapter a suite is to use, and where that will be found."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from testgen.protocol.adapters import PythonName, read_adapter_name


class Connection(NamedTuple):
    """`folder` is where the adapter's module is looked for, or its command is run."""

    adapter: str
    folder: Path
    timeout: float

    @classmethod
    def find(cls, adapter: str, near: Iterable[Path], timeout: float) -> "Connection":
        """Look in the current folder, and then beside these files. Nothing is imported."""
        target = read_adapter_name(adapter)
        if not isinstance(target, PythonName):
            return cls(adapter, Path(), timeout)
        top = target.module.partition(".")[0]
        folders = [target.folder, *(path.parent for path in near)]
        holding = (f for f in folders if (f / f"{top}.py").is_file() or (f / top).is_dir())
        return cls(f"{target.module}:{target.attribute}", next(holding, target.folder), timeout)

    def seen_from(self, suite: Path) -> "Connection":
        """With the folder relative to a suite's own, so that the two can move together."""
        return self._replace(
            folder=Path(os.path.relpath(self.folder.resolve(), suite.resolve().parent))
        )
