"""The entry point, and the one place where errors become messages and exit codes.

All but the handling of signals is imported later, so that a signal can only come before that while
Python itself is starting.
"""

import gc
import io
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from typing import NoReturn

from ..errors import DualwalkError
from ..options import as_flags
from .signals import is_stopping, stopping_on_signals

INTERRUPTED = 130


def _set_up_process(options: Namespace) -> None:
    """Keep kernels in the user's cache folder, and keep JAX off any GPU that it will not use."""
    from platformdirs import user_cache_path

    from ..lowering.cache import keep_by_default_in

    keep_by_default_in(user_cache_path("dualwalk", appauthor=False))
    if options.command != "verify" and getattr(options, "engine", None) != "lockstep":
        os.environ["JAX_PLATFORMS"] = "cpu"  # JAX reads it on import, and starts all that it names.


def _run_command(arguments: Sequence[str] | None, owns_process: bool) -> int:
    """Run a subcommand with its outputs claimed, its notes printed and its progress shown."""
    from ..notes import listening
    from ..progress import showing
    from .claiming import outputs_claimed
    from .parser import parsed

    options = parsed(arguments)
    if owns_process:
        _set_up_process(options)
    with outputs_claimed(options):
        command = import_module(f"{__package__}.{options.command}")
        from .display import say_note  # As heavy as a command, and --help needs neither.
        from .progress import stage_bar

        gc.enable()
        options.notes = []
        with listening(partial(say_note, options)), showing(partial(stage_bar, options)):
            return int(command.run(options) or 0)


def _exit_code(arguments: Sequence[str] | None, owns_process: bool = False) -> int:
    """Run a command line, and turn any failure into an exit code."""
    try:
        with as_flags():
            return _run_command(arguments, owns_process)
    except BrokenPipeError:
        return 141
    except (DualwalkError, OSError) as error:
        print(f"dualwalk: {error}", file=sys.stderr)
    except MemoryError:
        print("dualwalk: out of memory", file=sys.stderr)
    except (KeyboardInterrupt, Exception) as error:
        # Compiled libraries may turn an interrupt into an error of their own.
        if not (isinstance(error, KeyboardInterrupt) or is_stopping()):
            raise
        print("dualwalk: interrupted", file=sys.stderr)
        return INTERRUPTED
    return 1


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, by default the process's, and return its exit code."""
    with stopping_on_signals():
        return _exit_code(arguments)


def run() -> NoReturn:
    """Set up the process, run its command line, and exit. This is the `dualwalk` executable."""
    with stopping_on_signals():
        try:
            gc.disable()  # Until the imports are over: they make much that lasts, and no garbage.
            if isinstance(sys.stdout, io.TextIOWrapper):
                sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
            # Every file is closed by now. An orderly exit would wait for kernels that nobody needs.
            os._exit(_exit_code(None, owns_process=True))
        except KeyboardInterrupt:
            os._exit(INTERRUPTED)
