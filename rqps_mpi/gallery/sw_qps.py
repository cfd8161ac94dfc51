"""SW-QPS: one proposal a slot, booked into a sliding window of slots.

J. Meng, L. Gong and J. Xu, "Sliding-Window QPS (SW-QPS)", Performance Evaluation Review, 2020.
"""

from rqps_mpi.ports import NOBODY, Protocol, at_inputs, at_outputs


@at_inputs
def propose(port):
    state = port.state
    if port.total > 0 and (state.bookings == 0 or port.total >= state.bookings + 1):
        while True:  # until a packet is drawn that is not yet booked
            output = port.draw()
            length, booked = port.weight(output), state.booked[output]
            if booked < length and port.uniform() * length >= booked:
                port.to_output(output, length - booked, state.busy)
                break


@at_outputs
def book(port):
    state, kept = port.state, min(len(port.inbox), len(port.state.kept))
    for k in range(len(port.inbox)):  # it keeps a few proposals, at random
        place = k if k < kept else port.random(k + 1)
        if place < kept:
            state.kept[place] = k
    for left in range(kept, 0, -1):
        best = 0
        for place in range(1, left):
            if port.inbox[state.kept[place]].count > port.inbox[state.kept[best]].count:
                best = place
        note, state.kept[best] = port.inbox[state.kept[best]], state.kept[left - 1]
        taken = state.busy | note.calendar
        earliest = (~taken & (taken + 1)).bit_length() - 1
        if earliest < port.constants.window:
            state.busy |= 1 << earliest
            port.to_input(note.sender, 0, earliest)
    state.busy >>= 1


@at_inputs
def send(port):
    state, now = port.state, port.slot % len(port.state.calendar)
    for note in port.inbox:
        state.calendar[(now + note.calendar) % len(state.calendar)] = note.sender + 1
        state.busy |= 1 << note.calendar
        state.booked[note.sender] += 1
        state.bookings += 1
    port.match(state.calendar[now] - 1)
    if port.partner != NOBODY:
        state.calendar[now] = 0
        state.booked[port.partner] -= 1
        state.bookings -= 1
    state.busy >>= 1


def protocol(n, window=16, knockout=3):
    if not (1 <= window <= 62 and knockout >= 1):
        raise ValueError("the window is from 1 to 62 slots, and the knockout 1 or more")
    state = {
        "busy": int,  # a bit for each slot of the window, this one first
        "calendar": (int, window),  # a ring: 1 + the output that is booked, or 0
        "booked": (int, n),  # packets, by output
        "bookings": int,
        "kept": (int, knockout),  # places in the inbox
    }
    message = {"count": float, "calendar": int}  # an answer's calendar is the slot that it books
    return Protocol([propose, book, send], state, message, {"window": window})
