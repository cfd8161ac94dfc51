"""Lists of values, which make a run for each of their combinations."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..errors import InputError
from ..ports.script import Script
from .declaring import as_list

MOST_RUNS = 100_000


def require_few_runs(runs: int) -> None:
    if runs > MOST_RUNS:
        raise InputError(f"the lists make {runs:,} runs, past the limit of {MOST_RUNS:,}")


def combinations(lists: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(lists, each, strict=True)) for each in itertools.product(*lists.values())]


def _settings_lists(script: Script) -> dict[str, list[Any]]:
    """Return the values of each of a protocol's settings."""
    lists = {
        name: [value] if isinstance(value, str | tuple) else as_list(value)
        for name, value in script.settings.items()
    }
    if not all(lists.values()):
        raise InputError("a setting's list of values is empty")
    return lists


def variants_of(algorithms: Sequence[str | Script], runs_of_each: int) -> list[str | Script]:
    """Return the algorithms, with a protocol once for each combination of its settings' values."""
    variants: list[str | Script] = []
    for algorithm in algorithms:
        lists = {} if isinstance(algorithm, str) else _settings_lists(algorithm)
        require_few_runs(runs_of_each * (len(variants) + math.prod(map(len, lists.values()))))
        if isinstance(algorithm, str):
            variants.append(algorithm)
        else:
            variants += [replace(algorithm, settings=each) for each in combinations(lists)]
    return variants
