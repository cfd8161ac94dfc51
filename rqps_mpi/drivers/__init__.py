"""One driver for each job. A command and its Python function both call it, with its record."""
