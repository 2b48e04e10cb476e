"""Tests aiosmtpd against smtp.fsm. The adapter starts the server on a free loopback port.

It needs `pip install aiosmtpd`. Two more adapters start a server with one seeded fault each.
"""

import asyncio
import smtplib
import threading

from aiosmtpd.handlers import Sink
from aiosmtpd.smtp import SMTP

COMMANDS = {
    "HELO": "HELO client.example",
    "MAIL": "MAIL FROM:<from@client.example>",
    "RCPT": "RCPT TO:<to@server.example>",
}
MESSAGE = "Subject: test\r\n\r\nHello\r\n."


class Adapter:
    server_class = SMTP

    def __init__(self):
        self.loop = asyncio.new_event_loop()
        listening = self.loop.create_server(self.new_session, "127.0.0.1", 0)
        self.server = self.loop.run_until_complete(listening)
        self.thread = threading.Thread(target=self.loop.run_forever, daemon=True)
        self.thread.start()
        self.client = smtplib.SMTP(local_hostname="client.example")

    def new_session(self):
        return self.server_class(Sink(), hostname="server.example", loop=self.loop)

    def reset(self):
        self.client.close()
        self.client.connect(*self.server.sockets[0].getsockname())

    def step(self, symbol):
        try:
            code, _ = self.client.docmd(COMMANDS.get(symbol, symbol))
            if code != 354:
                return code
            self.client.send(MESSAGE + "\r\n")
            return f"354 {self.client.getreply()[0]}"
        except smtplib.SMTPServerDisconnected:
            return "CLOSED"

    def close(self):
        self.client.close()
        asyncio.run_coroutine_threadsafe(self.stop_server(), self.loop).result()
        self.loop.call_soon_threadsafe(self.loop.stop)
        self.thread.join()
        self.loop.close()

    async def stop_server(self):
        self.server.close()
        sessions = asyncio.all_tasks() - {asyncio.current_task()}
        await asyncio.gather(*sessions, return_exceptions=True)


class SecondSenderServer(SMTP):
    async def smtp_MAIL(self, arg):  # noqa: N802
        self.envelope.mail_from = None
        await super().smtp_MAIL(arg)


class ForgetfulServer(SMTP):
    async def smtp_NOOP(self, arg):  # noqa: N802
        self.envelope.rcpt_tos.clear()
        await super().smtp_NOOP(arg)


class OutputFault(Adapter):
    """MAIL gets 250 in the middle of a transaction. Any tour finds this."""

    server_class = SecondSenderServer


class TransferFault(Adapter):
    """NOOP gets the right reply, but drops the recipients. The tour misses this."""

    server_class = ForgetfulServer
