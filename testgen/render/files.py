"""Writing files so that nothing is lost: all of them whole, or none."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from testgen.errors import InputError, Place
from testgen.termination import cleaning_up_on_sigterm


def require_writable(path: Path) -> None:
    """Raise now what writing would raise later, as far as that can be told. Nothing is left."""
    target = Path(os.path.realpath(path))
    try:
        if target.exists() and not target.is_file():
            return
        folder = next(parent for parent in target.parents if parent.exists())
        for name in target.relative_to(folder).parts:
            with suppress(FileNotFoundError):
                (folder / name).lstat()  # fails on a name that is too long
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise _unwritable(path, error) from None


@cleaning_up_on_sigterm()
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
        raise _unwritable(path, error) from None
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


def _unwritable(path: Path, error: OSError) -> InputError:
    cause = f"cannot be written: {(error.strerror or str(error)).lower()}"
    remedy = "Check the name, the folder's permissions and the free space."
    return InputError(cause, remedy, Place(str(path)))
