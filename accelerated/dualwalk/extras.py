"""Imports the heavy libraries, which are optional, when they are first used."""

from importlib import import_module
from types import ModuleType

from .errors import DualwalkError


def require(module: str, extra: str) -> ModuleType:
    """Import a module, or raise an error that says to install the `extra` that provides it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise DualwalkError(
            f"this needs {module}, which could not be imported ({error}). In a checkout of "
            f'dualwalk, install the {extra} extra with: pip install ".[{extra}]"'
        ) from error
