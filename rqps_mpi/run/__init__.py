"""One run of any engine: its options, its loop, its history and its checkpoints."""
