"""`rqps new`."""

import re
import shlex
from importlib.resources import files
from pathlib import Path

import click

from .. import gallery
from ..errors import InputError
from ..ports.script import from_gallery
from .flags import PATH


@click.command()
@click.argument("file", type=PATH, required=False)
@click.option(
    "--from",
    "model",
    metavar="NAME",
    help="Copy this protocol of the gallery.  [default: the paper's]",
)
@click.option("--list", "lists", is_flag=True, help="Describe the gallery, and write nothing.")
def new(file: Path | None, model: str | None, lists: bool) -> None:
    """Write FILE, a working protocol to start from. It never overwrites a file."""
    if lists:
        for name in gallery.FILES:
            click.echo(f"{name:<10}{_text_of(name).splitlines()[0].strip(chr(34))}")
        return
    if file is None:
        raise InputError("name the FILE to write, as in `rqps new mine.py`, or give --list")
    name = shlex.quote(str(file))
    text = _text_of(model)
    is_plain = name == str(file)  # any other name could end the docstring that shows it
    try:
        with open(file, "x", encoding="utf-8") as written:
            written.write(text.replace("FILE", name) if is_plain else text)
    except OSError as error:
        cause = "it exists, and was left as it is" if file.exists() else error.strerror
        raise InputError(f"cannot write {file}: {cause}") from None
    click.echo(f"Wrote {file}. To run it: rqps solve --random 500 --algorithm {name} --exact")


def _text_of(model: str | None) -> str:
    if model is None:
        return (files("rqps_mpi.ports") / "start.py").read_text("utf-8")
    if (script := from_gallery(model)) is None:
        raise InputError(f"--from is one of {', '.join(gallery.FILES)}, not {model!r}")
    text = Path(str(script.path)).read_text("utf-8")
    for setting, value in script.preset.items():
        text = re.sub(rf"(?<=, {setting}=)\d+", str(value), text)
    return text
