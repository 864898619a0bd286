"""Random balanced partitions of a graph, with exactly the law of cutting a uniform spanning tree.

>>> import dualwalk as dw
>>> dw.split(dw.grid(4, 4), 3, seed=1).assignments.sum(axis=1).tolist()
[8, 8, 8]
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import BoundError, DualwalkError, InputError, NoSplitError
from .release import __version__ as __version__

if TYPE_CHECKING:
    from .analysis.comparison import Statistic
    from .ensembles.chains import Chain, chain
    from .ensembles.problem import Problem
    from .ensembles.seeding import seed_plan
    from .ensembles.smc.results import Estimate, Particles, Stage
    from .ensembles.smc.sampler import smc
    from .ensembles.steps import Step
    from .graph.grids import grid
    from .graph.model import Graph
    from .judging.judge import judge
    from .reading.graphs.graph_files import read_graph
    from .reading.graphs.networks import from_networkx
    from .reading.graphs.repairs import Repairs
    from .reading.maps.polygons import from_geodataframe
    from .reading.plans.ensembles import Ensemble, read_ensemble
    from .reading.plans.published import read_plan
    from .reports.model import JudgedPlan
    from .reports.report import Report
    from .splitting.results import Attempts, Splits
    from .splitting.splits import split, stream_splits
    from .splitting.tracing import trace
    from .splitting.trees import attempts, spanning_trees

__all__ = [
    "Attempts",
    "BoundError",
    "Chain",
    "DualwalkError",
    "Ensemble",
    "Estimate",
    "Graph",
    "InputError",
    "JudgedPlan",
    "NoSplitError",
    "Particles",
    "Problem",
    "Repairs",
    "Report",
    "Splits",
    "Stage",
    "Statistic",
    "Step",
    "attempts",
    "chain",
    "from_geodataframe",
    "from_networkx",
    "grid",
    "judge",
    "read_ensemble",
    "read_graph",
    "read_plan",
    "seed_plan",
    "smc",
    "spanning_trees",
    "split",
    "stream_splits",
    "trace",
]

# Names are imported when first used, so that `dualwalk --help` does not wait for JAX.
_NAMES_BY_MODULE = {
    "reading.plans.ensembles": ("Ensemble", "read_ensemble"),
    "reading.graphs.graph_files": ("read_graph",),
    "reading.plans.published": ("read_plan",),
    "graph.grids": ("grid",),
    "graph.model": ("Graph",),
    "reading.graphs.networks": ("from_networkx",),
    "reading.maps.polygons": ("from_geodataframe",),
    "reading.graphs.repairs": ("Repairs",),
    "ensembles.chains": ("Chain", "chain"),
    "ensembles.problem": ("Problem",),
    "ensembles.steps": ("Step",),
    "ensembles.seeding": ("seed_plan",),
    "ensembles.smc.results": ("Estimate", "Particles", "Stage"),
    "ensembles.smc.sampler": ("smc",),
    "analysis.comparison": ("Statistic",),
    "judging.judge": ("judge",),
    "reports.model": ("JudgedPlan",),
    "reports.report": ("Report",),
    "splitting.results": ("Attempts", "Splits"),
    "splitting.splits": ("split", "stream_splits"),
    "splitting.tracing": ("trace",),
    "splitting.trees": ("attempts", "spanning_trees"),
}

# Pickles from the first release look for its results and functions under these modules.
for _old_module in ("", ".chains", ".results", ".seeding", ".splits", ".trees"):
    sys.modules[f"{__name__}.sampling{_old_module}"] = sys.modules[__name__]


def _load(name: str) -> Any:
    """Import a public name from the module that defines it."""
    if name == "gerrychain":
        return import_module(".gerrychain", __name__)
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


if not TYPE_CHECKING:  # A type checker that saw this would accept any name.
    __getattr__ = _load


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
