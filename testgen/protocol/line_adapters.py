"""Generated suites import `line_adapter` from here, so its address and arguments must stay."""

from testgen.protocol.running.lines import line_adapter

__all__ = ["line_adapter"]
