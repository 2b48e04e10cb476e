"""Finds an adapter and calls it, whether it is plain or `async`, within a time limit.

Each pytest suite holds a copy of this module: see `runner`.
"""

import importlib
import inspect
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any


class Overdue(BaseException):
    """Not an Exception, so that an adapter's own handlers let it pass."""


class AdapterError(Exception):
    """A method of the adapter raised an error, or did not return in time."""


class Caller:
    """An adapter, with the one event loop in which all its coroutines run."""

    def __init__(self, name: str, folder: Path, timeout: float) -> None:
        self.timeout = timeout
        self.loop: Any = None
        if name.startswith(("exec:", "tcp://")):
            from testgen.protocol.running.lines import line_adapter

            self.adapter: Any = line_adapter(name, folder, timeout)
            self.timeout = 3 * timeout + 1  # it watches the clock itself, and answers TIMEOUT
            return
        with _alarm(max(timeout, 60)):  # it may have to start its system
            found = _imported(name, folder)
            self.adapter = self._finished(found() if callable(found) else found)
        if all(hasattr(self.adapter, method) for method in ("pre", "step", "post")):
            self.adapter = _AalpySul(self.adapter)
        elif not all(hasattr(self.adapter, method) for method in ("reset", "step")):
            raise TypeError(f"{name} lacks the method reset or step")

    def __call__(self, method: str, *arguments: object) -> object:
        __tracebackhide__ = True
        try:
            with _alarm(self.timeout):
                return self._finished(getattr(self.adapter, method)(*arguments))
        except Overdue as overdue:
            raise AdapterError(f"the adapter's {method}() {overdue}") from None
        except (Exception, SystemExit) as error:
            fault = f"the adapter's {method}() raised {type(error).__name__}: {error}"
            raise AdapterError(fault) from error

    def close(self) -> None:
        try:
            if hasattr(self.adapter, "close"):
                self("close")
        finally:
            if self.loop:
                import asyncio

                self._cancel(asyncio.all_tasks(self.loop))
                self.loop.close()

    def _finished(self, result: Any) -> object:
        """What a coroutine returns, or all that a generator yields."""
        if inspect.isasyncgen(result):
            result = _gathered(result)
        if not inspect.isawaitable(result):
            return list(result) if inspect.isgenerator(result) else result
        import asyncio  # it loads slowly, and most adapters do without

        self.loop = self.loop or asyncio.new_event_loop()
        task = asyncio.ensure_future(result, loop=self.loop)
        try:
            self._turn_loop(asyncio.wait([task]))
            return task.result()
        except asyncio.CancelledError as error:  # which is no Exception
            raise RuntimeError("it was cancelled") from error
        finally:
            self._cancel(set() if task.done() else {task})

    def _turn_loop(self, waiting: Any) -> None:
        import asyncio
        from concurrent.futures import ThreadPoolExecutor

        busy = None
        with suppress(RuntimeError):
            busy = asyncio.get_running_loop()
        wait = self.loop.create_task(waiting)
        if not busy:
            self.loop.run_until_complete(wait)
            return
        with ThreadPoolExecutor(1) as pool:  # this thread has a loop, as in a notebook
            try:
                pool.submit(self.loop.run_until_complete, wait).result()
            finally:
                self.loop.call_soon_threadsafe(wait.cancel)

    def _cancel(self, tasks: set[Any]) -> None:
        import asyncio

        for task in tasks:
            task.cancel()
        if tasks:
            with suppress(Overdue), _alarm(2):
                self._turn_loop(asyncio.wait(tasks, timeout=1))


async def _gathered(outputs: Any) -> list[object]:
    return [output async for output in outputs]


def _imported(name: str, folder: Path) -> Any:
    module, _, attribute = name.rpartition(":")
    if module.endswith(".py"):
        folder, module = Path(module).parent, Path(module).stem
    places = dict.fromkeys([str(folder.resolve()), str(Path.cwd())])
    sys.path[:0] = [place for place in places if place not in sys.path]
    importlib.invalidate_caches()
    return getattr(importlib.import_module(module), attribute)


class _AalpySul:
    """AALpy's system under learning, as an adapter."""

    def __init__(self, sul: Any) -> None:
        self.sul, self.running = sul, False
        self.arrange = getattr(sul, "arrange", None)

    def reset(self) -> None:
        self.close()
        self.sul.pre()
        self.running = True

    def step(self, symbol: str) -> str:
        # AALpy saves the input 1 as "1", and turns it back into a number when it loads a model.
        is_number = symbol.isdecimal() and str(int(symbol)) == symbol
        return str(self.sul.step(int(symbol) if is_number else symbol)).strip()

    def close(self) -> None:
        if self.running:
            self.running = False
            self.sul.post()


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    """Interrupt the block when it is overdue. Only the main thread can be, and only on POSIX."""
    if not hasattr(signal, "setitimer") or threading.current_thread() != threading.main_thread():
        yield
        return

    def interrupt(*_: object) -> None:
        raise Overdue(f"did not return within {seconds:g} s")

    handler, start = signal.signal(signal.SIGALRM, interrupt), time.monotonic()
    outer, _ = signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)
        if outer:  # pytest-timeout's, for one
            signal.setitimer(signal.ITIMER_REAL, max(outer - (time.monotonic() - start), 1e-3))
