"""Ours: the whole of R(QPS-SERENADE) in steps, made to go on when messages are lost.

Green is the best matching so far. Each slot makes a challenger, red, and keeps the better parts of
the two:

1. QPS. Inputs propose in proportion to weight, and each output accepts its heaviest proposal.
2. POPULATE. The ports that are left rank themselves by a prefix sum, and pair up through brokers.
3. MERGE. Red and green form cycles. Each cycle adds up what red would gain, and takes red if it is
   more than nothing.
4. Inputs claim the outputs that they chose. The paper has no such step, and needs none.

With no failures and no ties, this gives the paper's matching in every slot. After a loss, red and
green may have gaps, so they form paths as well as cycles, and the ports of one cycle may disagree.
Step 4 keeps the matching valid whatever has gone wrong before it.
"""

from rqps_mpi.ports import NOBODY, Protocol, at_all, at_inputs, at_outputs

RED, GREEN = 0, 1
# An input's downstream neighbour is the green input of its red output. Upstream is the reverse.
DOWNSTREAM, UPSTREAM = 0, 1
UNKNOWN = -2  # a walk's end, until an output has named it
UNDECIDED, KEEP_GREEN, TAKE_RED = range(3)


def weight_to(port, output):
    return 0.0 if output == NOBODY else port.weight(output)


def heaviest(port):
    """Return the sender of the heaviest message in the inbox. Ties are broken at random."""
    best = port.inbox[0]
    ties = 0
    for note in port.inbox:
        if note.weight > best.weight:
            best = note
            ties = 1
        elif note.weight == best.weight:
            ties += 1
            if ties > 1 and port.random(ties) == 0:
                best = note
    return best.sender


# 1. QPS begins red.


@at_inputs
def propose(port):
    state = port.state
    if not state.is_awake:  # green starts as the identity, but a port that was down has no partner
        state.is_awake = True
        state.green = port.id if port.slot == 0 else NOBODY
    state.red = NOBODY
    output = port.draw()
    if output != NOBODY:
        port.to_output(output, weight=port.weight(output))


@at_outputs
def accept(port):
    port.state.red = NOBODY
    if port.inbox:
        port.state.red = heaviest(port)
        port.to_input(port.state.red)


# 2. POPULATE completes red.


def add_partial_sums(port):
    for note in port.inbox:
        port.state.rank += note.count


def pass_rank(port, reach):
    """Send this port's partial sum to the port of its own side that is `reach` further on."""
    other = port.id + reach
    if other < port.n and port.is_input:
        port.to_input(other, count=port.state.rank)
    elif other < port.n:
        port.to_output(other, count=port.state.rank)


@at_all
def rank(port):
    """Count the unmatched ports up to this one, by Ladner and Fischer's prefix sum."""
    state = port.state
    if port.turn == 0:
        for note in port.inbox:  # an input's proposal was accepted
            state.red = note.sender
        state.rank = 1 if state.red == NOBODY else 0
    else:
        add_partial_sums(port)
    levels = port.constants.levels
    if port.turn < levels:  # the sums sweep up a binary tree
        reach = 1 << port.turn
        if (port.id + 1) % (2 * reach) == reach:
            pass_rank(port, reach)
    else:  # and then down it
        reach = 1 << (2 * levels - 2 - port.turn)
        if (port.id + 1) % (2 * reach) == 0:
            pass_rank(port, reach)


@at_all
def report(port):
    """The r-th unmatched port of each side reports to the r-th input of all, its broker."""
    add_partial_sums(port)
    if port.state.red == NOBODY:
        port.to_input(port.state.rank - 1, from_input=port.is_input)


@at_inputs
def broker(port):
    """Tell the input that reported which output did. After a loss there may be several, or none."""
    client = output = NOBODY
    for note in port.inbox:
        if note.from_input:
            client = note.sender
        else:
            output = note.sender
    if client != NOBODY and output != NOBODY:
        port.to_input(client, end=output)


# 3. MERGE decides between red and green.
#
# Each input has a walk along its cycle in each direction. A walk knows the input at its `end`, the
# `gain` of all the inputs that it has left behind, its `leader`, which is the least id that it has
# reached, and its gain when it first reached that leader. Where a path ends, the walk reaches
# NOBODY, which is less than any id.


def start_walk(port, direction, neighbour, gain):
    state = port.state
    state.end[direction] = neighbour
    state.gain[direction] = gain
    state.leader[direction] = neighbour
    state.gain_to_leader[direction] = gain


def extend_walk(port, direction, note):
    """Join to a walk the one that starts where it ends."""
    state = port.state
    if note.leader < state.leader[direction]:
        state.leader[direction] = note.leader
        state.gain_to_leader[direction] = state.gain[direction] + note.gain_to_leader
    state.gain[direction] += note.gain
    state.end[direction] = note.end


