"""What a graph keeps from its reading, for the tables and plans that are read after it."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Literal, NamedTuple, TypeAlias

from attrs import field, frozen

from ..options import option

Mark: TypeAlias = Literal["point", "comma"]
# The decimal mark that the user stated; or else what the file suggests, if anything.
Notation: TypeAlias = Literal[Mark, "comma-separated", "unknown"]


class MapSystem(NamedTuple):
    """The coordinate system of a map's polygons. The default is a plane that is not named.

    Attributes:
        crs: Its definition in WKT, or None if that is not known.
        ellipsoid: For longitude and latitude, the earth's radius and flattening. A plane has None.
        degrees_per_unit: For longitude and latitude, the size of their unit.
        longitude_scale: The factor on x that puts it on the scale of y, in the middle of the map.
        is_guessed: Whether the coordinates were taken as degrees only for their range.
    """

    crs: str | None = None
    ellipsoid: tuple[float, float] | None = None
    degrees_per_unit: float = 1
    longitude_scale: float = 1
    is_guessed: bool = False


def _names(names: str | Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


@frozen
class Origin:
    """The options and dropped units of a graph's reading, which apply to later files too.

    Attributes:
        id_column: The column that the user named for the ids.
        decimal: The decimal mark that the user stated.
        notations: How each column writes its numbers, where anything is known of that.
        dropped: By column, the values of the dropped units, as text. Their ids are under None.
        unfound: What the user asked to drop, and no file read so far has had.
        encoding: The encoding that the user stated, for text that is not UTF-8.
        system: That of the graph's polygons, if it has any.
        rows_in_order: Whether the user stated that row numbers follow the order of the nodes.
        as_counts: The columns that the user stated to be counts, whatever they look like.
        is_as_drawn: Whether the user asked for the map as it is drawn, with no check of it.
        is_repaired: Whether the check of the map changed its nodes or its edges.
    """

    id_column: str | None = None
    decimal: Mark | None = None
    notations: Mapping[str, Notation] = field(factory=dict)
    dropped: Mapping[str | None, frozenset[str]] = field(factory=dict)
    unfound: tuple[Hashable, ...] = ()
    encoding: str | None = None
    system: MapSystem = field(factory=MapSystem)
    rows_in_order: bool = False
    as_counts: tuple[str, ...] = field(default=(), converter=_names)
    is_as_drawn: bool = False
    is_repaired: bool = False

    def notation(self, column: str) -> Notation:
        """Return the decimal mark that the user stated, or else what is known of this column's."""
        return self.decimal or self.notations.get(column, "unknown")


def repair_advice(origin: Origin, name: Callable[[str, bool], str] = option) -> str:
    """Return a sentence for stored plans that are of another graph, if a repair may be why."""
    advice = f" If release 1.0.0 drew them, give {name('map_as_drawn', True)}."
    return f" The check of the map has changed this graph.{advice}" if origin.is_repaired else ""
