"""What `optimize` returns."""

from typing import Any, NamedTuple

from attrs import frozen
from numpy.typing import NDArray


class Improvement(NamedTuple):
    """A plan that was better than any that its restart had met before.

    Attributes:
        restart: Which restart, from 0.
        step: The step that reached it, or 0 for the start.
        value: Its value.
    """

    restart: int
    step: int
    value: float


@frozen(eq=False, repr=False)
class BestPlan:
    """The best plan that a search met. It follows no law, and a better one may exist.

    Attributes:
        assignment: Each node's district, under the labels of the starting plan, or else from 0.
        value: The objective's value for it.
        objective: What was sought, in words.
        restart: The first of the restarts that reached that value, from 0.
        history: Each restart's start and its improvements, by restart and then by step.
        steps: How many steps each restart took.
        seed: The seed given, or the one that was drawn.
        interrupted: Whether Ctrl-C ended the search early. The seed then does not repeat it.
    """

    assignment: NDArray[Any]
    value: float
    objective: str
    restart: int
    history: tuple[Improvement, ...]
    steps: tuple[int, ...]
    seed: int
    interrupted: bool

    def __repr__(self) -> str:
        return f"<dualwalk.BestPlan for {self.objective}: {self.value:,.6g}>"
