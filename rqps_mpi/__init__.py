"""R(QPS-SERENADE) as message-passing ports over MPI, and a certified auction beside it.

The names in `__all__` are the whole public interface. They load on first use, so that
`rqps --help` does not wait for NumPy and Numba.
"""

from typing import TYPE_CHECKING, Any

from .errors import InfeasibleError, InputError
from .loading import load as _load

if TYPE_CHECKING:
    from .api import Result, random_graph, read_graph, simulate_switch, solve
    from .assignment.replacement import linear_sum_assignment

__version__ = "0.1.0"
__all__ = [
    "InfeasibleError",
    "InputError",
    "Result",
    "linear_sum_assignment",
    "random_graph",
    "read_graph",
    "simulate_switch",
    "solve",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        module = ".assignment.replacement" if name == "linear_sum_assignment" else ".api"
        globals()[name] = getattr(_load(module, __name__), name)
        return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
