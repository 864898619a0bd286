"""Checks JSON that was read from a file against the type that it should have."""

from collections.abc import Sequence
from functools import cache
from typing import Any, TypeVar, cast

from ..errors import InputError

Kind = TypeVar("Kind")

JSON_TYPES = {bool: (bool,), int: (int,), float: (int, float), str: (str,), Sequence: (list,)}


def _unconverted(value: Any, kind: Any) -> Any:
    """Refuse a value of another type, where cattrs would turn "3" into 3, or text into a list."""
    if type(value) not in JSON_TYPES[kind]:
        raise TypeError(kind)
    return value


def _is_sequence(kind: Any) -> bool:
    return getattr(kind, "__origin__", None) is Sequence


def _items(value: Any, kind: Any) -> list[Any]:
    (item,), items = kind.__args__, _unconverted(value, Sequence)
    return items if item is Any else list(_converter().structure(items, list[item]))  # type: ignore[valid-type]


@cache
def _converter() -> Any:
    import cattrs.cols  # Only now, since most runs read no record.
    import cattrs.strategies

    converter = cattrs.Converter()
    cattrs.strategies.configure_union_passthrough(str | int | float | None, converter)
    converter.register_structure_hook_factory(
        cattrs.cols.is_namedtuple, cattrs.cols.namedtuple_dict_structure_factory
    )
    converter.register_structure_hook_func(_is_sequence, _items)
    for kind in (bool, int, float, str):
        converter.register_structure_hook(kind, _unconverted)
    return converter


def validated(contents: Any, kind: type[Kind], source: object) -> Kind:
    """Return JSON as a record of this kind. An error names its `source`, and the first bad key."""
    from cattrs import transform_error

    try:
        return cast(Kind, _converter().structure(contents, kind))
    except Exception as error:
        place = transform_error(error, "", lambda *_: "")[0].lstrip(" @.")
        raise InputError(f"{source} is damaged, in its {place or 'contents'}") from None
