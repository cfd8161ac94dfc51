"""The `rqps` command. Each file parses, calls and prints; heavy imports wait until it runs."""
