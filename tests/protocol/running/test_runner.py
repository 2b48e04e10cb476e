import asyncio
import json
import re
import shlex
import socketserver
import sys
import threading
from contextlib import ExitStack, closing
from urllib.parse import urlencode

import pytest

from testgen.errors import InputError
from testgen.protocol.running.connection import Connection
from testgen.protocol.running.runner import Mismatch, Step, System

ADAPTERS = """
import asyncio, time

class Echo:
    def reset(self): pass
    def step(self, symbol):
        if symbol == "hang":
            while True:
                try: time.sleep(9)
                except Exception: pass
        answers = {"nothing": None, "number": 250, "pair": (1, 2)}
        return answers.get(symbol, symbol) if symbol != "raise" else 1 / 0

class Async:
    async def reset(self): self.loop = asyncio.get_running_loop()
    def step(self, kind):
        return self.stream() if kind == "stream" else (
            (part for part in ("ack", 7)) if kind == "generator" else self.answer(kind))
    async def answer(self, kind):
        assert self.loop is asyncio.get_running_loop()
        await asyncio.sleep(99 if kind == "hang" else 0)
        return "ack, 7" if kind == "text" else [b"ack", None, 7]
    async def stream(self):
        yield "ack"
        yield 7

async def make_async(): return Async()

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


def test_a_failure_comes_with_a_shorter_trace_that_was_run(connect):
    detour = [("1", "1", "a"), ("0", "1", "a"), ("0", "1", "a"), ("2", "3", "b")]
    with connect("small_adapters:Sul") as system, pytest.raises(Mismatch) as failure:
        system.check(*detour, ("1", "5", "c"))
    _, shorter = str(failure.value).split("A shorter trace")
    assert re.findall(r"\d+  \w+: (\d) /", shorter) == ["1", "2"]


@pytest.mark.parametrize("kind", ["list", "generator", "stream", "text"])
def test_an_async_adapter_may_give_several_outputs_in_any_form(connect, kind):
    with connect("small_adapters:make_async") as system:
        system.check((kind, "ack, 7", "s"), (kind, "ack, 7", "s"))
        with pytest.raises(Mismatch):
            system.check((kind, "7, ack", "s"))
    with connect("small_adapters:make_async", any_order=True) as system:
        system.check((kind, "7, ack", "s"))
        with pytest.raises(Mismatch):
            system.check((kind, "7, ack, ack", "s"))


@pytest.mark.parametrize("in_a_loop", [False, True])
def test_an_async_adapter_that_hangs_fails_one_test_and_not_the_next(connect, in_a_loop):
    before = asyncio._get_running_loop()
    with closing(asyncio.new_event_loop()) as loop, ExitStack() as stack:
        stack.callback(asyncio._set_running_loop, before)
        asyncio._set_running_loop(loop if in_a_loop else None)
        with connect("small_adapters:make_async", timeout=0.5) as system:
            with pytest.raises(Mismatch, match="did not return"):
                system.check(("hang", "", "s"))
            system.check(("text", "ack, 7", "s"))


def test_a_tuple_still_passes_as_it_prints(connect):
    with connect("small_adapters:Echo") as system:
        system.check(("pair", "(1, 2)", "s"), ("pair", "1, 2", "s"))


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


def test_a_program_is_told_the_guards_of_each_step_in_json(connect):
    with connect("exec:--json cat", timeout=1) as system:
        system.reset()
        told = json.loads(system.give("pay", {"card ok": False})[0])
        assert told == {"input": "pay", "given": {"card ok": False}}
        assert json.loads(system.give("a\nb", {})[0]) == {"input": "a\nb", "given": {}}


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


@pytest.mark.parametrize(
    ("options", "long", "odd"),
    [
        (r"last=^\d+ &take=^\d+", "211", "211"),
        (r"last=^\d{3}%20&take=#(\w+)|x&y", "end", "211 odd"),
        (urlencode({"last": r"^\d+ ", "take": r"\d+ \w"}), "211 t", "211 o"),
        (r"last=^\d+\s", "211 the #end", "211 odd"),
        (r"last=^\d+\s", "211-first", "211 odd"),
    ],
)
def test_a_reply_of_several_lines_is_one_output(connect, options, long, odd):
    class Replies(socketserver.StreamRequestHandler):
        def handle(self):
            self.wfile.write(b"220-hello\n220 ready\n")
            replies = {b"long\n": b"211-first\n more\n211 the #end\n", b"odd\n": b"211 odd\n"}
            for line in self.rfile:
                self.wfile.write(replies.get(line, b"211-never ends\n"))
                if line not in replies:
                    return

    with socketserver.TCPServer(("127.0.0.1", 0), Replies) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        with connect(f"tcp://127.0.0.1:{server.server_address[1]}?greeting=1&{options}") as system:
            system.check(("long", long, "s"), ("odd", odd, "s"), ("cut", "CLOSED", "s"))
            with pytest.raises(Mismatch):
                system.check(("long", " more", "s"))
        server.shutdown()


@pytest.mark.parametrize(
    "name", ["Echo", "a b:Echo", "tcp://127.0.0.1", "tcp://127.0.0.1:1?last=(", "exec:'", "exec:"]
)
def test_a_wrong_name_is_refused(name):
    with pytest.raises(InputError):
        Connection.find(name, [], 10)
