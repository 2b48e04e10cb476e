"""Which adapter a suite is to use, and where that will be found."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from testgen.errors import InputError
from testgen.protocol.model import Model
from testgen.protocol.running.adapters import Overdue
from testgen.protocol.running.lines import line_adapter
from testgen.protocol.running.steering import Steering

_LONGEST_TIMEOUT = 1e6  # seconds; the system's timers overflow on much more
_FORMS = "Write module:Class, path/file.py:Class, exec:COMMAND or tcp://HOST:PORT."


class Connection(NamedTuple):
    """`folder` is where the adapter's module is looked for, or its command is run."""

    adapter: str
    folder: Path
    timeout: float

    @classmethod
    def find(cls, adapter: str, near: Iterable[Path], timeout: float) -> "Connection":
        """Look in the current folder, and then beside these files. Nothing is imported."""
        require_timeout(timeout)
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
        folder = os.path.relpath(self.folder.resolve(), suite.resolve().parent)
        return self._replace(folder=Path(folder))

    def start(self, model: Model, reset_cost: float, resets: bool) -> Steering:
        name, folder, timeout = self
        initial = model.machine.states[model.machine.initial]
        settings = {"folder": folder, "initial": initial, "timeout": timeout, **matching(model)}
        try:
            return Steering(name, model, reset_cost, resets=resets, **settings)
        except (Exception, SystemExit, Overdue) as error:
            cause = f'the adapter "{name}" does not start: {type(error).__name__}: {error}'
            raise InputError(cause, "Check its name, and that it takes no arguments.") from error


def require_timeout(seconds: float) -> None:
    if not 0 < seconds <= _LONGEST_TIMEOUT:
        raise InputError("--timeout is not a number of seconds", "Give more than 0.")


def matching(model: Model) -> dict[str, Any]:
    """The settings of a `System` by which its answers need not be the model's very text."""
    settings = {
        "dont_care": model.dont_care,
        "any_order": model.any_order,
        "or_states": model.accepts_states,
        "aliases": (model.observes_states or model.accepts_states) and dict(model.aliases),
    }
    return {name: value for name, value in settings.items() if value}
