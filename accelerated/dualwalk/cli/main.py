"""The entry point, and the one place where errors become messages and exit codes."""

import gc
import io
import os
import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from typing import NoReturn

from platformdirs import user_cache_path

from ..errors import DualwalkError
from ..notes import listening
from .parser import build_parser

CACHE_BYTES = 2**28


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    try:
        command = import_module(f"{__package__}.{options.command}")
        gc.enable()
        options.notes = []
        with listening(partial(import_module(f"{__package__}.display").say_note, options)):
            return int(command.run(options) or 0)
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


def _keep_compiled_kernels() -> None:
    """The command owns its process, so unlike the library it may configure JAX."""
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        try:
            folder = user_cache_path("dualwalk", appauthor=False, ensure_exists=True)
        except OSError:
            return
        if os.access(folder, os.W_OK):
            os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
            os.environ.setdefault("JAX_COMPILATION_CACHE_MAX_SIZE", str(CACHE_BYTES))
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.1")


def run() -> NoReturn:
    gc.disable()  # Until the imports are over: they make much that lasts, and no garbage.
    _keep_compiled_kernels()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    # Every file is closed by now. An orderly exit would wait for kernels that nobody needs.
    os._exit(main())
