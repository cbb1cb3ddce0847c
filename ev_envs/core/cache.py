"""Where compiled kernels and derived grids are kept between runs."""

import atexit
import functools
import getpass
import os
import shutil
import tempfile
from pathlib import Path

import platformdirs


@functools.cache
def cache_dir() -> Path:
    """The first usable folder of: `EV_ENVS_CACHE_DIR`, the user's cache, a private temporary one."""
    if chosen := os.environ.get("EV_ENVS_CACHE_DIR"):
        if not _is_writable(Path(chosen)):
            raise OSError(f"EV_ENVS_CACHE_DIR is {chosen!r}, which cannot be written to")
        return Path(chosen)
    usual = platformdirs.user_cache_path("ev-envs", appauthor=False)
    if _is_writable(usual):
        return usual
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    spare = Path(tempfile.gettempdir()) / f"ev-envs-{user}"
    if _is_writable(spare) and _is_private(spare):
        return spare
    throwaway = Path(tempfile.mkdtemp(prefix="ev-envs-"))
    atexit.register(shutil.rmtree, throwaway, ignore_errors=True)
    return throwaway


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _is_private(folder: Path) -> bool:
    # Cached kernels are executed, so a shared temporary folder must not be another user's.
    status = folder.lstat()
    return not hasattr(os, "getuid") or (status.st_uid == os.getuid() and not status.st_mode & 0o022)
