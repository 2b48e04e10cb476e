"""The `complete` method: a search for the cheapest suite that can be proved complete.

`questions` says what a suite must find out, and `proof` what it has found out so far. `growth`
builds a suite from the best `moves`, which `worth` rates and `agenda` puts in order. `restarts`
builds several suites, and `rework` cuts pieces out of the best and builds them again.
"""

from testgen.protocol.conformance.search.restarts import smallest_complete_suite

__all__ = ["smallest_complete_suite"]
