"""Which adapter a suite is to use, and where that will be found."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from testgen.errors import InputError
from testgen.protocol.line_adapters import line_adapter

_FORMS = "Write module:Class, path/file.py:Class, exec:COMMAND or tcp://HOST:PORT."


class Connection(NamedTuple):
    """`folder` is where the adapter's module is looked for, or its command is run."""

    adapter: str
    folder: Path
    timeout: float

    @classmethod
    def find(cls, adapter: str, near: Iterable[Path], timeout: float) -> "Connection":
        """Look in the current folder, and then beside these files. Nothing is imported."""
        if adapter.startswith(("exec:", "tcp://")):
            try:
                line_adapter(adapter, Path(), timeout)
            except ValueError as error:
                cause = f'the adapter "{adapter}" cannot be used: {error}'
                raise InputError(cause, _FORMS) from None
            return cls(adapter, Path(), timeout)
        module, _, attribute = adapter.rpartition(":")
        folder = Path(module).parent
        if module.endswith(".py"):
            module = Path(module).stem
        if not (attribute.isidentifier() and re.fullmatch(r"[\w-]+(\.\w+)*", module)):
            raise InputError(f'"{adapter}" does not name an adapter', _FORMS)
        top = module.partition(".")[0]
        folders = [folder, *(path.parent for path in near)]
        holding = (f for f in folders if (f / f"{top}.py").is_file() or (f / top).is_dir())
        return cls(f"{module}:{attribute}", next(holding, folder), timeout)

    def seen_from(self, suite: Path) -> "Connection":
        """With the folder relative to a suite's own, so that the two can move together."""
        return self._replace(
            folder=Path(os.path.relpath(self.folder.resolve(), suite.resolve().parent))
        )
