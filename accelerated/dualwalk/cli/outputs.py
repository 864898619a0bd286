"""Closing a run's outputs, however the run ends."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Protocol

from ..errors import OutputError
from ..writers.records import Replaced
from .display import say
from .signals import undisturbed


class Output(Protocol):
    path: Path
    replaced: Replaced | None

    @property
    def samples(self) -> int: ...

    def close(self, *, is_complete: bool) -> None: ...


def _close(output: Output, error: BaseException | None, unit: str) -> None:
    if error is None:
        output.close(is_complete=True)
        if output.replaced:
            output.replaced.discard()
        return
    with suppress(OutputError):  # The first error is the one to report.
        output.close(is_complete=False)
    # A chain that is stuck would only stick again.
    can_resume = unit == "steps" and isinstance(error, KeyboardInterrupt | OSError)
    with suppress(OSError):  # The terminal may be what has gone.
        advice = "; --resume, without --overwrite, goes on from there" * can_resume
        say("stopped", f"{output.path} after {output.samples:,} {unit}{advice}")
        if output.replaced:
            say("kept", f"the earlier {output.path.name} in {output.replaced.folder}")


@contextmanager
def closing(unit: str) -> Iterator[list[Output]]:
    """A list for the outputs that have been begun. Each is closed, whatever befalls the others."""
    outputs: list[Output] = []
    failure: BaseException | None = None
    try:
        yield outputs
    except BaseException as error:
        failure = error
        raise
    finally:
        with undisturbed(), ExitStack() as each:
            for output in reversed(outputs):
                each.callback(_close, output, failure, unit)
