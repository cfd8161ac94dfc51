"""Many runs of the switch: dealing them out, keeping them, and pooling their seeds."""
