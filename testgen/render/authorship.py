"""Whether a file is ours to replace, or holds somebody's own work."""

import re
import stat
from collections.abc import Iterable
from pathlib import Path

from testgen.errors import InputError, Place
from testgen.render.stamp import read_stamp

# How the outputs that have no comment for a stamp begin. What a release wrote must stay here.
_OPENINGS = (
    r'\{\s*"schema": ?\d+,',
    r'\{"type": "FeatureCollection", "features": \[\n(\n\]|.*"properties": \{"(walk|edge)": \d)',
    r'\[\n(\n\]|  \{"id": .*, "name": .*, "modelName": )',
    "edge,from,to,name,cost,flow,backward",
    "position,from,to,new",
    "ring,from,to,link,weight,length,ring_capacity,ring_cost",
    "ring,item,node,to,link,quantity,capacity_each",
    "site,ring,units,west,west_link",
    "test,step,state,input,output,next_state,unverified",
    "walk,step,from,to,edge,name,cost,total,serves",
)
_OPENING_SIZE = 2**16
_WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


def refuse_to_lose(path: Path, *, keep_edits: bool = True, openings: Iterable[str] = ()) -> None:
    """Raise if writing here would replace a file that is read-only or not ours.

    With `keep_edits`, a file stops being ours once it is edited. `openings` are the texts with
    which the user's own templates begin a file that has no stamp.
    """
    if not path.is_file():
        return
    refuse_read_only(path)
    if not path.stat().st_size or _opens_as_ours(path, openings):
        return
    stamp = read_stamp(path)
    if stamp is None:
        raise _kept(path, "was not written by testgen")
    if keep_edits and not stamp.intact:
        raise _kept(path, "was edited since testgen wrote it")


def refuse_read_only(path: Path) -> None:
    if not path.stat().st_mode & _WRITE_BITS:
        raise _kept(path, "is read-only")


def _opens_as_ours(path: Path, openings: Iterable[str]) -> bool:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        head = file.read(_OPENING_SIZE)
    return head.lstrip().startswith(tuple(openings)) or any(re.match(o, head) for o in _OPENINGS)


def _kept(path: Path, why: str) -> InputError:
    remedy = "Choose another name, or pass --force to replace it."
    return InputError(f"this file {why}, so it is left as it is", remedy, Place(str(path)))
