"""From an algorithm's name to its engine. `options.ALGORITHMS` is the list."""

from typing import Any

from ..loading import load
from ..options import ALGORITHMS


def engine_of(algorithm: str) -> Any:
    """The algorithm's subclass of `Engine`. Only the one that is asked for is imported."""
    module, name = ALGORITHMS[algorithm].engine.split(":")
    return getattr(load(f".{module}", __package__), name)
