"""What a graph keeps from its reading, for the tables and plans that are read after it."""

from collections.abc import Hashable, Mapping

from attrs import field, frozen

from .numbers import Mark, Notation


@frozen
class Origin:
    """The options and dropped units of a graph's reading, which apply to later files too.

    Attributes:
        id_column: The column that the user named for the ids.
        decimal: The decimal mark that the user stated.
        notations: How each column writes its numbers, where anything is known of that.
        dropped: By column, the values of the dropped units, as text. Their ids are under None.
        unfound: What the user asked to drop, and no file read so far has had.
    """

    id_column: str | None = None
    decimal: Mark | None = None
    notations: Mapping[str, Notation] = field(factory=dict)
    dropped: Mapping[str | None, frozenset[str]] = field(factory=dict)
    unfound: tuple[Hashable, ...] = ()

    def notation(self, column: str) -> Notation:
        """Return the decimal mark that the user stated, or else what is known of this column's."""
        return self.decimal or self.notations.get(column, "unknown")
