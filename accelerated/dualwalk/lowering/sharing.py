"""Arrays that the calls of a launch share, and may write to.

Such an array is an argument of any length. The kernel is traced as if it had `ENDLESS` rows, so one
compilation serves all lengths, and nothing stops an index that is past its true end. The kernel
updates it in place, and must return it. Calls must write to different entries, which they can share
out by `fetch_and_add`.
"""

from typing import Any

from attrs import frozen

ENDLESS = 2**40


@frozen(eq=False)
class Shared:
    """Marks such an argument: a contiguous array of NumPy's, or one that lies on a GPU."""

    array: Any


def is_shared(shape: tuple[int, ...]) -> bool:
    return shape[:1] == (ENDLESS,)
