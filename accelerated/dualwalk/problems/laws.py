"""The law of an ensemble as a report states it: from a `Problem`, or from a stored run's record."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, get_args

from dualwalk_reference.laws import Law

from ..arguments import Number, as_typed
from ..errors import InputError
from ..files.records import LAW_OPTIONS, RunRecord, Settings, has_rounded_bounds
from ..graph.counties import heavier_text
from ..options import flag, is_command, option
from ..rules.base import Rule
from ..rules.penalty import Penalty
from ..rules.table import RULES, of_kind
from ..variants import PLAN_LAWS, VARIANTS, Variant
from .base import BaseProblem, columns_of
from .recording import settings_of
from .seats import Seats

COMMANDS = ("split", "chain", "smc", "judge")  # Those that write plans.
LAW_SETTINGS = ("least_weight", "greatest_weight", "counties", "epsilon", "q")


class LawHashes(NamedTuple):
    """The hashes of the data on which a law depends, beyond the graph.

    Attributes:
        counties: That of the units that are kept whole, with any municipalities and pieces.
        columns: By name, that of each column that a rule tallies.
        places: By the name of each column whose places a rule weighs, the hash of those.
        merged: That of the merged units.
        regions: That of the regions and frozen districts.
        outlines: That of the polygons or the areas, if a rule reads those.
    """

    counties: str | None = None
    columns: Mapping[str, str] = {}
    places: Mapping[str, str] = {}
    merged: str | None = None
    regions: str | None = None
    outlines: str | None = None


class EnsembleLaw(NamedTuple):
    """A probability distribution over plans. What a stored ensemble does not say is None.

    Attributes:
        name: As for a split's law, so π is "tree-weighted".
        counties: The names of the columns of those that are kept whole.
        seats: From the most down, or empty if each district has one.
        rules: Those that shape it.
        merge: The name of the merged units.
        seat_bounds: The bounds of one seat, if a stored run multiplied them to get a district's.
        regions: The name of the regions.
        freeze: That of the plan whose districts are frozen, and then their labels.
        region_sizes: The districts of each region, where a frozen district is a region of one.
    """

    name: str | None = None
    epsilon: float | None = None
    counties: str | None = None
    seats: Seats = ()
    rules: tuple[Rule, ...] = ()
    merge: str | None = None
    towns_above: float = 1
    seat_bounds: tuple[int, int] | None = None
    regions: str | None = None
    freeze: tuple[str, ...] = ()
    region_sizes: tuple[int, ...] = ()
    hashes: LawHashes = LawHashes()


def _law(
    name: str, epsilon: Number | None, county_columns: Sequence[str], given: Settings
) -> EnsembleLaw:
    counties, above = county_columns[0] if county_columns else None, given.get("towns_above", 1)
    for towns in county_columns[1:]:
        counties = f"{counties}, with the municipalities in {towns} for any {heavier_text(above)}"
    settings: Mapping[str, Any] = given
    entries = [(kind, entry) for kind in RULES for entry in settings.get(kind.key, ())]
    rules = tuple(kind.from_entry(entry) for kind, entry in entries)
    tallies, merge, regions = (settings.get(key, {}) for key in ("tally", "merge", "regions"))
    hashes = LawHashes(
        settings["counties"] if isinstance(given.get("counties"), str) else None,
        {name: tallies[name] for name in columns_of(rules) if name in tallies},
        {entry["column"]: entry["places"] for _, entry in entries if "places" in entry},
        merge.get("units"),
        regions.get("units"),
        given.get("outlines"),
    )
    return EnsembleLaw(
        name,
        None if epsilon is None else float(as_typed("epsilon", epsilon)),
        counties,
        tuple(sorted(given.get("seats", ()), reverse=True)),
        rules,
        merge["column"] if "merge" in given else None,
        float(above),
        (given["least_weight"], given["greatest_weight"]) if has_rounded_bounds(given) else None,
        regions.get("column"),
        tuple(given.get("freeze", ())),
        tuple(regions.get("sizes", ())),
        hashes,
    )


def law_of(problem: BaseProblem) -> EnsembleLaw:
    county_columns = problem.counties.source if problem.counties else ()
    return _law(problem.law, problem.epsilon, county_columns, settings_of(problem))


def _rule_words(kind: type[Rule], rules: Sequence[Rule]) -> str:
    if kind is Penalty:
        each = (f"a Penalty whose hash is {rule.sha256}" for rule in of_kind(Penalty, rules))
        return " and ".join(each) or "no Penalty"
    if is_command() and kind.flag:
        words = [rule.flag_words for rule in rules]
        return flag(kind.flag.name, words) if rules else f"no {flag(kind.flag.name)}"
    return " and ".join(map(repr, rules)) or f"no {kind.__name__}"


def _freeze_words(freeze: tuple[str, ...]) -> str:
    return option("freeze", freeze if is_command() else (freeze[0], list(freeze[1:])))


def option_words(law: EnsembleLaw) -> dict[str, str]:
    """Return, for each of the `LAW_OPTIONS`, the words that state it, or that there is none."""
    return {
        "seats": option("seats", list(law.seats)) if law.seats else "single seats",
        **{kind.key: _rule_words(kind, of_kind(kind, law.rules)) for kind in RULES},
        "merge": option("merge", law.merge) if law.merge else "no merged units",
        "freeze": _freeze_words(law.freeze) if law.freeze else "no frozen districts",
        "regions": option("regions", law.regions) if law.regions else "no column of regions",
        "towns_above": option("towns_above", float(law.towns_above)),
    }


def _unreadable(cause: str) -> InputError:
    return InputError(
        f"the record of the stored plans is damaged, or needs a newer dualwalk: {cause}"
    )


def _recorded_variant(record: RunRecord) -> Variant | None:
    """Return the variant of a stored chain, or None for another sampler."""
    name = record.settings.get("variant")
    if name is None and record.command != "chain":
        return None
    if name not in VARIANTS:
        raise _unreadable(f"this one has no variant {name!r}" if name else "it names no variant")
    return VARIANTS[name]


def law_name(record: RunRecord) -> str:
    """Return the law that a record names, or else its sampler's default."""
    if record.command == "optimize":
        raise InputError(
            "a plan from optimize follows no law, and so is no ensemble. Give it as the plan to be "
            "judged"
        )
    if record.command not in COMMANDS:
        raise _unreadable(f"this one has no command {record.command!r} that writes plans")
    if variant := _recorded_variant(record):
        sampler, possible = variant.name, variant.laws
    else:
        sampler = record.command
        possible = get_args(Law) if sampler == "split" else PLAN_LAWS
    name = record.settings.get("law") or possible[0]
    if name not in possible:
        raise _unreadable(f"this one has no law {name!r} for {sampler}")
    return name


