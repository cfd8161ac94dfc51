"""What the replacement and our own solver both work with."""

import numpy as np
from numpy.typing import NDArray

Pairs = tuple[NDArray[np.intp], NDArray[np.intp]]

HUGE = 1e290
HEADROOM = 2.0**-60  # sums of larger costs may overflow, so those are scaled down
