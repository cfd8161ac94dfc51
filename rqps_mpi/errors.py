"""Errors that are shown to the user as one message, each with its exit status."""


class RqpsError(Exception):
    """The run cannot go on. Unless a subclass says otherwise, the cause lies in the machine."""

    exit_status = 1


class InputError(RqpsError, ValueError):
    """The graph, a file or an option is wrong. The message names the cause."""

    exit_status = 2


class InputTypeError(InputError, TypeError):
    """The weights are text, or complex. SciPy raises a TypeError for those."""


class TooLargeError(InputError):
    """The work would not fit in memory, so it was not begun."""

    # If a file's header gave it away: the graph's shape, its entries, and whether it is dense.
    declared: tuple[tuple[int, int], int, bool] | None = None


class InfeasibleError(RqpsError, ValueError):
    """No full assignment exists, or none was found in time. The message says which."""

    exit_status = 3


class InternalError(RqpsError, RuntimeError):
    """A check of our own has failed, on every rank, so the result is withheld."""

    def __str__(self) -> str:
        return f"internal error: {super().__str__()}. Please report it, with the input"
