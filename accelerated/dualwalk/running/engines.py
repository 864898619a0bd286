"""The names of the engines."""

from typing import Literal, TypeAlias, get_args

from ..arguments import one_of

EngineOption: TypeAlias = Literal["auto", "reference", "scalar", "cuda", "lockstep"]
Engine: TypeAlias = Literal["reference", "scalar", "cuda", "lockstep"]


def checked_engine(engine: EngineOption) -> EngineOption:
    one_of("engine", engine, get_args(EngineOption))
    return engine


def starting_engine(engine: EngineOption) -> Engine:
    """Return the engine that a run begins with. Under "auto", cards may join it later."""
    return "scalar" if engine == "auto" else engine
