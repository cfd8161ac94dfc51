"""From an algorithm to its engine. `options.ALGORITHMS` is the list."""

from typing import Any

from ..loading import load
from ..options.run import traits_of
from ..ports.script import Script


def engine_of(algorithm: str | Script) -> Any:
    """Return the algorithm's subclass of `Engine`. Only the one that is asked for is imported."""
    module, name = traits_of(algorithm).engine.split(":")
    return getattr(load(f"..{module}", __package__), name)
