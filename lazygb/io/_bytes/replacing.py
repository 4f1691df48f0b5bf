"""Writing a file so that a failure leaves the old one whole."""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def replacing(destination: str) -> Iterator[Path]:
    """Yield a temporary path to write to, which replaces `destination` if the block succeeds."""
    with temporary_for(destination) as temporary:
        yield temporary
        if temporary != Path(destination):
            target = os.path.realpath(destination)
            if os.path.exists(target):
                shutil.copymode(target, temporary)
            temporary.replace(target)


@contextlib.contextmanager
def temporary_for(destination: str) -> Iterator[Path]:
    if os.path.exists(destination) and not os.path.isfile(destination):
        yield Path(destination)  # a pipe or a device must be written to, not replaced
    else:
        beside = os.path.dirname(os.path.realpath(destination))
        with tempfile.TemporaryDirectory(dir=beside, prefix=".lazygb-") as folder:
            yield Path(folder, Path(destination).name)
