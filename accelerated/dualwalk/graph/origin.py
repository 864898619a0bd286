"""What a graph keeps from its reading, for the columns and plans that are read later."""

from collections.abc import Mapping

from attrs import field, frozen

from .numbers import Mark, Notation


@frozen
class Origin:
    """
    Attributes:
        decimal: The decimal mark that the user stated.
        notations: How each column writes its numbers, where anything is known of that.
    """

    decimal: Mark | None = None
    notations: Mapping[str, Notation] = field(factory=dict)

    def notation(self, column: str) -> Notation:
        return self.decimal or self.notations.get(column, "unknown")
