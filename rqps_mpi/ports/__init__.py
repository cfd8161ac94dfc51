"""Write what one port does. The simulator compiles it, spreads the ports over ranks, and counts.

docs/writing.md is the manual. The names in `__all__` are public, and the submodules are not.
"""

from .definition import MERGE, NOBODY, POPULATE, Protocol, at_all, at_inputs, at_outputs

__all__ = ["MERGE", "NOBODY", "POPULATE", "Protocol", "at_all", "at_inputs", "at_outputs"]
