"""The clock that every anytime search watches."""

import math
import time


class Deadline:
    """A moment after which a search must hand back its best result.

    >>> Deadline().expired, Deadline(0).expired
    (False, True)
    """

    def __init__(self, seconds: float | None = None, *, within: "Deadline | None" = None) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds
        self._within = within
        self._overtime: Deadline | None = None

    @property
    def remaining(self) -> float:
        """Seconds left: infinite with no limit, never negative."""
        own = max(0.0, self._end - time.monotonic())
        return min(own, self._within.remaining) if self._within else own

    @property
    def expired(self) -> bool:
        return self.remaining == 0

    def share(self, fraction: float) -> "Deadline":
        """An earlier deadline for one stage of a search. It ends when this one is stopped."""
        return Deadline(self.remaining * fraction, within=self)

    def reserving(self, seconds: float, *, at_most: float = 0.5) -> "Deadline":
        """An earlier deadline that keeps time back for the work after a search.

        `at_most` is the share of what is left that may be kept back.
        """
        left = self.remaining
        return Deadline(left - min(seconds, left * at_most), within=self)

    def with_grace(self, seconds: float) -> "Deadline":
        """A later deadline for a step without which there is no result. Ctrl-C does not end it."""
        return Deadline(self.remaining + seconds)

    def at_least(self, seconds: float) -> "Deadline":
        """This deadline, or a later one for a step that is worth so long in any case."""
        return self if self.remaining > seconds else Deadline(seconds)

    def overtime(self, seconds: float) -> float:
        """The grace for one of many steps. Once the whole job's time is up, they all share it."""
        if self._within:
            return self._within.overtime(seconds)
        if not self.expired:
            return seconds
        self._overtime = self._overtime or Deadline(seconds)
        return self._overtime.remaining

    def stop(self) -> None:
        """Expire now, as on Ctrl-C."""
        self._end = -math.inf
