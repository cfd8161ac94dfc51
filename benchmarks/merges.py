"""Our two merges against the paper's: a slot's messages and its time."""

import statistics

from rqps_mpi.choices import OUR_MERGES
from rqps_mpi.graph.generators import generate
from rqps_mpi.options.run import Options

from engines import timed_slots
from timing import print_table, ratio_of

REPEATS = 5


def lines_for(k: int) -> list[dict[str, object]]:
    graph, slots = generate(2**k, degree=8), max(16, 2**22 >> k)
    times, messages = {merge: [] for merge in ("exact", *OUR_MERGES)}, {}
    for _ in range(REPEATS):  # in turn, so that a slow spell of the machine hits them all
        for merge, seconds in times.items():
            a_slot, result = timed_slots(graph, Options(slots=slots, merge=merge))
            seconds.append(a_slot)
            messages[merge] = result.costs["messages"] / slots / 2**k
    return [
        {"N": f"2^{k}", "slots": slots, "merge": merge, "messages an input a slot": messages[merge]}
        | {"ms a slot": 1e3 * statistics.median(seconds)}
        | ratio_of(times["exact"], seconds, "times as fast")
        for merge, seconds in times.items()
    ]


if __name__ == "__main__":
    print(f"serenade, degree 8, one rank; median of {REPEATS}. Only `exact` is the paper's.\n")
    print_table([line for k in (8, 12, 16, 20) for line in lines_for(k)])
