"""What ports do in one slot of R(QPS-SERENADE). `slot` is the table of contents."""
