"""`rqps project`: the model's times, beside those that were measured or simulated."""

import math

from ..network.partition import levels
from .calibration import Calibration
from .study import Study, Table, columns_of
from .time_model import Link, predict


def projection(found: Calibration, accept: str, simulated: dict[int, float]) -> Study:
    """Predict up to one port a rank, beside what was measured and what SimGrid simulated."""
    work, pace, link, measured = found
    data: Table = []
    for ranks in sorted(
        {*(2**k for k in range(levels(work.ports))), work.ports, *measured, *simulated}
    ):
        parts = predict(work, pace, link, ranks)
        total = math.fsum(parts.values())
        real = measured.get(ranks)
        line: dict[str, float | None] = {"ranks": ranks, "model_s": total}
        line |= {f"{name}_s": part for name, part in parts.items()}
        line |= {
            "measured_s": real,
            "error_%": 100 * (total / real - 1) if real and ranks > 1 else None,
        }
        data.append(line | ({"simgrid_s": simulated.get(ranks)} if simulated else {}))
    brief = columns_of(data, [name for name in data[0] if name.removesuffix("_s") not in parts])
    settings = {"ports": work.ports, "slots": work.slots, "accept": accept, **link._asdict()}
    conclusion = _conclusion(data, link)
    if simulated:
        conclusion += " SimGrid's times are a simulation."
    return Study("projection", settings, conclusion, data, data, [brief])


def _conclusion(data: Table, link: Link) -> str:
    best = min(data, key=lambda line: line["model_s"])
    model = (
        f"This is a model, with a latency of {link.latency * 1e6:.2g} us and "
        f"{link.bandwidth / 1e9:.2g} GB/s. It is fastest on {best['ranks']:,} ranks, at "
        f"{data[0]['model_s'] / best['model_s']:.1f} times the speed of one."
    )
    errors = {line["ranks"]: line["error_%"] for line in data if line["error_%"] is not None}
    if not errors:
        return f"{model} It is unchecked: give --ranks to compare it with real runs."
    return (
        f"{model} Against real runs on up to {max(errors)} ranks its worst error is "
        f"{max(errors.values(), key=abs):+.0f}%; beyond that it is unchecked."
    )
