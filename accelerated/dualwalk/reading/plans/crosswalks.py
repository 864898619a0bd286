"""Putting a plan of census blocks on a graph of larger units.

A crosswalk is a table that gives each block's unit, and perhaps its population.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal
from itertools import product
from pathlib import Path
from typing import Any

from attrs import evolve

from ...errors import InputError, some
from ...graph.origin import Origin
from ...notes import note
from ..columns.labels import is_unassigned, numbered
from ..columns.populations import populations_in
from ..lookup import names_like, population_names
from ..tables.ids import are_blocks, as_text, canonical_id, damage_in, repeats_in, require_distinct
from ..tables.joins import Join, dropped_keys, join_rows, no_key_error
from ..tables.keys import ROW_NAME, Units
from ..tables.matching import Match, Table, best_match, column_phrase, with_joint_keys
from ..tables.sheets import Document, Sheet
from .plan_tables import plan_table


def _shared_column(plan: Table, crosswalk: Table) -> tuple[str, str]:
    """Return the name of the blocks' column in the plan, and in the crosswalk.

    They are the pair with the most values in common, and row numbers are a last resort.
    """
    plan_values, crosswalk_values = (
        {name: set(map(canonical_id, table.texts(name))) for name in table.columns}
        for table in (plan, crosswalk)
    )

    def sort_key(pair: tuple[str, str]) -> tuple[bool, int, int]:
        in_plan, in_crosswalk = plan_values[pair[0]], crosswalk_values[pair[1]]
        is_real = not any(
            _is_row_numbers(table, name)
            for table, name in zip((plan, crosswalk), pair, strict=True)
        )
        return is_real, len(in_plan & in_crosswalk), min(len(in_plan), len(in_crosswalk))

    return max(product(plan_values, crosswalk_values), key=sort_key)


def _is_row_numbers(table: Table, name: str) -> bool:
    """Return whether a column's name marks it as row numbers.

    A file with no header has names such as "column 1" throughout, and there they mark nothing.
    """
    return bool(ROW_NAME.fullmatch(name)) and not all(map(ROW_NAME.fullmatch, table.columns))


def _unit_keys(crosswalk: Table, blocks: str, units: Units) -> tuple[dict[str, list[str]], Units]:
    """Return the columns that could name the blocks' units, and the graph's side to match them.

    The Census's files code a voting district within its county. Its GEOID begins with both.
    """
    names = [
        name
        for name in crosswalk.columns
        if name != blocks and not _is_row_numbers(crosswalk, name) and not population_names([name])
    ]
    own, ids = Table("", {name: crosswalk.texts(name) for name in names}), crosswalk.texts(blocks)
    joint, units = with_joint_keys(own, units)
    keys = {name: joint.texts(name) for name in joint.columns}
    codes = [name for code in ("COUNTYFP", "DISTRICT") for name in names_like(names, code)]
    if len(codes) == 2 and are_blocks(ids):
        rows = zip(ids, keys[codes[0]], keys[codes[1]], strict=True)
        if len(set(keys[codes[0]])) > 1:
            del keys[codes[1]]
        keys = {"+".join(codes): [block[:2] + "".join(code) for block, *code in rows]} | keys
    # A row of totals, say, has no unit, and can be dropped by its block.
    return {name: [unit or ids[row] for row, unit in enumerate(keys[name])] for name in keys}, units


def _unit_join(crosswalk: Table, blocks: str, units: Units) -> tuple[Join, list[int]]:
    """Join the crosswalk's units to the nodes. Also return each row's node, or -1 if dropped."""
    keys, units = _unit_keys(crosswalk, blocks, units)
    tables = [Table(crosswalk.name, {name: list(dict.fromkeys(keys[name]))}) for name in keys]
    found = [(match, table) for table in tables if (match := best_match(table, units))]
    if not found:
        raise no_key_error(Table(crosswalk.name, keys), units.ids)
    found.sort(key=lambda pair: (pair[0].trust, not pair[0].is_complete))

    def nodes_by_row(match: Match) -> list[int]:
        node_of = {match.keys.texts[row]: node for node, row in enumerate(match.rows)}
        return [node_of.get(key, -1) for key in keys[match.keys.name]]

    join = join_rows(found[0][1], units)
    nodes = nodes_by_row(join.match)
    for rival, _ in found[1:]:
        if rival.is_complete and rival.trust == join.match.trust and nodes_by_row(rival) != nodes:
            raise InputError(
                f"the units of {crosswalk.name} may be in its column {join.match.keys.name} or "
                f"{rival.keys.name}, which disagree; remove the one that is wrong"
            )
    return join, nodes


def _populations(
    crosswalk: Table, blocks: str, unit: str, units: Units, rows: list[int]
) -> tuple[str, Sequence[Any]]:
    """Return what a note should call the blocks' measure, and the population of each of `rows`.

    `blocks` and `unit` name the other two columns. With no column of populations, each is None.
    """
    others = [name for name in crosswalk.columns if name not in (blocks, unit)]
    named = population_names(others) or [name for name in others if re.match("weight", name, re.I)]
    if len(others) == 1 and all(map(ROW_NAME.fullmatch, crosswalk.columns)):
        named = others
    if len(named) > 1:
        named = names_like(named, "population") or named
    if len(named) > 1:
        raise InputError(
            f"the blocks' populations may be in any of {some(named)} of {crosswalk.name}; call "
            "the right one population"
        )
    if not named:
        why = ", since no column is called population" if others else ""
        return f"blocks{why}", [None] * len(rows)
    ids, values = ([crosswalk.columns[name][row] for row in rows] for name in (blocks, named[0]))
    notation = units.origin.decimal or crosswalk.notation
    return f"population in {named[0]}", populations_in(ids, named[0], values, notation)


def _check_blocks(
    plan: Table,
    label_of: dict[str, str],
    crosswalk: Table,
    blocks: str,
    needed: Iterable[str],
    gone: Collection[str],
) -> None:
    """Refuse a plan that lacks a `needed` block, or assigns one that the crosswalk lacks.

    Blocks in `gone` were dropped, and need not be in the crosswalk.
    """
    listed = set(crosswalk.texts(blocks))
    missing = [block for block in needed if block not in label_of]
    strays = [
        block
        for block, label in label_of.items()
        if block not in listed and block not in gone and not is_unassigned(label)
    ]
    damage = damage_in(strays, missing)
    if missing:
        raise InputError(
            f"{plan.name} has no row for these blocks of {crosswalk.name}: "
            f"{some(map(repr, missing))}. "
            + (damage or "Add their rows, and check that both files are of the same census")
        )
    if strays:
        raise InputError(
            f"{crosswalk.name} gives no unit to these blocks of {plan.name}: "
            f"{some(map(repr, strays))}. Add them to it, or delete their rows from the plan"
        )


def _majorities(
    blocks_by_unit: Sequence[Sequence[tuple[str, Any]]], measure: str, name: str
) -> list[str]:
    """Return each unit's label, given its blocks as pairs of a label and a population.

    A unit takes the district with the most people, then with the most blocks, then the first in
    order. Its label is "" if it is mostly unassigned. A note, in which `name` is the plan's, says
    how many units were split.
    """
    texts = {label for blocks in blocks_by_unit for label, _ in blocks}
    names, places = numbered(kept := [text for text in texts if not is_unassigned(text)])
    place_of, labels = dict(zip(kept, places.tolist(), strict=True)), []
    split, tied, moved = 0, 0, Decimal(0)
    for blocks in blocks_by_unit:
        totals: dict[int, tuple[Any, int]] = defaultdict(lambda: (0, 0))
        for label, population in blocks:
            if label in place_of or population:  # An unassigned block counts only by its people.
                people, count = totals[place := place_of.get(label, len(names))]
                totals[place] = people + (population or 0), count + 1
        best, *rest = sorted(sorted(totals), key=totals.__getitem__, reverse=True) or [len(names)]
        labels.append(str(names[best]) if best < len(names) else "")
        split, tied = split + bool(rest), tied + any(totals[at] == totals[best] for at in rest)
        moved += sum(totals[place][0] for place in rest)
    note(
        "crosswalk",
        f"{split:,} of {len(blocks_by_unit):,} units were split by {name}; each takes the "
        f"district with most of its {measure}"
        + (f", which moves a population of {moved:,f}" if moved else "")
        + (f"; {tied:,} tied, and took the district that sorts first" if tied else ""),
        is_doubtful=split > 0,
    )
    return labels


def labels_by_crosswalk(
    path: Path, contents: Sheet | Document, crosswalk: Table, units: Units
) -> tuple[list[str], Origin]:
    """Read a plan of blocks, and return each node's label and the graph's updated origin."""
    id_sets = [set(map(canonical_id, crosswalk.texts(name))) for name in crosswalk.columns]
    plan = plan_table(path, contents, id_sets)
    key, blocks = _shared_column(plan.table, crosswalk)
    keys, (district, labels) = plan.table.texts(key), plan.labels(key)
    join, nodes = _unit_join(crosswalk, blocks, units)
    rows = [row for row, node in enumerate(nodes) if node >= 0]
    measure, populations = _populations(crosswalk, blocks, join.match.keys.name, units, rows)
    block_nodes = [(as_text(crosswalk.columns[blocks][row]), nodes[row]) for row in rows]

    label_of, gone = dict(zip(keys, labels, strict=True)), dropped_keys(join.origin, None)
    members = list(zip(block_nodes, populations, strict=True))
    needed = (block for (block, _), population in members if population != 0)
    _check_blocks(plan.table, label_of, crosswalk, blocks, needed, gone)
    require_distinct(keys, str(path))
    if repeated := repeats_in(block_nodes):
        raise InputError(
            f"{crosswalk.name} lists these blocks more than once in one unit: "
            f"{some(repr(block) for block, _ in repeated)}. Remove the repeats"
        )
    joined = f"its {column_phrase(key)} to the {column_phrase(blocks)} of {crosswalk.name}"
    note("matched", f"{path}: {joined}")
    note("districts", f"{path}: its {column_phrase(district)}")
    by_node: list[list[tuple[str, Any]]] = [[] for _ in units.ids]
    for (block, node), population in members:
        by_node[node].append((label_of.get(block, ""), population))
    unfound = tuple(name for name in join.origin.unfound if as_text(name) not in label_of)
    return _majorities(by_node, measure, str(path)), evolve(join.origin, unfound=unfound)
