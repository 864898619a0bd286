"""The exact law of a piece of the reference, from running it on every outcome of its chances."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias, TypeVar

from attrs import evolve, field, frozen

from .chance import Chance
from .graph import head
from .stacks import Sites
from .walk import PartialTree, Walk, extend, stops_at

Result = TypeVar("Result", bound=Hashable)
Path: TypeAlias = tuple[int, ...]

MOST_CHOICES = 200


@lru_cache(maxsize=2**14)
def path_law(sites: Sites, tree: PartialTree, start: int) -> tuple[tuple[Path, Fraction], ...]:
    """The law of a loop-erased walk, however long it takes.

    The path so far is a finite Markov chain, whose moves are the reference's own `extend`. A move
    either lengthens the path or falls back to a prefix, so each path can be summed out in turn.
    """

    def leaving(path: Path, site: int) -> dict[Path, Fraction]:
        """Where the chain is when it first stops, or falls back to less than `path`."""
        reached: dict[Path, Fraction] = defaultdict(Fraction)
        for dart in sites.exits[site]:
            after, arrival = extend(sites, path, dart), head(sites.graph, dart)
            goes_on = len(after) > len(path) and not stops_at(sites, tree, start, arrival)
            for end, chance in (
                leaving(after, arrival) if goes_on else {after: Fraction(1)}
            ).items():
                reached[end] += chance / len(sites.exits[site])
        again = reached.pop(path, Fraction(0))
        return {end: chance / (1 - again) for end, chance in reached.items()}

    return tuple(leaving((), start).items())


@frozen
class _Scripted:
    """Follows a script of choices, then takes the first option, and notes the odds at each fork."""

    script: tuple[int, ...]
    forks: list[Sequence[Fraction]] = field(factory=list)
    used: set[tuple[int, ...]] = field(factory=set)
    address: tuple[int, ...] = ()

    def _choose(self, odds: Sequence[Fraction]) -> int:
        if len(self.forks) == MOST_CHOICES:
            raise ValueError(
                f"one run made over {MOST_CHOICES} choices, so its outcomes cannot be listed. A "
                "stage that must search for its start has no end of them: name unjoined faces"
            )
        self.forks.append(odds)
        return self.script[len(self.forks) - 1] if len(self.forks) <= len(self.script) else 0

    def at(self, *address: int) -> "_Scripted":
        return evolve(self, address=self.address + address)

    def below(self, count: int) -> int:
        if self.address in self.used:
            raise AssertionError(f"two choices at the address {self.address} are not independent")
        self.used.add(self.address)
        return self._choose([Fraction(1, count)] * count)

    def walk(self, sites: Sites, tree: PartialTree, start: int) -> Walk:
        # Step counts are left out of the law, so this serves only stages of a single walk.
        paths, odds = zip(*path_law(sites, evolve(tree, used=()), start), strict=True)
        return Walk(paths[self._choose(odds)], (tree.used[0] + 1, *tree.used[1:]))


def exact_law(run: Callable[[Chance], Result]) -> dict[Result, Fraction]:
    """The probability of each result of `run`, which must take all its choices from its argument.

    Each walk is summed out whole, so the result may not depend on the number of steps in one.
    """
    law: dict[Result, Fraction] = defaultdict(Fraction)
    scripts: list[tuple[int, ...]] = [()]
    while scripts:
        chance = _Scripted(scripts.pop())
        result, probability = run(chance), Fraction(1)
        taken = chance.script + (0,) * (len(chance.forks) - len(chance.script))
        for place, odds in enumerate(chance.forks):
            probability *= odds[taken[place]]
            if place >= len(chance.script):
                scripts.extend((*taken[:place], other) for other in range(1, len(odds)))
        law[result] += probability
    return dict(law)
