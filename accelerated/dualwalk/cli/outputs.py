"""Closing a run's outputs however the run ends, and saying what is left if it fails."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from ..errors import OutputError
from ..writers.outputs import OutputFile, Outputs
from .display import say
from .signals import deferring_signals


def _close(outputs: Outputs, file: OutputFile, error: BaseException | None, unit: str) -> None:
    if error is None:
        file.close(is_complete=True)
        for earlier in outputs.replaced_by(file.path):
            earlier.discard()
        return
    with suppress(OutputError):  # The first error is the one to report.
        file.close(is_complete=False)
    # A chain that is stuck would only stick again.
    can_resume = unit == "steps" and isinstance(error, KeyboardInterrupt | OSError)
    advice = "; --resume, without --overwrite, goes on from there" if can_resume else ""
    with suppress(OSError):  # The terminal may be what has gone.
        say("stopped", f"{file.path} after {file.samples:,} {unit}{advice}")
        for earlier in outputs.replaced_by(file.path):
            say("kept", f"the earlier {file.path.name} in {earlier.folder}")


@contextmanager
def closing(unit: str) -> Iterator[Outputs]:
    """Give an empty set of outputs, and at the end close each, whatever befalls the others.

    `unit` is what their samples are called.
    """
    outputs = Outputs()
    failure: BaseException | None = None
    try:
        yield outputs
    except BaseException as error:
        failure = error
        raise
    finally:
        with deferring_signals(), ExitStack() as closers:
            for file in reversed(outputs.files):
                closers.callback(_close, outputs, file, failure, unit)
