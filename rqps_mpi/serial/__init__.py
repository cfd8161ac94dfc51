"""R(QPS-SERENA) in one process, with no messages: a fast engine and the oracle."""
