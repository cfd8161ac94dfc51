"""A sweep of the switch as tables, plots, a page and a folder."""
