"""The variants of a chain or a search: the ways in which it can go from one plan to the next."""

from collections.abc import Mapping
from typing import Any, Final, NamedTuple

from .arguments import one_of
from .errors import InputError

PAIR_RULES: Final = ("cut-edges", "adjacent")
PLAN_LAWS: Final = ("tree-weighted", "seam-weighted")  # Those of a problem, the default first.

SEARCH_METHODS: Final = ("annealing", "short-bursts")  # Those of `optimize`, likewise.
# The scores that it takes, with their arguments. The first of those is needed.
OBJECTIVES: Final[Mapping[str, tuple[str, ...]]] = {
    "majority_districts": ("group", "threshold"),
    **dict.fromkeys(("seats", "efficiency_gap"), ("votes",)),
    **dict.fromkeys(("cut_edges", "polsby_popper", "county_splits", "divided_counties"), ()),
    **dict.fromkeys(("splits", "divided"), ("splits",)),
}


class Variant(NamedTuple):
    """One kind of step of a chain.

    Attributes:
        name: What users and run records call it.
        laws: The stationary laws that it can have. The first is its default.
        accepts: Those of the options in `REFUSALS` that it can be given.
        law_settings: The settings in a run's record on which its law depends, beyond a problem's.
        trees_per_pair: The default limit on the trees that are drawn for one pair of districts.
        retries_pairs: Whether a pair gets many trees, which repays building its dual tables.
    """

    name: str
    laws: tuple[str, ...]
    accepts: tuple[str, ...]
    law_settings: tuple[str, ...] = ()
    trees_per_pair: int = 1000
    retries_pairs: bool = False


RECOM = Variant(
    "recom", ("recom",), ("dual", "pairs"), ("pairs", "trees_per_pair"), retries_pairs=True
)
REVERSIBLE = Variant("reversible", ("tree-weighted",), ("dual", "pairs", "max_cuts"))
MERGE_SPLIT = Variant(
    "merge-split", PLAN_LAWS, ("counties", "rules", "regions", "seats"), trees_per_pair=10
)
VARIANTS = {variant.name: variant for variant in (RECOM, REVERSIBLE, MERGE_SPLIT)}

REFUSALS = {
    "max_cuts": "max_cuts applies only to the reversible variant",
    "dual": "{name} has no dual method, and draws by the primal one; leave method out",
    "pairs": "{name} draws a pair by its links; pairs applies only to recom",
    "counties": "the variant {name} cannot keep counties whole; use merge-split, which is the "
    "default with counties",
    "rules": "the variant {name} takes no rule, such as a hinge, a price or a penalty; use "
    "merge-split, which is the default with one",
    "regions": "the variant {name} takes no regions or frozen districts; use merge-split, which is "
    "the default with them",
    "seats": "the variant {name} does not take districts of several seats; use merge-split, which "
    "is the default with them",
}


def chosen_variant(
    name: str | None, shaping: Mapping[str, Any], *, pairs: str, max_cuts: int | None, method: str
) -> Variant:
    """Return the variant that is named, or the default. Refuse it if it cannot do what is asked.

    `shaping` has the `law`, `counties`, `rules`, `seats`, `merge` and `regions` that are asked for.
    The default is merge-split if any is, and otherwise ReCom.
    """
    default = MERGE_SPLIT if any(shaping.values()) else RECOM
    variant = default if name is None else VARIANTS[one_of("variant", name, tuple(VARIANTS))]
    asked = {
        **shaping,
        "pairs": one_of("pairs", pairs, PAIR_RULES) != PAIR_RULES[0],
        "max_cuts": max_cuts is not None,
        "dual": method == "dual",
    }
    for option, refusal in REFUSALS.items():
        if asked[option] and option not in variant.accepts:
            raise InputError(refusal.format(name=variant.name))
    if (law := shaping["law"]) and law not in variant.laws:
        raise InputError(
            f"the variant {variant.name} cannot draw from the {law} law; use merge-split, which is "
            "the default when a law is given"
        )
    return variant
