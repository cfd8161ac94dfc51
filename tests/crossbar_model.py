"""A plain serial model of the switch, from the rules in the manual and none of the product.

A scheduler here is a function of its run's number and of `heads`, which gives each queue that has
packets its (length, remaining, age). It returns the inputs' partners. The rules are those of
docs/crossbar.md and docs/failures.md.
"""

import collections
import math
from fractions import Fraction


def rotor(run, heads, ports):
    return {i: (i + run) % ports for i in range(ports)}


def by_priority(run, heads, ports):
    """Each input asks for its best queue, and each output takes the best who asked."""
    keys = {pair: length + 3 * age - 2 * left for pair, (length, left, age) in heads.items()}
    asked = {}
    for i in range(ports):
        if own := [j for j in range(ports) if (i, j) in keys]:
            asked[i] = max(own, key=lambda j: keys[i, j])
    rivals = {j: [i for i in asked if asked[i] == j] for j in asked.values()}
    return {max(inputs, key=lambda i: keys[i, j]): j for j, inputs in rivals.items()}


class Outages:
    """`lines` are (side, port, start, end), and `slot` is the one that the switch has reached."""

    def __init__(self, lines):
        self.lines = lines
        self.slot = 0

    def has(self, side, port):
        return any(
            (side, port) == line[:2]
            and line[2] <= self.slot
            and (line[3] is None or self.slot < line[3])
            for line in self.lines
        )


class Stubborn:
    """Each input asks for its longest queue, and each output grants in turn, by a pointer.

    An input that gets no grant stays with its last output, so some pairs collide.
    """

    def __init__(self, outages):
        self.outages = outages
        self.state = {"input": {}, "output": {}}
        self.counts = collections.Counter()

    def forget(self, side, port):
        self.state[side].pop(port, None)

    def __call__(self, run, heads, ports):
        last, pointers, is_down = self.state["input"], self.state["output"], self.outages.has
        inputs = [i for i in range(ports) if not is_down("input", i)]
        asked = collections.defaultdict(list)
        for i in inputs:
            if own := [j for j in range(ports) if (i, j) in heads]:
                j = max(own, key=lambda j: heads[i, j][0])
                self.counts["messages"] += 1
                self.counts["lost_messages"] += is_down("output", j)
                asked[j] += [] if is_down("output", j) else [i]
        for j, askers in asked.items():
            if askers:
                i = min(askers, key=lambda i: (i - pointers.get(j, 0)) % ports)
                self.counts["messages"] += 1
                pointers[j] = i + 1
                last[i] = j
        partners = {i: last[i] for i in inputs if i in last}
        claims = collections.Counter(partners.values())
        self.counts["collisions"] += sum(count for count in claims.values() if count > 1)
        return {i: j for i, j in partners.items() if claims[j] == 1}


def simulate(scheduler, arrivals, ports, slots, passes_taken=None, **options):
    """`arrivals` are (slot, input, output, size). With no scheduler, packets wait at outputs.

    Return the departures as (slot, input, output, delay), and the counts.
    """
    speedup, hold = Fraction(str(options.get("speedup", 1))), options.get("hold", 1)
    queues, outputs = collections.defaultdict(list), collections.defaultdict(collections.deque)
    left, counts, flying, matching, since = [], collections.Counter(), [], {}, {}
    now = next_run = 0

    def first_of(queue):
        by_size = options.get("order") == "shortest"
        return min(queue, key=lambda flow: flow["left"] * by_size)

    def move(queue):
        flow = first_of(queue)
        flow["left"] -= 1
        outputs[flow["pair"][1]].append(flow)
        queue[:] = [each for each in queue if each["left"]]

    def head_of(queue, slot):
        first = first_of(queue)
        return sum(flow["left"] for flow in queue), first["left"], 1 + slot - first["slot"]

    outages = options.get("outages") or Outages([])
    for slot in range(slots):
        outages.slot = slot
        for side, port, *_ in outages.lines:
            if outages.has(side, port) and hasattr(scheduler, "forget"):
                scheduler.forget(side, port)
        for _, i, j, size in (flow for flow in arrivals if flow[0] == slot):
            place = (i, j) if scheduler else (j, 0)
            held = sum(len(queue) for (owner, _), queue in queues.items() if owner == place[0])
            if held >= (options.get("buffer") or math.inf):
                counts["lost"] += 1
            else:
                queues[place].append({"pair": (i, j), "slot": slot, "left": size})
        for queue in [] if scheduler else filter(None, queues.values()):
            move(queue)
        while scheduler and now < math.floor((slot + 1) * speedup):
            if now == next_run:
                heads = {pair: head_of(queue, slot) for pair, queue in queues.items() if queue}
                chosen = scheduler(counts["runs"], heads, ports)
                wait = passes_taken(counts["runs"]) if passes_taken else options.get("latency", 0)
                flying.append((now + wait, chosen))
                next_run += max(wait, 1) if passes_taken else hold
                counts["runs"] += 1
            while flying and flying[0][0] == now:
                new = flying.pop(0)[1]
                since = {i: since[i] if matching.get(i) == j else now for i, j in new.items()}
                matching = new
            for i, j in matching.items():
                if outages.has("input", i) or outages.has("output", j):
                    continue
                counts["matched"] += 1
                if now - since[i] < options.get("reconfigure", 0):
                    counts["dark"] += 1
                elif queues[i, j]:
                    move(queues[i, j])
                else:
                    counts["empty"] += 1
            now += 1
        for flow in (queue.popleft() for queue in outputs.values() if queue):
            left.append((slot, *flow["pair"], slot - flow["slot"]))
    counts["backlog"] = sum(flow["left"] for queue in queues.values() for flow in queue)
    counts["backlog"] += sum(map(len, outputs.values()))
    return sorted(left), counts
