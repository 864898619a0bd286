"""The table of moves: the ways in which a chain can go from one plan to the next.

Users choose a move by its name, the `variant`. All that differs between moves is in their entries
here. The command's `--help` reads the table, so steps and kernels are imported only when used.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from ..arguments import one_of
from ..errors import InputError

if TYPE_CHECKING:
    from dualwalk_reference.chain import Districting, PairRule
    from dualwalk_reference.chance import Seeded
    from dualwalk_reference.counties import Plan
    from dualwalk_reference.prices import Places
    from dualwalk_reference.ties import Ties

    from ..kernels.records import GraphTables
    from .task import ChainTask

Option: TypeAlias = Literal[
    "counties", "penalty", "prices", "seats", "merge", "dual", "pairs", "max_cuts"
]
"""Something that a caller may ask of a chain, and that only some moves accept."""

PAIR_RULES: tuple[PairRule, ...] = ("cut-edges", "adjacent")
PLAN_LAWS = ("tree-weighted", "seam-weighted")  # Those that a problem can state, the default first.


class StepRules(NamedTuple):
    """All that decides a step but its state and its chance, in the reference's types."""

    districting: Districting
    counties: Sequence[int]
    penalty: Callable[[frozenset[int]], float]
    pairs: PairRule
    trees_per_pair: int
    most_trees: int
    most_cuts: int
    places: Places = ()


class State(NamedTuple):
    """Where a chain stands, in the reference's types. Only the seam-weighted law has `ties`."""

    plan: Plan
    ties: Ties = ()


class Kernel(NamedTuple):
    """A compiled function that takes many steps, and the arguments that depend on the move.

    `static` are those that it is compiled for. `pairs` is its code for how a pair is drawn.
    """

    steps: Any
    tables: GraphTables
    static: Mapping[str, Any]
    trees_per_pair: int
    pairs: int = 0


class Move(NamedTuple):
    """One kind of step of a chain.

    Attributes:
        name: What users call it, and what a run's record holds as its `variant`.
        laws: The stationary laws that it can have. The first is its default.
        accepts: The options that it can be given.
        reference: Takes one step by the reference. It returns None if the chain is stuck.
        kernel: Returns the kernel that takes the same steps.
        law_settings: The settings in a run's record on which its law depends, beyond a problem's.
        trees_per_pair: The default limit on the trees that are drawn for one pair of districts.
        retries_pairs: Whether a pair gets many trees, which repays building its dual tables.
    """

    name: str
    laws: tuple[str, ...]
    accepts: tuple[Option, ...]
    reference: Callable[[StepRules, State, Seeded], State | None]
    kernel: Callable[[ChainTask], Kernel]
    law_settings: tuple[str, ...] = ()
    trees_per_pair: int = 1000
    retries_pairs: bool = False


def _recom_step(rules: StepRules, state: State, chance: Seeded) -> State | None:
    from dualwalk_reference.chain import recom_step

    plan = recom_step(
        rules.districting, state.plan, rules.pairs, rules.trees_per_pair, rules.most_trees, chance
    )
    return None if plan is None else State(plan)


def _recom_kernel(task: ChainTask) -> Kernel:
    from ..kernels.chain import recom
    from ..running.graph_tables import plain_graph_tables

    tables = plain_graph_tables(task.problem.graph, task.method)
    pairs = recom.BY_CUT_EDGE if task.pairs == "cut-edges" else recom.BY_ADJACENCY
    return Kernel(recom.steps, tables, {"dual": task.method == "dual"}, task.trees_per_pair, pairs)


def _reversible_step(rules: StepRules, state: State, chance: Seeded) -> State:
    from dualwalk_reference.chain import reversible_step

    return State(reversible_step(rules.districting, state.plan, rules.most_cuts, chance))


def _reversible_kernel(task: ChainTask) -> Kernel:
    from ..kernels.chain import recom

    return _recom_kernel(task)._replace(trees_per_pair=1, pairs=recom.FROM_ALL_PAIRS)


