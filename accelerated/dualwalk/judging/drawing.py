"""Drawing rounds until one converges, the limit is reached, or Ctrl-C is pressed."""

import time
from contextlib import closing, suppress
from functools import partial

from ..errors import NoSplitError, OutputError
from ..notes import note
from ..progress import despite_ctrl_c
from ..reports.model import Ending, Source
from ..reports.wording import counted
from .chains import chain_rounds, kept_by, warm_up
from .rounds import Order, Round
from .runs import smc_rounds
from .saving import Store

SECONDS_BETWEEN_SAVES = 120
SECONDS_BETWEEN_NOTES = 20
NOT_SAVED = "not saved"


def _extent(now: Round) -> str:
    noun, unit = ("chain", "step") if now.order.sampler == "chain" else ("run", "particle")
    return f"{counted(len(now.strands), noun)} of {counted(now.size, unit)}"


def source_of(now: Round) -> Source:
    order = now.order
    if order.sampler == "smc":
        return Source("smc", order.seed, now.size)
    spacing = kept_by(order, now.size).step
    return Source("chain", order.seed, now.size, warm_up(now.size), spacing)


def _save(store: Store, now: Round) -> bool:
    """A full disk should not cost the report too."""
    try:
        store.save(now)
    except OutputError as error:
        note(NOT_SAVED, str(error), is_doubtful=True)
        return False
    return True


def _too_tight(order: Order) -> NoSplitError:
    """The samplers' own advice names arguments that `judge` does not have."""
    ways = [
        "raise --epsilon",
        *["leave out --counties, or add municipalities"] * bool(order.counties),
    ]
    ways += [
        "try another --seed",
        "try --sampler " + ("smc" if order.sampler == "chain" else "chain"),
    ]
    return NoSplitError(
        f"random plans of {order.card.districts:,} districts within epsilon {order.epsilon} could "
        f"not be drawn (seed {order.seed}), and there may be none. You can {'; '.join(ways)}"
    )


def draw(order: Order, store: Store | None, saved: Round | None) -> tuple[Round, Ending]:
    """The last whole round. Ctrl-C before there is any is passed on."""
    if saved:
        note("resumed", f"after {_extent(saved)}")
    latest, saved_at, noted_at = saved, time.monotonic(), time.monotonic()
    ending: Ending = "interrupted"
    try:
        with closing(
            (chain_rounds if order.sampler == "chain" else smc_rounds)(order, saved)
        ) as rounds:
            for latest in rounds:
                if latest.is_due and latest.diagnosis.passes(order.effective):
                    ending = "converged"
                    break
                if latest.is_due and time.monotonic() - noted_at > SECONDS_BETWEEN_NOTES:
                    note("so far", f"{_extent(latest)}: {latest.figures}")
                    noted_at = time.monotonic()
                if store and time.monotonic() - saved_at > SECONDS_BETWEEN_SAVES:
                    _save(store, latest)
                    saved_at = time.monotonic()
            else:
                ending = "limit"
    except KeyboardInterrupt:
        if latest is None:
            raise
    except NoSplitError as error:
        raise _too_tight(order) from error
    finally:
        if store and latest:
            is_saved = despite_ctrl_c(partial(_save, store, latest))
            with suppress(OSError):  # The terminal may be what has gone.
                store.finish(is_complete=is_saved and ending != "interrupted")
    assert latest is not None
    return latest, ending
