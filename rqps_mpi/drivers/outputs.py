"""The checks that outputs pass before a run, and the trace that is written during it."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from ..cluster.communicator import Communicator
from ..errors import InputError
from ..network.trace import Trace, refuse_huge_trace
from ..options.kinds import is_path
from ..options.outputs import OutputOptions
from ..ports.script import Script
from ..run.files import require_writable, written_whole
from ..run.ownership import require_ours
from ..spelling import spelled


def paths_among(values: Iterable[object]) -> list[Path]:
    """Return the files that these values of options may name."""
    named = (value.path if isinstance(value, Script) else value for value in values)
    return [Path(value) for value in named if is_path(value)]


def check_targets(options: OutputOptions, in_folder: Sequence[str], inputs: list[Path]) -> None:
    """Refuse outputs that cannot be written, or that would replace an input or each other."""
    trace = options.trace
    targets = [path for path in (trace, options.replay) if path]
    if options.out:
        require_writable(options.out, spelled("out"))
        targets += [options.out / name for name in in_folder]
    if trace and (trace.is_file() or not trace.exists()):
        require_writable(trace.parent, spelled("trace"))
    for target in targets:
        if target.is_dir():
            raise InputError(f"{target} is a folder, but an output file must go there")
        if target.resolve() in [file.resolve() for file in inputs]:
            raise InputError(f"an output would overwrite the input, {target}")
    if trace:
        require_ours(trace, "trace")
    resolved = [target.resolve() for target in targets]
    for name, path in (("trace", trace), ("replay", options.replay)):
        if path and resolved.count(path.resolve()) > 1:
            raise InputError(f"another output is {path} too; give the {name} another name")


@contextlib.contextmanager
def tracing(
    path: Path | None, messages_a_slot: int, fewest_slots: int, shows_loss: bool, comm: Communicator
) -> Iterator[Trace | None]:
    """Open the trace, if one is wanted and a run of this size would not make it too long."""
    if path is None:
        yield None
        return
    refuse_huge_trace(messages_a_slot, fewest_slots)
    with written_whole(path) if comm.is_root else contextlib.nullcontext() as file:
        yield Trace(comm, file, shows_loss)
