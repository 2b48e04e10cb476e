"""The files that JavaScript or TypeScript source imports, and what they export."""

import os
import re
from dataclasses import replace
from pathlib import Path

from testgen.formats.source import read_source
from testgen.protocol.readers.xstate.syntax import Code, Module
from testgen.protocol.readers.xstate.version import EXTENSIONS

_MAX_REEXPORTS = 3
_MAX_FOLDERS = 7  # above a file, in which the root of its project is looked for
_ENDINGS = [f"{index}{ending}" for index in ("", "/index") for ending in EXTENSIONS]


class Modules:
    """Each file is parsed once."""

    def __init__(self) -> None:
        self.parsed: dict[Path, Module] = {}

    def named(self, path: Code | None) -> Module | None:
        """The file that an import names, unless that is a package."""
        for file in _candidates(path) if path else ():
            if os.path.isfile(file):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
                if (file := file.resolve()) not in self.parsed:
                    source = read_source(file)
                    if file.suffix == ".json":
                        source = replace(source, text=f"module.exports = {source.text}")
                    self.parsed[file] = Module(source)
                return self.parsed[file]
        return None

    def exported(self, module: Module, name: str, depth: int = 0) -> Code | None:
        for export in (part for part in module.root.parts if part.kind == "export_statement"):
            if name == "default" and any(part.type == name for part in export.node.children):
                return export.parts[-1]
            listed = export.find("export_specifier", skipping=("statement_block", "object"))
            names = {str(each.parts[-1]): each.parts[0] for each in listed}
            if not export.part("source") and name in names:
                return names[name]
            passes_on = depth < _MAX_REEXPORTS and (name in names or not names)
            other = self.named(export.part("source")) if passes_on else None
            if other and (found := self.exported(other, str(names.get(name, name)), depth + 1)):
                return found
        declared = module.declared_in(module.root.node).get(name)
        return module.commonjs.get(name) or (module.root.at(declared) if declared else None)


def _candidates(path: Code) -> list[Path]:
    """An alias such as "@/lib/a", "$lib/a" or "lib/a" starts at some folder further up."""
    name, here = path.text[1:-1], Path(path.module.source.name).absolute()
    folders = [here.parent]
    if not name.startswith("."):
        if "/" not in name or re.match("@?xstate", name):
            return []
        name = name.lstrip("@~#$/")
        folders = [above / inner for above in here.parents[:_MAX_FOLDERS] for inner in ("", "src")]
    stem = re.sub(r"\.[cm]?[jt]sx?$", "", name)
    endings = [""] if name.endswith(".json") else _ENDINGS
    return [folder / f"{stem}{ending}" for folder in folders for ending in endings]
