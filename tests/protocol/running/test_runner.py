import shlex
import socketserver
import sys
import threading
from contextlib import closing

import pytest

from testgen.errors import InputError
from testgen.protocol.running.connection import Connection
from testgen.protocol.running.runner import Mismatch, Step, System

ADAPTERS = """
import time

class Echo:
    def reset(self): pass
    def step(self, symbol):
        if symbol == "hang":
            while True:
                try: time.sleep(9)
                except Exception: pass
        return {"nothing": None, "number": 250}.get(symbol, symbol) if symbol != "raise" else 1 / 0

class Sul:
    total = None
    def pre(self):
        assert self.total is None
        self.total = 0
    def post(self): self.total = None
    def step(self, letter):
        self.total += letter
        return self.total
"""
COUNTER = """n=0; while read line; do case $line in
quiet) ;; quit) exit;; *) n=$((n+1)); echo "$line $n";; esac; done"""
COUNTED = [
    ("a", "a 1", "s"),
    ("quiet", "TIMEOUT", "s"),
    ("b", "b 2", "s"),
    ("quit", "CLOSED", "s"),
    ("c", "CLOSED", "s"),
]


@pytest.fixture
def connect(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "small_adapters.py").write_text(ADAPTERS)
    usual = {"initial": "idle", "folder": tmp_path, "timeout": 10}
    return lambda name, **settings: closing(System(name, **usual | settings))


def test_a_failure_shows_the_steps_the_state_and_both_outputs(connect):
    with connect("small_adapters:Echo") as system, pytest.raises(Mismatch) as failure:
        system.check(("number", "250", "up"), ("nothing", "", "busy"), ("x", "y", "idle"))
    assert [" ".join(line.split()) for line in str(failure.value).splitlines()] == [
        *["step 3 of 3 went wrong", "steps so far:", "1 idle: number / 250", "2 up: nothing /"],
        *["then:", "state: busy", "input: 'x'", "expected: 'y'", "actual: 'x'"],
    ]


@pytest.mark.parametrize(
    ("symbol", "cause"), [("hang", "within 0.2 s"), ("raise", "ZeroDivisionError")]
)
def test_an_adapter_that_hangs_or_raises_fails_the_test(connect, symbol, cause):
    with (
        connect("small_adapters:Echo", timeout=0.2) as system,
        pytest.raises(Mismatch, match=cause),
    ):
        system.check((symbol, "", "idle"))


def test_straying_is_forgiven_only_where_the_model_may_allow_it(connect):
    with connect("small_adapters:Echo") as system:
        assert not system.check(Step("x", "x", "s", assumes="[g] must hold"))
        assert "went wrong" in system.check(Step("x", "y", "s", assumes="[g] must hold"))
        assert "went wrong" in system.check(Step("x", "y", "s", or_outputs=("x",)))
        with pytest.raises(Mismatch):
            system.check(Step("z", "z", "s", assumes="[g] must hold"), Step("x", "y", "s"))
        with pytest.raises(Mismatch):
            system.check(Step("x", "y", "s", or_outputs=("z",)))


def test_a_dont_care_bit_matches_either_value(connect):
    with connect("small_adapters:Echo", dont_care=True) as system:
        system.check(("10", "1-", "s"), ("11", "1-", "s"))
        with pytest.raises(Mismatch):
            system.check(("01", "1-", "s"))


def test_an_aalpy_sul_is_reset_by_post_and_pre(connect):
    with connect("small_adapters:Sul") as system:
        system.check(("1", "1", "s"), ("2", "3", "s"))
        with pytest.raises(Mismatch, match="actual:   '2'"):
            system.check(("2", "5", "s"))


def test_a_program_is_started_for_each_test(connect):
    with connect(f"exec:sh -c {shlex.quote(COUNTER)}", timeout=1) as system:
        system.check(*COUNTED)
        with pytest.raises(Mismatch, match="actual:   'a 1'"):
            system.check(("a", "a 3", "s"))


def test_a_tcp_server_gets_a_connection_for_each_test(connect):
    class Counter(socketserver.StreamRequestHandler):
        def handle(self):
            self.wfile.write(b"hello\r\n")
            lines = (
                line for line in iter(self.rfile.readline, b"quit\r\n") if line != b"quiet\r\n"
            )
            for count, line in enumerate(lines, 1):
                if not line:
                    return
                self.wfile.write(b"%s %d\r\n" % (line.removesuffix(b"\r\n"), count))

    with socketserver.TCPServer(("127.0.0.1", 0), Counter) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        with connect(
            f"tcp://127.0.0.1:{server.server_address[1]}?eol=crlf&greeting=1", timeout=1
        ) as system:
            system.check(*COUNTED)
            with pytest.raises(Mismatch, match="actual:   'a 1'"):
                system.check(("a", "a 3", "s"))
        server.shutdown()


@pytest.mark.parametrize("name", ["Echo", "a b:Echo", "tcp://127.0.0.1", "exec:'", "exec:"])
def test_a_wrong_name_is_refused(name):
    with pytest.raises(InputError):
        Connection.find(name, [], 10)
