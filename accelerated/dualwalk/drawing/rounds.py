"""Defines a round: both samplers' plans at one point, and what each says of the other.

The ensemble is checked after each round, and a round holds all that it takes to go on. The sampler
whose plans the report would use *leads*. The other is there to check it.
"""

from functools import cached_property
from typing import TypeAlias

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from ..analysis.agreement import CONFIRMING_ESS, Difference, Evaluated, differences
from ..analysis.diagnostics import is_constant
from ..analysis.stuck_pairs import out_of_reach
from ..reports.model import Check, Outcome
from .chains import Chains
from .runs import Runs
from .settings import DrawSettings

Sampler: TypeAlias = Chains | Runs


def ess_of(sampler: Sampler) -> float:
    """Return a sampler's fewest effective samples, or 0 if they are not known."""
    return float(np.nan_to_num(sampler.diagnosis.ess))


def can_confirm(sampler: Sampler) -> bool:
    return sampler.flaw is None and ess_of(sampler) >= CONFIRMING_ESS


def _find_one_plan(chains: Chains, runs: Runs) -> bool:
    """Whether no chain has moved, and sound runs of SMC find only the scores that they have."""
    if runs.flaw or chains.draws.unmoved_chains < len(chains.samples):
        return False
    card = chains.settings.card
    columns = map(card.names.index, card.watched)
    return all(is_constant([*chains.draws.column(at), *runs.draws.column(at)]) for at in columns)


@frozen(eq=False, slots=False)
class Round:
    """The whole drawing at one point of its growth.

    Attributes:
        disputes: How many steps have been taken to settle disagreements between the samplers.
        disputed: The scores of the last of those.
        was_limited: Whether any step so far would have been another under higher `Limits`.
    """

    chains: Chains
    runs: Runs
    disputes: int = 0
    disputed: tuple[str, ...] = ()
    was_limited: bool = False

    @property
    def settings(self) -> DrawSettings:
        return self.chains.settings

    @cached_property
    def has_one_plan(self) -> bool:
        return _find_one_plan(self.chains, self.runs)

    @cached_property
    def samplers(self) -> list[Sampler]:
        """The leader, and then the other. Unless one was chosen, the better sound one leads."""
        chains = evolve(self.chains, has_one_plan=True) if self.has_one_plan else self.chains
        both: list[Sampler] = [chains, self.runs]
        if (chosen := self.settings.sampler) != "auto":
            return sorted(both, key=lambda sampler: sampler.name != chosen)
        return sorted(both, key=lambda sampler: (sampler.flaw is not None, -ess_of(sampler)))

    @property
    def leader(self) -> Sampler:
        return self.samplers[0]

    @property
    def other(self) -> Sampler:
        return self.samplers[1]

    @cached_property
    def differences(self) -> list[Difference]:
        """Where the chains and the runs differ, in that order. Only sound samplers are compared."""
        if any(sampler.flaw for sampler in self.samplers):
            return []
        chains, runs = (
            Evaluated(sampler.draws, ess_of(sampler))
            for sampler in sorted(self.samplers, key=lambda sampler: sampler.name)
        )
        card = self.settings.card
        columns = list(map(card.names.index, card.judged))
        return differences(chains, runs, self.settings.plan_scores, columns)

    @cached_property
    def out_of_reach(self) -> NDArray[np.bool_]:
        """For each plan of SMC, whether it parts or joins two units as no chain has."""
        problem, chains = self.settings.problem, self.chains
        candidates = chains.candidates if chains.may_stick else []
        return out_of_reach(problem.graph, problem.merge, candidates, self.runs.candidates)

    @property
    def differing_scores(self) -> tuple[str, ...]:
        """The scores in which the other sampler refutes the leader, the clearest first.

        A disagreement stands until two sound samplers agree, or the chains prove to be stuck and
        SMC leads. Larger runs that turn out unsound may have just found what the chains miss.
        """
        if self.runs.flaw or (self.leader.name == "chain" and self.chains.flaw):
            return self.disputed
        names = self.settings.card.names
        clear = (difference for difference in self.differences if difference.ratio > 1)
        return tuple(dict.fromkeys(names[difference.column] for difference in clear))

    @property
    def check(self) -> Check:
        """What the other sampler says of the leader, for the report."""
        other, scores = self.other, self.differing_scores
        outcome: Outcome = "inconclusive"
        if scores:
            outcome = "disagreed"
        elif all(map(can_confirm, self.samplers)):
            outcome = "confirmed"
        return Check(
            other.name, outcome, len(other.samples), other.size, ess_of(other), other.flaw, scores
        )
