"""pyftpdlib on loopback, over a temporary folder, for ftp.fsm and ftp_guards.puml.

It needs `pip install pyftpdlib`. `python ftp_server.py PORT` serves until Ctrl-C, and with
`--faulty` it has three seeded faults. The adapters start a server of their own.
"""

import ftplib
import logging
import sys
import tempfile
import threading
from contextlib import closing
from pathlib import Path

from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import FTPServer

logging.getLogger("pyftpdlib").addHandler(logging.NullHandler())


class Server:
    def __init__(self, handler=FTPHandler, port=0):
        self.folder = tempfile.TemporaryDirectory()
        Path(self.folder.name, "a").touch()
        self.users = DummyAuthorizer()
        self.users.add_user("demo", "demo", self.folder.name, perm="elrdf")
        settings = {"authorizer": self.users, "auth_failed_timeout": 0, "max_login_attempts": 999}
        session = type("Session", (handler,), settings)
        self.server = FTPServer(("127.0.0.1", port), session, ioloop=IOLoop())
        self.port = self.server.address[1]
        self.stopping = threading.Event()
        self.thread = threading.Thread(target=self.serve, daemon=True)
        self.thread.start()

    def serve(self):
        while not self.stopping.is_set():
            self.server.ioloop.loop(timeout=0.01, blocking=False)
        self.server.close_all()

    def close(self):
        self.stopping.set()
        self.thread.join()
        self.folder.cleanup()


class ThreeFaults(FTPHandler):
    def ftp_PWD(self, line):  # noqa: N802
        """The right reply, but a rename that was begun is forgotten."""
        self._rnfr = None
        super().ftp_PWD(line)

    def ftp_RNTO(self, path):  # noqa: N802
        """A wrong code when no rename was begun."""
        return super().ftp_RNTO(path) if self._rnfr else self.respond("550 No such file.")

    def ftp_PASS(self, line):  # noqa: N802
        """A wrong code when no user was named."""
        return super().ftp_PASS(line) if self.username else self.respond("530 Not logged in.")


class Adapter:
    """For ftp_guards.puml."""

    handler = FTPHandler

    def __init__(self):
        self.server, self.client = Server(self.handler), ftplib.FTP()
        self.password = "demo"

    def reset(self):
        self.client.close()
        self.client.connect("127.0.0.1", self.server.port)

    def arrange(self, conditions):
        file = Path(self.server.folder.name, "a")
        if "password right" in conditions:
            self.password = "demo" if conditions["password right"] else "wrong"
        elif conditions["file exists"]:
            file.touch()
        else:
            file.unlink(missing_ok=True)

    def step(self, symbol):
        commands = {
            "log in": ["USER demo", f"PASS {self.password}"],
            "ask size": ["TYPE I", "SIZE a"],
            "delete": ["DELE a"],
            "log out": ["REIN"],
        }
        try:
            return [self.client.sendcmd(command) for command in commands[symbol]][-1][:3]
        except ftplib.Error as refusal:
            return str(refusal)[:3]

    def close(self):
        self.client.close()
        self.server.close()


class SwappedGuard(Adapter):
    """The server lets in whoever has the wrong password."""

    class handler(FTPHandler):  # noqa: N801
        def ftp_PASS(self, line):  # noqa: N802
            super().ftp_PASS("wrong" if line == "demo" else "demo")


if __name__ == "__main__":
    kind = ThreeFaults if "--faulty" in sys.argv else FTPHandler
    with closing(Server(kind, int(sys.argv[1]))) as running:
        running.thread.join()
