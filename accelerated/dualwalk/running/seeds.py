"""The seed of a run: the one given, or one that is drawn and reported."""

import logging
import secrets

from ..arguments import whole_number


def chosen_seed(seed: int | None) -> int:
    return secrets.randbits(48) if seed is None else whole_number("seed", seed, 0, 2**64 - 1)


def reported_seed(seed: int | None) -> int:
    """For results that are bare arrays, with no place for their seed."""
    chosen = chosen_seed(seed)
    if seed is None:
        logging.getLogger("dualwalk").warning("dualwalk drew the seed %d", chosen)
    return chosen
