"""What every study returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

Table = list[dict[str, Any]]
Progress = Callable[[int, str], None]


@dataclass(frozen=True)
class Study:
    name: str
    settings: dict[str, Any]
    conclusion: str
    digest: Table  # small enough for a screen
    data: Table  # everything that was measured
