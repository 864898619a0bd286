"""Chooses the seed of a run: the one that was given, or else a random one."""

import logging
import secrets

from ..arguments import whole_number


def chosen_seed(seed: int | None) -> int:
    """Return the seed once it is checked, or a random one if it is None."""
    return secrets.randbits(48) if seed is None else whole_number("seed", seed, 0, 2**64 - 1)


def reported_seed(seed: int | None) -> int:
    """Return `chosen_seed`, and log it if it was drawn: for results with no place to hold it."""
    chosen = chosen_seed(seed)
    if seed is None:
        logging.getLogger("dualwalk").warning("dualwalk drew the seed %d", chosen)
    return chosen
