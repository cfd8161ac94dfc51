"""Any input as a plain file that can be read twice: no pipe, no compression, no UTF-16."""

import bz2
import codecs
import contextlib
import gzip
import lzma
import os
import re
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from ..cluster.communicator import Communicator
from ..cluster.launcher import SPOOLED_STDIN
from ..cluster.limits import in_units, require_memory, require_shape
from ..errors import InputError, TooLargeError
from ..spelling import advice
from .hints import Hints
from .questions import choose_part

BOMB_BYTES = 128 << 20
BOMB_RATIO = 200  # a bomb passes both
_BLOCK = 1 << 20
_COMPRESSIONS: dict[bytes, tuple[str, Callable[..., Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"\xfd7zXZ\x00": ("xz", lzma.open),
    **{b"BZh%d" % level: ("bzip2", bz2.open) for level in range(1, 10)},
}
_MARKS = dict.fromkeys((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32")  # the longer first
_MARKS |= dict.fromkeys((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16")
NPY_MAGIC = b"\x93NUMPY"
ZIP_MAGIC = b"PK\x03\x04"
OLE_MAGIC = b"\xd0\xcf\x11\xe0"
BY_MAGIC = {NPY_MAGIC: "npy", ZIP_MAGIC: "npz", OLE_MAGIC: "xls", b"PAR1\x15": "parquet"}
BY_MAGIC |= dict.fromkeys((b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"), "mat")
WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_NOT_DATA = re.compile(r"(?i)(^|/)(__MACOSX/|\.|readme|licen[cs]e)|/$")
_copies: dict[Path, Path] = {}


@dataclass
class Source:
    path: Path
    suffix: str  # of the user's name for it, without .gz and the like
    comm: Communicator
    cleanup: contextlib.ExitStack
    unwrapped: list[str] = field(default_factory=list)  # for the summary

    def head(self, size: int) -> bytes:
        with open(self.path, "rb") as file:
            return file.read(size)

    def require_room(self, line: int, shape: tuple[int, int], entries: int, dense: bool) -> None:
        """Refuse a size that a header declares, before reading on."""
        try:
            require_shape(*shape)
            share = (entries * (8 if dense else 28) + 16 * shape[0]) / self.comm.size
            require_memory(share, f"reading {entries} entries", self.comm.ranks_on_host)
        except InputError as error:
            error.args = (f"line {line}: {error}",)
            if isinstance(error, TooLargeError):
                error.declared = shape, entries, dense
            raise

    @contextlib.contextmanager
    def replacement(self) -> Iterator[IO[bytes]]:
        """Yield a temporary file that becomes the source once it has been written."""
        file = self.cleanup.enter_context(tempfile.NamedTemporaryFile(prefix="rqps-"))  # noqa: SIM115
        yield file
        file.flush()
        self.path = Path(file.name)

    def transcode(self, encoding: str) -> None:
        decoder = codecs.getincrementaldecoder(encoding)()
        lines = 1
        with open(self.path, "rb") as old, self.replacement() as new:
            try:
                while block := old.read(_BLOCK):
                    text = decoder.decode(block)
                    lines += text.count("\n")
                    new.write(text.encode())
                decoder.decode(b"", final=True)
            except UnicodeError:
                raise InputError(
                    f"the text from line {lines} on is not valid {encoding}; it may be cut short"
                    + advice(", or need another {}", "encoding")
                ) from None
        self.unwrapped.append(encoding)


@contextlib.contextmanager
def kept(path: Path) -> Iterator[Path]:
    """Yield a path at which the file can be read as often as need be. A pipe is copied, once."""
    if path in _copies or (path.is_file() and str(path) != "-"):
        yield _copies.get(path, path)
    elif str(path) == "-" and SPOOLED_STDIN in os.environ:
        yield Path(os.environ[SPOOLED_STDIN])
    else:
        with tempfile.NamedTemporaryFile(prefix="rqps-") as copy, contextlib.ExitStack() as stack:
            stream = sys.stdin.buffer if str(path) == "-" else stack.enter_context(open(path, "rb"))
            shutil.copyfileobj(stream, copy)
            copy.flush()
            stack.callback(_copies.pop, path)
            yield _copies.setdefault(path, Path(copy.name))


@contextlib.contextmanager
def opened(path: Path, hints: Hints, comm: Communicator) -> Iterator[Source]:
    with contextlib.ExitStack() as cleanup:
        source = Source(cleanup.enter_context(kept(path)), _suffix(path.name), comm, cleanup)
        if source.path == path and not _suits_libraries(path):
            link = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="rqps-")), "file")
            link.symlink_to(path.absolute())
            source.path = link
        for magic, (name, open_compressed) in _COMPRESSIONS.items():
            if source.head(len(magic)) == magic:
                _decompress(source, name, open_compressed)
                break
        if source.head(4) == ZIP_MAGIC:
            _unpack_table(source, hints.sheet)
        is_text = not (head := source.head(4096)).startswith(tuple(BY_MAGIC))
        if is_text and (encoding := hints.encoding or _wide_encoding(head)):
            source.transcode(encoding)
        yield source


def _suits_libraries(path: Path) -> bool:
    """Tell whether Arrow and SciPy can open a path by its name.

    Both want a name in UTF-8, and Arrow reads `a:b` as a URI and expands `~`.
    """
    return not re.search("^~|[:\ud800-\udfff]", str(path))


def _suffix(name: str) -> str:
    suffixes = [part for part in name.lower().split(".")[1:] if part not in ("gz", "bz2", "xz")]
    return suffixes[-1] if suffixes else ""


def _unpack_table(source: Source, wanted: str | None) -> None:
    """Replace a zip archive by the table in it, unless it is itself a workbook or an .npz."""
    names = zip_members(source)
    if WORKBOOK_PARTS & set(names) or all(name.endswith(".npy") for name in names):
        return
    likely = [name for name in names if not _NOT_DATA.search(name)]
    is_sheet = len(likely) == 1 and wanted not in names  # of a workbook within
    name = choose_part("file", names, likely, None if is_sheet else wanted)
    with (
        library_errors("a zip archive that can be opened"),
        zipfile.ZipFile(source.path) as archive,
        archive.open(name) as member,
        source.replacement() as file,
    ):
        shutil.copyfileobj(member, file)
    source.suffix = _suffix(name)
    source.unwrapped.append(f"{name!r} in a zip archive")


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _refuse_bomb(packed: int, unpacked: int) -> None:
    if unpacked > max(BOMB_BYTES, BOMB_RATIO * packed):
        raise InputError(
            f"it looks like a decompression bomb: {in_units(packed)} expands past the limit of "
            f"{in_units(BOMB_BYTES)} and {BOMB_RATIO} times its size; if it is sound, unpack it"
        )


def _decompress(source: Source, name: str, open_compressed: Callable[..., Any]) -> None:
    with (
        open(source.path, "rb") as raw,
        open_compressed(raw) as packed,
        source.replacement() as file,
    ):
        while True:
            try:
                block = packed.read(_BLOCK)
            except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
                raise InputError(f"the {name} data is damaged or truncated: {error}") from None
            if not block:
                break
            file.write(block)
            _refuse_bomb(raw.tell(), file.tell())
    source.unwrapped.append(name)


@contextlib.contextmanager
def library_errors(what: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into one InputError."""
    try:
        yield
    except (InputError, KeyboardInterrupt, GeneratorExit, MemoryError):
        raise
    except BaseException as error:  # a panic in Rust code is not an Exception
        detail = str(error).partition(": <")[0].partition("\n")[0][:100]
        raise InputError(f"it is damaged, truncated or not {what}: {detail}") from None


def zip_members(source: Source) -> list[str]:
    """Return the names in a zip archive, once it is known to be safe to unpack."""
    with library_errors("a zip archive"), zipfile.ZipFile(source.path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        _refuse_bomb(source.path.stat().st_size, unpacked)
        require_memory(unpacked, "unpacking it")
        return archive.namelist()
