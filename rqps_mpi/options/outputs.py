"""The options that say where a command runs, and what it writes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ..choices import MOST_SLOTS
from ..errors import InputError
from ..spelling import spelled
from .declaring import Group, Record, option
from .kinds import COUNT, FLAG, FOLDER, path_of

OUTPUTS = Group.OUTPUTS


@dataclass(frozen=True, kw_only=True)
class CommandOptions(Record):
    """The options that only a command has. A function takes `comm`, and returns its result."""

    ranks: int | None = option(Group.RUNNING, None, "P", "Start P ranks on this host.", COUNT)
    as_json: bool = option(
        OUTPUTS, False, "", "Print one JSON object, and nothing else.", FLAG, flag="--json"
    )


class Replay(NamedTuple):
    """A page to write, and the slots that it plays."""

    page: Path
    slots: range
    is_chosen: bool  # whether the user gave the slots
    may_be_resumed: bool = False


@dataclass(frozen=True, kw_only=True)
class OutputOptions(Record):
    """The files that a solve or a switch may write. Each path becomes a `Path`."""

    out: Any = option(
        OUTPUTS, None, "DIR", "Write the matching, the counters and report.html.", FOLDER
    )
    trace: Any = option(
        OUTPUTS, None, "FILE", "Write every message as CSV.", path_of("a file to write")
    )
    replay: Any = option(
        OUTPUTS,
        None,
        "PAGE",
        "Write a page that plays it round by round.",
        path_of("a page to write"),
    )
    replay_slots: str | Sequence[int] | None = option(
        OUTPUTS, None, "A:B", "Play slots A to B - 1.  [default: 0:3, or to a mistake]"
    )
    checkpoint: Any = option(
        Group.RUNNING, None, "DIR", "Save progress there, and resume from it.", FOLDER
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.replay is None and self.replay_slots is not None:
            raise InputError(
                f"{spelled('replay_slots')} needs {spelled('replay')} to name the page"
            )
        _slots_to_replay(self.replay_slots)

    def replay_wanted(self, may_be_resumed: bool = False) -> Replay | None:
        if self.replay is None:
            return None
        is_chosen = self.replay_slots is not None
        return Replay(self.replay, _slots_to_replay(self.replay_slots), is_chosen, may_be_resumed)


def _slots_to_replay(given: Any) -> range:
    """Read "A:B" with either left out, a pair, or a range."""
    if given is None:
        return range(3)
    ends = (given.start, given.stop) if isinstance(given, range) and given.step == 1 else given
    text = ":".join(map(str, ends)) if isinstance(ends, tuple | list) else str(ends)
    form = re.fullmatch(r"([0-9]{0,18}):([0-9]{0,18})", text)
    slots = range(int(form[1] or 0), int(form[2] or MOST_SLOTS)) if form else range(0)
    if not slots:
        raise InputError(
            f"{spelled('replay_slots')} is like 0:3, for slots 0, 1 and 2, not {given!r}"
        )
    return slots
