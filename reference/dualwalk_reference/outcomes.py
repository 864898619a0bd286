"""Find the exact law of a random function, by running it on every outcome of its choices."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction
from functools import lru_cache
from math import prod
from typing import TypeAlias, TypeVar

from attrs import evolve, field, frozen

from .chance import UnevenChance
from .graph import head
from .stacks import Sites
from .walk import PartialTree, Walk, extend, stops_at

Result = TypeVar("Result", bound=Hashable)
Path: TypeAlias = tuple[int, ...]

MAX_CHOICES = 200


@lru_cache(maxsize=2**14)
def path_law(sites: Sites, tree: PartialTree, start: int) -> tuple[tuple[Path, Fraction], ...]:
    """The law of a loop-erased walk, however long it takes.

    The path so far is a finite Markov chain, whose moves are the reference's own `extend`. A move
    either lengthens the path or falls back to a prefix, so each path can be summed out in turn.
    """

    def leaving(path: Path, site: int) -> dict[Path, Fraction]:
        """The law of where the chain is when it first stops, or falls back to less than `path`.

        `site` is the end of `path`.
        """
        reached: dict[Path, Fraction] = defaultdict(Fraction)
        for dart in sites.exits[site]:
            after, arrival = extend(sites, path, dart), head(sites.graph, dart)
            goes_on = len(after) > len(path) and not stops_at(sites, tree, start, arrival)
            ends = leaving(after, arrival) if goes_on else {after: Fraction(1)}
            for end, probability in ends.items():
                reached[end] += probability / len(sites.exits[site])
        return_probability = reached.pop(path, Fraction(0))
        return {end: probability / (1 - return_probability) for end, probability in reached.items()}

    return tuple(leaving((), start).items())


@frozen
class _Choice:
    """One random choice in a run: its options, their probabilities, and the place taken."""

    options: Sequence[object]
    odds: Sequence[Fraction]
    taken: int = 0


def _not_repeatable() -> ValueError:
    return ValueError(
        "a run did not repeat itself: take every choice from the chance that is given"
    )


@frozen
class _ScriptedChance:
    """A `Chance` that follows a script of choices, and after that takes each first option.

    Attributes:
        script: The choices to repeat, from an earlier run.
        choices: All that this run has made. The sources that `at` makes share this list.
        used: The addresses at which `among` has been called, also shared.
        address: This source's address.
    """

    script: Sequence[_Choice]
    choices: list[_Choice] = field(factory=list)
    used: set[tuple[int, ...]] = field(factory=set)
    address: tuple[int, ...] = ()

    def _choose(self, options: Sequence[object], odds: Sequence[Fraction]) -> int:
        """Record one choice, and return the place of the option taken."""
        if (place := len(self.choices)) == MAX_CHOICES:
            raise ValueError(
                f"one run made over {MAX_CHOICES} choices, so its outcomes cannot be listed. A "
                "stage that must search for its start has no end of them: name unjoined faces"
            )
        self.choices.append(
            self.script[place] if place < len(self.script) else _Choice(options, odds)
        )
        if self.choices[-1].options != options:
            raise _not_repeatable()
        return self.choices[-1].taken

    def at(self, *address: int) -> "_ScriptedChance":
        return evolve(self, address=self.address + address)

    def below(self, count: int) -> int:
        return self.among([1] * count)

    def among(self, odds: Sequence[Fraction | int]) -> int:
        if self.address in self.used:
            raise ValueError("two choices from one chance are not independent: use chance.at(i)")
        self.used.add(self.address)
        possible, total = [option for option, weight in enumerate(odds) if weight], sum(odds)
        probabilities = [Fraction(odds[option], total) for option in possible]
        return possible[self._choose(possible, probabilities)]

    def walk(self, sites: Sites, tree: PartialTree, start: int) -> Walk:
        # Step counts are left out of the law, so this serves only stages of a single walk.
        paths, odds = zip(*path_law(sites, evolve(tree, used=()), start), strict=True)
        return Walk(paths[self._choose(paths, odds)], (tree.used[0] + 1, *tree.used[1:]))


def exact_law(run: Callable[[UnevenChance], Result]) -> dict[Result, Fraction]:
    """The exact law of a function's result, from running it on every outcome of its choices.

    Each walk is summed out whole, and counts as one step. So this cannot give the law of the steps.

    Args:
        run: A function from a `Chance` to a hashable result. It must take all its choices from that
            argument, each at a different address. An oracle in it must name faces that have not
            joined.

    Returns:
        The probability of each result.

    Raises:
        ValueError: If a run does not repeat itself, makes two choices at one address, or makes
            more than 200 choices.
    """
    law: dict[Result, Fraction] = defaultdict(Fraction)
    scripts: list[Sequence[_Choice]] = [()]
    while scripts:
        chance = _ScriptedChance(scripts.pop())
        result, choices = run(chance), chance.choices
        if len(choices) < len(chance.script):
            raise _not_repeatable()
        for place in range(len(chance.script), len(choices)):
            untried = range(1, len(choices[place].odds))
            scripts += (
                [*choices[:place], evolve(choices[place], taken=option)] for option in untried
            )
        law[result] += prod(choice.odds[choice.taken] for choice in choices)
    return dict(law)
