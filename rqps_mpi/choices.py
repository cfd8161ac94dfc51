"""Names that the command line offers. They live here so that `--help` imports nothing heavy."""

ALGORITHMS = ("serenade", "serena", "auction")
FAMILIES = ("uniform", "exponential", "geometric", "lowrank", "product", "hot")
DUPLICATES = ("sum", "max", "min")
SPOOLED_STDIN = "RQPS_STDIN"  # --ranks sets this variable: launchers cannot forward much input
FORMATS = ("mtx", "orlib", "orlib-sparse", "dimacs", "npy", "npz", "xlsx", "csv", "matrix", "edges")
