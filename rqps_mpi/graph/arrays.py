"""Any array-like as float64. Nothing here is compiled, so small problems need not load Numba."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..cluster.limits import require_memory
from ..errors import InputError, InputTypeError
from ..spelling import advice


def real_array(values: Any, absolute: bool | None = None, ranks_on_host: int = 1) -> NDArray[Any]:
    """Return the values as float64, which holds bool and small integers without overflow.

    `absolute` is None where no option would take magnitudes.
    """
    try:
        array = np.asarray(values)
        if array.dtype.kind == "c" and not absolute:
            hint = "" if absolute is None else advice(" ({})", "absolute", True)
            raise TypeError(f"they are complex; take their absolute values{hint}")
        if array.dtype.kind not in "biufcO" and not np.can_cast(array.dtype, np.float64):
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


def mask_of(values: Any) -> NDArray[np.bool_] | None:
    """Return what is masked in an array or a list of rows, or None. NumPy would ignore the mask."""
    masked = getattr(sys.modules.get("numpy.ma"), "MaskedArray", None)
    parts = values if isinstance(values, list | tuple) else [values]
    if masked is None or not any(isinstance(part, masked) and part.mask.any() for part in parts):
        return None
    return np.array([np.ma.getmaskarray(part) for part in parts]).reshape(np.shape(values))


def filled_array(values: Any, absent: float) -> NDArray[Any]:
    array = real_array(values)
    mask = mask_of(values)
    return array if mask is None else np.where(mask, absent, array)


def stored_entries(matrix: Any, notes: list[str]) -> Any:
    """Return a SciPy sparse array in COO form, without the zeros that pad a BSR array's blocks."""
    listed = matrix.tocoo()
    if matrix.format != "bsr" or matrix.blocksize == (1, 1) or listed.data.all():
        return listed
    notes.append("The zeros within the blocks of a BSR array are taken as absent edges.")
    kept = listed.data != 0
    return type(listed)((listed.data[kept], (listed.row[kept], listed.col[kept])), listed.shape)
