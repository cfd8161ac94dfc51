"""Names that the command line offers. They live here so that `--help` imports nothing heavy."""

ALGORITHMS = ("serenade", "serena", "auction")
FAMILIES = ("uniform", "exponential", "geometric", "lowrank", "product", "hot")
DUPLICATES = ("sum", "max", "min")
FORMATS = ("mtx", "orlib", "orlib-sparse", "dimacs", "npy", "npz", "xlsx", "csv", "matrix", "edges")

# Environment variables by which the `--ranks` parent speaks to its ranks.
STARTED_BY_RANKS = "RQPS_STARTED"
SPOOLED_STDIN = "RQPS_STDIN"  # launchers cannot forward much input
TERMINAL_WIDTH = "RQPS_TERMINAL"
