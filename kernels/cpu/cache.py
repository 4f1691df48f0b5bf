"""Compiled libraries on disk. Anything in the folder may be deleted at any time."""

from __future__ import annotations

import atexit
import hashlib
import os
import shutil
import stat
import sys
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

MAX_BYTES = 2**28
_DIGEST_BYTES = 32
_ABANDONED_AFTER = 3600  # seconds: a compile's folder this old was left by a killed process


def folder() -> Path:
    if chosen := os.environ.get("LAZYGB_CACHE_DIR"):
        return Path(chosen).expanduser().absolute()
    home = Path(os.path.expanduser("~"))
    usual = home / "Library" / "Caches" if sys.platform == "darwin" else home / ".cache"
    return Path(os.environ.get("XDG_CACHE_HOME") or usual).absolute() / "lazygb"


def _is_ours_alone(path: Path) -> bool:
    status = path.stat()
    if not hasattr(os, "geteuid"):
        return True
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def usable_folder() -> Path | None:
    """The cache folder, unless it cannot be made, or someone else could put a library in it."""
    path = folder()
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        return path if _is_ours_alone(path) else None
    except OSError:
        return None


@cache
def temporary_folder() -> Path:
    """For when the cache folder is of no use. It goes when the process ends."""
    path, owner = Path(tempfile.mkdtemp(prefix="lazygb-")), os.getpid()
    atexit.register(lambda: os.getpid() == owner and shutil.rmtree(path, ignore_errors=True))
    return path


def is_sound(library: Path) -> bool:
    """Loading a truncated library can crash the process, so each ends with a digest of the rest."""
    try:
        content = library.read_bytes()
        if not _is_ours_alone(library):
            return False
    except OSError:
        return False
    with suppress(OSError):
        os.utime(library)  # eviction goes by this
    return hashlib.sha256(content[:-_DIGEST_BYTES]).digest() == content[-_DIGEST_BYTES:]


def publish(built: Path, library: Path) -> None:
    """Seal a library and move it into place in one step, so that racing processes see all of it or none."""
    digest = hashlib.sha256(built.read_bytes()).digest()
    with built.open("ab") as file:
        file.write(digest)
    built.chmod(0o700)
    built.replace(library)
    with suppress(OSError):  # another process may be evicting too
        _evict(library)


def _evict(newest: Path) -> None:
    for leftover in newest.parent.glob("lazygb-build-*"):
        if leftover.stat().st_mtime < time.time() - _ABANDONED_AFTER:
            shutil.rmtree(leftover, ignore_errors=True)
    libraries = sorted(
        ((path.stat(), path) for path in newest.parent.glob("lazygb-*.so")), key=lambda x: -x[0].st_mtime
    )
    total = 0
    for status, path in libraries:
        total += status.st_size
        if total > MAX_BYTES and path != newest:
            path.unlink()
