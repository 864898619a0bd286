"""The entry point, and the one place where errors become messages and exit codes."""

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
from ..notes import listening
from ..progress import showing
from .claiming import outputs_claimed
from .kernel_cache import keep_compiled_kernels
from .parser import build_parser
from .signals import stopping_on_signals


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, by default the process's, and return its exit code."""
    options = build_parser().parse_args(arguments)
    with stopping_on_signals():
        return _exit_code(options)


def _run_command(options: Namespace) -> int:
    """Import the subcommand and run it, with its notes printed and its progress shown."""
    command = import_module(f"{__package__}.{options.command}")
    from .display import say_note  # As heavy as a command, and --help needs neither.
    from .progress import stage_bar

    gc.enable()
    options.notes = []
    with listening(partial(say_note, options)), showing(partial(stage_bar, options)):
        return int(command.run(options) or 0)


def _exit_code(options: Namespace) -> int:
    """Run the subcommand with its outputs claimed, and turn any failure into an exit code."""
    try:
        with outputs_claimed(options):
            return _run_command(options)
    except BrokenPipeError:
        return 141
    except (DualwalkError, OSError) as error:
        print(f"dualwalk: {error}", file=sys.stderr)
    except MemoryError:
        print("dualwalk: out of memory", file=sys.stderr)
    except KeyboardInterrupt:
        print("dualwalk: interrupted", file=sys.stderr)
        return 130
    return 1


def run() -> NoReturn:
    """Set up the process, run `main`, and exit. This is the `dualwalk` executable."""
    gc.disable()  # Until the imports are over: they make much that lasts, and no garbage.
    keep_compiled_kernels()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    # Every file is closed by now. An orderly exit would wait for kernels that nobody needs.
    os._exit(main())
