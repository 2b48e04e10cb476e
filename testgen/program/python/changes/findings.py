"""What goes into a comparison or an update, and what comes out. All of it can be pickled."""

from dataclasses import dataclass
from pathlib import Path

from testgen.program.python.changes.revisions import Revision
from testgen.program.python.runtime.messages import Edit


@dataclass(frozen=True)
class Change:
    """One module then and now. With no `was`, the revision lacks it."""

    revision: Revision
    was: Edit | None
    now: Edit


@dataclass(frozen=True)
class Earlier:
    """The suite that stands where this run's is to go."""

    path: Path
    text: str
    is_kept: bool = False
    """It is to be updated, and not replaced."""
    is_current: bool = False
    """It was made from this very source, with these options."""
    accepts: bool = False


@dataclass(frozen=True)
class Difference:
    """A call, as Python source, with what it did in a revision and what it does now."""

    function: str
    call: str
    was: str
    now: str


@dataclass(frozen=True)
class Comparison:
    revision: str
    is_new: bool = False
    """The revision has no such module."""
    has_changed: bool = False
    """Some function may feel a change, so the two versions were run."""
    differences: tuple[Difference, ...] = ()
    calls: int = 0
    one_sided: int = 0
    """Calls that only one version could run, such as those of a new function."""
    unrepeatable: tuple[str, ...] = ()
    """Functions that differed at times, but not each time."""
    changed_lines: int = 0
    """The statements of either version that the other lacks."""
    missed_lines: tuple[int, ...] = ()
    missed_old_lines: tuple[int, ...] = ()
    cut_short: bool = False

    @property
    def reached_lines(self) -> int:
        return self.changed_lines - len(self.missed_lines) - len(self.missed_old_lines)


@dataclass(frozen=True)
class ChangedTest:
    """A check in a suite that no longer holds."""

    function: str
    test: str
    call: str
    was: str
    now: str


@dataclass(frozen=True)
class Update:
    """What became of the tests of a suite that was there before. Each is given by its name."""

    changed: tuple[ChangedTest, ...] = ()
    kept: tuple[str, ...] = ()
    added: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()
    """Ours, whose code is gone."""
    accepted: tuple[str, ...] = ()
    """They expect the new values, or have given way to new tests."""
    failing: tuple[str, ...] = ()
    """Those that still fail."""
    is_edited: bool = False
    """The suite holds somebody's own work."""