def _check_understood(settings: Mapping[str, Any]) -> None:
    """Refuse a setting, or a part of a rule, that this release would pass over."""
    if unknown := settings.keys() - Settings.__annotations__.keys() - LAW_OPTIONS.keys():
        raise ValueError(f"unknown setting {min(unknown)}")
    for kind in RULES:
        for entry in settings.get(kind.key, ()):
            if kind.from_entry(entry).entry | {"places": None} != entry | {"places": None}:
                raise ValueError(f"unknown rule {entry}")


def recorded_law(record: RunRecord | None) -> EnsembleLaw:
    """Return the law that a record states. Refuse any part of it that this release lacks."""
    if record is None:
        return EnsembleLaw()
    settings, name = record.settings, law_name(record)
    counties = record.asked.get("counties", settings.get("counties")) or ()
    columns = ["unnamed"] if isinstance(counties, str) else counties  # A hash has no names.
    try:
        _check_understood(settings)
        return _law(name, record.asked.get("epsilon", settings.get("epsilon")), columns, settings)
    except (LookupError, TypeError, ValueError) as error:
        raise _unreadable(repr(error)) from None


def law_identity(record: RunRecord | None) -> tuple[Any, ...]:
    """Return something that is equal for two records only if their laws are."""
    if record is None:
        return ()
    law, variant, settings = recorded_law(record), _recorded_variant(record), record.settings
    names = (*LAW_SETTINGS, *variant.law_settings) if variant else LAW_SETTINGS
    return (
        law._replace(rules=(), epsilon=None, counties=None, towns_above=1),  # The rest says more.
        Counter(law.rules),
        sorted(settings.get("district_bounds", ())),
        record.graph.sha256,
        *map(settings.get, names),
    )
