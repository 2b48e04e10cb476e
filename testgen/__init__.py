"""Small test suites and ring plans that cover everything, each with its lower bound.

The names here are the public API. Each loads on first use, so that importing testgen is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from testgen.errors import CheckFailed, InputError, NoSolution, OutOfTime, TestgenError

if TYPE_CHECKING:
    from testgen.circuit.api import generate_vectors, grade_vectors
    from testgen.circuit.result import CircuitTests
    from testgen.network.api import plan_rings
    from testgen.network.master.api import find_master_ring
    from testgen.network.master.result import MasterPlan
    from testgen.network.result import RingPlan
    from testgen.program.api import generate_tests, plan_paths
    from testgen.program.result import ProgramResult
    from testgen.protocol.api import protocol_suite
    from testgen.protocol.result import ProtocolSuite
    from testgen.routing.api import solve
    from testgen.routing.result import Solution

__version__ = "0.1.0"

__all__ = [
    "CheckFailed",
    "CircuitTests",
    "InputError",
    "MasterPlan",
    "NoSolution",
    "OutOfTime",
    "ProgramResult",
    "ProtocolSuite",
    "RingPlan",
    "Solution",
    "TestgenError",
    "find_master_ring",
    "generate_tests",
    "generate_vectors",
    "grade_vectors",
    "plan_paths",
    "plan_rings",
    "protocol_suite",
    "solve",
]

_DOMAINS = {
    "circuit": ("CircuitTests", "generate_vectors", "grade_vectors"),
    "network": ("RingPlan", "plan_rings"),
    "network.master": ("MasterPlan", "find_master_ring"),
    "program": ("ProgramResult", "generate_tests", "plan_paths"),
    "protocol": ("ProtocolSuite", "protocol_suite"),
    "routing": ("Solution", "solve"),
}


def __getattr__(name: str) -> object:
    for domain, names in _DOMAINS.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{domain}.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
