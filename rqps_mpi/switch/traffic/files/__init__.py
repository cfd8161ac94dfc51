"""A user's own traffic: rates, packets, flows and their sizes. Tables are read as for `solve`."""
