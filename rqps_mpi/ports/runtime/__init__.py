"""Running a translated protocol: what its steps call, and the rounds between them."""
