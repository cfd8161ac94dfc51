"""An output replaces only a file that we wrote, and one of the same kind."""

import re
from collections.abc import Sequence
from pathlib import Path

from ..errors import InputError

MAKER = "drawn by rqps-mpi"  # in the metadata of a figure
_PAGE = rb"(?is)<!doctype html>.{0,999}?<title>rqps"
_BEGINNINGS = {  # of every release's files
    "solve": _PAGE + rb": (?!a live switch</title>)",
    "switch": _PAGE + rb": a live switch</title>",
    "replay": _PAGE + rb" replay: ",
    "trace": rb"slot,round,phase,src,dst,words(,lost)?\r?\n",
    "study": _PAGE + rb" study: ",
    "port_costs": rb"run,port,kind,rank,sent,",
    "runs": rb"curve,n,family,degree,implicit,algorithm,",
    "summary": rb'\{\s*"format_version"',
    "unplaced": rb"row,position\r?\n",
    "series": rb"run,slot,backlog,sent\r?\n",
    "pairs": rb"run,input,output,arrived,sent,total_delay,",
    "each_flow": rb"run,input,output,slot,packets,completion\r?\n",
    "pooled": rb"scheduler,traffic,load,[\w,]*,seeds,verdict,",
    "flows": rb"scheduler,traffic,load,min_packets,max_packets,",
    "figure": rb"(?s)(\x89PNG|%PDF|<\?xml).*" + MAKER.encode(),
}
_NOUNS = {"solve": "a solve's report", "switch": "a switch's report", "replay": "a replay"}
SWITCH_PORTS = "switch-ports.csv"  # where a switch's ports.csv goes if that name is taken


def _kind_of(path: Path) -> str | None:
    with open(path, "rb") as file:
        head = file.read(2048)
        head += file.read() if head.startswith(b"%PDF") else b""  # its metadata comes last
    return next((kind for kind, start in _BEGINNINGS.items() if re.match(start, head)), None)


def is_free_for(path: Path, kind: str | None) -> bool:
    """Tell whether a file of this kind may go here. With no `kind`, nothing may be there yet.

    An empty file, a pipe or a device holds nothing.
    """
    return not (path.is_file() and path.stat().st_size) or _kind_of(path) == kind is not None


def is_ours(path: Path, kind: str) -> bool:
    return path.is_file() and _kind_of(path) == kind


def require_ours(path: Path, kind: str | None) -> None:
    if not is_free_for(path, kind):
        what = _NOUNS.get(_kind_of(path) or "", "not an earlier output of this kind")
        raise InputError(
            f"{path} would be overwritten, and it is {what}; move it, or choose a new name"
        )


def page_in(folder: Path, kind: str) -> Path:
    """Return the path of a folder's page.

    If two kinds of run share it, the second one's page has its own name.
    """
    usual = folder / "report.html"
    return usual if is_free_for(usual, kind) else folder / f"{kind}.html"


def require_room_for_page(page: Path, kind: str) -> None:
    """Refuse a path at which a page of this kind would replace a folder or a user's file."""
    if page.is_dir():
        raise InputError(f"--out names the page to write, and {page} is a folder")
    require_ours(page, kind)


def port_costs_in(folder: Path) -> Path:
    """Return the path of a switch's table of ports. A solve's has the first claim to the name."""
    usual = folder / "ports.csv"
    return usual if is_free_for(usual, "port_costs") else folder / SWITCH_PORTS


def require_our_folder(folder: Path, names: Sequence[str], page: str | None = None) -> None:
    """Refuse a folder that has others' files under these names.

    The first is the JSON file that vouches for the rest.
    """
    require_ours(folder / names[0], "summary")
    if page:
        require_ours(page_in(folder, page), page)
    if (folder / names[0]).is_file():
        return
    for name in {*names} - {"report.html"}:
        if is_ours(folder / name, "port_costs"):  # it will be moved aside
            require_ours(folder / SWITCH_PORTS, "port_costs")
        else:
            require_ours(folder / name, None)
