"""Limits on the time and memory of one run of the user's code."""

from __future__ import annotations

import contextlib
import faulthandler
import os
import signal
import sys
from pathlib import Path
from time import monotonic, process_time  # the real ones, whatever a replay does to `time`
from types import FrameType

CPU_SECONDS = 0.5
WALL_SECONDS = 2.0
MEMORY_BYTES = 1 << 30
FILE_BYTES = 1 << 26

_TICK_SECONDS = 0.05
_WATCHDOG_SECONDS = 5.0
_IMPORT_SECONDS = 600.0


class Overrun(BaseException):
    """A run took too many steps or too long."""


class Stopwatch:
    """Interrupts a run that lasts too long, and ends the process if it cannot be interrupted.

    A steady tick costs less than setting a timer for each of 100,000 runs.
    """

    def __init__(self) -> None:
        self.running = False
        self.overran = False
        self.patience = 1.0
        self._started = self._cpu_at_first_tick = self._watched_since = 0.0

    def install(self) -> None:
        if sys.platform != "win32":
            signal.signal(signal.SIGALRM, self._tick)
            signal.setitimer(signal.ITIMER_REAL, _TICK_SECONDS, _TICK_SECONDS)

    def watch_import(self) -> None:
        """A last resort against an endless import, should the parent have died."""
        faulthandler.dump_traceback_later(_IMPORT_SECONDS, exit=True, file=2)

    def start(self) -> None:
        self._started = now = monotonic()
        if now - self._watched_since > 1:
            faulthandler.dump_traceback_later(_WATCHDOG_SECONDS * self.patience, exit=True, file=2)
            self._watched_since = now
        self._cpu_at_first_tick = 0.0
        self.overran = False
        self.running = True

    def rest(self) -> None:
        """No run is coming for a while."""
        faulthandler.cancel_dump_traceback_later()
        self._watched_since = 0.0

    def _tick(self, _signal: int, frame: FrameType | None) -> None:
        if not self.running:
            return
        if is_importing(frame):  # it happens once, and would be lost if it were cut
            self._started, self._cpu_at_first_tick = monotonic(), 0.0
            return
        self._cpu_at_first_tick = self._cpu_at_first_tick or process_time()
        if (
            process_time() - self._cpu_at_first_tick > CPU_SECONDS * self.patience
            or monotonic() - self._started > WALL_SECONDS * self.patience
        ):
            self.overran = True
            raise Overrun


def is_importing(frame: FrameType | None) -> bool:
    while frame and not frame.f_code.co_filename.startswith("<frozen importlib._bootstrap"):
        frame = frame.f_back
    return frame is not None


def limit_resources() -> None:
    """Allow the process a fixed amount of memory beyond what it holds now."""
    if sys.platform == "win32":
        return
    import resource

    held = 4 * MEMORY_BYTES
    with contextlib.suppress(OSError):
        held = int(Path("/proc/self/statm").read_text().split()[0]) * os.sysconf("SC_PAGE_SIZE")
    for limit, most in (
        (resource.RLIMIT_AS, held + MEMORY_BYTES),
        (resource.RLIMIT_FSIZE, FILE_BYTES),
        (resource.RLIMIT_CORE, 0),
    ):
        with contextlib.suppress(ValueError, OSError):  # a lower limit is in force already
            resource.setrlimit(limit, (most, resource.getrlimit(limit)[1]))
