"""Counties: connected sets of nodes that plans are to keep whole."""

from fractions import Fraction

from attrs import frozen

from .model import Integers

UNNAMED = ("labels given for each unit",)


@frozen(eq=False)
class Counties:
    """Connected sets of nodes that are to be kept whole, numbered by their first nodes.

    Attributes:
        of_node: Each node's county. A municipality or a piece may count as one.
        names: Each county's name.
        as_labelled: Each node's county by its label alone, which is how splits are scored.
        source: The columns that they were read from, or words for labels that were given directly.
        towns_above: The weight, in seats, over which a county gave way to any municipalities.
    """

    of_node: Integers
    names: tuple[str, ...]
    as_labelled: Integers
    source: tuple[str, ...] = UNNAMED
    towns_above: Fraction = Fraction(1)


def heavier_text(towns_above: float) -> str:
    """Say which counties give way to their municipalities."""
    if towns_above == 1:
        return "heavier than a district"
    return f"heavier than {towns_above:g} {'of a district' if towns_above < 1 else 'districts'}"
