"""Where compiled kernels are kept. Finding it writes nothing, unless it must be made."""

import contextlib
import functools
import os
import platform
import re
import sys
from pathlib import Path

import llvmlite.binding as llvm
import numba

from .. import __version__
from .fingerprint import digest

PACKAGE = Path(__file__).parents[1]


def _name() -> str:
    """Return the cache folder's name, which differs between CPUs, versions and settings.

    Hosts with different CPUs may share a home folder, and must not share machine code.
    """
    config = numba.config
    features = ""
    with contextlib.suppress(RuntimeError):  # LLVM cannot tell on every system
        features = llvm.get_host_cpu_features().flatten()
    cpu = config.CPU_NAME or llvm.get_host_cpu_name()
    target = platform.machine(), features if config.CPU_FEATURES is None else config.CPU_FEATURES
    settings = config.ENABLE_AVX, config.OPT, config.BOUNDSCHECK
    versions = __version__, numba.__version__, sys.implementation.cache_tag
    model = re.sub(r"[^a-z0-9]", "", cpu)
    return f"rqps-kernels-{model}-{digest(target, settings, versions, PACKAGE)}"


@functools.cache
def cache_folders() -> list[Path]:
    """Return the folders to look in, in order. A container's own may be filled and read-only."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    parents = [numba.config.CACHE_DIR] if numba.config.CACHE_DIR else [PACKAGE / "__pycache__"]
    return [Path(parent, _name()) for parent in (*parents, user_cache)]


@functools.cache
def writable_folder() -> Path | None:
    for folder in cache_folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None
