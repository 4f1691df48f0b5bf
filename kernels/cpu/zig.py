"""The compiler of the extra `compiler`: the Clang inside the `ziglang` wheel."""

from __future__ import annotations

import sys
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from lazygb.kernels.cpu import cache as disk


@cache
def program() -> str | None:
    """The binary itself, since `python -m ziglang` would start Python for each compile."""
    spec = find_spec("ziglang")
    if spec is None or spec.origin is None:
        return None
    path = Path(spec.origin).with_name("zig.exe" if sys.platform == "win32" else "zig")
    return str(path) if path.is_file() else None


def arguments(system: str = sys.platform) -> list[str]:
    # `zig c++` would first build libc++. `zig cc` knows C++ by the file's suffix, and links only libc.
    # Unlike other compilers, it would by default tune for this processor, and may add checks that trap.
    common = ["cc", "-mcpu=baseline", "-fno-sanitize=undefined", "-s"]
    # Its own runtime library takes seconds to build, and only Windows needs it, to probe the stack.
    return common if system == "win32" else [*common, "-rtlib=none"]


def environment(build_folder: Path) -> dict[str, str]:
    """Zig fails without a cache that it can write to, and never trims one, so each build has its own."""
    own = lasting = build_folder / "zig"
    if sys.platform == "win32":  # there it builds the C library, which takes minutes
        with suppress(OSError):
            lasting = disk.private_folder() / "zig"
    return {"ZIG_LOCAL_CACHE_DIR": str(own), "ZIG_GLOBAL_CACHE_DIR": str(lasting)}
