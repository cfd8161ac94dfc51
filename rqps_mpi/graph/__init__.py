"""A rank's block of rows: its storage, and where it comes from."""
