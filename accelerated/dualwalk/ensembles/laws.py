"""The law of an ensemble as a report states it: from a `Problem`, or from a stored run's record."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, get_args

from dualwalk_reference.laws import Law as SplitLaw

from ..arguments import Number, as_typed
from ..errors import InputError
from ..files.records import LAW_OPTIONS, RunRecord, Settings
from ..graph.counties import heavier_text
from ..options import option
from .hinges import Hinge
from .moves import MOVES, PLAN_LAWS, Move
from .problem import Problem, law_options_of
from .seats import Seats

COMMANDS = ("split", "chain", "smc", "judge")  # Those that write plans.
# The settings on which every law depends.
LAW_SETTINGS = (
    "least_weight",
    "greatest_weight",
    "counties",
    "epsilon",
    "q",
    "split_prices",
    "merge",
)


class Law(NamedTuple):
    """A probability distribution over plans. What a stored ensemble does not say is None.

    `name` is as for a split's law, so π is "tree-weighted". `counties` names those kept whole.
    `seats` are from the most down, and are empty if each district has one. `split_prices` has each
    column whose price is above 0, with that price. `merge` names the merged units. If a stored run
    multiplied the bounds of one seat to get a district's, those are the `seat_bounds`.
    """

    name: str | None = None
    epsilon: float | None = None
    counties: str | None = None
    hinges: tuple[Hinge, ...] = ()
    seats: Seats = ()
    split_prices: tuple[tuple[str, float], ...] = ()
    merge: str | None = None
    towns_above: float = 1
    seat_bounds: tuple[int, int] | None = None

    @property
    def has_options(self) -> bool:
        """Whether it has several seats, a price, merged units, or another `towns_above`."""
        return any(getattr(self, name) != getattr(Law(), name) for name in LAW_OPTIONS)


def _law(
    name: str,
    epsilon: Number | None,
    county_columns: Sequence[str],
    hinges: Iterable[Hinge],
    options: Settings,
) -> Law:
    counties, above = county_columns[0] if county_columns else None, options.get("towns_above", 1)
    for towns in county_columns[1:]:
        counties = f"{counties}, with the municipalities in {towns} for any {heavier_text(above)}"
    prices = options.get("split_prices", ())
    is_rounded = "seats" in options and "district_bounds" not in options
    return Law(
        name,
        None if epsilon is None else float(as_typed("epsilon", epsilon)),
        counties,
        tuple(hinges),
        seats=tuple(sorted(map(int, options.get("seats", ())), reverse=True)),
        split_prices=tuple((str(entry["column"]), float(entry["price"])) for entry in prices),
        merge=options["merge"]["column"] if "merge" in options else None,
        towns_above=float(above),
        seat_bounds=(options["least_weight"], options["greatest_weight"]) if is_rounded else None,
    )


def law_of(problem: Problem) -> Law:
    county_columns = problem.counties.source if problem.counties else ()
    return _law(
        problem.law, problem.epsilon, county_columns, problem.hinges, law_options_of(problem)
    )


def option_words(law: Law) -> dict[str, str]:
    """Return, for each of the `LAW_OPTIONS`, the words that state it, or that there is none."""
    prices = [(column, float(price)) for column, price in law.split_prices]
    return {
        "seats": option("seats", list(law.seats)) if law.seats else "single seats",
        "split_prices": option("split_prices", prices) if prices else "no price on splits",
        "merge": option("merge", law.merge) if law.merge else "no merged units",
        "towns_above": option("towns_above", float(law.towns_above)),
    }


def _unreadable(cause: str) -> InputError:
    return InputError(
        f"the record of the stored plans is damaged, or needs a newer dualwalk: {cause}"
    )


def _recorded_move(record: RunRecord) -> Move | None:
    """Return the move of a stored chain, or None for another sampler."""
    variant = record.settings.get("variant")
    if variant is None and record.command != "chain":
        return None
    if variant is None:
        raise _unreadable("it names no variant")
    if str(variant) not in MOVES:
        raise _unreadable(f"this one has no variant {variant!r}")
    return MOVES[variant]


def law_name(record: RunRecord) -> str:
    """Return the law that a record names, or else its sampler's default."""
    if record.command not in COMMANDS:
        raise _unreadable(f"this one has no command {record.command!r} that writes plans")
    if move := _recorded_move(record):
        sampler, possible = move.name, move.laws
    else:
        sampler = record.command
        possible = get_args(SplitLaw) if sampler == "split" else PLAN_LAWS
    name = record.settings.get("law") or possible[0]
    if name not in possible:
        raise _unreadable(f"this one has no law {name!r} for {sampler}")
    return name


def recorded_law(record: RunRecord | None) -> Law:
    """Return the law that a record states. Refuse a variant or law that this release lacks."""
    if record is None:
        return Law()
    settings, name = record.settings, law_name(record)
    try:
        hinges = [Hinge(**hinge) for hinge in settings.get("hinges", ())]
        counties = record.asked.get("counties", settings.get("counties")) or ()
        columns = ["unnamed"] if isinstance(counties, str) else counties  # A hash has no names.
        return _law(
            name, record.asked.get("epsilon", settings.get("epsilon")), columns, hinges, settings
        )
    except (LookupError, TypeError, ValueError) as error:
        raise _unreadable(repr(error)) from None


def law_identity(record: RunRecord | None) -> tuple[Any, ...]:
    """Return something that is equal for two records only if their laws are."""
    if record is None:
        return ()
    law, move = recorded_law(record), _recorded_move(record)
    names = (*LAW_SETTINGS, *move.law_settings) if move else LAW_SETTINGS
    bounds = sorted(record.settings.get("district_bounds", ()))
    return (
        law.name,
        law.hinges,
        law.seats,
        bounds,
        record.graph.sha256,
        *map(record.settings.get, names),
    )
