"""For each kind of mock, a suite is written for a small application, and catches seeded faults."""

import pytest

from tests.program.python.projects import project

SERVICES = """
    import json
    import socket
    import urllib.error
    import urllib.request

    import httpx
    import requests

    def price(symbol: str):
        reply = requests.get(f"https://quotes.invalid/prices/{symbol}", timeout=5)
        if reply.status_code == 404:
            return None
        return reply.json()["price"]

    def order(session: requests.Session, symbol: str, count: int):
        session.post("https://quotes.invalid/orders", json={"symbol": symbol, "count": count})

    async def is_open(market: str):
        async with httpx.AsyncClient() as client:
            reply = await client.get(f"https://quotes.invalid/markets/{market}")
        return reply.status_code == 200

    def cancel(number: int):
        httpx.delete(f"https://quotes.invalid/cancel/{number}")

    def headline():
        try:
            with urllib.request.urlopen("https://quotes.invalid/news") as reply:
                return json.loads(reply.read())["title"]
        except urllib.error.URLError:
            return "offline"

    def ping(host: str):
        with socket.create_connection((host, 7007), timeout=1) as line:
            line.sendall(b"PING")
            return line.recv(4) == b"PONG"
"""
MACHINE = """
    import datetime
    import platform
    import random
    import subprocess
    import sys
    import time

    def is_clean(folder: str):
        done = subprocess.run(["git", "status", folder], stderr=subprocess.DEVNULL)
        return done.returncode == 0

    def push():
        subprocess.check_call(["git", "push"])

    def greeting():
        if datetime.datetime.now().hour < 12:
            return "morning"
        return "afternoon"

    def expiry(minutes: int):
        return time.time() + 60 * minutes

    def back_off(attempt: int):
        time.sleep(2 * attempt)

    def roll():
        return 10 * random.randint(1, 6)

    def confirm():
        return "deleted" if input("Delete? ") == "y" else "kept"

    def opener():
        if sys.platform == "darwin":
            return "open"
        if platform.system() == "Windows":
            return "start"
        return "xdg-open"
"""
COLLABORATORS = """
    import abc
    from typing import Protocol

    class Ledger(Protocol):
        def balance(self, account: str) -> int: ...
        def debit(self, account: str, cents: int) -> None: ...

    class Till:
        def __init__(self, ledger: Ledger, mailer):
            self._ledger, self._mailer = ledger, mailer

        def charge(self, account: str, cents: int):
            if self._ledger.balance(account) < cents:
                self._mailer.send(account, subject="Declined")
                return 402
            self._ledger.debit(account, cents)
            return 200

    def archive(store, name: str):
        with store.transaction() as batch:
            batch.put("archive/" + name, done=True)

    async def announce(broker, text: str):
        async with broker.channel("news") as channel:
            await channel.publish(text)

    class Exporter(abc.ABC):
        @abc.abstractmethod
        def emit(self, line: str) -> None: ...

        def export(self, title: str):
            self.emit("# " + title)

    class Batch:
        def __init__(self):
            self.is_open = False

        def __enter__(self):
            self.is_open = True
            return self

        def __exit__(self, *_):
            self.is_open = False

        def add(self):
            if not self.is_open:
                raise RuntimeError("not open")
            return "added"
"""
APPLICATIONS = {"services": SERVICES, "machine": MACHINE, "collaborators": COLLABORATORS}
FAULTS = {
    "services": {
        "requests, status": ("== 404", "== 410"),
        "requests, address": ("/prices/", "/price/"),
        "requests, lost write": ("session.post(", "return; session.post("),
        "httpx, status": ("== 200", "== 201"),
        "httpx, address": ("/markets/", "/market/"),
        "httpx, lost call": ("httpx.delete(", "str("),
        "urllib, address": ("/news", "/olds"),
        "urllib, error": ("except urllib.error.URLError", "except KeyError"),
        "socket, address": ("7007", "7008"),
        "socket, lost write": ('line.sendall(b"PING")', "pass"),
    },
    "machine": {
        "process, status": ("returncode == 0", "returncode != 0"),
        "process, command": ('"status"', '"stash"'),
        "process, lost call": ("subprocess.check_call(", "list("),
        "date": ("hour < 12", "hour > 12"),
        "clock": ("60 * minutes", "61 * minutes"),
        "sleep, length": ("2 * attempt", "3 * attempt"),
        "sleep, lost call": ("time.sleep(", "int("),
        "randomness": ("randint(1, 6)", "randint(0, 6)"),
        "input, answer": ('== "y"', '!= "y"'),
        "input, prompt": ("Delete? ", "Keep? "),
        "sys.platform": ('"darwin"', '"cygwin"'),
        "platform.system": ('"Windows"', '"Java"'),
    },
    "collaborators": {
        "typed, status": ("402", "403"),
        "typed, lost write": ("self._ledger.debit(account, cents)", "pass"),
        "untyped, lost call": ('self._mailer.send(account, subject="Declined")', "pass"),
        "with, address": ('"archive/"', '"trash/"'),
        "async with, address": ('"news"', '"olds"'),
        "async with, lost call": ("await channel.publish(text)", "pass"),
        "abstract class": ('"# "', '"## "'),
        "inside with": ('"added"', '"lost"'),
    },
}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    suites = {}

    def suite_for(name):
        if name not in suites:
            suites[name] = project(
                tmp_path_factory.mktemp(name), APPLICATIONS[name], name, patience=3000
            )
        return suites[name]

    return suite_for


@pytest.mark.parametrize("name", APPLICATIONS)
def test_the_suite_covers_all_and_passes(written, name):
    application = written(name)
    assert application.outcome.missed == application.outcome.dropped == ()
    application.assert_passes()
    application.assert_is_tidy()
    assert "testgen" not in application.outcome.text


@pytest.mark.parametrize(("name", "fault"), [(name, f) for name in FAULTS for f in FAULTS[name]])
def test_the_suite_catches(written, name, fault):
    written(name).assert_catches(*FAULTS[name][fault])


def test_a_constant_of_subprocess_is_named(written):
    assert "stderr=subprocess.DEVNULL" in written("machine").tests_of("is_clean")
