"""Any array-like as float64. Nothing here is compiled, so small problems need not load Numba."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..cluster.limits import require_memory
from ..errors import InputError, InputTypeError
from ..spelling import spelled


def real_array(values: Any, absolute: bool | None = None, ranks_on_host: int = 1) -> NDArray[Any]:
    """As float64, which holds bool and small integers without overflow.

    `absolute` is None where the caller has no such option.
    """
    try:
        array = np.asarray(values)
        if array.dtype.kind == "c" and not absolute:
            hint = "" if absolute is None else f" ({spelled('absolute', True)})"
            raise TypeError(f"they are complex; take their absolute values{hint}")
        if array.dtype.kind not in "biufcO":
            raise TypeError(f"their type is {array.dtype}")
        if array.dtype.kind == "O" and any(isinstance(v, str | bytes) for v in array.flat):
            raise TypeError("some are text")
        if array.dtype != np.float64 or not array.flags.c_contiguous:
            require_memory(8 * array.size, "a float64 copy of the weights", ranks_on_host)
        return np.asarray(abs(array) if array.dtype.kind == "c" else array, np.float64, order="C")
    except InputError:
        raise
    except TypeError as error:  # callers may look for SciPy's words
        cause = f"Cannot cast array data to float64: {error}"
        raise InputTypeError(f"the weights are not a table of real numbers. {cause}") from None
    except (ValueError, OverflowError) as error:
        raise InputError(f"the weights are not a table of real numbers: {error}") from None
