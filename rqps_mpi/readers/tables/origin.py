"""What a table's file says about it, beyond its cells."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..hints import Hints
from .grid import Grid


class Origin(NamedTuple):
    suffix: str = ""
    comments: Sequence[str] = ()  # the opening ones
    semicolons: bool = False
    header_line: int = 0  # where the format marks it
    is_all_table: bool = False  # no cell can be a title, a comment or a spacer
    has_index: bool = False  # the format says that a matrix's first column names its rows

    def commented_names(self, width: int) -> list[str]:
        """Return the last comment, if it could be a header as numpy.savetxt writes one."""
        last = "".join(self.comments[-1:]).strip().strip("#%/ ")
        delimiters = r"[\s,;]+"
        splits = re.split(delimiters, last), re.split(r" *[\t,;|] *", last)
        return next((x for x in splits if last and len(x) == width and not x[0].isdecimal()), [])


Found = tuple[Grid, Hints, Origin]  # the hints are the user's, with what the format settles
