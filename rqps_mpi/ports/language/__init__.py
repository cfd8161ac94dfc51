"""From a step as its author wrote it to code for Numba: checked, charged, and unable to peek.

Only listed forms of Python get through. That is what keeps the guarantees of docs/writing.md.
"""
