"""What a user asks of a map."""

from dataclasses import dataclass, fields
from typing import Literal, get_args

from testgen.core.result import Objective
from testgen.errors import InputError, require_one_of
from testgen.prose import listing

Problem = Literal["flow", "paths", "circulation", "tour", "eulerian"]

_ROUND_TRIP = ("objective", "start", "end", "open", "largest_component")
_OPTIONS = {
    "flow": ("objective", "source", "sink"),
    "paths": ("objective", "source", "sink"),
    "circulation": _ROUND_TRIP,
    "tour": (*_ROUND_TRIP, "method"),
    "eulerian": ("start", "largest_component"),
}


@dataclass(frozen=True)
class Question:
    """A problem with its options. One that does not apply to the problem is refused."""

    problem: Problem
    objective: str | None = None
    method: str = "auto"
    source: tuple[str, ...] = ()
    sink: tuple[str, ...] = ()
    start: str | None = None
    end: str | None = None
    open: bool = False
    largest_component: bool = False

    def __post_init__(self) -> None:
        require_one_of("problem", self.problem, get_args(Problem))
        require_one_of("objective", self.objective or "cost", list(Objective))
        for option in fields(self)[1:]:
            given = getattr(self, option.name) != option.default
            if given and option.name not in _OPTIONS[self.problem]:
                users = [problem for problem, names in _OPTIONS.items() if option.name in names]
                raise InputError(
                    f"--{option.name.replace('_', '-')} does not apply to {self.problem}",
                    f"Leave it out. It is for {listing(users)}.",
                )
        if self.open and self.end is not None:
            raise InputError("--open lets a route end anywhere, and --end does not", "Choose one.")

    @property
    def between_terminals(self) -> bool:
        return self.problem in ("flow", "paths")

    @property
    def goal(self) -> Objective:
        default = Objective.COUNT_THEN_COST if self.between_terminals else Objective.COST
        return Objective(self.objective or default)
