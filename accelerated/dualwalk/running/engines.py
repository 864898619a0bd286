"""The choice of engine."""

from typing import Literal, TypeAlias

from ..arguments import one_of
from .devices import has_cpu

EngineOption: TypeAlias = Literal["auto", "reference", "scalar", "lockstep"]
Engine: TypeAlias = Literal["reference", "scalar", "lockstep"]


def checked_engine(engine: EngineOption) -> EngineOption:
    one_of("engine", engine, ("auto", "reference", "scalar", "lockstep"))
    return engine


def engine_here(engine: EngineOption) -> Engine:
    """The engine that this process begins with. To limit JAX to an accelerator is to ask for it."""
    if engine == "auto":
        return "scalar" if has_cpu() else "lockstep"
    return engine
