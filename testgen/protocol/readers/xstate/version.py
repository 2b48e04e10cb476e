"""Whether a machine is written for XState 4 or 5, which give the same text different meanings."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from testgen.formats.source import Source
from testgen.protocol.readers.shapes import one_or_more

EXTENSIONS = (".ts", ".tsx", ".mts", ".cts", ".js", ".jsx", ".mjs", ".cjs")
_KEYS = {
    4: {
        *("cond", "internal", "in", "onEntry", "onExit", "activities", "schema", "tsTypes"),
        *("predictableActionArguments", "preserveActionOrder", "services"),
    },
    5: {"guard", "reenter", "types", "actors", "output"},
}
_CODE = {
    4: r"(?<![\w.])Machine[<(]|\b(createModel|withConfig|withContext)\(|[\"']xstate(/lib/|-?v?4|@4)"
    r"|@xstate/fsm"
    r"|\bimport\s*\{[^}]*\b(interpret|send|actions)\b[^}]*\}\s*from\s*[\"']xstate",
    5: r"\b(createActor|fromPromise|fromCallback|enqueueActions)[<(]|\)\s*\.createMachine\("
    r"|[\"']xstate(-?v?5|@5)|\(\s*\{\s*context\b",
}


def version_of(source: Source, config: dict[str, Any], more: dict[str, Any]) -> int | None:
    """By its keys, or else the code around it, or else the nearest package.json."""
    keys = {*more, *(key for part in _parts(config) for key in part)}
    shown = [version for version, own in _KEYS.items() if keys & own]
    if len(shown) != 1 and source.suffix != ".json":
        shown = [v for v, pattern in _CODE.items() if re.search(pattern, source.text)] or shown
    return shown[0] if len(shown) == 1 else _installed(source) or next(iter(shown), None)


def _parts(config: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The settings of each state, service and transition."""
    waiting: list[Any] = [config]
    for part in waiting:
        if isinstance(part, dict):
            yield part
            for key in ("states", "on", "after"):
                named = part.get(key)
                for value in named.values() if isinstance(named, dict) else [named]:
                    waiting += one_or_more(value)
            for key in ("always", "invoke", "onDone", "onError"):
                waiting += one_or_more(part.get(key))


def _installed(source: Source) -> int | None:
    for folder in Path(source.name).absolute().parents:
        package = _package(folder)
        lists = (package.get(f"{kind}ependencies") for kind in ("d", "devD", "peerD"))
        wishes = [each.get("xstate") for each in lists if isinstance(each, dict)]
        for wish in (_package(folder / "node_modules/xstate").get("version"), *wishes):
            if found := re.match(r"(?:npm:xstate@)?[\^~=v]*([345])\b", str(wish)):
                return max(4, int(found[1]))
    return None


def _package(folder: Path) -> dict[str, Any]:
    try:
        file = folder / "package.json"
        package = json.loads(file.read_bytes()) if file.is_file() else {}
    except (OSError, ValueError, RecursionError):
        return {}
    return package if isinstance(package, dict) else {}
