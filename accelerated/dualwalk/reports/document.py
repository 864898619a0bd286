"""Builds the contents of a JSON report."""

import math
from typing import Any

from ..analysis.diagnostics import R_HAT_LIMIT
from ..analysis.distances import as_far
from ..district_statistics.tallies import tally_hashes
from ..files.records import in_order
from ..graph.model import digest, fingerprint
from ..graph.shapes import polygon_hash
from ..problems.laws import EnsembleLaw
from ..release import __version__
from ..rules.table import RULES, of_kind
from .findings import SCOPE, findings, headline, validity_text
from .method import law_sentences, method_sentences
from .model import JudgedPlan, Judgment
from .status import advice, cautions, status
from .table import seats_sentences

FORMAT = "dualwalk-report"
RULES_OF_VERSION_2 = 3  # It has the rules of this version of the run record.
OF_REGIONS = ("regions", "freeze", "region_sizes")


def _json_value(value: Any) -> Any:
    """Convert a value to JSON's types. NaN and infinity, which strict JSON lacks, become None."""
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {str(key): _json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_json_value, value))
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value


def _verdicts(plan: JudgedPlan) -> dict[str, Any]:
    return {
        topic: {"as_far": as_far(statistic), **statistic._asdict()}
        for topic, statistic in plan.verdicts.items()
    }


def _plan_entry(judgment: Judgment, plan: JudgedPlan) -> dict[str, Any]:
    return {
        "name": plan.name,
        "sha256": digest(plan.places),
        "districts": plan.districts,
        "seats": plan.seats or None,
        "likely_seats": plan.likely_seats or None,
        "deviations": plan.deviations.tolist(),
        "pieces": plan.pieces.tolist(),
        "faults": plan.faults,
        "findings": [headline(judgment, plan), validity_text(plan), *findings(judgment, plan)],
        "statistics": dict(plan.statistics),
        "rank_distances": dict(plan.rank_distances),
        "verdicts": _verdicts(plan),
    }


def _law_entry(law: EnsembleLaw) -> dict[str, Any]:
    """Return the law. What version 2 of the report lacks is there only if it shapes the law."""
    left_out = ("rules", "hashes", *(() if law.region_sizes else OF_REGIONS))
    entry = {name: value for name, value in law._asdict().items() if name not in left_out}
    for kind in RULES:
        if (rules := of_kind(kind, law.rules)) or kind.version <= RULES_OF_VERSION_2:
            entry[kind.key] = kind.reported(rules)
    return in_order(entry, "name epsilon counties hinges seats split_prices")


def _version(judgment: Judgment) -> int:
    """Return the oldest version whose readers would miss no part of the law, nor any seats."""
    law = judgment.law
    newest = max((rule.version for rule in law.rules), default=1)
    if law.region_sizes or newest > RULES_OF_VERSION_2:
        return 3
    return 2 if judgment.card.seats or law.merge or law.towns_above != 1 or newest > 1 else 1


def document(judgment: Judgment) -> dict[str, Any]:
    """Return the JSON report as dicts and lists. docs/reference/output.md describes its keys."""
    card, source, graph = judgment.card, judgment.source, judgment.card.graph
    law = judgment.law
    contents: dict[str, Any] = _json_value(
        {
            "format": FORMAT,
            "version": _version(judgment),
            "converged": judgment.converged,
            "status": ("Converged. " if judgment.converged else "Not converged. ")
            + status(judgment),
            "advice": list(advice(judgment)),
            "cautions": list(cautions(judgment)),
            "scope": SCOPE,
            "elections": list(map(list, card.elections)),
            "groups": list(map(list, card.groups)),
            "left_out": {
                "scores": [score.name for score in card.meaningless_scores],
                "text": list(seats_sentences(card)),
            },
            "verdicts": _verdicts(judgment.plans[0]),
            "statistics": dict(judgment.plans[0].statistics),
            "plans": [_plan_entry(judgment, plan) for plan in judgment.plans],
            "diagnostics": {
                "r_hat": judgment.diagnosis.r_hat,
                "ess": judgment.diagnosis.ess,
                "r_hat_limit": R_HAT_LIMIT,
                "effective": judgment.effective,
                "ending": judgment.ending,
                "flaw": source.flaw,
                "check": source.check,
                "stuck_pairs": source.stuck_pairs,
            },
            "law": {**_law_entry(law), "text": list(law_sentences(judgment))},
            "ensemble": {
                "sampler": source.sampler,
                "count": len(judgment.draws.tables),
                "plans": judgment.draws.plans,
                **{name: getattr(source, name) for name in ("size", "warm_up", "spacing", "files")},
                "text": list(method_sentences(judgment)),
            },
            "dualwalk": __version__,
            "command": judgment.command,
            "seed": source.seed,
            "graph": {
                "sha256": fingerprint(graph),
                "nodes": len(graph.nodes),
                "edges": len(graph.edges),
            },
            "columns": dict(law.hashes.columns) | tally_hashes(card.columns),
            "places": dict(law.hashes.places)
            | {places.name: digest(places.of_node) for places in card.places},
            "merged_units": law.hashes.merged,
            **{name: one for name in ("regions", "outlines") if (one := getattr(law.hashes, name))},
            "counties": {
                "scored": None if card.county is None else digest(card.county),
                "kept_whole": law.hashes.counties,
            },
            "polygons": polygon_hash(graph),
            "notes": list(judgment.notes),
        }
    )
    return contents
