"""What a run measures, and whether that supports an interval."""
