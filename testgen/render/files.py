"""Writing files so that nothing is lost: all of them whole, or none."""

import os
import secrets
import shutil
from collections.abc import Mapping
from pathlib import Path

from testgen.errors import InputError, Place
from testgen.render.stamp import read_stamp


def refuse_to_lose(path: Path) -> None:
    """Raise if writing here would replace a suite that holds somebody's own work."""
    if not path.is_file() or not path.stat().st_size:
        return
    stamp = read_stamp(path)
    if stamp is None or not stamp.intact:
        cause = "was edited since testgen wrote it" if stamp else "was not written by testgen"
        remedy = "Choose another name, or pass --force to replace it."
        raise InputError(f"this file {cause}, so it is left as it is", remedy, Place(str(path)))


def write_files(texts: Mapping[Path, str]) -> None:
    """Write each text beside its target, and move them into place once all are on the disk."""
    drafts: dict[Path, Path] = {}
    path = Path()
    try:
        for path, text in texts.items():
            target = Path(os.path.realpath(path))  # write through a link, and keep it
            if target.exists() and not target.is_file():
                target.write_bytes(text.encode())  # a pipe or a device must not be replaced
                continue
            target.parent.mkdir(parents=True, exist_ok=True)
            draft = target.with_name(f".testgen-{secrets.token_hex(6)}.tmp")
            drafts[draft] = target
            _write_draft(draft, text, like=target)
        for draft, path in drafts.items():
            draft.replace(path)
    except OSError as error:
        cause = f"cannot be written: {(error.strerror or str(error)).lower()}"
        remedy = "Check the folder, its permissions and the free space."
        raise InputError(cause, remedy, Place(str(path))) from None
    finally:
        for draft in drafts:
            draft.unlink(missing_ok=True)


def _write_draft(draft: Path, text: str, like: Path) -> None:
    with draft.open("xb") as file:
        file.write(text.encode(errors="backslashreplace"))
        file.flush()
        os.fsync(file.fileno())  # a full disk may show only now
    if like.exists():
        shutil.copymode(like, draft)
