"""A report as JSON."""

import math
from typing import Any

from ..analysis.comparison import Statistic
from ..analysis.diagnostics import R_HAT_LIMIT
from ..ensembles.tallies import tally_hashes
from ..graph.model import digest, fingerprint
from ..release import __version__
from .findings import SCOPE, advice, findings, headline, standing, status
from .method import law_sentences, method_sentences
from .model import JudgedPlan, Judgment

FORMAT, VERSION = "dualwalk-report", 1


def _plain(value: Any) -> Any:
    """Strict JSON has no NaN and no infinity."""
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {str(key): _plain(own) for key, own in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value


def _plan(judgment: Judgment, plan: JudgedPlan) -> dict[str, Any]:
    statistics: dict[str, Statistic] = dict(plan.statistics)
    return {
        "name": plan.name,
        "sha256": digest(plan.places),
        "districts": plan.districts,
        "deviations": plan.deviations.tolist(),
        "pieces": plan.pieces.tolist(),
        "faults": plan.faults,
        "findings": [headline(judgment, plan), standing(plan), *findings(judgment, plan)],
        "statistics": statistics,
        "rank_distances": dict(plan.rank_distances),
    }


def document(judgment: Judgment) -> dict[str, Any]:
    card, source, graph = judgment.card, judgment.source, judgment.card.graph
    contents: dict[str, Any] = _plain(
        {
            "format": FORMAT,
            "version": VERSION,
            "converged": judgment.converged,
            "status": ("Converged. " if judgment.converged else "Not converged. ")
            + status(judgment),
            "advice": list(advice(judgment)),
            "cautions": source.cautions,
            "scope": SCOPE,
            "statistics": dict(judgment.plans[0].statistics),
            "plans": [_plan(judgment, plan) for plan in judgment.plans],
            "diagnostics": {
                "r_hat": judgment.diagnosis.r_hat,
                "ess": judgment.diagnosis.ess,
                "r_hat_limit": R_HAT_LIMIT,
                "effective": judgment.effective,
                "ending": judgment.ending,
            },
            "law": {**judgment.law._asdict(), "text": list(law_sentences(judgment))},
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
            "columns": tally_hashes({**card.votes, **card.group}),
            "notes": list(judgment.notes),
        }
    )
    return contents
