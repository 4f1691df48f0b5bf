"""The disk cache of compiled libraries. Anything in the folder may be deleted at any time."""

from __future__ import annotations

import ctypes
import hashlib
import os
import shutil
import stat
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

MAX_BYTES = 2**28
SUFFIX = ".dll" if sys.platform == "win32" else ".so"
_DIGEST_BYTES = 32
_BUILD_PREFIX = "lazygb-build-"
_ABANDONED_AFTER = 3600  # seconds; a build folder this old was left by a killed process
_FORGOTTEN_AFTER = 7 * 86400

is_shared = False  # with other ranks on this machine, which will want the same kernels at the same time


def folder() -> Path:
    if chosen := os.environ.get("LAZYGB_CACHE_DIR"):
        return Path(os.path.expanduser(chosen)).absolute()
    home = Path(os.path.expanduser("~"))
    usual = {
        "darwin": home / "Library" / "Caches",
        "win32": os.environ.get("LOCALAPPDATA") or home / "AppData" / "Local",
    }.get(sys.platform, home / ".cache")
    return Path(os.environ.get("XDG_CACHE_HOME") or usual).absolute() / "lazygb"


def describe() -> str:
    try:
        return str(private_folder())
    except OSError as error:
        return f"not used: {error}"


def load(key: str) -> ctypes.CDLL | None:
    """The library cached under this key, or None if it is missing or damaged."""
    with suppress(OSError):  # the file may be evicted meanwhile, or need a runtime that this machine lacks
        library = private_folder() / _file_name(key)
        if _is_intact(library):
            with suppress(OSError):
                os.utime(library)  # eviction removes the oldest files first
            return ctypes.CDLL(str(library))
    return None


@contextmanager
def turn_to_build(key: str) -> Iterator[None]:
    """Wait while another rank on this machine builds it. The system frees the lock of one that is killed."""
    with ExitStack() as stack:
        if is_shared and sys.platform != "win32":
            import fcntl

            machine = hashlib.sha256(os.uname().nodename.encode()).hexdigest()[:8]
            with suppress(OSError):  # some network file systems have no locks
                file = stack.enter_context(open(private_folder() / f"lazygb-{key}-{machine}.lock", "ab"))
                fcntl.flock(file, fcntl.LOCK_EX)
                stack.callback(fcntl.flock, file, fcntl.LOCK_UN)  # even if a forked child has it open
        yield


def build(key: str, make: Callable[[Path], Path]) -> ctypes.CDLL:
    """Have `make` write a library in an empty folder, load it, and cache it if possible."""
    try:
        return _build_in(private_folder(), key, make)
    except OSError:  # the cache may be full, read-only or mounted noexec
        return _build_in(None, key, make)


def _build_in(parent: Path | None, key: str, make: Callable[[Path], Path]) -> ctypes.CDLL:
    import tempfile  # it is slow to import, and most runs never need it

    scratch = tempfile.mkdtemp(None, _BUILD_PREFIX, parent)
    try:  # and not `TemporaryDirectory`, which a forked child would delete as it exits
        built = make(Path(scratch))
        digest = _digest(_file_name(key), built.read_bytes())
        with built.open("ab") as file:
            file.write(digest)
        built.chmod(0o700)
        loaded = ctypes.CDLL(str(built))
        if parent is not None:
            # Windows lets a loaded library be renamed, but not replaced or deleted. If it has to stay in its
            # build folder, a later eviction removes that.
            with suppress(OSError):
                _publish(built, parent / _file_name(key))
        return loaded
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _note_of(source: str) -> Path:
    return private_folder() / f"lazygb-{hashlib.sha256(source.encode()).hexdigest()[:40]}.met"


def remember(source: str) -> None:
    """Note, in an empty file, that a process ran this kernel without a library for it."""
    with suppress(OSError):
        _note_of(source).touch(0o600)


def is_remembered(source: str) -> bool:
    try:
        return _note_of(source).exists()
    except OSError:
        return False


def _file_name(key: str) -> str:
    return f"lazygb-{key}{SUFFIX}"


def _only_this_user_can_write(path: Path) -> bool:
    status = path.stat()
    if not hasattr(os, "geteuid"):  # on Windows the folder inherits the access list of the user's profile
        return True
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def private_folder() -> Path:
    path = folder()
    path.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not _only_this_user_can_write(path):
        raise PermissionError(f"another user could write to {path}: own it, and run `chmod 700` on it")
    return path


def _digest(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def _is_intact(library: Path) -> bool:
    """Loading a truncated library can crash the process, so each file ends with a digest of the rest."""
    if not library.is_file() or not _only_this_user_can_write(library):
        return False
    content = library.read_bytes()
    return _digest(library.name, content[:-_DIGEST_BYTES]) == content[-_DIGEST_BYTES:]


def _publish(built: Path, library: Path) -> None:
    """Move a library into place atomically, so that other processes never see a partial file."""
    if not _is_intact(library):  # over NFS, replacing a file breaks other machines that have it loaded
        built.replace(library)
        _evict(library)


def _evict(newest: Path) -> None:
    found = []
    for path in newest.parent.glob("lazygb-*"):
        with suppress(OSError):  # another process may be evicting too
            found.append((path.stat(), path))
    total = 0
    for status, path in sorted(found, key=lambda each: -each[0].st_mtime):
        if path.name.startswith(_BUILD_PREFIX):
            if status.st_mtime < time.time() - _ABANDONED_AFTER:
                shutil.rmtree(path, ignore_errors=True)
        elif path.suffix in (".met", ".lock"):
            if status.st_mtime < time.time() - _FORGOTTEN_AFTER:
                path.unlink(missing_ok=True)
        elif path.suffix == SUFFIX:
            total += status.st_size
            if total > MAX_BYTES and path != newest:
                with suppress(OSError):  # on Windows, a process may have it loaded
                    path.unlink()
