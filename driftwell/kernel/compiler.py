"""How the kernel is compiled, and where the machine code is kept between starts."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from driftwell.version import source_hash

Function = TypeVar("Function", bound=Callable[..., Any])

# No fast-math: every operation rounds as IEEE 754 says, so bits never depend on the vector
# width, and NaN survives to be caught. No reference counts: the kernel allocates nothing.
_OPTIONS = {"error_model": "numpy", "nogil": True, "_nrt": False, "no_cfunc_wrapper": True}


def _cache_folder() -> str | None:
    """Keyed on all kernel source, since numba misses changes to a callee in another file."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    spare = Path(tempfile.gettempdir(), f"driftwell-cache-{os.getuid()}")
    for root in filter(None, [os.environ.get("NUMBA_CACHE_DIR"), Path(home, "driftwell"), spare]):
        folder = Path(root, source_hash(Path(__file__).parent))
        try:
            Path(root).mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code, so a folder that someone else made in /tmp will not do.
            if root != spare or spare.lstat().st_uid == os.getuid():
                folder.mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return str(folder)
        except OSError:
            continue
    return None


def inlined(function: Function) -> Function:
    """For functions that only other compiled functions call."""
    return cast(
        Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
    )


def separate(function: Function) -> Function:
    """For a callee whose loops should have the registers to themselves."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def compiled(function: Function) -> Function:
    """For entry points. Cached on disk, unless no folder is writable."""
    folder = _cache_folder()
    # numba reads the setting as it decorates; the host program's own is put back after.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        return cast(Function, numba.njit(cache=folder is not None, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = previous
