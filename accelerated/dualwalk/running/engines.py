"""The names of the engines, and which of them "auto" means."""

from typing import Literal, TypeAlias

from ..arguments import one_of
from .devices import has_cpu

EngineOption: TypeAlias = Literal["auto", "reference", "scalar", "lockstep"]
Engine: TypeAlias = Literal["reference", "scalar", "lockstep"]


def checked_engine(engine: EngineOption) -> EngineOption:
    one_of("engine", engine, ("auto", "reference", "scalar", "lockstep"))
    return engine


def engine_here(engine: EngineOption) -> Engine:
    """Return the engine that this process begins a run with.

    "auto" is the scalar engine, unless JAX is limited to an accelerator: then it is lockstep.
    """
    if engine == "auto":
        return "scalar" if has_cpu() else "lockstep"
    return engine