def _merge_split_step(rules: StepRules, state: State, chance: Seeded) -> State:
    from dualwalk_reference.merge_split import merge_split_step
    from dualwalk_reference.seam_weighted import seam_weighted_step

    problem, trees = (rules.districting, rules.counties), rules.trees_per_pair
    penalty, places = rules.penalty, rules.places
    if not state.ties:
        return State(merge_split_step(*problem, state.plan, trees, chance, penalty, places).plan)
    tied = seam_weighted_step(*problem, state.plan, state.ties, trees, chance, penalty, places)
    return State(tied.trial.plan, tied.ties)


def _merge_split_kernel(task: ChainTask) -> Kernel:
    from ..kernels.chain import merge_split
    from ..running.graph_tables import county_graph_tables

    problem = task.problem
    tables = county_graph_tables(problem.graph, problem.counties)
    static = {"penalty": problem.penalty and problem.penalty.ready()}
    return Kernel(merge_split.steps, tables, static, task.trees_per_pair)


MOVES = {
    move.name: move
    for move in (
        Move(
            "recom",
            laws=("recom",),
            accepts=("merge", "dual", "pairs"),
            reference=_recom_step,
            kernel=_recom_kernel,
            law_settings=("pairs", "trees_per_pair"),
            retries_pairs=True,
        ),
        Move(
            "reversible",
            laws=("tree-weighted",),
            accepts=("merge", "dual", "pairs", "max_cuts"),
            reference=_reversible_step,
            kernel=_reversible_kernel,
        ),
        Move(
            "merge-split",
            laws=PLAN_LAWS,
            accepts=("counties", "penalty", "prices", "seats", "merge"),
            reference=_merge_split_step,
            kernel=_merge_split_kernel,
            trees_per_pair=10,
        ),
    )
}

REFUSALS: dict[Option, str] = {
    "max_cuts": "max_cuts applies only to the reversible variant",
    "dual": "{name} has no dual method, and draws by the primal one; leave method out",
    "pairs": "{name} draws a pair by its links; pairs applies only to recom",
    "counties": "the variant {name} cannot keep counties whole; use merge-split, which is the "
    "default with counties",
    "penalty": "the variant {name} takes no penalty or hinge; use merge-split, which is the "
    "default with one",
    "prices": "the variant {name} takes no price on splits; use merge-split, which is the default "
    "with one",
    "seats": "the variant {name} does not take districts of several seats; use merge-split, which "
    "is the default with them",
}


def constraints(
    *, has_counties: bool, has_penalty: bool, has_prices: bool, has_seats: bool, has_merging: bool
) -> list[Option]:
    """Return the options that a move must accept to draw the plans of such a problem."""
    is_needed: dict[Option, bool] = {
        "counties": has_counties,
        "penalty": has_penalty,
        "prices": has_prices,
        "seats": has_seats,
        "merge": has_merging,
    }
    return [option for option in is_needed if is_needed[option]]


def chosen_move(
    variant: str | None,
    needed: Collection[Option],
    *,
    law: str | None,
    pairs: str,
    max_cuts: int | None,
    method: str,
) -> Move:
    """Return the move that is named, or the default. Refuse it if it cannot do what is asked.

    `needed` are a problem's `constraints`, and `law` is one that the caller has stated. The default
    is merge-split if there is either, and otherwise ReCom.
    """
    if variant is None:
        variant = "merge-split" if law or needed else "recom"
    asked = set(needed)
    if one_of("pairs", pairs, PAIR_RULES) != PAIR_RULES[0]:
        asked.add("pairs")
    if max_cuts is not None:
        asked.add("max_cuts")
    if method == "dual":
        asked.add("dual")
    move = MOVES[one_of("variant", variant, tuple(MOVES))]
    for option, refusal in REFUSALS.items():
        if option in asked and option not in move.accepts:
            raise InputError(refusal.format(name=move.name))
    if law and law not in move.laws:
        raise InputError(
            f"the variant {move.name} cannot draw from the {law} law; use merge-split, which is "
            "the default when a law is given"
        )
    return move
