"""Which proposal an output prefers. Both engines use these rules."""

import numpy as np

from ..compiled.jit import inline
from ..compiled.randomness import ARRIVAL, TIE, random_bits


@inline
def wins_tie(seed: int, slot: int, challenger: int, holder: int) -> bool:
    """Tell whether the challenger comes first in a seeded order of the inputs, new in each slot."""
    return bool(random_bits(seed, TIE, slot, challenger) > random_bits(seed, TIE, slot, holder))


@inline
def arrival_time(seed: int, slot: int, sender: int) -> int:
    """Return when an input's proposal arrives, for `knockout`.

    The sender's id makes times distinct.
    """
    return int(np.int64(random_bits(seed, ARRIVAL, slot, sender) >> np.uint64(30)) << 28) | sender


LAST_ARRIVAL = 2**62
