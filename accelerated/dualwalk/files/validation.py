"""Checks JSON that was read from a file against the type that it should have."""

from collections.abc import Sequence
from typing import Any, TypeVar

from cattrs import Converter, transform_error
from cattrs.cols import is_namedtuple, namedtuple_dict_structure_factory
from cattrs.strategies import configure_union_passthrough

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
    return items if item is Any else _CONVERTER.structure(items, list[item])  # type: ignore[valid-type]


_CONVERTER = Converter()
configure_union_passthrough(str | int | float | None, _CONVERTER)
_CONVERTER.register_structure_hook_factory(is_namedtuple, namedtuple_dict_structure_factory)
_CONVERTER.register_structure_hook_func(_is_sequence, _items)
for _kind in (bool, int, float, str):
    _CONVERTER.register_structure_hook(_kind, _unconverted)


def validated(contents: Any, kind: type[Kind], source: object) -> Kind:
    """Return JSON as a record of this kind. An error names its `source`, and the first bad key."""
    try:
        return _CONVERTER.structure(contents, kind)
    except Exception as error:
        place = transform_error(error, "", lambda *_: "")[0].lstrip(" @.")
        raise InputError(f"{source} is damaged, in its {place or 'contents'}") from None
