"""The paper's algorithm, R(QPS-SERENADE). `serenade.py` is one slot, and each step has its file."""
