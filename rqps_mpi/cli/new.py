"""`rqps new`."""

import shlex
from importlib.resources import files
from pathlib import Path

import click

from ..errors import InputError
from . import shared


@click.command()
@click.argument("file", type=shared.PATH)
def new(file: Path) -> None:
    """Write FILE, a working protocol to start from. It never overwrites a file."""
    name = shlex.quote(str(file if file.suffix == ".py" else file.absolute()))
    text = (files("rqps_mpi.ports") / "start.py").read_text("utf-8")
    is_plain = name == str(file)  # any other name could end the docstring that shows it
    try:
        with open(file, "x", encoding="utf-8") as written:
            written.write(text.replace("FILE", name) if is_plain else text)
    except OSError as error:
        cause = (
            "it exists, and was left as it is"
            if isinstance(error, FileExistsError)
            else error.strerror
        )
        raise InputError(f"cannot write {file}: {cause}") from None
    click.echo(f"Wrote {file}. To run it: rqps solve --random 500 --algorithm {name} --exact")