@at_inputs
def link(port):
    """Tell the red and the green output who this input is, and red what it stands to gain."""
    state = port.state
    for note in port.inbox:  # its broker has found it an output
        state.red = note.end
    state.verdict = UNDECIDED
    gain = weight_to(port, state.red) - weight_to(port, state.green)
    start_walk(port, DOWNSTREAM, NOBODY if state.red == NOBODY else UNKNOWN, gain)
    start_walk(port, UPSTREAM, NOBODY if state.green == NOBODY else UNKNOWN, 0.0)
    if state.red != NOBODY:
        port.to_output(state.red, colour=RED, gain=gain)
    if state.green != NOBODY:
        port.to_output(state.green, colour=GREEN)


@at_outputs
def introduce(port):
    """Introduce the red input and the green one. Without just one of each, their paths end here."""
    if len(port.inbox) == 2 and port.inbox[0].colour != port.inbox[1].colour:
        red, green = port.inbox[0], port.inbox[1]
        if red.colour == GREEN:
            red, green = green, red
        port.to_input(red.sender, direction=DOWNSTREAM, end=green.sender)
        port.to_input(green.sender, direction=UPSTREAM, end=red.sender, gain=red.gain)
    else:
        for note in port.inbox:
            direction = DOWNSTREAM if note.colour == RED else UPSTREAM
            port.to_input(note.sender, direction=direction, end=NOBODY)


def listen(port, is_first_round):
    """Grow the walks by this round's messages, and decide if they now cover the path or cycle."""
    state = port.state
    expected = (state.end[DOWNSTREAM] != NOBODY) + (state.end[UPSTREAM] != NOBODY)
    if len(port.inbox) != expected:  # its walks are out of step with the others', so it drops out
        state.end[DOWNSTREAM] = NOBODY
        state.end[UPSTREAM] = NOBODY
        if state.verdict == UNDECIDED:
            state.verdict = KEEP_GREEN
        return
    for note in port.inbox:
        if not is_first_round:
            extend_walk(port, note.direction, note)
        elif note.direction == DOWNSTREAM:
            start_walk(port, DOWNSTREAM, note.end, state.gain[DOWNSTREAM])
        else:
            start_walk(port, UPSTREAM, note.end, note.gain)
    # Two walks with one leader have met there, or have each found an end of their path.
    if state.verdict == UNDECIDED and state.leader[DOWNSTREAM] == state.leader[UPSTREAM]:
        gain = state.gain_to_leader[DOWNSTREAM] + state.gain_to_leader[UPSTREAM]
        state.verdict = TAKE_RED if gain > 0 else KEEP_GREEN


@at_inputs
def discover(port):
    """Send each walk to the end of the other, so that every walk doubles in length."""
    state = port.state
    listen(port, port.turn == 0)
    for direction in (DOWNSTREAM, UPSTREAM):
        behind = state.end[1 - direction]
        if behind != NOBODY:
            port.to_input(
                behind,
                direction=direction,
                end=state.end[direction],
                gain=state.gain[direction],
                leader=state.leader[direction],
                gain_to_leader=state.gain_to_leader[direction],
            )


# 4. The outputs make sure that green is a matching.


@at_inputs
def claim(port):
    state = port.state
    listen(port, False)
    if state.verdict == TAKE_RED:
        state.green = state.red
    if state.green != NOBODY:
        port.to_output(state.green, weight=port.weight(state.green))


@at_outputs
def grant(port):
    if port.inbox:
        port.match(heaviest(port))
        for note in port.inbox:
            port.to_input(note.sender, granted=note.sender == port.partner)


@at_inputs
def hear(port):
    """With no answer, an input is unmatched in this slot, but keeps green for the next.

    After many such slots it takes its output to be down, and lets it go.
    """
    state = port.state
    is_silent = state.green != NOBODY and not port.inbox
    state.silent_slots = state.silent_slots + 1 if is_silent else 0
    if port.inbox and port.inbox[0].granted:
        port.match(state.green)
    elif port.inbox or state.silent_slots >= port.constants.patience:
        state.green = NOBODY


def protocol(n, patience=8):
    levels = max(1, (n - 1).bit_length())
    qps = [propose, accept]
    populate = [rank] * (2 * levels - 1) + [report, broker]
    merge = [link, introduce] + [discover] * levels
    return Protocol(
        qps + populate + merge + [claim, grant, hear],
        state={
            "is_awake": bool,  # which is false at the start, and after an outage
            "green": int,
            "red": int,
            "rank": int,
            "end": (int, 2),  # these four are the walks, by direction
            "gain": (float, 2),
            "leader": (int, 2),
            "gain_to_leader": (float, 2),
            "verdict": int,
            "silent_slots": int,
        },
        message={
            "weight": float,
            "count": int,
            "from_input": int,
            "colour": int,
            "direction": int,
            "end": int,
            "gain": float,
            "leader": int,
            "gain_to_leader": float,
            "granted": int,
        },
        constants={"levels": levels, "patience": patience},
    )
