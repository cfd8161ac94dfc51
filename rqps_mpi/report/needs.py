"""What a dry run found, in words."""

import math
from typing import Any

from ..cluster.limits import in_units
from ..spelling import counted

_MARGIN = 4 / 3  # which covers an estimate that is a quarter too low


def facts_of(needs: dict[str, Any]) -> list[tuple[str, str]]:
    slots = "until it meets its gap" if needs["slots"] is None else counted(needs["slots"], "slot")
    return [
        ("graph", "{rows:,} x {cols:,} ({source})".format(**needs)),
        ("run", f"{needs['algorithm']}, {slots}, {counted(needs['ranks'], 'rank')}"),
        ("each rank", f"about {in_units(needs['bytes_per_rank'])} of memory"),
        ("rank 0", f"about {in_units(needs['bytes_on_rank_0'])}"),
    ]


def advice_on(needs: dict[str, Any]) -> str:
    mebibytes = math.ceil(_MARGIN * needs["bytes_per_rank"] / 2**20)
    sentences = [f"Nothing was run. Ask for {mebibytes:,} MiB a rank"]
    if (more := needs["bytes_on_rank_0"] - needs["bytes_per_rank"]) > 0:
        sentences[0] += f", and {in_units(_MARGIN * more)} more on the first host"
    sentences[0] += f" (Slurm: --ntasks {needs['ranks']} --mem-per-cpu {mebibytes}M)."
    if hot := needs["more_bytes_at_a_hot_output"]:
        sentences.append(
            f"If nearly all rows prefer one column, each host may need {in_units(hot)} more; "
            "--accept tree avoids that."
        )
    return " ".join(sentences)
