"""A turnstile, and the adapter that lets the tests of turnstile.fsm drive it.

Run as a program, it answers one line with one line: --adapter "exec:python turnstile.py".
"""

import sys


class Turnstile:
    def __init__(self):
        self.paid = False
        self.times_forced = 0

    def coin(self):
        if self.paid or self.times_forced >= 2:
            return "refund"
        self.paid, self.times_forced = True, 0
        return "unlock"

    def push(self):
        if not self.paid:
            return "blocked"
        self.paid = False
        return "lock"

    def force(self):
        if self.paid:
            return self.push()
        self.times_forced += 1
        return "beep" if self.times_forced < 2 else "alarm"

    def service(self):
        self.paid, self.times_forced = False, 0
        return "ready"


class Adapter:
    def reset(self):
        self.turnstile = Turnstile()

    def step(self, symbol):
        return getattr(self.turnstile, symbol)()

    def close(self):
        pass


if __name__ == "__main__":
    turnstile = Turnstile()
    for line in sys.stdin:
        print(getattr(turnstile, line.strip())(), flush=True)
