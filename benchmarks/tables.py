"""Reading tables, against pandas.read_csv. Both use all cores, and each figure is a median."""

import csv
import functools
import tempfile
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import rqps_mpi

from timing import fastest, print_table

EDGES, REPEATS = 10**6, 9


def edge_list(
    ids: int,
    user: Callable[[int], str] = "user{}".format,
    item: Callable[[int], str] = "item{}".format,
) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    rows, cols = np.divmod(rng.choice(ids**2, EDGES, replace=False), ids)
    ends = {"source": list(map(user, rows)), "target": list(map(item, cols))}
    return pd.DataFrame(ends | {"weight": rng.random(EDGES).round(4)})


def uuids(space: uuid.UUID) -> Callable[[int], str]:
    return functools.cache(lambda k: str(uuid.uuid5(space, str(k))))


def ratings() -> pd.DataFrame:
    """In MovieLens's layout."""
    rng = np.random.default_rng(0)
    users, movies = np.divmod(np.sort(rng.choice(10**8, EDGES, replace=False)), 10**4)
    stars, times = rng.integers(1, 11, EDGES) / 2, rng.integers(9 * 10**8, 16 * 10**8, EDGES)
    return pd.DataFrame({"userId": users, "movieId": movies, "rating": stars, "timestamp": times})


def tables() -> Iterator[tuple[str, pd.DataFrame, dict[str, object]]]:
    rng, bare, edges = np.random.default_rng(0), {"index": False}, edge_list(10**5)
    yield "10^6 edges, 2,000 text ids a side", edge_list(2000), bare
    yield "10^6 edges, 10^5 text ids a side", edges, bare
    yield "10^6 edges, 10^6 text ids a side", edge_list(10**6), bare
    yield "10^6 edges, CRLF", edges, bare | {"lineterminator": "\r\n"}
    yield "10^6 edges, quoted", edges, bare | {"quoting": csv.QUOTE_NONNUMERIC}
    yield "10^6 edges, commas within quotes", edge_list(10**5, "Sa, {}".format), bare
    yield "10^6 edges, names with spaces", edge_list(10**5, "Ana de Sa {}".format), bare
    yield "10^6 edges, 17 digits", edges.assign(weight=rng.random(EDGES)), bare
    spaces = uuid.NAMESPACE_OID, uuid.NAMESPACE_X500
    yield "10^6 edges, UUIDs", edge_list(10**5, *map(uuids, spaces)), bare
    yield "10^6 ratings with timestamps", ratings(), bare
    floats = pd.DataFrame(rng.random((2000, 2000))).add_prefix("job ").add_prefix("w", axis=0)
    yield "2000 x 2000, 17 digits, labelled", floats, {}
    yield "2000 x 2000, 4 decimals, labelled", floats.round(4), {}
    yield "2000 x 2000, integers, bare", (floats * 1000).astype(int), bare | {"header": False}
    yield "2000 x 2000, decimal commas", floats.round(4), {"sep": ";", "decimal": ","}


def compare(path: Path, dialect: dict[str, object]) -> dict[str, float]:
    """The three take turns, so that a slow spell falls on all alike."""
    calls = (
        lambda: pd.read_csv(path, **dialect),
        lambda: rqps_mpi.read_graph(path),
        lambda: ((graph := rqps_mpi.read_graph(path)).row_labels, graph.col_labels),
    )
    times = np.array([[fastest(call, 1)[0] for call in calls] for _ in range(REPEATS)])
    _, ratio, listed = np.median(times / times[:, :1], axis=0)
    theirs, ours, _ = np.median(times, axis=0)
    return {
        "read_graph, s": ours,
        "pandas, s": theirs,
        "ratio": ratio,
        "with labels as lists": listed,
    }


if __name__ == "__main__":
    lines = []
    with tempfile.TemporaryDirectory() as scratch:
        for name, table, options in tables():
            table.to_csv(path := Path(scratch, "table.csv"), **options)
            dialect = {key: options[key] for key in ("sep", "decimal") if key in options}
            lines.append({"table": name} | compare(path, dialect))
    print_table(lines)
