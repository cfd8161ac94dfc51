"""What every study returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ..ports.script import Script, plain_settings

Table = list[dict[str, Any]]
Progress = Callable[[float, str], None]


@dataclass(frozen=True)
class Study:
    name: str
    settings: dict[str, Any]
    conclusion: str
    digest: Table
    data: Table  # everything that was measured
    screens: Sequence[Table] = ()  # for a terminal, if the digest is not what fits one


def columns_of(table: Table, names: Sequence[str]) -> Table:
    return [{name: line[name] for name in names} for line in table]


def settings_of(algorithms: Sequence[str | Script]) -> dict[str, Any]:
    """Return the entry `set` for a study's own settings, if any of its protocols was given some."""
    scripts = [each for each in algorithms if isinstance(each, Script)]
    given = {name: value for each in scripts for name, value in each.settings.items()}
    return {"set": plain_settings(given)} if given else {}
