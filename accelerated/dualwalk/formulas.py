"""Formulas that rules and scores share, and how users write them: BVAP+HVAP, or BVAP/VAP."""

import math
import re
from typing import Any

SIGN = re.compile(r"([+-])")
IN_PARENTHESES = re.compile(r"\s*\((.*)\)\s*", re.S)


def in_formula(name: str) -> str:
    """Return a name as it stands in a formula: in parentheses, if it has a sign."""
    return f"({name})" if SIGN.search(name) and not IN_PARENTHESES.fullmatch(name) else name


def share_of(group: Any, total: Any) -> Any:
    """Return `group` / `total`, or 0 where the total is 0. It takes arrays of NumPy or of JAX."""
    return group * (total != 0) / (total + (total == 0))


def polsby_popper_of(area: Any, perimeter: Any) -> Any:
    """Return 4π · area / perimeter², on arrays of NumPy or of JAX."""
    return share_of(4 * math.pi * area, perimeter**2)
