"""The `.ss` methods work on a whole object, which in a distributed run must not be too large."""

import sys
from types import FrameType

from lazygb._core.objects.collection import CollectionLike
from lazygb.fusion.record.recorder import current_job
from lazygb.kernels.formats.storage import Csr, Entries


def whole_of(source: CollectionLike) -> Csr | Entries:
    if (job := current_job()) is not None:
        job.check_gatherable(f"ss.{_method_called()}", source.nvals)
    return source._stored()


def _method_called() -> str:
    """The outermost function of this package on the stack."""
    name = ""
    frame: FrameType | None = sys._getframe()
    while frame is not None:
        name = frame.f_code.co_name if frame.f_globals.get("__package__") == __package__ else name
        frame = frame.f_back
    return name
